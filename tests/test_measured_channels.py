"""Measured channels: their order, their memory, and the transmitter's error on them."""

import tracemalloc

import numpy as np
import pytest

from bdvp import BdvpError, ChannelModel
from bdvp.model.arrays import complex_normal
from bdvp.model.link import Link


def channels(count):
    return complex_normal(np.random.default_rng(1), count, 4, 4).astype(np.complex64)


@pytest.mark.parametrize("scale", [1e-4, 1, 300])
def test_csi_error_is_relative_to_the_mean_power(scale):
    model = ChannelModel(measured=scale * channels(2000), csi_error=0.1)
    actual, known = model.draw(np.random.default_rng(0), Link(), 2000)
    assert np.var(actual - known) / np.var(actual) == pytest.approx(0.1, rel=0.03)


def test_a_large_array_is_never_copied():
    measured = channels(200_000)
    tracemalloc.start()
    model = ChannelModel(measured=measured, csi_error=0.1).shuffled()
    drawn = model.draw(np.random.default_rng(0), Link(), 10).actual
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.measured is measured and drawn.dtype == np.complex128 and peak < 0.6 * measured.nbytes


def test_the_shuffled_order_does_not_depend_on_the_stored_one():
    measured, rng = channels(20_000), np.random.default_rng(0)
    forward, backward = (
        ChannelModel(measured=stored).shuffled().draw(rng, Link(), 50).actual for stored in (measured, measured[::-1])
    )
    assert (forward == backward).all() and (forward != measured[:50]).any()


def test_a_late_nan_is_located():
    measured = channels(20_000)
    measured[19_000, 1, 2] = np.nan
    with pytest.raises(BdvpError, match=r"\(19000, 1, 2\)"):
        ChannelModel(measured=measured)
