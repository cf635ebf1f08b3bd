"""A capture of any format, as named columns and rows that are read as they are needed."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

# How much of a capture is looked at to learn its layout and radix.
PREVIEW_ROWS = 4096


class Row(NamedTuple):
    """The `cells` on a `line`, by column. A dump has no lines. `time` is set where rows are changes."""

    line: int
    cells: Sequence[str] | Mapping[int, str]
    time: float | None = None


@dataclass(frozen=True)
class Table:
    """The capture in `path`, whose format is `kind`.

    names: one for each column; "" where there is none.
    rows: reads the file from its start; each row has at least the columns asked for.
    radixes, widths: the radix and the number of bits, for the columns of which the file states them.
    nets: in a dump, a code for each column, which the names of one net share.
    per_change: a row is written when something changes, and not on every clock.
    notes: what the reader passed over.
    errors: the simulator's own errors: each one's line, and its text.
    places: in a transcript, each column's number if labels and units are counted too.
    ticks: in a VCD, reads the times at which a logic analyser would have sampled.
    """

    path: Path
    kind: str
    names: list[str]
    rows: Callable[[Collection[int]], Iterator[Row]]
    radixes: dict[int, str] = field(default_factory=dict)
    widths: dict[int, int] = field(default_factory=dict)
    nets: list[str] = field(default_factory=list)
    per_change: bool = False
    notes: list[str] = field(default_factory=list)
    errors: list[tuple[int, str]] = field(default_factory=list)
    places: dict[int, int] = field(default_factory=dict)
    ticks: Callable[[], range] = lambda: range(0)

    def label(self, column: int) -> str:
        """The name of `column`, which is counted from 0, or else its number as users count."""
        return self.names[column] or f"column {column + 1}"
