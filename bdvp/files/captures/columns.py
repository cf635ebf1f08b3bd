"""Which columns are the output port. Names and widths decide; the expected words never do."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import islice, pairwise
from typing import NamedTuple

from bdvp.files.captures.names import COPY_WORDS, STATUS_WORDS, Name, parse_name
from bdvp.files.captures.numbers import is_bit, is_number
from bdvp.files.captures.table import PREVIEW_ROWS, Table
from bdvp.files.text import listed
from bdvp.support.errors import BdvpError
from bdvp.vectors.layout import Layout

CONTROLS = ("valid", "ready", "tid", "clock", "reset")
_DIRECTIONS = frozenset(("in", "out"))
_OUTPUT_WORDS = frozenset(("out", "dut"))
_PICK = "pick it with --column NAME or NUMBER, or a column for each field with --column fields"
# So many rows that count up, or bits that are numbered alike, are taken as a pattern and not as chance.
_MANY = 8
_HEX_LABEL = re.compile("[A-F]|dac|adc")
_NUMBERED = re.compile(r"(.*\D)(\d+)")


class Part(NamedTuple):
    """A `column` that holds `bits` bits of the word, from `lsb` up. `bits` is None if the file does not say."""

    column: int
    lsb: int
    bits: int | None


class Control(NamedTuple):
    """The `column` of one of the `CONTROLS`."""

    column: int
    is_active_low: bool


class Port(NamedTuple):
    """The columns of the output.

    parts: the data, lowest bits first. per_field: each part is a field of the word.
    controls: those of `CONTROLS` that are captured. side: `tuser` and its like, which must hold in a stall.
    suspects: with no ready, the bits that could be one, each with its active level if its name tells.
    """

    parts: list[Part]
    per_field: bool
    controls: dict[str, Control]
    side: list[int]
    suspects: dict[int, int | None]

    @property
    def columns(self) -> list[int]:
        """Every column that is compared."""
        return [*(part.column for part in self.parts), *(c.column for c in self.controls.values()), *self.side]


class PortFinder:
    """Finds the columns of `table` that carry words of `layout`."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.layout = table, layout
        self.names = [parse_name(text) for text in table.names]
        self.columns = range(len(self.names))
        self.preview = [] if table.nets else [row.cells for row in islice(table.rows(self.columns), PREVIEW_ROWS)]
        self._refine_names()
        self.by_role: dict[object, list[int]] = defaultdict(list)
        for column, name in enumerate(self.names):
            self.by_role[name.home, name.role].append(column)

    def _refine_names(self) -> None:
        """Take a column that counts up for a time, and bits named d0, d1 and so on for a bus."""
        families = defaultdict(list)
        for column, name in enumerate(self.names):
            numbered = _NUMBERED.fullmatch(name.text)
            if numbered and name.role in ("", "data") and self._is_bit(column):
                families[numbered[1]].append((column, f"{numbered[1].rstrip('_')}[{numbered[2]}]"))
            elif self._is_caption(column):
                self.names[column] = name._replace(role="index")
        for family in families.values():
            for column, text in family if len(family) >= min(_MANY, max(self.layout.bits, 2)) else ():
                self.names[column] = parse_name(text)._replace(text=self.names[column].text)

    def _is_caption(self, column: int) -> bool:
        """Whether a column numbers the rows, or is a label with no heading."""
        name, cells = self.names[column], [row[column] for row in self.preview]
        # In "OUT 3 1f", the label belongs to the last number.
        lends_name = bool(self.table.places) and self.table.names[column + 1 : column + 2] == [""]
        if len(cells) < _MANY or self._holds_words(column) or name.role == "tid" or (name.is_data and not lends_name):
            return False
        if len(set(cells)) == 1:
            return not name.text and (not is_number(cells[0]) or bool(_HEX_LABEL.match(cells[0])))
        return all(map(str.isdecimal, cells)) and all(a < b for a, b in pairwise(map(float, cells)))

    def _beside(self, name: Name, *roles: str) -> list[int]:
        """The columns of the port of `name` that have one of these `roles`."""
        return [c for role in roles for c in self.by_role.get((name.home, role), ())]

    def port(self, column: str | None, chosen: Mapping[str, str | None]) -> Port:
        """The port. `column` and `chosen` are the user's choices of the data and the `CONTROLS`; None infers one."""
        controls = {role: self._given(role, text) for role, text in chosen.items() if text and text.lower() != "none"}
        taken = {control.column for control in controls.values()}
        fields = self._field_parts(column, taken)
        parts = fields or self._data_parts(column, taken)
        taken |= {part.column for part in parts}
        data = parse_name("data") if fields else self.names[parts[0].column]
        free = [c for c in self.columns if c not in taken]
        for role in CONTROLS:
            found = None if chosen.get(role) else self._control(role, data, free)
            if found is not None:
                controls[role] = Control(found, self.names[found].is_active_low)
        has_ready = "ready" in controls or chosen.get("ready")
        if not has_ready or not (chosen.get("valid") or chosen.get("ready")):
            self._refuse_unused(data, free, controls, lacks_valid="valid" not in controls and not chosen.get("valid"))
        if "tid" not in controls and not chosen.get("tid"):
            self._refuse_unused_tid(data, free)
        side = [c for c in self._beside(data, "side") if c not in taken]
        return Port(parts, bool(fields), controls, side, {} if has_ready else self._suspects(data, free, controls))

    def _refusal(self, cause: str, columns: Iterable[int], remedy: str) -> BdvpError:
        return BdvpError(f"{self.table.path}: {cause} ({listed(map(self.table.label, columns))}): {remedy}")

    def _named(self, wanted: str, *, is_word: bool = False) -> list[int]:
        """The columns that a flag means: by full name, number, name less range or scope, then any part of it."""
        text = wanted.lower()
        if self.table.places and text.isdecimal():
            # On a line with labels, a user may have counted the numbers or all the words.
            found = [c for c in self.columns if int(text) in (c + 1, self.table.places[c])]
            found = found or [c for c in self.columns if int(text) == self.table.places[c] - 1]
            return [c for c in found if self._holds_words(c) == is_word] or found
        for matches in (
            lambda c: self.table.label(c).lower() == text,
            lambda c: str(c + 1) == text,
            lambda c: self.names[c].stem == text,
            lambda c: any(
                name.endswith(mark + text)
                for mark in "./|"
                for name in (self.names[c].stem, self.names[c].text.lower())
            ),
            lambda c: text in self.names[c].text.lower(),
        ):
            found = list(filter(matches, self.columns))
            if found:
                return found
        return []

    def _distinct(self, columns: list[int]) -> list[int]:
        """One name for each net."""
        nets = self.table.nets
        return sorted({nets[c]: c for c in reversed(columns)}.values()) if nets else columns

    def _given(self, role: str, wanted: str) -> Control:
        found = self._distinct(self._named(wanted.lstrip("~!")))
        if len(found) != 1:
            raise self._refusal(f"--{role} {wanted} must name one column", found or self.columns, "give a full name")
        return Control(found[0], wanted[0] in "~!" or self.names[found[0]].is_active_low)

    def _field_parts(self, wanted: str | None, taken: set[int]) -> list[Part]:
        """A column for each field: by the manifest's names, or in order if nothing else could be meant."""
        fields = self.layout.fields
        texts = [name.text.lower() for name in self.names]
        free = [c for c in self.columns if c not in taken]
        if wanted not in (None, "fields"):
            return []
        if all(field.name in texts for field in fields):
            columns = [texts.index(field.name) for field in fields]
            rivals = [c for c in free if c not in columns and (self._is_output([c]) or texts.count(texts[c]) > 1)]
            if rivals and wanted is None:
                raise self._refusal("the fields are not all that could be the output", rivals, _PICK)
        elif len(free) == len(fields) > 2 and not any(self.names[c].role or "ref" in self.names[c].port for c in free):
            columns = free
            if any(field.name in texts and texts[c] != field.name for c, field in zip(free, fields, strict=True)):
                raise self._refusal("only some columns are named as fields", free, "name all as in the manifest")
        elif self.table.nets:
            return []
        else:
            columns = [c for c in free if not self.names[c].role and "ref" not in self.names[c].port]
            columns = [c for c in columns if texts[c] and not self._holds_words(c) and not self._toggles(c)]
            if not len(columns) == len(fields) > 2:
                return []
            if wanted is None:
                words = [c for c in free if c not in columns and self._is_output([c])]
                if words and not any(self.names[c].port & _OUTPUT_WORDS or "tdata" in texts[c] for c in words):
                    raise self._refusal("a word or its fields could be the output", words + columns, _PICK)
                return []
        return [Part(c, field.lsb, field.format.bits) for c, field in zip(columns, fields, strict=True)]

    def _buses(self, columns: Iterable[int]) -> list[list[int]]:
        """Columns that are slices of one bus go together, unless one of them holds all of it."""
        groups: dict[str | int, list[int]] = defaultdict(list)
        for c in columns:
            groups[self.names[c].stem if self.names[c].bits else c].append(c)
        buses = []
        for group in groups.values():
            whole = [c for c in group if (self._width(c) or 0) >= self.layout.bits or self._holds_words(c)]
            buses += [[c] for c in whole] or [sorted(group, key=lambda c: self.names[c].bits or ())]
        return buses

    def _width(self, column: int) -> int | None:
        bits = self.names[column].bits
        is_stated = bits and (bits[0] != bits[1] or not self._holds_words(column))
        return self.table.widths.get(column, bits[1] - bits[0] + 1 if bits and is_stated else None)

    def _holds_words(self, column: int) -> bool:
        """Whether a column of no stated width has cells about as long as a word."""
        bits = self.names[column].bits
        if bits and bits[0] != bits[1]:
            return False
        least = max(2, self.layout.digits - 1)
        return any(len(cells[column]) >= least and is_number(cells[column]) for cells in self.preview)

    def _is_output(self, bus: list[int]) -> bool:
        name = self.names[bus[0]]
        if name.role not in ("", "data") or "ref" in name.port or ("in" in name.port and "out" not in name.port):
            return False
        widths = [self._width(c) for c in bus]
        if widths == [None]:
            return name.is_data or self._holds_words(bus[0])
        bits = sum(width or 0 for width in widths)
        fits_exactly = self.layout.bits <= bits <= -(-self.layout.bits // 8) * 8
        return fits_exactly or (bits > self.layout.bits and (name.is_data or not self.table.nets))

    def _data_parts(self, wanted: str | None, taken: set[int]) -> list[Part]:
        if wanted is not None:
            buses = self._buses(self._named(wanted, is_word=True))
        else:
            everything = self._buses(c for c in self.columns if c not in taken)
            others = [bus for bus in everything if self.names[bus[0]].role in ("", "data")]
            others = everything if len(self.names) == 1 and self.table.places else others
            others = [bus for bus in others if "ref" not in self.names[bus[0]].port]
            buses = [bus for bus in others if self._is_output(bus)]
            if not any(self.table.names) or (not buses and len(others) == 1):
                buses = others
            elif not buses:
                # The next block's input carries the same words, so use it if there is no other candidate.
                buses = [bus for bus in others if self.names[bus[0]].role == "data"]
                is_alone = all(bus in buses or self.names[bus[0]].text.lower() == "sample" for bus in others)
                buses = buses if is_alone else []
        if self.table.nets:
            buses = self._outermost(buses, is_named=wanted is not None)
        if len(buses) != 1:
            cause = "several columns could be the output" if buses else "no column is clearly the output"
            raise self._refusal(cause, [bus[0] for bus in buses] or self.columns, _PICK)
        return self._slices(buses[0])

    def _outermost(self, buses: list[list[int]], *, is_named: bool) -> list[list[int]]:
        """Drop the `buses` inside a core. Of a net's several names, keep the one with most port signals beside it."""
        cores = {self.names[bus[0]].scope for bus in buses if self.names[bus[0]].stem.endswith(".m_axis_tdata")}
        cores = {scope for scope in cores if len(scope) > 1 and not is_named}

        def is_inside(name: Name) -> bool:
            is_port = name.stem.endswith(".m_axis_tdata")
            return any(name.scope[: len(core)] == core and (name.scope != core or not is_port) for core in cores)

        def rank(bus: list[int]) -> tuple[int, int]:
            data = self.names[bus[0]]
            return len(self._beside(data, *CONTROLS)), -len(data.scope)

        outer = sorted((bus for bus in buses if not is_inside(self.names[bus[0]])), key=rank)
        padded = -(-self.layout.bits // 8) * 8
        fitting = [bus for bus in outer if self.table.widths[bus[0]] <= padded or "data" in self.names[bus[0]].stem]
        rivals = list({tuple(self.table.nets[c] for c in bus): bus for bus in fitting or outer}.values())
        rivals = rivals if is_named else self._ports_among(rivals)
        # Icarus gives a net a new code in each scope. Signals that never differ from each other are one.
        rows = self.table.rows([c for bus in rivals for c in bus])
        if len(rivals) > 1 and all(len({tuple(row.cells[c] for c in bus) for bus in rivals}) == 1 for row in rows):
            return [max(rivals, key=rank)]
        return rivals

    def _ports_among(self, buses: list[list[int]]) -> list[list[int]]:
        """Drop registers and memories from `buses`, if another has a data name, and a valid or an output's name."""
        names = {bus[0]: self.names[bus[0]] for bus in buses}
        data = {c: name for c, name in names.items() if name.is_data}
        ports = {c for c, name in data.items() if not any(map(COPY_WORDS.fullmatch, name.port))}
        outputs = {c for c in ports if data[c].port & _OUTPUT_WORDS}
        kept = {c for c in ports if self._beside(data[c], "valid")}
        if not kept:
            kept = ports if outputs else set(names)
        elif not kept & outputs:
            kept |= outputs
        kept |= {c for c, name in names.items() if "dut" in name.port}
        kept |= {c for c in names.keys() - data.keys() if names[c].port and self._beside(names[c], "valid")}
        if others := listed(name.text for c, name in names.items() if c not in kept):
            self.table.notes.append(f"other signals as wide as the output: {others}")
        return [bus for bus in buses if bus[0] in kept]

    def _slices(self, bus: list[int]) -> list[Part]:
        parts, lsb = [], 0
        lowest = (self.names[bus[0]].bits or (0, 0))[0]
        for column in bus:
            bits = self.names[column].bits
            if bits and bits[0] != lowest + lsb:
                raise self._refusal(f"bit {lowest + lsb} of the data is missing or repeated", bus, "capture each once")
            parts.append(Part(column, lsb, self._width(column)))
            lsb += parts[-1].bits or 0
        if 0 < lsb < self.layout.bits:
            cause = f"the data has {lsb} bits, but a word of {self.layout.name} has {self.layout.bits}"
            raise self._refusal(cause, bus, "see --column and --stream")
        return parts

    def _control(self, role: str, data: Name, free: list[int]) -> int | None:
        named = [c for c in free if self.names[c].role == role]
        if role in ("clock", "reset"):
            return self._clock_or_reset(role, data, named)
        named = [c for c in named if not self._is_elsewhere(self.names[c], data)]
        own = [c for c in named if self.names[c].home == data.home and not self._is_ready_pin(c)]
        if self.table.nets:
            named = self._distinct(own or [c for c in named if _may_share_port(self.names[c], data)])
        if not named:
            return None
        name = self.names[named[0]]
        has_input_valid = any(other.role == "valid" and "in" in other.port for other in self.names)
        is_doubtful = self._is_ready_pin(named[0]) and has_input_valid
        if len(named) > 1 or is_doubtful or not _may_share_port(name, data):
            remedy = f"name it with --{role} NAME, or give --{role} none"
            raise self._refusal(f"the names do not tell which is the output's {role}", named, remedy)
        return named[0]

    def _is_ready_pin(self, column: int) -> bool:
        """Ready runs against the data, so ready_in and ready_out could each be either port's."""
        return self.names[column].role == "ready" and self.names[column].is_pin

    def _is_elsewhere(self, name: Name, data: Name) -> bool:
        """Whether a handshake clearly belongs to another port than `data`."""
        if name.role == "ready" and name.is_pin:
            return bool(self.table.nets) and name.scope != data.scope
        if name.home == data.home:
            return False
        if (name.port - data.port) & {"in", "ref"} or (self.table.nets and name.scope != data.scope):
            return True
        is_particular = bool(name.port - _OUTPUT_WORDS) or name.scope != data.scope
        return is_particular and any(self.names[c].is_data for c in self._beside(name, "data", ""))

    def _clock_or_reset(self, role: str, data: Name, named: list[int]) -> int | None:
        named = [c for c in named if self.table.widths.get(c, 1) == 1]
        near = [c for c in named if self.names[c].scope == data.scope]
        own = [c for c in near if self.names[c].port - _DIRECTIONS <= data.port]
        if role == "reset":
            # Leaving a doubtful reset out can only fail a capture, and using it could hide beats.
            found = self._distinct(own)
            return found[0] if len(found) == 1 else None
        for tier in (own, near, named):
            found = list(islice(filter(self._toggles, self._distinct(tier)), _MANY))
            if len(found) > 1:
                raise self._refusal("the output's clock is not clear", found, "name it with --clock NAME")
            # In a dump, a clock that never toggles is not replaced by a less likely signal.
            if found or (tier and self.table.nets):
                return found[0] if found else None
        return None

    def _toggles(self, column: int) -> bool:
        """A column named like a clock may also count cycles, or show the same level at every edge."""
        rows = (row.cells for row in islice(self.table.rows([column]), _MANY)) if self.table.nets else self.preview
        levels = {cells[column].lower().rpartition("'")[2].lstrip("bhdst") for cells in rows}
        return levels - {"x", "z", "u"} == {"0", "1"}

    def _is_bit(self, column: int) -> bool:
        if self.table.nets:
            return self.table.widths[column] == 1
        return self._width(column) in (None, 1) and all(is_bit(cells[column]) for cells in self.preview)

    def _refuse_unused(self, data: Name, free: list[int], controls: dict[str, Control], *, lacks_valid: bool) -> None:
        if self.table.nets and "valid" in controls:
            near = [c for c in free if self.names[c].home == data.home and "ready" not in controls]
        else:
            near = [c for c in free if not self._is_elsewhere(self.names[c], data)]
        unused = [c for c in near if self.names[c].role == "stall"]
        if lacks_valid and (self.table.nets or "out" not in data.port):
            in_scope = [c for c in free if not self.table.nets or self.names[c].scope == data.scope]
            unused += [c for c in in_scope if self.names[c].role == "valid" and "s_axis" not in self.names[c].stem]
        if unused:
            remedy = "name the output's with --valid NAME and --ready NAME (~NAME if active low), or give none"
            raise self._refusal("what looks like a handshake would be left unused", unused, remedy)

    def _suspects(self, data: Name, free: list[int], controls: dict[str, Control]) -> dict[int, int | None]:
        """The bits that could be an overlooked ready: all that have no other role and belong to no other port."""
        nets = self.table.nets or self.columns
        used = {nets[control.column] for control in controls.values()}
        stems = Counter(name.stem for name in self.names if name.bits)
        valid = self.names[controls["valid"].column].stem if "valid" in controls else None
        suspects: dict[int, int | None] = {}
        for column in free:
            name = self.names[column]
            is_ready = name.role == "ready"
            may_stall = is_ready or name.role == "stall" or "rd" in name.port
            is_far = bool(self.table.nets) and name.scope != data.scope and not may_stall
            is_slice = stems[name.stem] > 1 and name.stem != valid and not is_ready
            if is_far or is_slice or nets[column] in used or not self._is_bit(column):
                continue
            is_status = not name.role and any(map(STATUS_WORDS.fullmatch, name.port))
            has_job = is_status or name.role in ("clock", "reset", "tid", "side", "index") or "ref" in name.port
            partners = {nets[c] for c in self._beside(name, "data", "valid", "bus") if c != column}
            has_port = partners and not partners & used and name.home != data.home and not self._is_ready_pin(column)
            if not has_job and not has_port:
                suspects[column] = int(not name.is_active_low) if is_ready else None
        return suspects

    def _refuse_unused_tid(self, data: Name, free: list[int]) -> None:
        named = [c for c in free if self.names[c].role == "set" and _may_share_port(self.names[c], data)]
        # An id that never repeats numbers the rows.
        unused = [c for c in named if 2 * len({cells[c] for cells in self.preview}) < len(self.preview)]
        unused = [c for c in unused if not self._is_elsewhere(self.names[c], data)]
        if unused:
            remedy = "name it with --tid NAME, or give --tid none"
            raise self._refusal("what looks like a tid would be left unused", unused, remedy)


def _may_share_port(name: Name, data: Name) -> bool:
    """Whether the signal `name` could belong to the same port as `data`, judged by their names."""
    depth = min(len(name.scope), len(data.scope))
    extra = name.port - data.port - _OUTPUT_WORDS - _DIRECTIONS
    if not any(word.isdigit() for word in data.port):
        # Vivado numbers a name that it has used before.
        extra -= {"1"}
    is_plain = not data.port - _OUTPUT_WORDS and "axis" not in data.stem
    return name.scope[:depth] == data.scope[:depth] and (not extra or is_plain)
