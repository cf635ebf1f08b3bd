"""Specification of bdvp_receiver, for one axis: gain, modulo, slicer and max-log LLRs."""

from bdvp.fixedpoint.formats import GAIN_BIAS, Formats
from bdvp.fixedpoint.mapper import axis_point
from bdvp.fixedpoint.specification import Number, cast, constant, number, saturates, word


def receive_axis(
    adc: int, gain: int, gain_exponent: int, llr_scale: int, formats: Formats
) -> tuple[int, list[int], bool]:
    """Receive the word `adc`, I or Q of one stream, with one user's words `gain`, `gain_exponent` and `llr_scale`.

    Returns the Gray label, its LLR words from bit 0 up (positive for a 0), and whether any saturated.
    """
    power = number(gain, formats.gain) * constant(1 << gain_exponent, GAIN_BIAS)
    return demap_axis(number(adc, formats.adc) * power, llr_scale, formats)


def demap_axis(scaled: Number, llr_scale: int, formats: Formats) -> tuple[int, list[int], bool]:
    """What `receive_axis` returns, for a sample that is already `scaled` to a period of 1."""
    axis_bits = formats.symbol.bits // 2
    # Cut to 1 + frac bits at once: the sum could otherwise outgrow fxpmath's 64.
    phase = cast(cast(scaled, formats.phase) + constant(1, 1), formats.phase)
    position = word(phase, formats.phase) >> (formats.phase.bits - axis_bits)
    label = position ^ (position >> 1)

    # The middle of the phase step stands for the sample, so no sample lies on a threshold.
    sample = phase + constant(1, formats.phase.frac + 1) - constant(1, 1)
    squares = [circular_square(sample - axis_point(other, axis_bits)) for other in range(1 << axis_bits)]
    scale = number(llr_scale, formats.llr_scale) * constant(1 << 2 * axis_bits)
    llrs, saturated = [], False
    for bit in range(axis_bits):
        rival = min((square for other, square in enumerate(squares) if (other ^ label) >> bit & 1), key=float)
        magnitude = (rival - squares[label]) * scale
        llrs.append(word(cast(magnitude, formats.llr), formats.llr) * (-1 if label >> bit & 1 else 1))
        saturated |= saturates(magnitude, formats.llr)
    return label, llrs, saturated


def circular_square(difference: Number) -> Number:
    """The squared distance, the short way round the modulo circle."""
    folded = difference - constant(round(float(difference)))
    return folded * folded
