"""The numbers inside bdvp_prepare, and the words that leave it."""

from enum import IntFlag
from functools import cache
from math import isqrt
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint.formats import Format
from bdvp.model.arrays import Integers

CHANNEL_INT_BITS = 3
ROW_INT_BITS = 4
# The square root of the MMSE criterion's alpha, and one over the noise variance.
REGULARISATION = Format(17, 14, False, "nearest", "saturate")
SNR = Format(32, 8, False, "nearest", "saturate")
POWER_SCALE = Format(12, 12, False, "nearest", "saturate")

# A scalar is mantissa * 2 ** exponent. With its sign, the mantissa fills one input of an 18 x 18 multiplier.
MANTISSA_BITS = 17
# A row is multiplied by a fixed-point number, whose fraction bits are a multiple of FRAC_STEP up to FINEST_FRAC.
FINEST_FRAC = 16
FRAC_STEP = 4
# 1/x and the square root are straight lines between knots, 2 ** SEGMENT_BITS to an octave.
SEGMENT_BITS = 7
RECIPROCAL_CURVE, EVEN_ROOT_CURVE, ODD_ROOT_CURVE = range(3)


class Status(IntFlag):
    """What was wrong with a channel.

    CLIPPED: a word of H is at a rail.
    SINGULAR: its rows are dependent. All its coefficients and gains are 0, and the flags below are not raised.
    UNFINISHED: the reduction ran out of sweeps. The words are valid, but waste power.
    SATURATED: a row, a word of P or the gain left its format.
    """

    CLIPPED = 1
    SINGULAR = 2
    UNFINISHED = 4
    SATURATED = 8


class NoiseWords(NamedTuple):
    """The two noise inputs of bdvp_prepare, in the formats REGULARISATION and SNR."""

    regularisation: int
    snr: int


class Prepared(NamedTuple):
    """The output words of bdvp_prepare, in the order of their packing. Each has `(channels,)` in front.

    For `n` streams per lattice, with I and Q on the last axis of complex words:
    t_inverse: `(lattices, n, n, 2)`. mu: `(lattices, n (n - 1) / 2, 2)`, the entries above the diagonal, row by row.
    r: `(lattices, n)`. precoder: `(tx, rx, 2)`. gain, gain_exponent, llr_scale: `(users,)`. status: a `Status`.
    """

    t_inverse: Integers
    mu: Integers
    r: Integers
    precoder: Integers
    gain: Integers
    gain_exponent: Integers
    llr_scale: Integers
    status: Integers


class PrepareFormats(NamedTuple):
    """The formats of a word of H, and of an entry of a row that is being worked on."""

    channel: Format
    row: Format

    @classmethod
    def of(cls, lengths: dict[str, int]) -> "PrepareFormats":
        """The formats for `lengths`, those of a design with core preparation."""
        channel_bits, row_bits = lengths["channel_bits"], lengths["row_bits"]
        return cls(
            Format(channel_bits, channel_bits - CHANNEL_INT_BITS, True, "nearest", "saturate"),
            Format(row_bits, row_bits - ROW_INT_BITS, True, "nearest", "saturate"),
        )

    @property
    def singular_frac(self) -> int:
        """A row shorter than `2 ** -singular_frac`, four steps of H or eight of a row, is only rounding noise."""
        return min(self.channel.frac - 2, self.row.frac - 3)


@cache
def knots() -> Integers:
    """`(curves, segments + 1)` mantissas: 1/x, and the root for an even and an odd exponent, over one octave."""
    lowest = 1 << (MANTISSA_BITS - 1)
    places = range(lowest, 2 * lowest + 1, lowest >> SEGMENT_BITS)
    reciprocal = [(2 * lowest * lowest - 1) // place for place in places]
    even_root = [isqrt(place * lowest) for place in places]
    odd_root = [isqrt(2 * place * lowest) for place in places]
    return np.array([reciprocal, even_root, odd_root], dtype=np.int32)
