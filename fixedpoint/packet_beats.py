"""Specification of what a station with packets does to a beat, which says what it is."""

from bdvp.fixedpoint.formats import Format
from bdvp.fixedpoint.mapper import axis_point
from bdvp.fixedpoint.packet_formats import PLAIN_FRAC, SENT_POINT, SUM, TERM
from bdvp.fixedpoint.specification import cast, constant, number, word
from bdvp.model.frame import PLAIN_LIMIT, Kind


def beat_points(symbol: int, modulation: int, kind: int, highest_axis_bits: int) -> list[int]:
    """bdvp_beat_points: I and Q of one stream's `symbol` in steps of 1/32, for its user's `modulation` and the `kind`.

    No modulation has more than `highest_axis_bits` bits on an axis.
    """
    axis_bits = min(modulation + 1, highest_axis_bits) if kind == Kind.DATA else 1
    labels = divmod(symbol % (1 << 2 * axis_bits), 1 << axis_bits)
    if kind >= Kind.PLAIN_PILOT:
        return [2 * label - 1 for label in labels]
    return [word(axis_point(label, axis_bits), SENT_POINT) for label in labels]


def row_sum(row: list[int], points: list[int]) -> int:
    """bdvp_complex_mapper: a `row` of T^-1 times the `points`. The low 5 bits of the answer are the search's target."""
    terms = [cast(constant(entry) * constant(point), TERM) for entry, point in zip(row, points, strict=True)]
    return word(cast(sum(terms, constant(0)), SUM), SUM)


def plain_point(total: int) -> int:
    """bdvp_plain_bypass: the word that the precoder takes for a plain pilot whose `row_sum` is `total`."""
    return word(number(total, SUM) * constant(1, PLAIN_FRAC), SENT_POINT)


def limited_plain(x: list[int], saturated: bool, form: Format) -> tuple[list[int], bool]:
    """bdvp_plain_limit: what is sent and flagged for a plain pilot, given the precoder's words `x` and its flag."""
    fits = not saturated and all(-PLAIN_LIMIT <= float(number(each, form)) < PLAIN_LIMIT for each in x)
    return (x, False) if fits else ([0] * len(x), True)
