"""The files of a vector set, and the fields of their words. Fields are listed from bit 0 up."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import Format
from bdvp.fixedpoint.registers import COUNTER_NAMES, IDENTITY_NAMES, coefficient_ranges

_FLAG = Format(1, 0, False)
_REGISTER = Format(32, 0, False)


class Field(NamedTuple):
    name: str
    lsb: int
    format: Format

    def raw(self, word: int) -> int:
        return word >> self.lsb & ((1 << self.format.bits) - 1)

    def describe(self, word: int) -> str:
        """The field's bits, and the value that they stand for."""
        raw = self.raw(word)
        value = raw - (1 << self.format.bits) if raw > self.format.high else raw
        return f"0x{raw:0{-(-self.format.bits // 4)}x} ({value * self.format.lsb:.10g})"


@dataclass(frozen=True)
class Layout:
    """The words of one file."""

    name: str
    fields: tuple[Field, ...]

    @classmethod
    def of(cls, name: str, parts: Iterable[tuple[str, Format]]) -> "Layout":
        fields: list[Field] = []
        for label, form in parts:
            fields.append(Field(label, fields[-1].lsb + fields[-1].format.bits if fields else 0, form))
        return cls(name, tuple(fields))

    @cached_property
    def bits(self) -> int:
        return sum(field.format.bits for field in self.fields)

    @property
    def digits(self) -> int:
        return -(-self.bits // 4)

    @property
    def file(self) -> str:
        return f"{self.name}.hex"

    def explain(self, expected: int, actual: int) -> str:
        """The first fields in which two words differ."""
        found = [
            f"{field.name} expected {field.describe(expected)}, got {field.describe(actual)}"
            for field in self.fields
            if field.raw(expected) != field.raw(actual)
        ]
        if actual >> self.bits != expected >> self.bits:
            found.append(f"the padding above bit {self.bits - 1} should be 0, got {actual >> self.bits:#x}")
        return "; ".join(found[:3] + [f"and {len(found) - 3} more fields"] * (len(found) > 3))


def _each(template: str, form: Format, *axes: int | str) -> list[tuple[str, Format]]:
    ranges = [range(axis) if isinstance(axis, int) else axis for axis in axes]
    return [(template.format(*index), form) for index in product(*ranges)]


def layouts(design: Design) -> dict[str, Layout]:
    formats, lattices = design.formats, design.lattices
    x = _each("x[{}].{}", formats.x, design.antennas, "iq")
    decisions = _each("symbol[{}]", formats.symbol, design.streams)
    decisions += _each("llr[{}][{}]", formats.llr, design.streams, formats.symbol.bits)
    parts = {
        "summary": [("word", _REGISTER)],
        "channel": [("channel", _REGISTER)],
        "channel_matrix": [("float32", _REGISTER)],
        "tx_coefficients": [("register", _REGISTER)],
        "symbols": _each("symbol[{}][{}]", formats.symbol, design.users, design.streams),
        "mapper_out": _each("t[{}][{}]", formats.t, lattices, design.levels),
        "kbest_out": _each("u[{}][{}]", formats.u, lattices, design.levels)
        + _each("metric[{}]", formats.metric, lattices)
        + _each("u_saturated[{}]", _FLAG, lattices),
        "precoder_out": [*x, ("x_saturated", _FLAG)],
        "tx_out": x,
    }
    for user in range(design.users):
        parts[f"rx_coefficients_{user}"] = [("register", _REGISTER)]
        parts[f"adc_{user}"] = _each("y[{}].{}", formats.adc, design.streams, "iq")
        parts[f"receiver_out_{user}"] = [*decisions, ("adc_saturated", _FLAG), ("llr_saturated", _FLAG)]
        parts[f"rx_out_{user}"] = decisions
    return {name: Layout.of(name, fields) for name, fields in parts.items()}


def word_counts(design: Design, channels: int, vectors: int) -> dict[str, int]:
    """The lines in each file."""
    ranges = coefficient_ranges(design)
    saturations = len(COUNTER_NAMES["tx"]) - 2 + design.users * (len(COUNTER_NAMES["rx"]) - 2)
    return (
        dict.fromkeys(layouts(design), vectors)
        | {f"rx_coefficients_{user}": channels * len(ranges["rx"]) for user in range(design.users)}
        | {
            "summary": 3 + 2 * len(IDENTITY_NAMES) + saturations,
            "channel_matrix": channels * 2 * design.rx * design.antennas,
            "tx_coefficients": channels * len(ranges["tx"]),
        }
    )
