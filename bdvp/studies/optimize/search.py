"""Greedy search for the cheapest design within a loss, confirmed on channels that it has not seen."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.fixedpoint.formats import WORD_LENGTHS
from bdvp.model.channels import ChannelModel
from bdvp.studies.ber.curve import Estimate
from bdvp.studies.ber.study import DEFAULT_VECTORS, measure_ber
from bdvp.studies.optimize.cost import link_cost
from bdvp.support.errors import BdvpError, check_integer, check_number
from bdvp.support.progress import Progress

# The word lengths that move the BER. Those of the LLRs do not, and are left alone.
SIGNALS = ("mu_bits", "distance_bits", "metric_bits", "precoder_bits", "x_bits", "adc_bits", "gain_bits")
_RANGES = ("u_int_bits", "metric_int_bits", "precoder_int_bits", "x_int_bits", "adc_int_bits")
_KNOBS = ("survivors", *SIGNALS, *_RANGES)
_MAX_CONFIRMATIONS = 8
_CONFIRMATION_FACTOR = 4


class Trial(NamedTuple):
    """`loss` is None if the design did not reach the target BER near the exact search's SNR."""

    design: Design
    cost: int
    loss: Estimate | None

    def meets(self, max_loss_db: float) -> bool:
        return self.loss is not None and self.loss.db + self.loss.ci95_db <= max_loss_db


@dataclass(frozen=True)
class Optimization:
    """`best` carries its loss on `confirmation_seed`, and is None if no design could be confirmed.

    `sensitivity` holds, for each signal, the trials in which it alone was shortened.
    """

    max_loss_db: float
    target_ber: float
    start: Trial
    best: Trial | None
    confirmation_seed: int | None
    trials: list[Trial]
    sensitivity: dict[str, list[Trial]]

    @property
    def pareto_front(self) -> list[Trial]:
        front: list[Trial] = []
        least = np.inf
        for trial in sorted(self.trials, key=lambda trial: (trial.cost, trial.loss or (np.inf,))):
            if trial.loss is not None and trial.loss.db < least:
                front.append(trial)
                least = trial.loss.db
        return front

    def rows(self) -> list[dict[str, object]]:
        front = self.pareto_front
        return [
            {
                "estimated_luts": trial.cost,
                **dict(zip(("loss_db", "ci95_db"), trial.loss or ("", ""), strict=True)),
                "on_front": int(trial in front),
                "survivors": trial.design.survivors,
                **trial.design.lengths,
            }
            for trial in self.trials
        ]

    def to_dict(self) -> dict[str, Any]:
        best = self.best
        return {
            "format": "bdvp-optimization",
            "version": 1,
            "passed": best is not None,
            "max_loss_db": self.max_loss_db,
            "target_ber": self.target_ber,
            "bits_before": total_bits(self.start.design),
            "bits_after": best and total_bits(best.design),
            "estimated_luts_before": self.start.cost,
            "estimated_luts_after": best and best.cost,
            "loss": best and best.loss and best.loss._asdict(),
            "confirmation_seed": self.confirmation_seed,
            "design": best and best.design.to_dict(),
            "trials": len(self.trials),
        }


def total_bits(design: Design) -> int:
    """The sum of the word lengths that the search can change."""
    return sum(design.lengths[name] for name in SIGNALS) + design.formats.u.bits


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
    """The word lengths and survivors of least estimated area whose loss against `vp`, with its whole 95%
    interval, is within `max_loss_db` at `target_ber`. Each trial sees the same `realizations` channels."""
    max_loss_db = check_number("the maximum loss in dB", max_loss_db, 0.001, 10)
    target_ber = check_number("the target BER", target_ber, 1e-6, 0.1)
    seed = check_integer("seed", seed, 0, 2**62)
    _ = design.formats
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

    judge = _Judge(partial(measure, seed=seed, realizations=realizations), design, target_ber, progress)
    start = judge(design)
    current = start if start.meets(max_loss_db) else judge(_generous(design))
    sensitivity = {name: _shorten(judge, current, name, max(1.0, 2 * max_loss_db)) for name in SIGNALS}
    if current.meets(max_loss_db):
        _descend(judge, current, max_loss_db)

    # The cheapest of many trials is a lucky one, so each is tried again on channels of its own.
    trials = list(judge.trials.values())
    candidates = sorted((t for t in trials if t.meets(max_loss_db)), key=lambda t: (t.cost, total_bits(t.design)))
    for fresh_seed in range(seed + 1, seed + 1 + _MAX_CONFIRMATIONS):
        if not candidates:
            break
        tried = candidates[0]
        fresh = partial(measure, seed=fresh_seed, realizations=_CONFIRMATION_FACTOR * realizations)
        confirmed = _Judge(fresh, design, target_ber, None)(tried.design)
        if confirmed.meets(max_loss_db):
            return Optimization(max_loss_db, target_ber, start, confirmed, fresh_seed, trials, sensitivity)
        candidates = [t for t in candidates if t.loss and tried.loss and t.loss.db < 0.95 * tried.loss.db]
    return Optimization(max_loss_db, target_ber, start, None, None, trials, sensitivity)


class _Judge:
    """Measures designs against one `vp` curve, each once."""

    def __init__(
        self, measure: Callable[..., Any], design: Design, target_ber: float, progress: Progress | None
    ) -> None:
        self._measure, self._target_ber, self._progress = measure, target_ber, progress
        self._reference = measure(design, schemes=["vp"]).curves["vp"]
        self.trials: dict[Design, Trial] = {}

    def __call__(self, design: Design) -> Trial:
        design = design.with_lengths(**design.lengths)
        if design not in self.trials:
            curve = self._measure(design, schemes=["fixed"]).curves["fixed"]
            self.trials[design] = Trial(
                design, link_cost(design), curve.loss_against(self._reference, self._target_ber)
            )
            if self._progress:
                self._progress(len(self.trials), 0)
        return self.trials[design]


def _generous(design: Design) -> Design:
    longer = {name: min(design.lengths[name] + 3, WORD_LENGTHS[name][1]) for name in SIGNALS}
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
    while trials[-1].meets(until_db) and (shorter := _step(trials[-1].design, signal)):
        trials.append(judge(shorter))
    return trials


def _descend(judge: _Judge, current: Trial, max_loss_db: float) -> None:
    """Take the step that adds least loss per LUT saved, until none stays within the loss.

    A step's price seldom falls as the design shrinks, so only the one that looked best is measured again.
    """
    order = count()
    queue = [(0.0, next(order), knob) for knob in _KNOBS]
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
