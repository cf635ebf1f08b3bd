"""What the channels of a vector set should do at each limit of bdvp_prepare, and how far a channel is from that."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.fixedpoint.kernels.prepare import FAR, Limit
from bdvp.fixedpoint.preparation import excesses
from bdvp.fixedpoint.prepare_formats import MANTISSA_BITS, NoiseWords
from bdvp.model.arrays import Flags, Integers

# Each side of a limit is named by the phrase that reports it.
PAST, _IN_EACH_WORD = "past {}", "past {} in each word alone"
# The distance of a channel that passes a limit with no effect on its output words.
_IN_VAIN = 1 << 12
_OCTAVE = 1 << MANTISSA_BITS
# Groups of limits, by name prefix. Those in a group have the same effect, so one would hide another.
_SINGULAR = ("OTHER", "RANK", "BASIS")
_ALIKE = (_SINGULAR, ("VERDICT",), ("H_",), ("STEP_LOW", "STEP_HIGH"), ("ROW", "P_", "GAIN", "C_LARGE"))
# The excess that counts as one step from a limit, if not 1. With 0 it is an event that has no sides.
_STEPS = {Limit.VERDICT: 64, Limit.C_LARGE: _OCTAVE, Limit.GAIN_LOW: _OCTAVE, Limit.GAIN_HIGH: _OCTAVE}
# With a given SNR, the LLR scale moves only as finely as the gain.
_STEPS[Limit.LLR_SCALE_HIGH] = 16
_STEPS |= {limit: 0 for limit in Limit if any(part in limit.name for part in ("TIE", "FRAC", "ZERO"))}


class Goal(NamedTuple):
    """The greatest excess of `limit` at the `places` lies from `low` to `high`, and none of the `rivals` is passed.

    places, rivals: masks over the kernel's `excess`. shows: getting the limit wrong must change an output word.
    """

    limit: Limit
    side: str
    low: int
    high: int
    places: Flags
    rivals: Flags
    shows: bool


def goals(design: Design) -> list[Goal]:
    """For each limit of `design`: past it, at it, just past it, and past it alone in each lattice and each word."""
    words = 2 * (design.antennas + (design.lattice_streams if design.criterion == "mmse" else 0))
    places = [(limit, word) for word in range(words) for limit in Limit if not word or limit >= Limit.H_LOW]
    limit_at, word_at = np.tile(np.transpose(places), design.lattices)
    lattice_at = np.arange(design.lattices).repeat(len(places))

    def named(starts: tuple[str, ...]) -> Flags:
        return np.isin(limit_at, [limit for limit in Limit if limit.name.startswith(starts)])

    found = []
    for limit in _limits_of(design):
        own, step = limit_at == limit, _STEPS.get(limit, 1)
        alike = named(next((starts for starts in _ALIKE if limit.name.startswith(starts)), ()))
        sides = [(PAST, 1, FAR, own)]
        if step:
            sides += [("at {}", 1 - step, 0, own), ("just past {}", 1, step, own)]
        if alike.any():
            sides += [
                ("past {} in each lattice alone", 1, FAR, own & (lattice_at == at)) for at in range(design.lattices)
            ]
        if limit >= Limit.H_LOW:
            count = words if limit.name.startswith(("ROW", "STEP")) else 2 * design.antennas
            # Each channel lengthens a regression, so the two ends take turns unless the words often saturate.
            is_common = limit.name.startswith("P_") or (limit.name.startswith("ROW") and design.antennas > 4)
            taken = range(count) if is_common else range((limit - Limit.H_LOW) % 2, count, 2)
            sides += [(_IN_EACH_WORD, 1, FAR, own & (word_at == word)) for word in taken]
        for side, low, high, where in sides:
            # A singular channel gives only zeros. A saturated row sets its flag even if no output word changes.
            shows = side == _IN_EACH_WORD or not limit.name.startswith("ROW")
            found.append(Goal(limit, side, low, high, where, (alike | named(_SINGULAR)) & ~where, shows))
    return found


def _limits_of(design: Design) -> list[Limit]:
    absent = ("VERDICT", "MU", "LEAST", "GREATEST", "STEP", "R_") if design.lattice_streams == 1 else ()
    return [limit for limit in Limit if not limit.name.startswith(absent + ("OTHER",) * (design.lattices == 1))]


def distances(design: Design, noise: NoiseWords, wanted: list[Goal], words: Integers) -> Integers:
    """`(goals, channels)`, 0 where a goal is met in `design` with `noise`.

    words: those of H, `(channels, rx, tx, 2)`, or with an axis in front that gives each goal channels of its own.
    """
    excess, hidden = excesses(words.reshape(-1, *words.shape[-3:]), design, noise)
    excess, count = excess.reshape(-1, excess.shape[-1]), words.shape[-4]
    away = np.empty((len(wanted), count), dtype=np.int64)
    for row, goal in enumerate(wanted):
        own = slice(row * count, (row + 1) * count) if words.ndim == 5 else slice(None)
        value = excess[goal.places, own].max(axis=0).astype(np.int64)
        rival = excess[goal.rivals, own].max(axis=0, initial=0)
        outside = np.maximum(goal.low - value, value - goal.high).clip(0)
        away[row] = outside + rival + _IN_VAIN * goal.shows * hidden[goal.limit, own]
    return away


def unmet(design: Design, noise: NoiseWords, wanted: list[Goal], words: Integers) -> list[Goal]:
    """Those `wanted` goals of `design` that none of the channels `words` meets with `noise`."""
    return [goal for goal, away in zip(wanted, distances(design, noise, wanted, words), strict=True) if away.all()]


def in_words(missed: list[Goal]) -> Iterator[str]:
    """A sentence for each side of a limit that the `missed` goals have. The sides of one never passed are left out."""
    never = {goal.limit for goal in missed if goal.side == PAST}
    by_side: dict[str, dict[str, None]] = {}
    for goal in missed:
        if goal.side == PAST or goal.limit not in never:
            by_side.setdefault(goal.side, {})[goal.limit.name.lower()] = None
    return (f"no channel was {side.format('these limits')}: {', '.join(names)}" for side, names in by_side.items())
