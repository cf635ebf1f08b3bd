"""Channels in CSV: a row per realization, per matrix row, or per entry with its indices."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdvp.files.text import find_delimiter, header_among, read_text, rows_of
from bdvp.support.errors import BdvpError

_MAX_BYTES = 1 << 28
_PART = re.compile(r"(?<![a-z])(real|re|imaginary|imag|im)(?![a-z])|(?<![a-z])([iq])$")
_INDEX = re.compile(r"(index|idx|id|n|no|k|realization|realisation|packet|subcarrier|sample|snapshot|time)s?")


def read_csv(path: Path) -> NDArray[Any]:
    """The table as `(rows, columns)`, or `(realizations, rx, tx)` if its header names rx and tx columns."""
    text = read_text(path, _MAX_BYTES)
    headings: list[list[str]] = []
    rows: list[list[complex]] = []
    is_complex = False
    for number, cells in rows_of(path, text, find_delimiter(text)):
        values = [_number(cell) for cell in cells]
        if not rows and _is_heading(cells, values):
            headings.append([cell.lower() for cell in cells])
            continue
        for cell, value in zip(cells, values, strict=True):
            if value is None:
                raise BdvpError(f"{path} line {number}: {cell!r} is not a number")
        if rows and len(cells) != len(rows[0]):
            raise BdvpError(f"{path} line {number} has {len(cells)} values, but the first row has {len(rows[0])}")
        is_complex = is_complex or any(cell.rstrip(")")[-1] in "ijIJ" for cell in cells)
        rows.append([value for value in values if value is not None])
    if not rows:
        raise BdvpError(f"{path} holds no row of numbers")
    table: NDArray[Any] = np.array(rows) if is_complex else np.array(rows).real
    header = header_among(headings, table.shape[1])
    return _by_header(path, header, table) if header else table


def _number(cell: str) -> complex | None:
    """Takes 1+2j, 1+2i, 1 + 2I, 1+2*i, (1+2j), 1+-2i and decimal commas."""
    plain = re.sub(r" *([-+*()]) *", r"\1", cell.lower()).replace("*", "").replace("+-", "-")
    if "." not in plain:
        plain = plain.replace(",", ".")
    plain = re.sub(r"i(\)?)$", r"j\1", plain)
    # Python would take 1_0 for 10, and an accountant's (1.5) for +1.5.
    if "_" in plain or plain == "j" or ("(" in plain and "j" not in plain):
        return None
    try:
        return complex(plain)
    except ValueError:
        return None


def _is_heading(cells: list[str], values: list[complex | None]) -> bool:
    """Mostly words, or a data frame's column numbers. A row of numbers with one bad cell is an error."""
    numbered = [cell for cell in cells if cell]
    if len(numbered) > 1 and numbered == [str(index) for index in range(len(numbered))]:
        return True
    return 2 * sum(value is None for value in values) > len(values)


def _by_header(path: Path, header: list[str], table: NDArray[Any]) -> NDArray[Any]:
    # Names such as h11, h21, h12 give the order of the entries, wherever their columns stand.
    columns = dict(sorted(enumerate(header), key=lambda item: [int(n) for n in re.findall(r"\d{1,9}", item[1])]))
    indices = [c for c, name in columns.items() if not name or name in ("rx", "tx") or _INDEX.fullmatch(name)]
    data = {c: name for c, name in columns.items() if c not in indices}
    values = _joined_parts(path, data, table)
    if "rx" not in header or "tx" not in header:
        return values
    rx, tx = header.index("rx"), header.index("tx")
    others = [c for c in indices if c not in (rx, tx) and header[c]]
    keys = [table[:, c].real.reshape(len(table), -1) for c in (others or [rx], rx, tx)]
    place = [np.unique(key, axis=0, return_inverse=True)[1].ravel() for key in keys]
    place[0] *= bool(others)
    shape = tuple(int(index.max()) + 1 for index in place)
    flat = np.ravel_multi_index(place, shape)
    if values.shape[1] != 1 or len(flat) != np.prod(shape) or len(np.unique(flat)) != len(flat):
        raise BdvpError(f"{path} has rx and tx columns, so it needs one value for each realization, rx and tx")
    return np.asarray(values[np.argsort(flat), 0].reshape(shape))


def _joined_parts(path: Path, names: dict[int, str], table: NDArray[Any]) -> NDArray[Any]:
    """The data columns, with those named as real and imaginary parts joined in pairs."""
    parts: dict[bool, dict[str, int]] = {True: {}, False: {}}
    for column, name in names.items():
        if found := _PART.search(name):
            side = parts[found[0].startswith("re") or found[0] == "i"]
            stem = _PART.sub("", name, count=1)
            side[stem if stem not in side else f"{stem} {len(side)}"] = column
    real, imaginary = parts[True], parts[False]
    if np.iscomplexobj(table) or not (real or imaginary):
        return table[:, list(names)]
    if real.keys() != imaginary.keys() or 2 * len(real) != len(names):
        raise BdvpError(f"{path}: its header's real and imaginary columns do not pair up: {', '.join(names.values())}")
    return np.asarray(table[:, list(real.values())] + 1j * table[:, [imaginary[stem] for stem in real]])
