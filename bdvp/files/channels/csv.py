"""Channels in a text table: a row per realization, per matrix row, or per entry with its indices.

The names of the columns decide which are entries, and where in the matrix each one belongs.
"""

import math
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdvp.files.arrays.variables import Variable, Variables, joined_parts
from bdvp.files.channels.names import ColumnName, is_metadata, parse_column, role_of, roles_of, words_of
from bdvp.files.channels.polar import from_polar, phase_unit
from bdvp.files.channels.table import Table, read_table
from bdvp.model.arrays import Integers
from bdvp.support.errors import BdvpError

_POLAR = ("magnitude", "phase")
_PART_PAIRS = (("re", "im"), ("r", "i"), ("i", "q"), _POLAR)
_ANTENNA_ROLES = ("user", "rx", "tx")


class _Entry(NamedTuple):
    """One matrix entry: its name, and its column, or the two columns of its parts."""

    name: ColumnName
    columns: tuple[int, ...]


def csv_variables(path: Path, text: str) -> Variables:
    """The arrays in the table `text`: one, or one for each family of names, such as h11... and w11....

    Errors name the `path` that it came from.
    """
    table = read_table(path, text)
    families = _families(path, table) if table.header else {}
    if not families:
        columns = [c for c in range(table.cells.shape[1]) if not table.header or not _is_index(table.header[c])]
        families = {"table": [_Entry(parse_column(""), (column,)) for column in columns]}
    return {name if len(families) > 1 else "table": _variable(path, table, each) for name, each in families.items()}


def _is_index(name: str) -> bool:
    return is_metadata(name) or role_of(name) not in ("", "ri")


def _families(path: Path, table: Table) -> dict[str, list[_Entry]]:
    """The complex entries, by the stem of their names. Entries with no number in their names make one family."""
    names = {column: parse_column(name) for column, name in enumerate(table.header) if not is_metadata(name)}
    singles = {c: name for c, name in names.items() if name.numbers or not _is_index(table.header[c]) or name.part}
    entries = _paired(path, table, singles)
    # A magnitude or a phase beside complex entries only repeats them.
    polar = {c for c, name in singles.items() if name.part in _POLAR and not table.cells[:, c].imag.any()}
    paired = polar | {column for entry in entries for column in entry.columns}
    # savetxt writes every column of a complex array as complex, its indices too.
    imaginary = {column for column in table.complex_columns if table.cells[:, column].imag.any()}
    complex_stems = {name.stem for c, name in singles.items() if c in (imaginary or table.complex_columns)}
    entries += [_Entry(name, (c,)) for c, name in singles.items() if c not in paired and name.stem in complex_stems]
    if not entries:
        entries = [_Entry(name, (c,)) for c, name in singles.items() if name.numbers]
        phases = [c for c, name in singles.items() if name.part == "phase" and (name.numbers or not entries)]
        if phases:
            remedy = "name that alike, with mag or mag_db; a power or a path loss must first be turned into one"
            raise BdvpError(f"{path}: {table.header[phases[0]]} has no magnitude beside it: {remedy}")
    sizes = Counter(entry.name.stem for entry in entries if entry.name.numbers)
    families: dict[str, list[_Entry]] = {}
    for entry in entries:
        is_numbered = entry.name.numbers and sizes[entry.name.stem] > 1
        families.setdefault((entry.name.stem or "numbered") if is_numbered else "table", []).append(entry)
    loose = families.get("table", [])
    if 1 < len({entry.name.stem for entry in loose}) == len(loose) and {"rx", "tx"} <= set(map(role_of, table.header)):
        # With a row per entry, each column of values is a channel of its own.
        del families["table"]
        families |= {entry.name.stem or "table": [entry] for entry in loose}
    return families


def _paired(path: Path, table: Table, names: dict[int, ColumnName]) -> list[_Entry]:
    """The entries that come as two columns. A name that repeats, as in re,im,re,im, pairs up in order."""
    by_name: dict[ColumnName, dict[str, list[int]]] = {}
    for column, name in names.items():
        if name.part:
            entry = name._replace(part="", unit="", number_names=())
            by_name.setdefault(entry, {}).setdefault(name.part, []).append(column)
    entries = []
    for parts in by_name.values():
        pair = next((pair for pair in _PART_PAIRS if set(pair) <= parts.keys()), None)
        if pair and len(parts[pair[0]]) == len(parts[pair[1]]):
            pairs = zip(parts[pair[0]], parts[pair[1]], strict=True)
            entries += [_Entry(names[columns[0]], columns) for columns in pairs]
        elif parts.keys() & {"re", "im"}:
            alone = ", ".join(table.header[column] for columns in parts.values() for column in columns)
            raise BdvpError(f"{path}: its header's real and imaginary columns do not pair up: {alone}")
    cartesian = [entry for entry in entries if entry.name.part != "magnitude"]
    return cartesian or entries


