"""Specification of bdvp_level and its two users: what gives a packet's subcarriers one gain.

A level or a weight is `(mantissa, exponent)`. Sums of squares outgrow fxpmath's 64 bits, so they are plain integers.
"""

from math import isqrt

from bdvp.fixedpoint.packet_formats import Levelling
from bdvp.fixedpoint.specification import cast, number, word
from bdvp.model.packet_transmitter import LEVEL_OCTAVES

Level = tuple[int, int]


def level_channels(users: list[list[list[int]]], numbers: Levelling) -> list[tuple[list[list[int]], list[bool]]]:
    """bdvp_level_channels, for the words of H of all `users` in each channel of a packet.

    Returns each user's levelled words, and whether each channel was clipped.
    """
    own = [root_mean([each * each for channel in words for each in channel], numbers) for words in users]
    raised = [(mantissa, exponent + LEVEL_OCTAVES) for mantissa, exponent in own]
    levels = [min(max(own, key=_size), level, key=_size) for level in raised]
    pairs = zip(users, levels, strict=True)
    return [_scale_all(words, [numbers.unit_power] * len(words), level, numbers) for words, level in pairs]


def level_gains(
    words: list[list[int]], gains: list[Level], numbers: Levelling
) -> tuple[list[list[int]], list[bool], Level]:
    """bdvp_level_gains, for one lattice's `words` of P and its `gains` in each channel of a packet.

    Returns the words for the packet's gain, whether each channel saturated, and that gain.
    """
    level = root_mean([(mantissa << exponent) ** 2 for mantissa, exponent in gains], numbers)
    return *_scale_all(words, gains, level, numbers), level


def root_mean(energies: list[int], numbers: Levelling) -> Level:
    """bdvp_root_mean: the root of the mean of `energies`, rounded down."""
    root = isqrt((sum(energies) << 2 * numbers.level_frac) // len(energies))
    exponent = max(0, root.bit_length() - numbers.mantissa_bits)
    return root >> exponent, exponent


def ratio(weight: Level, level: Level, numbers: Levelling) -> int:
    """bdvp_ratio: the word for `weight / level`."""
    if level[0] == 0:
        return numbers.ratio.high
    return min((weight[0] << weight[1] + numbers.ratio.frac) // (level[0] << level[1]), numbers.ratio.high)


def _size(level: Level) -> int:
    return level[0] << level[1]


def _scale_all(
    words: list[list[int]], weights: list[Level], level: Level, numbers: Levelling
) -> tuple[list[list[int]], list[bool]]:
    form, scaled = numbers.word, []
    for channel, weight in zip(words, weights, strict=True):
        factor = number(ratio(weight, level, numbers), numbers.ratio)
        scaled.append([max(word(cast(number(each, form) * factor, form), form), -form.high) for each in channel])
    return scaled, [max(map(abs, old + new)) >= form.high for old, new in zip(words, scaled, strict=True)]
