"""The numbers inside bdvp_client, and the words that enter and leave it. Angles are in turns."""

import math
from dataclasses import replace
from typing import NamedTuple

from bdvp.fixedpoint.formats import Format, Formats
from bdvp.model.arrays import Integers
from bdvp.model.client import SHARE_UNIT, STEP_SHARES, TIMING_SHARES, half_band_span
from bdvp.model.frame import Band

# The fields of an input beat that the station's beats do not have.
PILOT = Format(2, 0, False)
TONE = Format(8, 0, True)

# The estimates. The precision is one over the noise variance.
LEARNT_GAIN = Format(17, 12, False, "floor")
ANGLE = Format(18, 18, True, "floor", "wrap")
TIMING = Format(18, 15, True, "floor", "wrap")
PRECISION = Format(20, 4, False, "floor", "saturate")

# The CORDIC makes every vector longer by STRETCH, so the samples are first multiplied by the gain over that: the scale.
CORDIC_STAGES = 12
ARCTANGENTS = tuple(round(math.atan(2.0**-stage) / math.tau / ANGLE.lsb) for stage in range(CORDIC_STAGES))
STRETCH_FRAC = 14
STRETCH = round(math.prod(math.hypot(1, 2.0**-stage) for stage in range(CORDIC_STAGES)) * 2**STRETCH_FRAC)
SCALE = Format(17, 13, False, "nearest", "saturate")
CORDIC_INPUT = Format(18, 14, True, "nearest", "saturate")
CORDIC = Format(20, 14, True, "nearest")
CORRECTED = Format(18, 12, True, "floor")

# The sums over the pilots of a symbol. They wrap only if it is longer than any band, or far out of lock.
SUM = Format(30, 15, True, "floor", "wrap")
ERROR = Format(12, 12, True, "exact", "wrap")
SQUARE = Format(20, 20, False, "floor")
SQUARES = Format(29, 20, False, "floor", "wrap")
COUNT = Format(10, 0, False, "floor", "wrap")
EXCESS = Format(9, 8, False, "floor")
# What the scale is multiplied by after a pilot symbol.
RATIO = Format(17, 12, False, "floor", "saturate")
# The sum of an angle over a user's antennas, and the fraction bits of what it is multiplied by.
POOLED = Format(18, 16, True, "floor")
WEIGHT_FRAC = 12


def for_modulation(formats: Formats, axis_bits: int) -> Formats:
    """`formats` as the receiver of a design with this many `axis_bits` has them."""
    bits = formats.phase.bits - formats.symbol.bits // 2 + axis_bits
    symbol, phase = replace(formats.symbol, bits=2 * axis_bits), replace(formats.phase, bits=bits, frac=bits)
    return replace(formats, symbol=symbol, phase=phase)


class Weights(NamedTuple):
    """What turns a pooled angle into its mean, and by symbol into a change of the step and of the timing."""

    mean: int
    step: tuple[int, ...]
    timing: tuple[int, ...]

    @classmethod
    def of(cls, band: Band, streams: int) -> "Weights":
        one, parts = 1 << WEIGHT_FRAC, SHARE_UNIT * streams
        return cls(
            one // streams,
            tuple(one * share // parts for share in STEP_SHARES),
            tuple(one * share * band.fft_size // (parts * half_band_span(band)) for share in TIMING_SHARES),
        )


class ClientBeats(NamedTuple):
    """The input words of one user's client, with a row for each beat since a reset.

    adc: `(beats, streams, 2)`, I first. pilot: the known 4-QAM index of each stream, `(beats, streams)`.
    tone, kind, modulation: `(beats,)`. symbol_end, last: 1 on the last beat of an OFDM symbol, and of a packet.
    """

    adc: Integers
    pilot: Integers
    tone: Integers
    kind: Integers
    modulation: Integers
    symbol_end: Integers
    last: Integers


class Tracked(NamedTuple):
    """Each beat after its correction, `(beats, streams, 2)`, and the words of the estimates that corrected it.

    learnt_gain, angle, precision, locked: `(beats, streams)`. timing, step: `(beats,)`.
    """

    corrected: Integers
    learnt_gain: Integers
    angle: Integers
    precision: Integers
    locked: Integers
    timing: Integers
    step: Integers