def _variable(path: Path, table: Table, entries: list[_Entry]) -> Variable:
    entries, grid, names = _grid(path, table, entries)
    notes: list[str] = []
    if len(grid) == 1:
        entries, notes = _less_counters(table, entries)
        grid = (len(entries),)
    used = {column for entry in entries for column in entry.columns}
    if not used:
        raise BdvpError(f"{path} has no column of channel entries, only {', '.join(table.header) or 'text'}")
    if faults := [fault for column, fault in table.faults.items() if column in used]:
        raise BdvpError(min(faults)[1])
    unused = [column for column in range(len(table.header)) if column not in used]
    antennas = _antenna_columns(table, unused, names, len(entries))
    others = [column for column in unused if column not in antennas]
    if others:
        labels = ", ".join(table.header[c] or "(unnamed)" for c in others)
        notes.append(f"columns that are not channel entries: {labels}")
    if grouped := [column + 1 for column in sorted(used) if _has_thousands(table.cells[:, column].real)]:
        notes.append(f"warning: in column {grouped[0]}, 1,234 or 1.234 was read as a fraction; write 1234 if it is not")
    phases = [entry.columns[1] for entry in entries if entry.name.part == "magnitude" and len(entry.columns) == 2]
    unit = ""
    if phases:
        unit, doubts = phase_unit(table.header[phases[0]], table.cells[:, phases].real)
        notes += doubts
    order = None
    outer: tuple[int, ...] = (len(table.cells),)
    outer_names: tuple[str, ...] = ("realization",)
    if antennas:
        order, outer = _places(path, table, antennas, others)
        outer_names += tuple(table.header[column] for column in antennas)
        if grid == (1,):
            grid, names = (), ()
        elif names == ("",):
            ends = set(roles_of(outer_names))
            names = ("rx",) if not ends & {"rx", "user"} else ("realization",) if "tx" in ends else ("tx",)
    shape = outer + grid
    is_complex = len(entries[0].columns) == 2 or bool(used & table.complex_columns)
    read = partial(_values, table, entries, is_complex, unit, order, shape)
    return Variable(shape, read, is_complex, outer_names + names, not antennas, (*table.notes, *notes))


def _has_thousands(values: NDArray[Any]) -> bool:
    """Whether `values` are whole up to 999, and beyond that seem to have had a separator taken for the point."""
    sizes = np.abs(values[np.isfinite(values)])
    fractions = sizes[sizes % 1 > 0]
    has_three_places = (fractions == fractions.round(3)).all() and (fractions != fractions.round(2)).any()
    return bool(has_three_places and 1 < fractions.min() <= fractions.max() < 100 <= sizes.max() < 1000)


def _grid(path: Path, table: Table, entries: list[_Entry]) -> tuple[list[_Entry], tuple[int, ...], tuple[str, ...]]:
    """The entries in the order of the numbers in their names, the shape that they fill, and the names of its axes."""
    texts = [entry.name.numbers for entry in entries]
    if len({len(numbers) for numbers in texts}) > 1 or len(entries) < 2 or not texts[0]:
        # A data frame reads repeated names as re, re.1, re.2, so those are in order as they stand.
        return entries, (len(entries),), ("",)
    places = [tuple(map(int, numbers)) for numbers in texts]
    names = entries[0].name.number_names
    if len(names) == 1:
        lowest, highest = min(places)[0], max(places)[0]
        is_count = highest - lowest + 1 == len(places) and (lowest <= 1 or lowest % 10 > 1)
        digits = [numbers[0] for numbers in texts]
        if not is_count and min(map(len, digits)) > 1 and role_of(names[0]) in ("", "n"):
            cut = min(map(len, digits)) // 2
            places, names = [(int(number[:cut]), int(number[cut:])) for number in digits], ("", "")
    if len(names) == 2 and not any(names):
        names = ("rx", "tx")
    shape = tuple(len(set(axis)) for axis in zip(*places, strict=True))
    if not len(set(places)) == len(places) == math.prod(shape):
        listing = ", ".join(table.header[entry.columns[0]] for entry in entries)
        raise BdvpError(f"{path}: its columns do not name each entry of a matrix once: {listing}")
    return [entry for _, entry in sorted(zip(places, entries, strict=True))], shape, names


