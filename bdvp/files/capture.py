"""Output words dumped by another simulator or a logic analyser."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from bdvp.files.text import find_delimiter, header_among, read_text, rows_of
from bdvp.support.errors import BdvpError, check_choice
from bdvp.vectors.layout import Layout

RADIXES = {"hex": 16, "bin": 2, "dec": 10}
_WORD = re.compile(r"(?:(0x|\d*'s?h)|(\d*'s?b)|(\d*'s?d))?(-?[0-9a-fxzu_?]+)(?:\.0+)?", re.IGNORECASE)
_PREVIEW_ROWS = 4096


class Sample(NamedTuple):
    """`word` is None if it holds X or Z. `is_beat` is set if a valid column vouches for the sample."""

    line: int
    word: int | None
    text: str
    is_beat: bool


Row = tuple[int, list[str]]


def read_capture(path: Path, layout: Layout, column: str | None, radix: str | None) -> Iterator[Sample]:
    """One word per row, or one column per field. Rows without both `valid` and `ready`, if named, are no beats."""
    text = re.sub(r"[ \t]+//.*", "", read_text(path))
    rows = (row for row in rows_of(path, text, find_delimiter(text)) if not row[1][0].startswith("@"))
    headings, preview = _split_headings(rows)
    if not preview:
        raise BdvpError(f"{path} holds no data: the capture is empty")
    width = len(preview[0][1])
    header = header_among(headings, width)
    columns = _data_columns(path, header, width, layout, column)
    gates = _handshake_columns(header, columns)
    if radix is None:
        cells = [row[c] for _, row in preview for c in columns if c < len(row)]
        radix = _infer_radix(cells, layout, is_whole=len(columns) == 1)
    check_choice("the radix", radix, RADIXES)
    for line, cells in chain(preview, rows):
        if len(cells) != width:
            raise BdvpError(f"{path} line {line} has {len(cells)} columns, but the first row has {width}")
        values = [_value(path, line, cells[c], RADIXES[radix]) for c in (*columns, *gates)]
        words, handshake = values[: len(columns)], values[len(columns) :]
        if 0 not in handshake:
            word = None if None in values else _joined(layout, [value or 0 for value in words])
            yield Sample(line, word, " ".join(cells[c] for c in (*columns, *gates)), bool(gates))


def _split_headings(rows: Iterator[Row]) -> tuple[list[list[str]], list[Row]]:
    """The rows of words above the data, and the first rows of the data."""
    headings: list[list[str]] = []
    for line, cells in rows:
        if 2 * sum(bool(_WORD.fullmatch(cell)) for cell in cells) >= len(cells):
            return headings, [(line, cells), *islice(rows, _PREVIEW_ROWS)]
        headings.append([cell.lower() for cell in cells])
    return headings, []


def _data_columns(path: Path, header: list[str], width: int, layout: Layout, wanted: str | None) -> list[int]:
    fields = [field.name for field in layout.fields]
    if wanted is not None:
        found = [c for c, name in enumerate(header) if name == wanted.lower()]
        found = found or [c for c in range(width) if wanted == str(c + 1)]
        found = found or [c for c, name in enumerate(header) if wanted.lower() in name]
    elif set(fields) <= set(header):
        return [header.index(name) for name in fields]
    elif width == len(fields) > 2 and not any("data" in name for name in header):
        return list(range(width))
    else:
        found = [c for c, name in enumerate(header) if "data" in name] if width > 1 else [0]
        found = [c for c in found if len(found) == 1 or "s_axis" not in header[c]]
    if len(found) != 1:
        names = ", ".join(header) or f"{width}, with no header"
        raise BdvpError(f"{path}: pick the data column with --column NAME or NUMBER; its columns are {names}")
    return found


def _handshake_columns(header: list[str], columns: list[int]) -> list[int]:
    port = re.split(r"t?data", header[columns[0]])[0] if header else ""
    gates = []
    for signal in ("valid", "ready"):
        named = [c for c, name in enumerate(header) if signal in name and c not in columns]
        own = [c for c in named if port and header[c].startswith(port)]
        gates += (own or [c for c in named if "s_axis" not in header[c]])[:1]
    return gates


def _infer_radix(cells: list[str], layout: Layout, is_whole: bool) -> str:
    """A wrong guess can only fail a good capture, never pass a bad one, and `radix` overrides it."""
    digits = [cell.lower().replace("_", "") for cell in cells]
    if is_whole:
        longest = max(len(cell.removeprefix("0b")) for cell in digits)
        if longest > max(layout.digits + 1, layout.bits // 2) and all(
            re.fullmatch("(0b)?[01xzu?]+", d) for d in digits
        ):
            return "bin"
        usual = Counter(map(len, digits)).most_common(1)[0][0]
        return "dec" if usual > layout.digits + 1 and all(cell.isdigit() for cell in digits) else "hex"
    return "hex" if any(re.search("[a-f]", cell) for cell in digits) else "dec"


def _value(path: Path, line: int, cell: str, base: int) -> int | None:
    found = _WORD.fullmatch(cell.lower().removeprefix("0b") if base == 2 else cell)
    try:
        if found is None:
            raise ValueError(cell)
        if re.search("[xzu?]", found[4], re.IGNORECASE):
            return None
        return int(found[4].replace("_", ""), 16 if found[1] else 2 if found[2] else 10 if found[3] else base)
    except ValueError:
        raise BdvpError(f"{path} line {line}: {cell[:60]!r} is not a number in base {base}; see --radix") from None


def _joined(layout: Layout, values: list[int]) -> int | None:
    if len(values) == 1:
        return values[0]
    word = 0
    for field, value in zip(layout.fields, values, strict=True):
        if not field.format.low <= value < 1 << field.format.bits:
            return None  # Masking it would let a wrong value pass.
        word |= value % (1 << field.format.bits) << field.lsb
    return word
