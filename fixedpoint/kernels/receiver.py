"""Compiled twin of the receiver specification."""

import numpy as np

from bdvp.fixedpoint.formats import GAIN_BIAS, Formats
from bdvp.model.arrays import Flags, Integers
from bdvp.support.jit import compiled


def phases(adc: Integers, gain: Integers, exponent: Integers, formats: Formats) -> Integers:
    """ADC words `(channels, vectors, users, axes)` to their place on the modulo circle, from -1/2 up."""
    phase = np.empty_like(adc)
    _phases(adc, gain, exponent, formats.adc.frac + formats.gain.frac + GAIN_BIAS, formats.phase.bits, phase)
    return phase


def soft_bits(phase: Integers, llr_scale: Integers, formats: Formats) -> tuple[Integers, Flags]:
    """LLR words `(*phase.shape, axis bits)`, and whether any saturated, `(channels, vectors, users)`."""
    axis_bits = formats.symbol.bits // 2
    fine_bits = formats.phase.bits - axis_bits
    llrs = np.empty((*phase.shape, axis_bits), dtype=np.int32)
    saturated = np.zeros(phase.shape[:3], dtype=np.bool_)
    dropped = fine_bits + formats.llr_scale.frac - formats.llr.frac
    _soft_bits(phase, llr_scale, fine_bits, dropped, formats.llr.high, llrs, saturated)
    return llrs, saturated


@compiled
def _phases(adc: Integers, gain: Integers, exponent: Integers, frac: int, bits: int, phase: Integers) -> None:
    channels, vectors, users, axes = adc.shape
    for c in range(channels):
        for user in range(users):
            dropped = frac - bits - exponent[c, user]
            down, up = max(dropped, 0), max(-dropped, 0)
            for v in range(vectors):
                for axis in range(axes):
                    scaled = np.int64(adc[c, v, user, axis]) * gain[c, user] >> down << up
                    phase[c, v, user, axis] = (scaled + (1 << (bits - 1))) & ((1 << bits) - 1)


@compiled
def _soft_bits(
    phase: Integers, scale: Integers, fine_bits: int, dropped: int, high: int, llrs: Integers, flags: Flags
) -> None:
    channels, vectors, users, axes, axis_bits = llrs.shape
    down, up = max(dropped, 0), max(-dropped, 0)
    for c in range(channels):
        for v in range(vectors):
            for user in range(users):
                for axis in range(axes):
                    place = np.int64(phase[c, v, user, axis])
                    label = (place >> fine_bits) ^ (place >> (fine_bits + 1))
                    for bit in range(axis_bits):
                        # `depth` is the distance to the nearest threshold of this bit, less half a step.
                        top = bit == axis_bits - 1
                        depth_bits = fine_bits + (bit - 1 if top else bit)
                        flip = (place >> depth_bits & 1) == (1 if top else 0)
                        depth = (~place if flip else place) & ((1 << depth_bits) - 1)
                        passed = depth >> fine_bits
                        margin = (passed + 1) * (2 * depth + 1 - (passed << fine_bits))
                        magnitude = (margin * scale[c, user] + (1 << down >> 1)) >> down << up
                        flags[c, v, user] |= magnitude > high
                        llrs[c, v, user, axis, bit] = min(magnitude, high) * (-1 if label >> bit & 1 else 1)
