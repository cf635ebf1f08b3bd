"""The files of a vector set, and the fields of their words. Fields are listed from bit 0 up."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

from bdvp.fixedpoint.blocks import GAINS, NOISE, PREPARE, STATION, TOPS, Stream, Top
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import Format
from bdvp.fixedpoint.registers import IDENTITY_NAMES, more_config_words

_REGISTER = Format(32, 0, False)
# The files that a design with core preparation adds, with a line for each channel that the core prepares.
CHANNEL_STREAMS = (PREPARE.input, NOISE, PREPARE.output, GAINS)
STATION_SUMMARY = "station_summary"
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


def streams_of(top: Top) -> tuple[Stream, ...]:
    """The streams that have a vector file: the top's input, and every output on the way through it."""
    return (top.input, *(block.output for block in (*top.parts, top)))


def stream_fields(design: Design, stream: Stream) -> Iterator[tuple[str, Format]]:
    """The name and format of each field of `stream` in `design`, from bit 0 up."""
    for signal in stream.signals:
        form = signal.form(design)
        ranges = [range(axis) if isinstance(axis, int) else axis for axis in signal.shape(design)]
        yield from ((signal.label.format(*index), form) for index in product(*ranges))


def layouts(design: Design) -> dict[str, Layout]:
    """Every file of a vector set for `design`, by its name without `.hex`."""
    parts = {
        "summary": [("word", _REGISTER)],
        "channel": [("channel", _REGISTER)],
        "channel_matrix": [("float32", _REGISTER)],
    }
    for top in TOPS.values():
        for user in top.users(design):
            parts[top.coefficient_file(user)] = [("register", _REGISTER)]
            parts |= {top.file(stream.name, user): list(stream_fields(design, stream)) for stream in streams_of(top)}
    if design.preparation == "core":
        parts |= {stream.name: list(stream_fields(design, stream)) for stream in CHANNEL_STREAMS}
        parts[STATION_SUMMARY] = [("word", _REGISTER)]
    return {name: Layout.of(name, fields) for name, fields in parts.items()}


def word_counts(design: Design, channels: int, vectors: int, prepared: int = 0) -> dict[str, int]:
    """The lines in each file, by name, of a vector set for `design` with so many `channels` and `vectors`.

    prepared: how many of the channels the core prepares.
    """
    counts = dict.fromkeys(layouts(design), vectors)
    counts["channel_matrix"] = channels * 2 * design.rx * design.antennas
    # The summary starts with the format version and the counts of vectors and channels.
    counts["summary"] = 3 + len(TOPS) * len(IDENTITY_NAMES)
    for top in TOPS.values():
        for user in top.users(design):
            counts[top.coefficient_file(user)] = channels * len(top.coefficient_range(design))
            counts["summary"] += len(top.saturations)
    if design.preparation == "core":
        counts |= {stream.name: prepared for stream in CHANNEL_STREAMS}
        # Its channels and vectors, then what each of its registers reads at the end.
        counts[STATION_SUMMARY] = (
            2 + len(IDENTITY_NAMES) + len(STATION.counters) + len(more_config_words(design, STATION))
        )
    return counts
