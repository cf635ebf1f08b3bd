"""The files of a vector set, and the fields of their words. Fields are listed from bit 0 up."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

from bdvp.fixedpoint.blocks import tops_of
from bdvp.fixedpoint.description import Register, Stream, Top
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import Format

_REGISTER = Format(32, 0, False)
_FIELDS_SHOWN = 3


class Field(NamedTuple):
    """One number in a word: its name in messages, the position of its lowest bit, and its format."""

    name: str
    lsb: int
    format: Format

    def raw(self, word: int) -> int:
        """The field's bits in `word`, as an unsigned number."""
        return word >> self.lsb & ((1 << self.format.bits) - 1)

    def describe(self, word: int) -> str:
        """The field's bits in `word`, in hex, and the value that they stand for."""
        raw = self.raw(word)
        value = raw - (1 << self.format.bits) if raw > self.format.high else raw
        return f"0x{raw:0{-(-self.format.bits // 4)}x} ({value * self.format.lsb:.10g})"


@dataclass(frozen=True)
class Layout:
    """The words of the file `<name>.hex`, which hold `fields` from bit 0 up."""

    name: str
    fields: tuple[Field, ...]

    @classmethod
    def of(cls, name: str, parts: Iterable[tuple[str, Format]]) -> "Layout":
        """The layout `name` that packs `parts`, each a label and a format, with no gaps."""
        fields: list[Field] = []
        for label, form in parts:
            fields.append(Field(label, fields[-1].lsb + fields[-1].format.bits if fields else 0, form))
        return cls(name, tuple(fields))

    @cached_property
    def bits(self) -> int:
        """The width of a word."""
        return sum(field.format.bits for field in self.fields)

    @property
    def digits(self) -> int:
        """The hex digits on a line."""
        return -(-self.bits // 4)

    @property
    def file(self) -> str:
        """The file's name within the vector set."""
        return f"{self.name}.hex"

    def explain(self, expected: int, actual: int) -> str:
        """A line that names the first fields in which the words `expected` and `actual` differ."""
        found = [
            f"{field.name} expected {field.describe(expected)}, got {field.describe(actual)}"
            for field in self.fields
            if field.raw(expected) != field.raw(actual)
        ]
        if actual >> self.bits != expected >> self.bits:
            found.append(f"the padding above bit {self.bits - 1} should be 0, got {actual >> self.bits:#x}")
        if len(found) > _FIELDS_SHOWN:
            found[_FIELDS_SHOWN:] = [f"and {len(found) - _FIELDS_SHOWN} more fields"]
        return "; ".join(found)


class Reading(NamedTuple):
    """What a register of this user's `top` reads once the vector set has been played."""

    top: Top
    user: int
    register: Register


def streams_of(top: Top, design: Design) -> tuple[Stream, ...]:
    """The streams whose files have a line for each vector: the top's input, and every output on the way through it."""
    return (*top.path.inputs(design), *top.inner, top.path.output)


def channel_streams(top: Top, design: Design) -> tuple[Stream, ...]:
    """The streams whose files have a line for each channel that the core prepares."""
    if not top.loader or not top.settings:
        return ()
    inner = (part.path.output for part in top.parts if part.is_in(design))
    return (*top.loader.inputs(design), top.settings, *inner, top.loader.output)


def summary_of(top: Top) -> str:
    """The name of the file that says what the registers of `top` read."""
    return f"{top.name}_summary" if top.loader else "summary"


def summaries(design: Design) -> dict[str, list[str | Reading]]:
    """What each line of each summary file holds. A text names a number of the manifest."""
    hosted = [top for top in tops_of(design).values() if not top.loader]
    common: list[str | Reading] = ["version", "vectors", "channels"]
    common += [
        Reading(top, 0, each) for top in hosted for each in top.registers if each.access == "r" and not each.counts
    ]
    common += [
        Reading(top, user, each)
        for top in hosted
        for user in top.users(design)
        for each in top.counters
        if each.is_cleared
    ]
    files = {"summary": common}
    for top in (top for top in tops_of(design).values() if top.loader):
        readings = (Reading(top, 0, each) for each in top.registers if "r" in each.access)
        files[summary_of(top)] = ["prepared channels", "prepared vectors", *readings]
    return files


def layout_of(design: Design, stream: Stream, name: str = "") -> Layout:
    """The fields of `stream` in `design`, under its own name or another `name`."""
    parts: list[tuple[str, Format]] = []
    for signal in stream.signals:
        form = signal.form(design)
        ranges = [range(axis) if isinstance(axis, int) else axis for axis in signal.shape(design)]
        parts += [(signal.label.format(*index), form) for index in product(*ranges)]
    return Layout.of(name or stream.name, parts)


def layouts(design: Design) -> dict[str, Layout]:
    """Every file of a vector set for `design`, by its name without `.hex`."""

    def of_registers(name: str, label: str) -> Layout:
        return Layout.of(name, [(label, _REGISTER)])

    found = [
        of_registers(*names) for names in (("summary", "word"), ("channel", "channel"), ("channel_matrix", "float32"))
    ]
    for top in tops_of(design).values():
        for user in top.users(design):
            found += [of_registers(top.coefficient_file(user), "register")] if top.coefficients(design) else []
            found += [layout_of(design, each, top.file(each.name, user)) for each in streams_of(top, design)]
        found += [
            *(layout_of(design, each) for each in channel_streams(top, design)),
            of_registers(summary_of(top), "word"),
        ]
    return {layout.name: layout for layout in found}


def word_counts(design: Design, channels: int, vectors: int, prepared: int = 0) -> dict[str, int]:
    """The lines in each file, by name, of a vector set for `design` with so many `channels` and `vectors`.

    prepared: how many of the channels the core prepares.
    """
    counts = dict.fromkeys(layouts(design), vectors) | {name: len(lines) for name, lines in summaries(design).items()}
    counts["channel_matrix"] = channels * 2 * design.rx * design.antennas
    for top in tops_of(design).values():
        counts |= {stream.name: prepared for stream in channel_streams(top, design)}
        if words := len(top.coefficients(design)):
            counts |= {top.coefficient_file(user): channels * words for user in top.users(design)}
    return counts
