"""Runs a study in rounds of chunks until its stopping rule is met."""

from collections.abc import Callable, Sequence
from functools import partial
from math import ceil
from typing import TypeVar

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.model.channels import ChannelModel
from bdvp.studies.ber.checkpoint import Checkpoint, State
from bdvp.studies.ber.curve import Curve
from bdvp.studies.ber.stopping import StoppingRule
from bdvp.studies.ber.totals import Study
from bdvp.studies.scheme_table import ALL_SCHEMES, CORE_SCHEMES, LINK_SCHEMES
from bdvp.support.errors import BdvpError, check_choice, check_integer, check_number
from bdvp.support.output import PathLike
from bdvp.support.progress import Progress
from bdvp.support.workers import Workers

MAX_REALIZATIONS = 10**10
Result = TypeVar("Result")


def study_channels(design: Design, channels: ChannelModel | None) -> ChannelModel:
    """The `channels`, by default Rayleigh, as a study of `design` draws them."""
    model = (channels or ChannelModel()).shuffled()
    return model.on_band(design.band) if design.packets else model


def checked_schemes(
    design: Design, schemes: Sequence[str] | None, default: Sequence[str], choices: Sequence[str]
) -> tuple[str, ...]:
    """The `schemes`, which must be among `choices`; or else those of `default` that can run `design`.

    A design with core preparation also has the `CORE_SCHEMES`. Its loss needs `fixed-level`, so that joins any list
    that has a loss. A design with packets has the `LINK_SCHEMES` in their place.
    """
    if schemes is None:
        names = with_core_schemes(design, default)
        return tuple(name for name in names if not (ALL_SCHEMES[name].bit_true and design.hardware_obstacle))
    for name in schemes:
        if name in LINK_SCHEMES and not design.packets:
            raise BdvpError(f"the scheme {name} needs a design with packets: add --packets")
        if name in CORE_SCHEMES and design.packets:
            raise BdvpError(f"the scheme {name} has no packets; {' and '.join(LINK_SCHEMES)} split their loss")
        if name in CORE_SCHEMES and design.preparation != "core":
            raise BdvpError(f"the scheme {name} needs a design with core preparation: add --preparation core")
        check_choice("a scheme", name, with_core_schemes(design, choices))
    if not schemes:
        raise BdvpError(f"no scheme was chosen; there are {', '.join(choices)}")
    if design.hardware_obstacle and any(ALL_SCHEMES[name].bit_true for name in schemes):
        raise BdvpError(design.hardware_obstacle)
    has_loss = "fixed" in schemes and {"vp", "kbest", "fixed-host"} & set(schemes)
    if has_loss and "fixed-level" in with_core_schemes(design, ()):
        schemes = [*schemes, "fixed-level"]
    return tuple(dict.fromkeys(schemes))


def with_core_schemes(design: Design, schemes: Sequence[str]) -> tuple[str, ...]:
    """The `schemes`, and those that `design` has if the core prepares its channels."""
    if design.packets:
        # They are the steps from kbest to fixed.
        place = list(schemes).index("fixed") if "fixed" in schemes else len(schemes)
        return (*schemes[:place], *LINK_SCHEMES, *schemes[place:])
    return (*schemes, *CORE_SCHEMES) if design.preparation == "core" else tuple(schemes)


def checked_size(realizations: int | None, limit: int) -> int:
    """The most realizations that a point may get: the number asked for, or else `limit`."""
    if realizations is None:
        return min(limit, MAX_REALIZATIONS)
    return check_integer("realizations", realizations, 2, MAX_REALIZATIONS)


def checked_loss_precision(design: Design, given_db: float | None) -> float:
    """The loss precision asked for, or else the default. The loss of packets is larger, and each costs far more."""
    default_db = 0.1 if design.packets else 0.02
    return check_number("the loss precision", default_db if given_db is None else given_db, 0.0001, 10)


def run_rounds(
    experiment: Study,
    rule: StoppingRule | None,
    workers: Workers,
    finish: Callable[..., Result],
    *,
    checkpoints: PathLike | None = None,
    save: Callable[[Result], None] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run `experiment` on `workers` until `rule` is met, or without one to its `max_realizations`.

    finish: makes the result from the curves, the usage of the formats, the reason for stopping and the statuses.
    The other arguments are those of `measure_ber`.
    """
    checkpoint = Checkpoint(checkpoints, experiment, rule)
    state = checkpoint.load()
    while _plan_round(state, experiment, rule):
        for chunk in workers.map(partial(experiment.run_chunk, state.active), range(state.done, state.round_end)):
            state.add(chunk)
            checkpoint.save(state)
            if progress:
                end = min(state.round_end * experiment.chunk_size, experiment.max_realizations)
                progress(min(state.done * experiment.chunk_size, end), end)
    checkpoint.save(state, is_final=True)

    if rule is None:
        stop = f"{experiment.max_realizations:,} realizations, as asked"
    elif state.active.any():
        stop = f"the limit of {experiment.max_realizations:,} realizations, before the precision was met"
    else:
        name = experiment.CURVE.NAME.upper()
        stop = f"each point is within {rule.precision:.0%} of its {name}, or of {rule.floor:g} if that is greater"
    result = finish(_curves(state, experiment), state.totals.usage, stop, dict(state.totals.statuses))
    if save:
        save(result)
    checkpoint.remove()
    return result


def _curves(state: State, experiment: Study) -> dict[str, Curve]:
    snr_db, totals, curves = np.array(experiment.snr_db), state.totals, {}
    for row, name in enumerate(experiment.tallies):
        powers = totals.powers[row] if experiment.is_charged(name) else None
        unlocked = totals.unlocked[row] if experiment.learns(name) else None
        curves[name] = experiment.CURVE(snr_db, totals.sums[row], totals.counts[row], powers, unlocked)
    return curves


def _plan_round(state: State, experiment: Study, rule: StoppingRule | None) -> bool:
    """Set the next round, if one is needed. Rounds end at fixed chunks, whoever runs them."""
    if state.done < state.round_end:
        return True
    if rule is None:
        state.round_end = experiment.chunks
    elif state.done == 0:
        state.round_end = max(2, ceil(experiment.first_round / experiment.chunk_size))
    else:
        state.active = rule.active(experiment, _curves(state, experiment))
        if state.active.any():
            # Each round adds about a quarter, in an even number of chunks.
            state.round_end += max(4, state.round_end // 8 * 2)
    state.round_end = min(state.round_end, experiment.chunks)
    return state.done < state.round_end
