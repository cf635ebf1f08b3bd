"""A text table of channels as numbers under their headings."""

import math
import re
from array import array
from collections import deque
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bdvp.files.channels.names import parse_column, role_of
from bdvp.files.sheet import Sheet
from bdvp.files.text import header_among, rows_of
from bdvp.model.arrays import Complexes
from bdvp.support.errors import BdvpError

# How much of a file's start is searched for a commented header, and of its end for the last row.
_END_CHARACTERS = 1 << 20
# Among this many rows, one may be the sum of the others by chance.
_FEW_ROWS = 4
_MISSING = ("", "na", "n/a", "#n/a")


class Table(NamedTuple):
    """The cells of a text file.

    header: the name of each column, or empty.
    cells: `(rows, columns)`. An empty cell is NaN, and text is j times its rank among its column's texts.
    complex_columns: those with a cell written with i or j.
    text_columns: those with no number at all.
    faults: for each column with text in it, the row of the first, and the error to give if it had to be a number.
    notes: what was left out around the table.
    """

    header: list[str]
    cells: Complexes
    complex_columns: set[int]
    text_columns: set[int]
    faults: dict[int, tuple[int, str]]
    notes: tuple[str, ...] = ()


def read_table(path: Path, text: str) -> Table:
    """The table in `text`. Errors name the `path` that it came from."""
    sheet = Sheet(path, text)
    text, delimiter = sheet.text, sheet.delimiter
    if delimiter is None:
        # Keep 1 + 2i in one piece where spaces part the cells.
        text = re.sub(r"(?<=[\d.]) ([-+]) +(?=[\d.]+([eE][-+]?\d+)?[ij])", r"\1", text)
    rows = rows_of(path, text, delimiter, keep_empty_cells=True)
    last_rows = deque(rows_of(path, text[-_END_CHARACTERS:], delimiter), maxlen=1)
    headings: list[list[str]] = []
    for line, cells in rows:
        if not _is_heading(_trimmed(cells), headings, len(last_rows[0][1]) if last_rows else 0):
            header = _header(path, headings, _comments(path, text, line, delimiter), cells)
            table = _table(path, header, len(header or _trimmed(cells)), chain([(line, cells)], rows))
            if len(headings) > bool(header):
                sheet.notes.append(f"the numbers start on line {line}, and the text above is a title or a header")
            return _less_totals(table._replace(notes=tuple(sheet.notes)))
        headings.append(_trimmed(cells))
    raise BdvpError(f"{path} holds no row of numbers" + (f"; it starts {headings[0][:4]}" if headings else ""))


def _table(path: Path, header: list[str], width: int, rows: Iterator[tuple[int, list[str]]]) -> Table:
    numbers = array("d")
    complex_columns: set[int] = set()
    text_columns = set(range(width))
    faults: dict[int, tuple[int, str]] = {}
    labels: list[dict[str, int]] = [{} for _ in range(width)]
    for row, (line, cells) in enumerate(rows):
        if len(cells) < width or any(cells[width:]):
            raise BdvpError(f"{path} line {line} has {len(_trimmed(cells))} values, but the first row has {width}")
        for column, cell in enumerate(cells[:width]):
            value = _number(cell)
            if value is not None:
                text_columns.discard(column)
                if value.imag or cell.endswith(("i", "j", "I", "J", ")")):
                    complex_columns.add(column)
            elif cell.lower() in _MISSING:
                value = complex(math.nan)
            else:
                faults.setdefault(column, (row, f"{path} line {line}: {cell!r} is not a number"))
                value = complex(math.inf, labels[column].setdefault(cell, len(labels[column])))
            numbers.extend((value.real, value.imag))
    table = np.frombuffer(numbers, np.complex128).reshape(-1, width)
    for column in faults:
        is_text = np.isposinf(table[:, column].real) & np.isfinite(table[:, column].imag)
        ranks = np.argsort([labels[column][label] for label in sorted(labels[column], key=_natural_order)])
        table[is_text, column] = 1j * (1 + ranks.take(table[is_text, column].imag.astype(int), mode="clip"))
    return Table(header, table, complex_columns, text_columns, faults)


@np.errstate(all="ignore")
def _less_totals(table: Table) -> Table:
    """`table` without a first or last row that has no label, but holds the sum or the mean of the others."""
    if len(table.cells) <= _FEW_ROWS:
        return table
    for which, row, rest in (("last", table.cells[-1], table.cells[:-1]), ("first", table.cells[0], table.cells[1:])):
        sums, spread = rest.sum(axis=0), rest.std(axis=0)
        for total in (sums, sums / len(rest)):
            if 2 * np.sum(abs(row - total) < 0.005 * spread) > max(2, np.sum(spread > 0)):
                note = f"left out the {which} row, as it is the sum or the mean of the others"
                return table._replace(cells=rest, notes=(*table.notes, note))
    return table


