"""Specification of bdvp_precoder: `x = P u`, rounded once and saturated."""

from bdvp.fixedpoint.formats import Formats
from bdvp.fixedpoint.specification import cast, dot, number, saturates, word


def precode(u: list[int], precoder: list[list[int]], formats: Formats) -> tuple[list[int], bool]:
    """The antenna words, I then Q for each antenna, and whether any saturated.

    u: the words of all lattices, one lattice after another. precoder: the words of P, a row for each antenna word.
    """
    point = [number(entry, formats.u) for entry in u]
    sums = [dot([number(entry, formats.precoder) for entry in row], point) for row in precoder]
    x = [word(cast(total, formats.x), formats.x) for total in sums]
    return x, any(saturates(total, formats.x) for total in sums)
