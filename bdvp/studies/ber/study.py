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
from bdvp.studies.ber.schemes import BASELINES, SCHEMES
from bdvp.studies.ber.stopping import LOSS_SCHEMES, StoppingRule
from bdvp.studies.sweep import checked_sweep
from bdvp.support.errors import BdvpError, check_choice, check_integer, check_number
from bdvp.support.output import PathLike
from bdvp.support.progress import Progress
from bdvp.support.workers import open_workers

DEFAULT_VECTORS = 8
MAX_REALIZATIONS = 10**10
# One realization must fit a chunk.
MAX_REALIZATION_SAMPLES = 1 << 22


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
    """BER curves of `schemes` (default vp, kbest and fixed) on the same channels, data and noise.

    With `realizations`, each point gets that many channels. Without, it stops when its 95% half-width is
    `precision` times its BER, down to `min_ber` (default `target_ber`), and the loss is known to
    `loss_precision_db`. `precision` defaults to 6%, to 10% if `min_ber` is below 1e-3, and to 25% below 1e-4.
    An unfinished study is kept in the folder `checkpoints`, and the same call resumes it. `jobs` and the
    Dask `scheduler` never change the result.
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
                    done, end = (
                        min(n * experiment.chunk_size, experiment.max_realizations)
                        for n in (state.done, state.round_end)
                    )
                    progress(done, end)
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
    """2 dB steps from 0 to well past the target. A decade of BER costs 10 dB over the diversity order."""
    is_linear = any(scheme in BASELINES or scheme in ("thp", "fse", "kbest-plain") for scheme in schemes)
    diversity = 1 if is_linear else min(design.lattice_streams, 2)
    stop = design.nominal_snr_db + 12 + 12 * is_linear + 10 * max(0, -3 - log10(target_ber)) / diversity
    return range(0, ceil(stop) + 1, 2)


def _checked_schemes(design: Design, schemes: Sequence[str] | None) -> tuple[str, ...]:
    if schemes is None:
        return tuple(name for name in LOSS_SCHEMES if name != "fixed" or not design.hardware_obstacle)
    for name in schemes:
        check_choice("a scheme", name, SCHEMES)
    if not schemes:
        raise BdvpError(f"no scheme was chosen; there are {', '.join(SCHEMES)}")
    if "fixed" in schemes and design.hardware_obstacle:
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
        state.round_end = max(2, -(-8 * GROUPS // experiment.chunk_size))
    else:
        state.active = rule.active(experiment, _curves(state, experiment))
        if state.active.any():
            state.round_end += max(4, state.round_end // 8 * 2)
    state.round_end = min(state.round_end, experiment.chunks)
    return state.done < state.round_end
