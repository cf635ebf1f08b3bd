"""Specification of bdvp_mapper: Gray symbols to the search target `t = T^-1 s mod 1`."""

from bdvp.fixedpoint.formats import Formats
from bdvp.fixedpoint.specification import Number, cast, constant, dot, number, word


def map_symbols(symbols: list[int], t_inverse: list[list[int]], formats: Formats) -> list[int]:
    """The `n` words `t` of one lattice, for its `n / 2` QAM indices `symbols` and `n` by `n` words `t_inverse`."""
    axis_bits = formats.symbol.bits // 2
    s = [axis_point(label, axis_bits) for symbol in symbols for label in divmod(symbol, 1 << axis_bits)]
    rows = [[number(entry, formats.t_inverse) for entry in row] for row in t_inverse]
    return [word(cast(dot(row, s), formats.t), formats.t) for row in rows]


def axis_point(label: int, axis_bits: int) -> Number:
    """The value on I or Q, within +-1/2, that a Gray `label` of `axis_bits` bits stands for."""
    position = 0
    for shift in range(axis_bits):
        position ^= label >> shift
    return constant(2 * position + 1 - (1 << axis_bits), axis_bits + 1)
