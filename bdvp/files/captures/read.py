"""The beats of one output port in a capture, and the stream rules that they must keep."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple

from bdvp.files.captures.columns import CONTROLS, Part, PortFinder
from bdvp.files.captures.formats import read_table
from bdvp.files.captures.names import parse_name
from bdvp.files.captures.numbers import RADIXES, Notation, infer_radix, is_bit, is_informative, notation_of
from bdvp.files.captures.table import PREVIEW_ROWS, Row
from bdvp.files.text import listed
from bdvp.support.errors import BdvpError, check_choice
from bdvp.support.progress import Progress
from bdvp.vectors.layout import Layout

MAX_MESSAGES = 10
_RADIX_EXAMPLES = 256
_MAX_TICKS = 10_000_000


class Sample(NamedTuple):
    """A word that left the port.

    place: its line, or its time. word, tid: None if X, Z or out of range. text: the word as written.
    duration: how long it stood, where rows are changes and no clock is captured.
    """

    place: str
    word: int | None
    text: str
    tid: int | None
    duration: float | None


class Capture:
    """The output port in the file `path`, whose words have this `layout` and whose `tid` has `tid_bits` bits.

    column, radix, controls: the user's choices of the data, its radix and each of `CONTROLS`; None infers one.
    progress: told the megabytes read and the size.
    """

    def __init__(
        self,
        path: Path,
        layout: Layout,
        tid_bits: int,
        column: str | None,
        radix: str | None,
        controls: Mapping[str, str | None],
        progress: Progress | None,
    ) -> None:
        if radix is not None:
            check_choice("the radix", radix, RADIXES)
        self.table, self.layout = read_table(path, -(-layout.bits // 8), column, progress), layout
        self.port = PortFinder(self.table, layout).port(column, controls)
        self.faults: list[str] = []
        self.fault_count = 0
        self._notations: dict[int, Notation] = {}
        self._signed: set[int] = set()
        self._bit_values: dict[str, int | None] = {}
        self._ticks = self._analyser_ticks(is_unclocked=bool(controls["clock"]))
        self.radix, self.radix_source = self._learn_notations(radix, tid_bits)

    @property
    def has_handshake(self) -> bool:
        """Whether the capture says which samples are beats."""
        return "valid" in self.port.controls or "ready" in self.port.controls

    def columns(self) -> dict[str, str | None]:
        """The names of the data and of each of `CONTROLS`; None if it is not captured, and ~ if it is active low."""
        used: dict[str, str | None] = dict.fromkeys(("data", *CONTROLS))
        used["data"] = listed(self.table.label(part.column) for part in self.port.parts)
        for role, (column, is_active_low) in self.port.controls.items():
            used[role] = f"~{self.table.label(column)}" if is_active_low else self.table.label(column)
        return used

    def unused(self) -> str:
        """The columns that are not read, less times and other slices of the data; in a dump, those like a ready."""
        if self.table.nets:
            return listed(map(self.table.label, self.port.suspects))
        names = list(map(parse_name, self.table.names))
        read = set(self.port.columns)
        stems = {names[column].stem for column in read if names[column].bits}
        unread = [c for c, name in enumerate(names) if c not in read and name.stem not in stems]
        return listed(self.table.label(c) for c in unread if names[c].role != "index")

    def samples(self) -> Iterator[Sample]:
        """The beats, or with no handshake every sample. Each broken stream rule is added to `faults`."""
        known: set[str] = set()
        stalled: tuple[object, ...] | None = None
        was_in_reset = False
        seen = dict(self.port.suspects)
        handshake = [role for role in ("valid", "ready") if role in self.port.controls]
        for row, duration in self._clocked_rows():
            levels = {role: self._level(row, role) for role in handshake}
            in_reset = "reset" in self.port.controls and self._level(row, "reset") == 1
            if was_in_reset and not in_reset:
                known.add("valid")
            for role, level in levels.items():
                if level is not None:
                    known.add(role)
                elif role in known or (levels.get("valid") == 1 and not in_reset):
                    self._fault(row, f"{self._name(role)} is X or Z")
            # A synchronous reset takes one clock to clear valid.
            if in_reset and was_in_reset and levels.get("valid") == 1:
                self._fault(row, f"{self._name('valid')} is active during reset")
            was_in_reset = in_reset
            if stalled and not in_reset and levels["valid"] == 0:
                self._fault(row, f"a stalled beat was withdrawn: {self._name('valid')} fell before it was taken")
            if in_reset or None in levels.values() or levels.get("valid") == 0:
                stalled = None
                continue
            self._watch_suspects(row, seen)
            sample = self._sample(row, duration)
            offered = (sample.word, sample.tid, *(row.cells[column] for column in self.port.side))
            if stalled and offered != stalled:
                what = f"its data became {sample.text}" if offered[0] != stalled[0] else "its tid or side-band did"
                self._fault(row, f"a stalled beat changed: {what}")
            is_taken = levels.get("ready") != 0
            stalled = offered if "valid" in levels and not is_taken else None
            if is_taken:
                yield sample
        if stalled:
            self._fault(row, "the capture ends on a beat that was offered and never taken")

    def _watch_suspects(self, row: Row, seen: dict[int, int | None]) -> None:
        """A bit that is not the same at every beat may be a ready, and a design that ignored it would pass."""
        for column, before in seen.items():
            level = self._bit(row, column) if is_bit(row.cells[column]) and row.cells[column] else None
            if before is None:
                seen[column] = level
            elif level != before:
                valid = "" if self.has_handshake else "--valid NAME or "
                raise BdvpError(
                    f"{self.table.path} {self._place(row)}: {self.table.label(column)} may be a handshake that holds "
                    f"up this word: name it with {valid}--ready NAME (~NAME if active low), or give --ready none"
                )

    def _analyser_ticks(self, *, is_unclocked: bool) -> range | None:
        """The sample times of a dump with no clock. They are trusted if the port changes at two in a row."""
        if not self.table.nets or "clock" in self.port.controls:
            return None
        ticks = self.table.ticks()
        times = (row.time or 0 for row in self.table.rows(self.port.columns))
        if ticks and not ticks[_MAX_TICKS:] and any(b - a == ticks.step for a, b in pairwise(times)):
            self.table.notes.append(f"the sample period, taken to be the dump's time step of {ticks.step}")
            return ticks
        if is_unclocked:
            return None
        raise BdvpError(
            f"{self.table.path}: no clock was found, and the times do not show a logic analyser's sample period: "
            "name the clock with --clock NAME, or give --clock none to count each change as a word"
        )

    def _learn_notations(self, radix: str | None, tid_bits: int) -> tuple[str, str]:
        """Fix each column's notation. Returns the data's radix, and where it came from."""
        columns = [part.column for part in self.port.parts]
        stated = self.table.radixes
        examples = self._examples(columns)
        is_whole = not self.port.per_field
        bits = max(part.bits or self.layout.bits for part in self.port.parts)
        inferred = infer_radix(list(chain(*examples.values())), bits, is_whole=is_whole)
        for column, cells in examples.items():
            self._notations[column] = notation_of(cells, radix or stated.get(column, inferred))
            if any(cell.startswith("-") for cell in cells):
                self._signed.add(column)
        for role, (column, _) in self.port.controls.items():
            cells = self._examples([column])[column] if role == "tid" else []
            self._notations[column] = Notation(stated.get(column) or infer_radix(cells, tid_bits, is_whole=False))
        source = "given" if radix else "stated in the file" if columns[0] in stated else "inferred"
        return listed(self._notations[column].radix for column in columns), source

    def _examples(self, columns: list[int]) -> dict[int, list[str]]:
        """The first cells of each column that show its notation, however long the idle time before them."""
        rows = () if self.table.nets else self.table.rows(columns)
        telling = (row for row in rows if any(is_informative(row.cells[column]) for column in columns))
        most = PREVIEW_ROWS if len(columns) == 1 else _RADIX_EXAMPLES
        first = [{column: row.cells[column] for column in columns} for row in islice(telling, most)]
        return {column: [cells[column] for cells in first if is_informative(cells[column])] for column in columns}

    def _clocked_rows(self) -> Iterator[tuple[Row, float | None]]:
        """What each rising edge sees, or with no clock each row and how long it stood."""
        rows = self.table.rows([*self.port.columns, *self.port.suspects])
        for row, after in pairwise(chain(rows, [None])):
            assert row is not None
            if self._ticks:
                held = range(int(row.time or 0), int(after.time or 0) if after else self._ticks.stop, self._ticks.step)
                yield from ((row._replace(time=time), None) for time in held)
            elif "clock" not in self.port.controls:
                end = after.time if after else None
                yield row, None if end is None else round(end - (row.time or 0), 6)
            elif self._level(row, "clock") != 0:
                continue
            elif after is None:
                # An analyser's last sample is a whole clock; a simulation that ends has had no edge.
                if not self.table.per_change:
                    yield row, None
            elif self._level(after, "clock") == 1:
                yield Row(row.line, row.cells, after.time), None

    def _name(self, role: str) -> str:
        return self.table.label(self.port.controls[role].column)

    def _place(self, row: Row) -> str:
        if row.time is None:
            return f"line {row.line}"
        return f"line {row.line}, time {row.time:.15g}" if row.line else f"time {row.time}"

    def _fault(self, row: Row, message: str) -> None:
        self.fault_count += 1
        if self.fault_count <= MAX_MESSAGES:
            self.faults.append(f"{self._place(row)}: {message}")

    def _value(self, row: Row, column: int) -> int | None:
        notation, cell = self._notations.get(column, Notation("dec")), row.cells[column]
        try:
            return notation.value(cell)
        except ValueError:
            where = f"{self.table.path} {self._place(row)}, {self.table.label(column)}"
            base = RADIXES[notation.radix]
            raise BdvpError(f"{where}: {cell[:60]!r} is not a number in base {base}; see --radix") from None

    def _bit(self, row: Row, column: int) -> int | None:
        cell = row.cells[column]
        if cell not in self._bit_values:
            value = self._value(row, column)
            # In a signed radix, one bit that is set reads -1.
            if value not in (None, 0, 1, -1):
                role = next(role for role, control in self.port.controls.items() if control.column == column)
                raise BdvpError(
                    f"{self.table.path} {self._place(row)}: {self._name(role)} is not one bit; see --{role}"
                )
            self._bit_values[cell] = value and 1
        return self._bit_values[cell]

    def _level(self, row: Row, role: str) -> int | None:
        """1 if the control is active, 0 if not, and None if it is X or Z."""
        column, is_active_low = self.port.controls[role]
        value = self._bit(row, column)
        return None if value is None else value ^ is_active_low

    def _sample(self, row: Row, duration: float | None) -> Sample:
        pieces = [self._bits(row, part) for part in self.port.parts]
        word = None if None in pieces else sum(piece or 0 for piece in pieces)
        text = " ".join(row.cells[part.column] for part in self.port.parts)
        tid = self._value(row, self.port.controls["tid"].column) if "tid" in self.port.controls else None
        return Sample(self._place(row), word, text, tid, duration)

    def _bits(self, row: Row, part: Part) -> int | None:
        """A part's bits in their place. None if its value does not fit: masking it would let a wrong one pass."""
        value = self._value(row, part.column)
        if value is None or (part.bits is None and value >= 0):
            return value
        # A negative word of no stated width is taken as whole bytes, so that its padding is compared.
        bits = part.bits or -(-self.layout.bits // 8) * 8
        is_unsigned_field = self.port.per_field and any(
            field.lsb == part.lsb and field.format.low == 0 for field in self.layout.fields
        )
        low = 0 if is_unsigned_field else -(1 << bits - 1)
        end = 1 << bits - 1 if part.column in self._signed and not is_unsigned_field else 1 << bits
        return value % (1 << bits) << part.lsb if low <= value < end else None
