"""The numbers inside the station with packets."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import Format, Formats, WordLengths
from bdvp.fixedpoint.prepare_formats import PrepareFormats

# The points of every modulation lie on the grid of 256-QAM, whose T^-1 is also wide enough for plain pilots.
GRID_QAM = 256
# An entry of T^-1 times a point, in steps of that grid, and the sum of a row of such products.
TERM = Format(5, 0, True, "exact", "wrap")
SUM = Format(7, 0, True, "exact", "wrap")
# The point that the precoder takes. A plain pilot's is its sum in steps of 1/8.
SENT_POINT = Format(9, 5, True)
PLAIN_FRAC = 3
MODULATION = KIND = Format(2, 0, False)
_RATIO_BITS = 17


class Levelling(NamedTuple):
    """The numbers of one bdvp_level. A level, like a weight, is `mantissa * 2 ** exponent`, both whole numbers.

    word: what it scales. ratio: a weight over its level. mantissa_bits, level_frac: the bits of a level's mantissa,
    and how many of a level's bits lie below the last of what is measured.
    """

    word: Format
    ratio: Format
    mantissa_bits: int
    level_frac: int

    @classmethod
    def of_channels(cls, design: Design) -> "Levelling":
        """For H. It can raise a user by 54 dB."""
        return cls(PrepareFormats.of(design.lengths).channel, Format(_RATIO_BITS, 8, False, "floor", "saturate"), 10, 5)

    @classmethod
    def of_gains(cls, design: Design) -> "Levelling":
        """For P. No gain is 16 times the root mean square of fewer than 256."""
        formats = design.formats
        return cls(formats.precoder, Format(_RATIO_BITS, 13, False, "floor", "saturate"), formats.gain.bits, 0)

    @property
    def unit_power(self) -> tuple[int, int]:
        """The level of words of H whose entries have a power of 1: the root of 1/2, as mantissa and exponent."""
        return round(0.5**0.5 * 2**self.mantissa_bits), self.word.frac + self.level_frac - self.mantissa_bits


@lru_cache
def grid_design(design: Design) -> Design:
    """The design that bdvp_prepare and the search have inside the station of `design`, which has packets."""
    _ = design.band  # Refuses any other.
    return replace(design, qam=GRID_QAM, packets=None, word_lengths=WordLengths(**design.lengths))


def precoder_formats(design: Design) -> Formats:
    """The formats of the precoder in the station of `design`, which has packets."""
    return replace(grid_design(design).formats, u=SENT_POINT)
