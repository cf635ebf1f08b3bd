"""Which saturations a design's formats allow, and which ones given words cause. Integers only.

The last axis of each result holds the two ends: the low one, then the high one.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint import Design, kernels
from bdvp.fixedpoint.formats import Format, Formats
from bdvp.model.arrays import Flags, Integers

# The widest LLR that the kernel's 32-bit words hold.
_WIDE_LLR_BITS = 31
_DOWN_UP = np.array([-1, 1])


class Possible(NamedTuple):
    """False where a saturation provably cannot occur.

    u: `(levels, 2)`, on a winning path. x: `(2,)`. These two are bounds: True does not promise that it can.
    metric: a flag. llr: `(axis bits,)`, for either sign. These two are exact.
    """

    u: Flags
    metric: bool
    x: Flags
    llr: Flags


@lru_cache(maxsize=16)
def possible(design: Design) -> Possible:
    """What can saturate in `design`, with any coefficients and any input."""
    formats = design.formats
    u, sums = _search_bounds(design)
    # The costliest target lies midway between two points at every level, at full weight. That weight is odd, so
    # the far child, where there is one, is the cheaper by one step.
    midway = (formats.r.high + 1) // 2
    cheaper = midway - 1 if design.survivors > 1 else midway
    metric = squared(formats, midway) + (design.levels - 1) * squared(formats, cheaper)
    x = x_ends_passed(design, sums)
    phases = np.arange(formats.phase.high + 1)[None]
    llr = beyond_llr(formats, phases, np.array([formats.llr_scale.high])).any(axis=(0, 1, 3))
    return Possible(u, bool(metric >= formats.metric.high), x, np.asarray(llr))


def beyond(words: Integers, form: Format) -> Flags:
    """Which `words` lie below and above the range of `form`: `(*words.shape, 2)`."""
    return np.stack([words < form.low, words > form.high], axis=-1)


def near_child(formats: Formats, t: Integers, feedback: Integers) -> tuple[Integers, Integers]:
    """The near child's integer part, before clipping, and its error word.

    t: target words. feedback: the sum of mu word times u word over the levels already decided.
    """
    bits = formats.error.frac
    centre = rounded((t << formats.mu.frac) + feedback, formats.mu.frac + formats.t.frac - bits)
    nearest = rounded(centre, bits)
    return -nearest, centre - (nearest << bits)


def beyond_u(design: Design, u: Integers, metric: Integers, mu: Integers, r: Integers) -> Flags:
    """Where winners whose saturation flag is set were clipped: `(winners, levels, 2)`.

    u, r: `(winners, levels)` words. metric: `(winners,)`. mu: `(winners, levels, levels)`.
    """
    formats = design.formats
    feedback = (np.triu(mu, 1) * u[:, None, :]).sum(axis=-1)
    near, error = near_child(formats, u & formats.t.high, feedback)
    # A clipped far child has the u of its near sibling, so it wins only by being cheaper. That takes an error of
    # exactly -1/2 and an odd weight, and may be lost in a saturated metric.
    far_is_cheaper = (error == formats.error.low) & (squared(formats, r // 2) < squared(formats, r - r // 2))
    far_is_cheaper &= (np.arange(design.levels) > 0) & (design.survivors > 1)
    far_won = far_is_cheaper & (metric < formats.metric.high)[:, None]
    return np.stack([near + far_is_cheaper < formats.whole.low, near + far_won > formats.whole.high], axis=-1)


def rounded_x(formats: Formats, sums: Integers) -> Integers:
    """The x words, before clipping, for `sums` of P word times u word."""
    return rounded(sums, formats.precoder.frac + formats.u.frac - formats.x.frac)


def extreme_products(u: Integers, form: Format) -> Integers:
    """The least and greatest product of each word of `u` with a word of `form`: `(*u.shape, 2)`."""
    by_low, by_high = u * form.low, u * form.high
    return np.stack([np.minimum(by_low, by_high), np.maximum(by_low, by_high)], axis=-1)


def x_ends_passed(design: Design, sums: Integers) -> Flags:
    """Which ends x passes, `(2,)`, if each lattice adds the least, or the greatest, of these two `sums` to it."""
    return beyond(rounded_x(design.formats, sums * design.lattices), design.formats.x).diagonal()


def beyond_llr(formats: Formats, phase: Integers, llr_scale: Integers) -> Flags:
    """Which LLRs saturate, `(rows, samples, axis bits, 2)`, for words `phase`, `(rows, samples)`, and a scale a row."""
    wide = replace(formats, llr=replace(formats.llr, bits=_WIDE_LLR_BITS))
    scales = llr_scale.astype(np.int32).reshape(-1, 1)
    llrs, _ = kernels.soft_bits(phase.astype(np.int32, order="C")[:, None, None], scales, wide)
    return np.stack([llrs < -formats.llr.high, llrs > formats.llr.high], axis=-1)[:, 0, 0]


def rounded(words: Integers, dropped: int) -> Integers:
    """`words` less their `dropped` lowest bits, ties going up. A negative count adds bits."""
    return (words + (1 << (dropped - 1))) >> dropped if dropped > 0 else words << -dropped


def squared(formats: Formats, distance: Integers | int) -> Integers:
    """What `distance` words add to the metric."""
    return rounded(np.square(distance), 2 * formats.distance.frac - formats.metric.frac)


def _search_bounds(design: Design) -> tuple[Flags, Integers]:
    """Which ends u may pass at each level, and bounds on one lattice's share of a row of P times u.

    It follows the extreme feedback from the top level down. Each far child in a row puts one more path ahead of
    its own, so a winner takes fewer of them in a row than there are survivors.
    """
    formats = design.formats
    t = np.arange(formats.t.high + 1)[:, None]
    ends = np.zeros((design.levels, 2), dtype=np.bool_)
    # By the number of far children in a row: how far down and up the feedback, and the sum for x, can have got.
    extremes = {0: np.zeros((2, 2), dtype=np.int64)}
    for level in reversed(range(design.levels)):
        has_far = level > 0 and design.survivors > 1
        following: dict[int, Integers] = {}
        for run, (feedback, for_x) in extremes.items():
            near, error = near_child(formats, t, feedback * _DOWN_UP)
            # Midway between two points either child may be the cheaper, so both count as near.
            either = np.stack([near, near + (has_far & (error == formats.error.low))])
            ends[level] |= beyond(either, formats.whole).any(axis=(0, 1, 2))
            children = {0: either}
            if has_far and run + 1 < design.survivors:
                children[run + 1] = np.stack([near, near + np.where(error < 0, 1, -1)])
            for next_run, wholes in children.items():
                u = (np.clip(wholes, formats.whole.low, formats.whole.high) << formats.t.frac) + t
                steps = [abs(extreme_products(u.ravel(), form)).max(axis=0) for form in (formats.mu, formats.precoder)]
                grown = np.stack([feedback, for_x]) + steps
                following[next_run] = np.maximum(grown, following.get(next_run, grown))
        extremes = following
    return ends, np.max([for_x for _, for_x in extremes.values()], axis=0) * _DOWN_UP
