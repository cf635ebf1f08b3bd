"""Specification of bdvp_kbest: the K-best search for a short `u` congruent to `t` modulo 1."""

from dataclasses import replace
from typing import NamedTuple

from bdvp.fixedpoint.formats import Formats
from bdvp.fixedpoint.specification import SPARE_BITS, Number, cast, constant, dot, number, saturates, word


class Path(NamedTuple):
    """`u` holds the levels decided so far, lowest first. `saturated` is set if any of them was clipped."""

    u: list[Number]
    metric: Number
    saturated: bool


def search(
    t: list[int], mu: list[list[int]], r: list[int], survivors: int, formats: Formats
) -> tuple[list[int], int, bool]:
    """Search one lattice of `n` levels with `survivors` paths, on words in `formats`.

    t: the target, `n` words. mu: the feedback coefficients, `n` rows of `n`. r: the `n` level weights.

    Returns the winner's `u` words, its metric word, and whether its `u` saturated.
    """
    paths = [Path([], constant(0), False)]
    for k in reversed(range(len(t))):
        target = number(t[k], formats.t)
        feedback = [number(entry, formats.mu) for entry in mu[k][k + 1 :]]
        weight = number(r[k], formats.r)
        keep = survivors if k > 0 else 1
        # The far child can only win at a later level, and only if there is room to keep it.
        children = min(keep, 2)
        paths = select(
            [child for path in paths for child in expand(path, target, feedback, weight, formats)[:children]],
            keep,
        )
    u, metric, saturated = paths[0]
    return [word(value, formats.u) for value in u], word(metric, formats.metric), saturated


def expand(parent: Path, t: Number, mu: list[Number], r: Number, formats: Formats) -> list[Path]:
    """bdvp_kbest_node: the near child of `parent`, then the far one.

    t, r: this level's target and weight. mu: its feedback coefficient for each level that `parent` has decided.
    """
    unbounded = replace(formats.error, bits=formats.error.bits + SPARE_BITS)
    centre = cast(t + dot(mu, parent.u), unbounded)
    error = cast(centre, formats.error)
    near_whole = error - centre
    far_whole = near_whole + constant(1 if error < 0 else -1)
    near_distance = cast(r * abs_value(error), formats.distance)
    far_distance = r - near_distance
    return [
        Path(
            [t + cast(whole, formats.whole), *parent.u],
            cast(parent.metric + distance * distance, formats.metric),
            parent.saturated or saturates(whole, formats.whole),
        )
        for whole, distance in ((near_whole, near_distance), (far_whole, far_distance))
    ]


def select(paths: list[Path], keep: int) -> list[Path]:
    """bdvp_select: the `keep` best, best first, ties to the lower index. If all fit, none moves."""
    if len(paths) <= keep:
        return paths
    return sorted(paths, key=lambda path: float(path.metric))[:keep]


def abs_value(value: Number) -> Number:
    # fxpmath's abs keeps the word length, and would clip the most negative word.
    return constant(0) - value if value < 0 else value