def _natural_order(label: str) -> str:
    """So that ant2 comes before ant10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), label)


def _number(cell: str) -> complex | None:
    """Takes 1+2j, 1+2i, 1 + 2I, 1+2*i, 1+2im, (1+2j), 1+-2i, the pair (1,2) and decimal commas."""
    plain = cell.lower()
    if " " in plain or "*" in plain:
        plain = re.sub(r" *([-+*()]) *", r"\1", plain).replace("*", "")
    if plain.startswith("(") and "," in plain and not plain.endswith(("i)", "j)")):
        plain = plain.replace(",", "+").replace(")", "j)").replace(" ", "")
    if "." not in plain:
        plain = plain.replace(",", ".")
    if plain.endswith(("i", "i)", "im")):
        plain = "j".join(plain.removesuffix("m").rsplit("i", 1))
    # Python would take 1_0 for 10, and an accountant's (1.5) for +1.5.
    if "_" in plain or plain == "j" or ("(" in plain and "j" not in plain):
        return None
    try:
        return complex(plain.replace("+-", "-"))
    except ValueError:
        return None


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(place for place, cell in enumerate(cells) if cell) + 1]


def _is_heading(cells: list[str], headings: list[list[str]], last_width: int) -> bool:
    """Words, or a data frame's column numbers. A row of numbers with one bad cell is data, and so an error."""
    numbers = [cell for cell in cells if _number(cell) is not None]
    words = sum(cell.lower() not in _MISSING for cell in cells) - len(numbers)
    if not numbers:
        return True
    if len(cells) == last_width and any(len(heading) == len(cells) and _meaning(heading) > 1 for heading in headings):
        return False
    if len(numbers) > 1 and numbers == [str(index) for index in range(len(numbers))]:
        return True
    if any(cell.lower().endswith(("i", "j", ")")) for cell in numbers):
        return False
    return 2 * words > len(cells) or (words > 0 and len(cells) < last_width and not header_among(headings, last_width))


def _comments(path: Path, text: str, first_row: int, delimiter: str | None) -> list[list[str]]:
    """The comments above line `first_row`, split in each way that a header may be: `savetxt` writes it as one."""
    lines = text[:_END_CHARACTERS].split("\n")[: first_row - 1]
    comments = [line.lstrip("#/ \t") for line in lines[::-1] if line.lstrip().startswith(("#", "//"))]
    return [cells for line in comments for each in (delimiter, ",", None) for _, cells in rows_of(path, line, each)]


def _meaning(heading: list[str]) -> int:
    """How many cells of `heading` are named as entries or indices are."""
    columns = [parse_column(name) for name in heading]
    return sum(
        bool((column.numbers and column.stem) or column.part or role_of(name))
        for name, column in zip(heading, columns, strict=True)
    )


def _header(path: Path, headings: list[list[str]], comments: list[list[str]], first_row: list[str]) -> list[str]:
    widths = range(len(_trimmed(first_row)), len(first_row) + 1)
    headings = [[_unmarked(name) for name in heading] for heading in headings]
    if len(headings) > 1 and len(headings[-1]) in widths and _is_row_of_parts(headings[-1]):
        # A spreadsheet's merged cells: each name spans the two parts below it.
        above = headings[-2] + [""] * len(headings[-1])
        names = [above[place] or above[place - 1] for place in range(len(headings[-1]))]
        if any(parse_column(name).numbers for name in names):
            return [f"{name} {part}".strip() for name, part in zip(names, headings[-1], strict=True)]
    # A comment is a header only if it reads like one.
    named = [heading for heading in headings + comments if 2 * _meaning(heading) >= len(heading) > 1]
    fitting = [heading for heading in headings + named if len(heading) in widths]
    if fitting:
        return max(fitting, key=_meaning)
    for heading in named:
        if len(heading) + 1 in widths:
            # R gives its row names no heading.
            return ["", *heading]
    for heading in named:
        if _meaning(heading) > 2 and _meaning(heading) >= len(heading) - 1:
            raise BdvpError(f"{path}: its header names {len(heading)} columns, but its first row has {widths[0]}")
    return []


def _unmarked(name: str) -> str:
    return name.lstrip("%' ").rstrip("'")


def _is_row_of_parts(heading: list[str]) -> bool:
    columns = [parse_column(name) for name in heading if name]
    return 2 * sum(bool(column.part) and not column.stem and not column.numbers for column in columns) > len(columns)
