"""The directed channels of the core reach its limits, and `unreached` names those that they do not."""

import numpy as np
import pytest

from bdvp import Design, write_vectors
from bdvp.fixedpoint.kernels.prepare import Limit
from bdvp.fixedpoint.preparation import Preparation, excesses
from bdvp.fixedpoint.prepare_formats import Status
from bdvp.vectors.core_cases import core_batches
from bdvp.vectors.reach import unreached

USUAL = Design(qam=16, preparation="core")


def never_passed(written):
    (gap,) = (gap for gap in unreached(written, "prepare") if "past these limits: " in gap)
    return set(gap.partition(": ")[2].split(", "))


@pytest.fixture(scope="module")
def found():
    (batch,) = (batch for batch in core_batches(USUAL, 0, USUAL.nominal_snr_db) if batch.case == "limits")
    return batch.transmitter.preparation


def test_a_few_channels_raise_each_cause_of_saturation_alone_in_each_lattice(found):
    causes = np.hstack([found.saturated["row"], found.saturated["gain"]])
    assert causes[causes.sum(axis=1) == 1].any(axis=0).all()
    assert len(found.words) <= 50


def test_an_excess_is_positive_exactly_where_its_flag_is_raised(found):
    excess, _ = excesses(found.words, USUAL, found.noise)
    status = Preparation(found.words, USUAL, found.noise).prepared.status
    shortest = excess[:, : Limit.BASIS_SINGULAR + 1].max(axis=(0, 1))
    assert {0, 1} <= set(shortest) and np.array_equal(shortest > 0, status & Status.SINGULAR != 0)
    unfinished = (excess[:, Limit.VERDICT] > 0).any(axis=0) & (shortest <= 0)
    assert unfinished.any() and np.array_equal(unfinished, status & Status.UNFINISHED != 0)


def test_only_the_limits_that_no_known_channel_passes_are_named(tmp_path):
    written = write_vectors(USUAL, tmp_path, realizations=1, vectors=1)
    assert not any("flagged" in gap for gap in unreached(written, "prepare"))
    assert never_passed(written) - {"frac_0", "c_small"} == {"c_large", "gain_high", "p_low", "p_high"}


def test_short_words_saturate_p_and_x(tmp_path):
    design = Design(streams=1, tx=6, preparation="core").with_lengths(precoder_int_bits=2, x_int_bits=1)
    written = write_vectors(design, tmp_path, realizations=1, vectors=1)
    assert not any(name in gap for gap in unreached(written, "station") for name in ("p_low", "p_high", " x;"))


def test_without_directed_cases_the_missing_flags_and_limits_are_named(tmp_path):
    written = write_vectors(USUAL, tmp_path, realizations=2, vectors=2, directed=False)
    assert "no channel was flagged clipped or singular or unfinished or saturated" in unreached(written, "prepare")
    assert never_passed(written) >= {"h_low", "rank_singular", "verdict", "step_high", "gain_low", "least_tie"}
