"""NumPy twins of the specifications levelling.py and packet_beats.py.

Channels lie on the first axis, one packet after another, and `starts` has the first of each packet.
"""

from functools import cache
from math import isqrt

import numpy as np

from bdvp.fixedpoint.formats import Format
from bdvp.fixedpoint.packet_formats import SENT_POINT, SUM, TERM, Levelling
from bdvp.model.arrays import Flags, Integers
from bdvp.model.frame import PLAIN_LIMIT, Kind
from bdvp.model.packet_transmitter import LEVEL_OCTAVES
from bdvp.model.qam import positions


def level_channels(words: Integers, starts: Integers, numbers: Levelling) -> tuple[Integers, Flags, Integers]:
    """The `words` of H, `(channels, users, n)`, levelled; which channels were clipped; and each user's ratio."""
    own = np.left_shift(*_root_means(np.square(words, dtype=np.int64).sum(axis=-1), words.shape[-1], starts, numbers))
    levels = np.minimum(own.max(axis=1, keepdims=True), own << LEVEL_OCTAVES)
    return _scale(words, numbers.unit_power, (levels, 0), numbers)


def level_gains(
    words: Integers, gain: Integers, exponent: Integers, starts: Integers, numbers: Levelling
) -> tuple[Integers, Flags, Integers, Integers]:
    """The `words` of P, `(channels, lattices, n)`, for the packet's gain; which saturated; that gain; its exponent."""
    levels = _root_means((gain.astype(np.int64) << exponent).astype(object) ** 2, 1, starts, numbers)
    scaled, saturated, _ = _scale(words, (gain, exponent), levels, numbers)
    return scaled, saturated, *levels


def _root_means(energies: np.ndarray, terms: int, starts: Integers, numbers: Levelling) -> tuple[Integers, Integers]:
    """Each channel's level, for `energies` that are sums of so many `terms`."""
    lengths = np.diff(starts, append=len(energies))
    means = (np.add.reduceat(energies, starts) << 2 * numbers.level_frac) // (lengths[:, None] * terms)
    roots = np.vectorize(isqrt, otypes=[np.int64])(means).repeat(lengths, axis=0)
    exponents = np.maximum(np.frexp(roots)[1] - numbers.mantissa_bits, 0)
    return roots >> exponents, exponents


def _scale(
    words: Integers,
    weights: tuple[Integers | int, Integers | int],
    levels: tuple[Integers, Integers | int],
    numbers: Levelling,
) -> tuple[Integers, Flags, Integers]:
    form, high = numbers.ratio, numbers.word.high
    weight, level = (np.asarray(mantissa, dtype=np.int64) << exponent for mantissa, exponent in (weights, levels))
    ratios = np.where(level, np.minimum((weight << form.frac) // np.maximum(level, 1), form.high), form.high)
    scaled = np.clip(words * ratios[..., None] + (1 << form.frac - 1) >> form.frac, -high, high).astype(np.int32)
    return scaled, (np.maximum(np.abs(words), np.abs(scaled)) >= high).any(axis=(1, 2)), ratios


def beat_points(symbols: Integers, modulations: Integers, kinds: Integers, highest_axis_bits: int) -> Integers:
    """I and Q, `(..., rx, 2)`, of `symbols`, `(..., rx)`. `modulations` and `kinds` broadcast against those."""
    axis_bits = np.where(kinds == Kind.DATA, np.minimum(modulations + 1, highest_axis_bits), 1)
    return np.asarray(_point_table()[np.where(kinds >= Kind.PLAIN_PILOT, 0, axis_bits), symbols])


@cache
def _point_table() -> Integers:
    """The points of every symbol word, by the bits on an axis. Row 0 is for plain pilots."""
    rows = []
    for side in (2, 4, 8, 16):
        odd = 2 * positions(np.arange(256)[:, None] % side**2, side) + 1 - side
        rows.append((odd << SENT_POINT.frac) // (2 * side))
    return np.array([np.sign(rows[0]), *rows], dtype=np.int8)


def row_sums(t_inverse: Integers, points: Integers) -> Integers:
    """`t_inverse`, `(channels, lattices, n, n)`, times the int8 `points`, `(channels, lattices, n, vectors)`."""
    # At the top of a byte, a word wraps by itself.
    spare, spare_in_sum = 8 - TERM.bits, 8 - SUM.bits
    raised, sums = (t_inverse << spare).astype(np.int8), np.zeros_like(points)
    for column in range(points.shape[2]):
        sums += raised[..., column, None] * points[:, :, None, column] >> spare
    return (sums << spare_in_sum >> spare_in_sum).astype(np.int32)


def limited(x: Integers, saturated: Flags, is_plain: Flags, form: Format) -> tuple[Integers, Flags]:
    """The precoder's `x`, `(channels, words, vectors)`, and its flags, once too large plain pilots are blanked."""
    limit = PLAIN_LIMIT << form.frac
    is_blank = is_plain & (saturated | (x.max(axis=1) >= limit) | (x.min(axis=1) < -limit))
    return x * ~is_blank[:, None], saturated | is_blank
