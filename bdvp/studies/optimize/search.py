"""Greedy search for the cheapest design within a loss, confirmed on channels that it has not seen."""

import heapq
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.fixedpoint.formats import PREPARE_LENGTHS, WORD_LENGTHS
from bdvp.model.channels import ChannelModel
from bdvp.studies.ber.curve import judged_curve
from bdvp.studies.ber.study import DEFAULT_VECTORS, measure_ber
from bdvp.studies.optimize.cost import link_cost
from bdvp.studies.optimize.result import Optimization, Trial, searched_lengths, total_bits
from bdvp.support.errors import BdvpError, check_integer, check_number
from bdvp.support.progress import Progress

_RANGES = ("u_int_bits", "metric_int_bits", "precoder_int_bits", "x_int_bits", "adc_int_bits")
_MAX_CONFIRMATIONS = 8
# A confirmation has this many times the channels of a trial.
_CONFIRMATION_FACTOR = 4
# A search whose start is not good enough starts again from words this much longer.
_SPARE_BITS = 3


def optimize_design(
    design: Design,
    max_loss_db: float,
    *,
    target_ber: float = 1e-3,
    channels: ChannelModel | None = None,
    seed: int = 0,
    realizations: int | None = None,
    vectors: int = DEFAULT_VECTORS,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Optimization:
    """Find the word lengths and survivors of least estimated area, starting from `design`; return every trial.

    With core preparation it also shortens `channel_bits`, `row_bits` and `sweeps`. Sweeps cost clocks and no area, so
    they only break ties.

    max_loss_db: the loss against `vp` at `target_ber`, with its whole 95% interval, must be within this.
    channels: where the channels come from; by default Rayleigh fading, known exactly.
    seed: of the trials. The winner is confirmed on a later seed.
    realizations, vectors: the channels that every trial sees, and the symbol vectors sent over each.
    jobs, scheduler: the cores to use, or the address of a Dask scheduler. They never change the result.
    progress: called with the trials done.
    """
    max_loss_db = check_number("the maximum loss in dB", max_loss_db, 0.001, 10)
    target_ber = check_number("the target BER", target_ber, 1e-6, 0.1)
    seed = check_integer("seed", seed, 0, 2**62)
    _ = design.formats
    if design.packets:
        raise BdvpError("optimize cannot cost the client or the station with packets: compare word lengths with per")
    if realizations is None:
        realizations = max(256, round(16 / target_ber / (channels or ChannelModel()).subcarriers ** 0.5))
    measure = partial(
        measure_ber, target_ber=target_ber, channels=channels, vectors=vectors, jobs=jobs, scheduler=scheduler
    )
    coarse = measure(design, schemes=["vp"], seed=seed, realizations=realizations).curves["vp"]
    crossing = coarse.snr_at(target_ber)
    if crossing is None:
        raise BdvpError(f"the exact search does not cross BER {target_ber:g}: {coarse.why_not_reached(target_ber)}")
    sweep = (crossing.db + np.array([-2, -0.7, 0, 0.7, 1.5, 3, 3 + 2 * max_loss_db])).round(2).tolist()
    measure = partial(measure, snr_db=sweep)

    judge = _Judge(partial(measure, seed=seed, realizations=realizations), design, progress)
    start = judge(design)
    current = start if start.meets(max_loss_db) else judge(_generous(design))
    sensitivity = {name: _shorten(judge, current, name, max(1.0, 2 * max_loss_db)) for name in searched_lengths(design)}
    if current.meets(max_loss_db):
        _descend(judge, current, max_loss_db)

    # The cheapest of many trials is a lucky one, so each is tried again on channels of its own.
    trials = list(judge.trials.values())
    candidates = sorted((t for t in trials if t.meets(max_loss_db)), key=_preference)
    for fresh_seed in range(seed + 1, seed + 1 + _MAX_CONFIRMATIONS):
        if not candidates:
            break
        tried = candidates[0]
        fresh = partial(measure, seed=fresh_seed, realizations=_CONFIRMATION_FACTOR * realizations)
        confirmed = _Judge(fresh, design)(tried.design)
        if confirmed.meets(max_loss_db):
            return Optimization(max_loss_db, target_ber, start, confirmed, fresh_seed, trials, sensitivity)
        # Only a clearly better design is worth another confirmation.
        candidates = [t for t in candidates if t.loss and tried.loss and t.loss.db < 0.95 * tried.loss.db]
    return Optimization(max_loss_db, target_ber, start, None, None, trials, sensitivity)


class _Judge:
    """Measures designs against one `vp` curve, each once."""

    def __init__(self, measure: Callable[..., Any], design: Design, progress: Progress | None = None) -> None:
        self._measure, self._progress = measure, progress
        self._reference = measure(design, schemes=["vp"]).curves["vp"]
        self.trials: dict[Design, Trial] = {}

    def __call__(self, design: Design) -> Trial:
        design = design.with_lengths(**design.lengths)
        if design not in self.trials:
            schemes = ["fixed", "fixed-level"] if design.preparation == "core" else ["fixed"]
            result = self._measure(design, schemes=schemes)
            curve = judged_curve(result.curves, result.target_ber)
            loss = curve.loss_against(self._reference, result.target_ber) if curve else None
            self.trials[design] = Trial(design, link_cost(design), loss)
            if self._progress:
                self._progress(len(self.trials), 0)
        return self.trials[design]


def _preference(trial: Trial) -> tuple[int, int, int]:
    """Least area first, then fewest clocks per channel, then shortest words."""
    return trial.cost, trial.design.lengths.get("sweeps", 0), total_bits(trial.design)


def _generous(design: Design) -> Design:
    highest = {name: high for name, (_, high, _) in (WORD_LENGTHS | PREPARE_LENGTHS).items()}
    longer = {name: min(design.lengths[name] + _SPARE_BITS, highest[name]) for name in searched_lengths(design)}
    return replace(design, survivors=8).with_lengths(**longer)


def _step(design: Design, knob: str) -> Design | None:
    """One notch cheaper, or None at the limit. Cutting a range keeps the word's fraction."""
    lengths = design.lengths
    names = {knob, knob.replace("_int", "")} & lengths.keys()
    try:
        if knob == "survivors":
            return replace(design, survivors=design.survivors - 1)
        return design.with_lengths(**{name: lengths[name] - 1 for name in names})
    except BdvpError:
        return None


def _shorten(judge: _Judge, trial: Trial, signal: str, until_db: float) -> list[Trial]:
    trials = [trial]
    while trials[-1].meets(until_db):
        shorter = _step(trials[-1].design, signal)
        if shorter is None:
            break
        trials.append(judge(shorter))
    return trials


def _descend(judge: _Judge, current: Trial, max_loss_db: float) -> None:
    """Take the step that adds least loss per LUT saved, until none stays within the loss.

    A step's price seldom falls as the design shrinks, so only the one that looked best is measured again.
    """
    order = count()
    queue = [(0.0, next(order), knob) for knob in ("survivors", *searched_lengths(current.design), *_RANGES)]
    while queue:
        _, _, knob = heapq.heappop(queue)
        smaller = _step(current.design, knob)
        if smaller is None:
            continue
        trial = judge(smaller)
        if not (trial.meets(max_loss_db) and trial.loss and current.loss):
            continue
        price = max(trial.loss.db - current.loss.db, 0) / max(current.cost - trial.cost, 1)
        if not queue or price <= queue[0][0]:
            current = trial
        heapq.heappush(queue, (price, next(order), knob))
