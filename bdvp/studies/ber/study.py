"""A BER study: rounds of chunks, until the stopping rule is met."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import ceil, log10

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.model.channels import ChannelModel
from bdvp.studies.ber.checkpoint import Checkpoint, State
from bdvp.studies.ber.chunk import Experiment, run_chunk
from bdvp.studies.ber.curve import GROUPS, Curve
from bdvp.studies.ber.result import BerResult
from bdvp.studies.ber.stopping import StoppingRule
from bdvp.studies.scheme_table import LOSS_SCHEMES, SCHEMES
from bdvp.studies.sweep import checked_sweep
from bdvp.support.errors import BdvpError, check_choice, check_integer, check_number
from bdvp.support.output import PathLike
from bdvp.support.progress import Progress
from bdvp.support.workers import open_workers

DEFAULT_VECTORS = 8
MAX_REALIZATIONS = 10**10
# One realization must fit a chunk.
MAX_REALIZATION_SAMPLES = 1 << 22
_FIRST_ROUND_REALIZATIONS = 8 * GROUPS
# How far a default sweep reaches past the design's nominal SNR, with full diversity and without.
_STEEP_MARGIN_DB, _SHALLOW_MARGIN_DB = 12, 24


def measure_ber(
    design: Design,
    *,
    schemes: Sequence[str] | None = None,
    snr_db: Iterable[float] | None = None,
    target_ber: float = 1e-3,
    channels: ChannelModel | None = None,
    seed: int = 0,
    realizations: int | None = None,
    vectors: int = DEFAULT_VECTORS,
    precision: float | None = None,
    min_ber: float | None = None,
    loss_precision_db: float = 0.02,
    count_errors: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoints: PathLike | None = None,
    save: Callable[[BerResult], None] | None = None,
    progress: Progress | None = None,
) -> BerResult:
    """Measure the BER of `design` under several schemes, on the same channels, data and noise; return the curves.

    schemes: names from `bdvp ber --help`; by default vp, kbest and fixed.
    snr_db: the SNR points, in dB; by default 2 dB steps to well past the target.
    target_ber: the BER at which the loss is read.
    channels: where the channels come from; by default Rayleigh fading, known exactly.
    seed: of the channels, data and noise.
    realizations: channels for each point. Without it, each point stops by itself, as the next three say.
    precision: a point stops when its 95% half-width is this fraction of its BER. By default 6%; 10% if `min_ber`
        is below 1e-3, and 25% if it is below 1e-4.
    min_ber: a lower BER need only be known as well as this one; by default `target_ber`.
    loss_precision_db: the points beside the target go on until the loss is known to this many dB.
    vectors: symbol vectors sent over each channel.
    count_errors: draw noise and count the errors, even where a closed form exists.
    jobs, scheduler: the cores to use, or the address of a Dask scheduler. They never change the result.
    checkpoints: a folder in which an unfinished study is kept, so that the same call resumes it.
    save: called with the result. The checkpoint is deleted only after it has returned.
    progress: called with the realizations done, and those planned so far.
    """
    model = (channels or ChannelModel()).shuffled()
    target_ber = check_number("the target BER", target_ber, 1e-9, 0.4)
    min_ber = check_number("min_ber", target_ber if min_ber is None else min_ber, 1e-9, 0.4)
    if precision is None:
        precision = 0.06 if min_ber >= 1e-3 else 0.1 if min_ber >= 1e-4 else 0.25
    rule = StoppingRule(
        target_ber,
        check_number("precision", precision, 0.001, 0.5),
        min_ber,
        check_number("the loss precision", loss_precision_db, 0.0001, 10),
    )
    names = _checked_schemes(design, schemes)
    most_vectors = MAX_REALIZATION_SAMPLES // (2 * design.antennas * model.subcarriers)
    limit = min(max(rule.max_realizations, GROUPS), MAX_REALIZATIONS)
    experiment = Experiment(
        design,
        model,
        names,
        checked_sweep(default_sweep(design, names, target_ber) if snr_db is None else snr_db),
        check_integer("vectors", vectors, 1, most_vectors),
        check_integer("seed", seed, 0, 2**63 - 1),
        count_errors,
        limit if realizations is None else check_integer("realizations", realizations, 2, MAX_REALIZATIONS),
    )

    checkpoint = Checkpoint(checkpoints, experiment, rule if realizations is None else None)
    state = checkpoint.load()
    with open_workers(jobs, scheduler) as workers:
        while _plan_round(state, experiment, rule if realizations is None else None):
            numbers = range(state.done, state.round_end)
            for chunk in workers.map(partial(run_chunk, experiment, state.active), numbers):
                state.add(chunk)
                checkpoint.save(state)
                if progress:
                    end = min(state.round_end * experiment.chunk_size, experiment.max_realizations)
                    progress(min(state.done * experiment.chunk_size, end), end)
    checkpoint.save(state, is_final=True)

    if realizations is not None:
        stop = f"{realizations:,} realizations, as asked"
    elif state.active.any():
        stop = f"the limit of {limit:,} realizations, before the precision was met"
    else:
        stop = f"each point is within {precision:.0%} of its BER, or of {rule.min_ber:g} if that is greater"
    result = BerResult(experiment, target_ber, _curves(state, experiment), state.totals.usage, stop)
    if save:
        save(result)
    checkpoint.remove()
    return result


def default_sweep(design: Design, schemes: Sequence[str], target_ber: float) -> range:
    """SNRs in 2 dB steps, from 0 to well past where all `schemes` reach `target_ber` on `design`."""
    is_steep = all(SCHEMES[name].full_diversity for name in schemes)
    diversity, margin_db = (min(design.lattice_streams, 2), _STEEP_MARGIN_DB) if is_steep else (1, _SHALLOW_MARGIN_DB)
    # The nominal SNR is for BER 1e-3, and each further decade costs 10 dB over the diversity order.
    stop = design.nominal_snr_db + margin_db + 10 * max(0, log10(1e-3 / target_ber)) / diversity
    return range(0, ceil(stop) + 1, 2)


def _checked_schemes(design: Design, schemes: Sequence[str] | None) -> tuple[str, ...]:
    if schemes is None:
        return tuple(name for name in LOSS_SCHEMES if not (SCHEMES[name].bit_true and design.hardware_obstacle))
    for name in schemes:
        check_choice("a scheme", name, SCHEMES)
    if not schemes:
        raise BdvpError(f"no scheme was chosen; there are {', '.join(SCHEMES)}")
    if design.hardware_obstacle and any(SCHEMES[name].bit_true for name in schemes):
        raise BdvpError(design.hardware_obstacle)
    return tuple(dict.fromkeys(schemes))


def _curves(state: State, experiment: Experiment) -> dict[str, Curve]:
    snr_db, (sums, counts, _) = np.array(experiment.snr_db), state.totals
    return {name: Curve(snr_db, sums[row], counts[row]) for row, name in enumerate(experiment.schemes)}


def _plan_round(state: State, experiment: Experiment, rule: StoppingRule | None) -> bool:
    """Set the next round, if one is needed. Rounds end at fixed chunks, whoever runs them."""
    if state.done < state.round_end:
        return True
    if rule is None:
        state.round_end = experiment.chunks
    elif state.done == 0:
        state.round_end = max(2, ceil(_FIRST_ROUND_REALIZATIONS / experiment.chunk_size))
    else:
        state.active = rule.active(experiment, _curves(state, experiment))
        if state.active.any():
            # Each round adds about a quarter, in an even number of chunks.
            state.round_end += max(4, state.round_end // 8 * 2)
    state.round_end = min(state.round_end, experiment.chunks)
    return state.done < state.round_end
