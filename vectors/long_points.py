"""Inputs to one lattice's search that make u as long as it can get, and so saturate it.

Each trial aims all feedback one way, level by level. The bit-true search says which trials really win, and the best
are varied and tried again. All of it depends on the design alone, never on the seed of a vector set.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint import Design, kernels
from bdvp.fixedpoint.kernels.lanes import LANES
from bdvp.model.arrays import Flags, Integers
from bdvp.vectors import limits

_TRIALS = 2048
# Each later round varies the best trials for each saturation that is still missing.
_ROUNDS, _PARENTS, _OFFSPRING = 40, 48, 512
# The search gives up after this many rounds that came no nearer.
_PATIENCE = 12
# Saturating points that each round keeps to choose from.
_KEPT = 256


class Points(NamedTuple):
    """Words for one lattice. t, r, u: `(points, levels)`. mu: `(points, levels, levels)`. metric: `(points,)`."""

    t: Integers
    mu: Integers
    r: Integers
    u: Integers
    metric: Integers

    def chosen(self, indices: Integers | list[int]) -> "Points":
        """Only the points with these `indices`."""
        return Points(*(words[indices] for words in self))


@lru_cache(maxsize=16)
def long_points(design: Design) -> tuple[Points, Points]:
    """A few points that between them saturate u in every way found, and those that can push x lowest and highest."""
    rng = np.random.default_rng(0)
    may_saturate = limits.possible(design).u
    missing = may_saturate.copy()
    trials = _trials(design, rng)
    clipping: list[Points] = []
    longest: list[Points] = []
    least_shortfall = np.full(missing.shape, np.iinfo(np.int64).max)
    rounds_left = _PATIENCE
    for _ in range(_ROUNDS):
        found = _Search(design, *trials)
        if not longest:
            longest.append(found.points(_longest(design, found.u.mT.reshape(-1, design.levels))))
        is_complete = not missing.any()
        best = [np.arange(0)]
        for level, end in np.argwhere(may_saturate if is_complete else missing):
            numbers, shortfall = found.nearest_to_saturation(level, end, rng)
            best.append(numbers)
            if shortfall < least_shortfall[level, end]:
                least_shortfall[level, end], rounds_left = shortfall, _PATIENCE
        parents = np.concatenate(best)
        numbers = np.concatenate([parents, rng.permutation(np.flatnonzero(found.saturated))[:_KEPT]])
        points = found.points(numbers[found.saturated.ravel()[numbers]])
        longest.append(found.points(parents))
        reached = limits.beyond_u(design, points.u, points.metric, points.mu, points.r).any(axis=0)
        # One more round follows the last success, and finds the same saturations in other survivor slots.
        if is_complete or not clipping or (reached & missing).any():
            clipping.append(points)
        missing &= ~reached
        rounds_left -= 1
        if is_complete or not rounds_left:
            break
        trials = _mutated(design, found.points(parents), rng)
    points, long = (Points(*map(np.concatenate, zip(*parts, strict=True))) for parts in (clipping, longest))
    return points.chosen(_cover(_ways(design, points))), long.chosen(_longest(design, long.u))


def _longest(design: Design, u: Integers) -> Integers:
    """Which rows of `u` give the least and the greatest sum of products with words of P."""
    form = design.formats.precoder
    up, down = np.maximum(u, 0).sum(axis=1, dtype=np.int64), np.minimum(u, 0).sum(axis=1, dtype=np.int64)
    return np.array([(up * form.low + down * form.high).argmin(), (up * form.high + down * form.low).argmax()])


class _Search:
    """The bit-true search on trials: t `(trials, levels, LANES)`, mu `(trials, levels, levels)` and r.

    A point is numbered trial * LANES + lane.
    """

    def __init__(self, design: Design, t: Integers, mu: Integers, r: Integers) -> None:
        self.formats = design.formats
        self.t, self.mu, self.r = (words.astype(np.int32) for words in (t, mu, r))
        found = kernels.search(self.t[:, None], self.mu[:, None], self.r[:, None], design.formats, design.survivors)
        self.u, self.metric, history = (words[:, 0] for words in found)
        self.saturated = history & kernels.U_SATURATED != 0

    def points(self, numbers: Integers) -> Points:
        """The points with these `numbers`."""
        trial, lane = np.divmod(numbers, LANES)
        words = self.t[trial, :, lane], self.mu[trial], self.r[trial], self.u[trial, :, lane], self.metric[trial, lane]
        return Points(*(part.astype(np.int64) for part in words))

    def nearest_to_saturation(self, level: int, end: int, rng: np.random.Generator) -> tuple[Integers, int]:
        """The points, from different trials, whose centre at `level` pushes u hardest to `end` (0 low, 1 high).

        Also returns a measure of the best one, which falls as it gets nearer.
        """
        feedback = np.einsum("tj,tjl->tl", self.mu[:, level], self.u)
        centre = (self.t[:, level] << self.formats.mu.frac) + feedback
        shortfall = centre if end else -centre
        # Shuffled, so that of equal trials it is not always the unchanged ones that go on.
        shuffled = rng.permutation(len(shortfall))
        trials = shuffled[np.argsort(shortfall.min(axis=1)[shuffled], kind="stable")[:_PARENTS]]
        return trials * LANES + shortfall[trials].argmin(axis=1), int(shortfall.min())


def _mutated(design: Design, parents: Points, rng: np.random.Generator) -> tuple[Integers, Integers, Integers]:
    """Trials near `parents`. The first ones are the parents themselves, so that nothing gained is lost."""
    formats, levels = design.formats, design.levels
    t, mu, r, _, _ = parents.chosen(np.arange(max(_OFFSPRING, 2 * len(parents.t))) % len(parents.t))
    changed = np.arange(len(parents.t), len(t))

    def steps(bits: int) -> Integers:
        """Mostly small, now and then across the whole range."""
        return rng.integers(-1, 2, len(changed)) << rng.integers(0, rng.integers(1, bits + 1, len(changed)))

    for _ in range(2):
        row, column = np.sort(rng.integers(0, levels, (2, len(changed))), axis=0)
        mu[changed, row, column] += steps(formats.mu.bits)
    r[changed, rng.integers(0, levels, len(changed))] += steps(formats.r.bits)
    mu = np.triu(np.clip(mu, formats.mu.low, formats.mu.high), 1)
    return _nudged(design, t, rng), mu, np.clip(r, 0, formats.r.high)


def _nudged(design: Design, t: Integers, rng: np.random.Generator) -> Integers:
    """The kernel searches LANES targets for the price of one, so all but the first are moved at a level or two."""
    lanes = np.repeat(t[..., None], LANES, axis=-1)
    shape = (len(t), LANES - 1)
    for reach in (1, design.side // 2):
        level = rng.integers(0, design.levels, shape)
        lanes[np.arange(len(t))[:, None], level, np.arange(1, LANES)] += rng.integers(-reach, reach + 1, shape)
    return lanes & design.formats.t.high


def _trials(design: Design, rng: np.random.Generator) -> tuple[Integers, Integers, Integers]:
    """t, mu and r, such that one path grows from level `start` down to level `goal`, and costs little below it."""
    formats, levels, trial = design.formats, design.levels, np.arange(_TRIALS)
    # The highest level that may saturate is the hardest, and gets half of the trials.
    hardest = np.flatnonzero(limits.possible(design).u.any(axis=1)).max(initial=0)
    goal = np.minimum(rng.integers(0, 2 * hardest + 1, _TRIALS), hardest)
    start = np.where(rng.integers(0, 4, _TRIALS), levels - 1, rng.integers(goal, levels))
    # Each trial has its own odds, in quarters, so that in some a choice is never random.
    odds_up, odds_far, odds_slack, odds_weight = rng.integers(0, [[5], [4], [3], [5]], (4, _TRIALS))

    # In a planned trial the far children come first, at no cost, while there is room for all paths. After them the
    # weights rise, so that each level outweighs those before it.
    is_planned = rng.integers(0, 2, _TRIALS) == 1
    free_levels = rng.integers(design.survivors.bit_length() - 1, (design.survivors - 1).bit_length() + 1, _TRIALS)
    rise, largest_error = (
        rng.integers(2, 7, _TRIALS),
        rng.integers(formats.error.high // 2, formats.error.high + 1, _TRIALS),
    )
    odds_slack[is_planned], odds_up[is_planned] = 0, odds_up[is_planned] % 2 * 4

    def sometimes(odds: Integers) -> Flags:
        return rng.integers(0, 4, _TRIALS) < odds

    t, r, u = np.zeros((3, _TRIALS, levels), dtype=np.int64)
    mu = np.zeros((_TRIALS, levels, levels), dtype=np.int64)
    targets = np.arange(formats.t.high + 1)
    for level in reversed(range(levels)):
        above = np.s_[:, level + 1 :]
        direction = np.where(sometimes(odds_up), 1, -1)[:, None]
        slack = rng.integers(0, formats.mu.high // 4 + 2, u[above].shape) * sometimes(odds_slack)[:, None]
        aimed = np.where(direction * u[above] > 0, formats.mu.low + slack, formats.mu.high - slack)
        aimed *= np.arange(level + 1, levels) <= start[:, None]
        is_growing = (level >= goal)[:, None]
        mu[:, level][above] = np.where(
            is_growing, aimed, rng.integers(formats.mu.low, formats.mu.high + 1, aimed.shape)
        )
        whole, error = limits.near_child(formats, targets, (mu[:, level] * u).sum(axis=1, keepdims=True))
        is_far = np.where(is_planned, level > start - free_levels, sometimes(odds_far))
        is_far &= (level > goal) & (design.survivors > 1)
        whole = whole + np.where(error < 0, 1, -1) * is_far[:, None]
        options = (np.clip(whole, formats.whole.low, formats.whole.high) << formats.t.frac) + targets
        merit = np.where(is_growing, direction * ((whole << formats.t.frac) + targets), -abs(error))
        # The longest point has the largest error, and so often loses: some trials settle for less.
        merit += rng.integers(0, design.side + 1, merit.shape) * sometimes(odds_slack)[:, None]
        merit[(is_planned & ~is_far)[:, None] & (abs(error) > largest_error[:, None])] -= 2 * design.side
        t[:, level] = merit.argmax(axis=1)
        u[:, level] = options[trial, t[:, level]]
        weight = np.where(sometimes(odds_weight), formats.r.high >> rng.integers(0, 3, _TRIALS), 0)
        levels_left = np.maximum(level - np.maximum(goal - 1, 0), 0)
        rising = formats.r.high * (rise - 1) ** levels_left // rise**levels_left
        r[:, level] = np.where(is_far, 0, np.where(is_planned, rising, weight))
    return _nudged(design, t, rng), mu, r


def _ways(design: Design, points: Points) -> Flags:
    """`(points, ways)`: each level and end; each level alone; each end below a parent in each survivor slot."""
    clipped = limits.beyond_u(design, points.u, points.metric, points.mu, points.r)
    by_level = clipped.any(axis=2)
    alone = by_level & (by_level.sum(axis=1, keepdims=True) == 1)
    in_slot = _parent_slots(design, points)[..., None] == np.arange(design.survivors)
    by_slot = (in_slot[..., None] & clipped[:, :, None]).any(axis=1)
    return np.concatenate([clipped[..., 0], clipped[..., 1], alone, by_slot[..., 0], by_slot[..., 1]], axis=1)


def _parent_slots(design: Design, points: Points) -> Integers:
    """`(points, levels)`: which survivor the winner came from. The kernel does not say, so the search is replayed."""
    formats, point = design.formats, np.arange(len(points.t))[:, None]
    u = np.zeros((len(point), 1, design.levels), dtype=np.int64)
    slots, metric = u.copy(), u[..., 0]
    for level in reversed(range(design.levels)):
        keep = design.survivors if level else 1
        parent, is_far = np.divmod(np.arange(u.shape[1] * min(keep, 2)), min(keep, 2))
        u, slots, t, r = u[:, parent], slots[:, parent], points.t[:, level, None], points.r[:, level, None]
        whole, error = limits.near_child(formats, t, (points.mu[:, None, level] * u).sum(axis=-1))
        whole += np.where(error < 0, 1, -1) * is_far
        distance = limits.rounded(r * abs(error), formats.distance.frac)
        cost = limits.squared(formats, np.where(is_far, r - distance, distance))
        metric = np.minimum(metric[:, parent] + cost, formats.metric.high)
        u[..., level] = (np.clip(whole, formats.whole.low, formats.whole.high) << formats.t.frac) + t
        slots[..., level] = parent
        if len(parent) > keep:
            best = np.argsort(metric, axis=1, kind="stable")[:, :keep]
            u, slots, metric = u[point, best], slots[point, best], metric[point, best]
    return slots[:, 0]


def _cover(ways: Flags) -> list[int]:
    """A few rows that between them have every column that any row has."""
    rows: list[int] = []
    while ways.any():
        rows.append(int(ways.sum(axis=1).argmax()))
        ways = ways & ~ways[rows[-1]]
    return rows