def _less_counters(table: Table, entries: list[_Entry]) -> tuple[list[_Entry], list[str]]:
    """Drop the columns that hold text or row numbers, and times or counts that stand beside complex columns."""
    has_complex = any(entry.columns[0] in table.complex_columns for entry in entries)
    kept, dropped = [], []
    for entry in entries:
        column, *other_part = entry.columns
        values = table.cells[:, column]
        is_real = has_complex and len(values) > 2 and not values.imag.any()
        is_whole = column not in table.complex_columns and (values.real == values.real.round()).all()
        is_counter = is_real and (is_whole or (np.diff(values.real) > 0).all())
        is_counter |= len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
        if not other_part and (is_counter or column in table.text_columns):
            dropped.append(str(column + 1))
        else:
            kept.append(entry)
    warning = f"warning: left out column {', '.join(dropped)}, as text, times or counts; a header (h11, ...) settles it"
    return kept, [warning] if dropped else []


def _antenna_columns(table: Table, unused: list[int], entry_axes: tuple[str, ...], entries: int) -> list[int]:
    """The columns that say which user or antenna a row belongs to."""
    named = set(roles_of(entry_axes))
    if {"rx", "tx"} <= named:
        return []
    roles = dict(zip(unused, roles_of(tuple(table.header[column] for column in unused) + entry_axes), strict=False))
    columns = [c for role in _ANTENNA_ROLES for c in unused if roles[c] == role and role not in named]
    columns = [c for c in columns if not parse_column(table.header[c]).numbers]
    if entries > 1:
        # Beside a whole matrix, a column that never changes is a size, and one that always does is a row number.
        columns = [c for c in columns if 1 < len(np.unique(table.cells[:, c])) < len(table.cells)]
    return columns


def _ranks(table: Table, columns: list[int]) -> Integers:
    """For each row, the rank of its cells in `columns` among the different ones."""
    ranks = np.zeros(len(table.cells), np.int64)
    for column in columns:
        values, inverse = np.unique(table.cells[:, column], return_inverse=True)
        ranks = np.unique(ranks * len(values) + inverse, return_inverse=True)[1]
    return ranks


def _places(path: Path, table: Table, antennas: list[int], others: list[int]) -> tuple[Integers, tuple[int, ...]]:
    """The order of the rows by realization and then by `antennas`, and the shape that they fill."""
    indices = [_ranks(table, [column]) for column in antennas]
    sizes = tuple(int(index.max()) + 1 for index in indices)
    entry, count, rows = np.ravel_multi_index(indices, sizes), math.prod(sizes), len(table.cells)
    repeating = [column for column in others if _ranks(table, [column]).max() + 1 < rows or count == 1]
    counters = [c for c in repeating if role_of(table.header[c]) == "n" or words_of(table.header[c]) == ["index"]]
    untimed = [column for column in counters if not is_metadata(table.header[column])]
    whole = [c for c in repeating if (table.cells[:, c] == table.cells[:, c].round()).all()]
    for keys in (counters, untimed, whole, repeating, *([*untimed, column] for column in repeating)):
        realization = _ranks(table, keys)
        place = realization * count + entry
        if (int(realization.max()) + 1) * count == rows == len(np.unique(place)):
            return np.argsort(place), (rows // count, *sizes)
    # No column numbers the realizations: then each must be a run of rows with every entry once.
    if rows % count == 0 and (np.sort(entry.reshape(-1, count)) == np.arange(count)).all():
        numbered = _ranks(table, untimed).reshape(-1, count)
        if (numbered == numbered[:, :1]).all():
            return np.argsort(np.arange(rows) // count * count + entry), (rows // count, *sizes)
    names = " and ".join(table.header[column] for column in antennas)
    raise BdvpError(
        f"{path} needs one row for each realization and each {names} ({' x '.join(map(str, sizes))}), "
        f"but among its {rows:,} rows some are missing or repeated"
    )


def _values(
    table: Table, entries: list[_Entry], is_complex: bool, unit: str, order: Integers | None, shape: tuple[int, ...]
) -> NDArray[Any]:
    values = np.empty((len(table.cells), len(entries)), np.complex128 if is_complex else np.float64)
    for place, entry in enumerate(entries):
        parts = [table.cells[:, column] for column in entry.columns]
        if len(parts) == 1:
            values[:, place] = parts[0] if is_complex else parts[0].real
        elif entry.name.part == "magnitude":
            magnitude, phase = (table.header[column] for column in entry.columns)
            values[:, place] = from_polar(magnitude, parts[0].real, parts[1].real, parse_column(phase).unit or unit)
        else:
            values[:, place] = joined_parts(parts[0].real, parts[1].real)
    return (values if order is None else values[order]).reshape(shape)
