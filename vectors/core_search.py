"""Hill-climbing on the model, towards channels that random ones never come near. It uses only integers."""

from collections.abc import Callable
from itertools import compress

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.fixedpoint.kernels.prepare import Limit
from bdvp.fixedpoint.prepare_formats import NoiseWords
from bdvp.fixedpoint.signal_formats import signal_format
from bdvp.model.arrays import Flags, Integers
from bdvp.vectors.core_goals import PAST, Goal, distances

# Gives `(goals, channels)` distances for the numbers of some goals, and channels as `core_goals.distances` takes them.
Measure = Callable[[Integers, Integers], Integers]

# A climb tries about this many words of H at most, in at most this many rounds.
_WORDS, _ROUNDS = 4_000_000, 200
# For each goal: the channels that climb side by side, and the changes that each tries in a round.
_CLIMBERS, _TRIES = 8, 16
_MAX_TURNED = 4096
_EXTREMES = (Limit.C_LARGE, Limit.GAIN_LOW, Limit.GAIN_HIGH, Limit.ROW_HIGH, Limit.P_HIGH)


def search(
    design: Design, noise: NoiseWords, wanted: list[Goal], starts: Integers, rng: np.random.Generator
) -> tuple[Integers, list[Goal]]:
    """A few channels that meet the `wanted` goals of `design` with `noise`, and the goals that none was found for.

    starts: the words of the channels to climb from, `(channels, rx, tx, 2)`. rng: draws the changes.
    """

    def climbed(aims: list[Goal], pool: Integers) -> tuple[Integers, Flags]:
        def measure(numbers: Integers, words: Integers) -> Integers:
            return distances(design, noise, [aims[number] for number in numbers], words)

        return climb(design, measure, len(aims), pool, rng)

    # First pass each limit. Only those that can be passed are worth a search for their other goals.
    first = [goal for goal in wanted if goal.side == PAST]
    nearest, _ = climbed(first, starts)
    # A channel that passes one limit is often a good start for another.
    nearest, _ = climbed(first, np.concatenate([turned(design, nearest, rng), starts[:1]]))
    pool = np.concatenate([turned(design, nearest, rng), starts])
    is_never = distances(design, noise, first, pool).min(axis=1) > 0
    never = {goal.limit for goal in compress(first, is_never)}
    aims = [goal for goal in wanted if goal.limit not in never]
    for _ in range(2):
        found, is_met = climbed(aims, pool)
        pool = np.concatenate([found, turned(design, found[is_met], rng), starts[:1]])
    met = distances(design, noise, wanted, pool) == 0
    # The nearest miss still shows a limit that the hardware has in the wrong place.
    misses = nearest[is_never & np.array([goal.limit in _EXTREMES for goal in first], dtype=np.bool_)]
    return np.concatenate([pool[covering(met)], misses]), list(compress(wanted, ~met.any(axis=1)))


def covering(met: Flags) -> list[int]:
    """A few columns of `met` that between them have a flag in every row that has one."""
    chosen = []
    while met.any():
        chosen.append(int(met.sum(axis=0).argmax()))
        met = met[~met[:, chosen[-1]]]
    return chosen


def turned(design: Design, words: Integers, rng: np.random.Generator) -> Integers:
    """The channels `words`, then copies that do much the same in other lattices, antennas and axes."""
    copies = np.concatenate([np.roll(words, shift, axis=2) for shift in range(design.antennas)])
    times_j = copies[..., ::-1] * np.array([-1, 1], dtype=np.int32)
    copies = np.concatenate([copies, -copies, times_j, -times_j])
    copies = np.concatenate([np.roll(copies, shift, axis=1) for shift in range(0, design.rx, design.lattice_streams)])
    kept = copies[np.sort(rng.permutation(len(copies))[:_MAX_TURNED])]
    return np.concatenate([words, kept.clip(max=signal_format(design, "channel").high)])


def climb(
    design: Design, measure: Measure, goals: int, starts: Integers, rng: np.random.Generator
) -> tuple[Integers, Flags]:
    """For each of the `goals` of `measure`, the nearest channel found from the `starts`, and whether it is there."""
    every, form = np.arange(goals), signal_format(design, "channel")
    away = measure(every, starts)
    # Each climber takes the best of its own part of the starts, so that they set out from different families.
    parts = np.array_split(np.arange(max(len(starts), _CLIMBERS)) % len(starts), _CLIMBERS)
    picked = np.stack([part[away[:, part].argmin(axis=1)] for part in parts], axis=1)
    best, away, budget = starts[picked], np.take_along_axis(away, picked, axis=1), _WORDS
    for _ in range(_ROUNDS):
        left = np.flatnonzero(away.all(axis=1))
        if budget < 0 or not len(left):
            break
        tries = best[left].repeat(_TRIES, axis=1)
        tries = (tries + _steps(tries.shape, form.bits, rng)).clip(form.low, form.high)
        tried = measure(left, tries).reshape(len(left), _CLIMBERS, _TRIES)
        goal, climber = np.nonzero(tried.min(axis=2) <= away[left])
        winner = tried.argmin(axis=2)[goal, climber]
        best[left[goal], climber] = tries[goal, climber * _TRIES + winner]
        away[left[goal], climber] = tried[goal, climber, winner]
        budget -= tries.size
    return best[every, away.argmin(axis=1)], away.min(axis=1) == 0


def _steps(shape: tuple[int, ...], bits: int, rng: np.random.Generator) -> Integers:
    """For each channel, steps of up to some number of `bits`, in anything from one word in 32 to all of them."""
    sizes, shares = (rng.integers(0, end, (*shape[:2], 1, 1, 1), dtype=np.int32) for end in (bits, 6))
    draws = rng.integers(-(1 << 31), 1 << 31, shape, dtype=np.int32)
    return np.asarray((((draws >> (30 - sizes)) + 1) >> 1) * (draws & 31 < 1 << shares))
