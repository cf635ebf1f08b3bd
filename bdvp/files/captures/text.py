"""Captures in text: tables, memory files and ModelSim lists. Each is read a line at a time."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, groupby, islice, takewhile
from pathlib import Path

from bdvp.files.captures.names import parse_name
from bdvp.files.captures.numbers import RADIXES, is_number
from bdvp.files.captures.table import NO_DATA, PREVIEW_ROWS, Row, Table
from bdvp.files.text import find_delimiter, open_text, plain_text, rows_of
from bdvp.support.errors import BdvpError

_VIVADO_RADIXES = {"hex": "hex", "binary": "bin", "bin": "bin", "octal": "oct", "unsigned": "dec", "signed": "dec"}
_LIST_ROW = re.compile(r"\s*\d+(\.\d+)?\s+\+\d+\s")
_LIST_START = re.compile(r"\s*[fpnum]?s(ec)?(-[.v])?(\s|$)")
_ADDRESS = re.compile(r"@([0-9a-f_]+)", re.IGNORECASE)
_COE_KEY = re.compile(r"\s*(?:memory_initialization_)?(radix|vector|coefdata)\s*=\s*", re.IGNORECASE)
_HEX_SUFFIX = re.compile(r"^([0-9A-FXZa-f]+)h$")
_SIGROK_CHANNELS = re.compile(r"^; Channels \(\d+/\d+\): ")


def read_lines(path: Path, *, keep_comments: bool = False) -> Iterator[tuple[int, str]]:
    """The numbered lines of `path` that are not blank, less `//` comments unless it is to `keep_comments`."""
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            text = plain_text(path, line)
            text = re.sub(r"(^|\s)//.*", "", text) if "//" in text and not keep_comments else text
            if text.strip():
                yield number, text.rstrip("\n")


def read_listing(path: Path, head: list[str], word_bytes: int) -> Table | None:
    """The memory file or list in `path`, if its `head` shows one. `word_bytes` is a word's size, for addresses."""
    if any(map(_COE_KEY.match, head)):
        return _coe(path, head)
    if head and _LIST_START.match(head[0]):
        has_deltas = any(map(_LIST_ROW.match, head))
        if has_deltas or ("/" in head[0] and find_delimiter("\n".join(head)) is None):
            return _modelsim_list(path, has_deltas=has_deltas)
    addressed = [line for line in head if _ADDRESS.match(line.lstrip())]
    if addressed and all(is_number(word) for line in head for word in _words(line) if word[0] != "@"):
        return Table(path, "memory file", [""], lambda _: _memory_rows(path, word_bytes))
    return None


def _words(line: str) -> list[str]:
    return line.partition("#")[0].split()


def _memory_rows(path: Path, word_bytes: int) -> Iterator[Row]:
    """Words in the order of their addresses, which must follow on: a gap or a step back would hide a beat."""
    first, count = 0, 0
    for line, text in read_lines(path):
        for word in _words(text):
            found = _ADDRESS.fullmatch(word)
            if found is None:
                count += 1
                yield Row(line, [word])
                continue
            address = int("0" + found[1].replace("_", ""), 16)
            if not count:
                first = address
            elif address - first not in (count, count * word_bytes):
                raise BdvpError(f"{path} line {line}: the address {word} does not follow on; @{first + count:x} is due")


def _coe(path: Path, head: list[str]) -> Table:
    stated = re.search(r"^\s*\w*radix\s*=\s*(\d+)", "\n".join(head), re.IGNORECASE | re.MULTILINE)
    radix = next((name for name, base in RADIXES.items() if stated and stated[1] == str(base)), None)
    if radix is None:
        raise BdvpError(f"{path} needs a memory_initialization_radix of 2, 8, 10 or 16")

    def rows() -> Iterator[Row]:
        for line, text in read_lines(path):
            # A semicolon ends a statement, and starts a comment unless another statement follows.
            first, *rest = text.split(";")
            for statement in (first, *filter(_COE_KEY.match, rest if first.strip() else ())):
                key = _COE_KEY.match(statement)
                if key is None or key[1].lower() != "radix":
                    words = statement[key.end() if key else 0 :].replace(",", " ")
                    yield from (Row(line, [word]) for word in _words(words))

    return Table(path, "COE file", [""], lambda _: rows(), {0: radix})


def _modelsim_list(path: Path, *, has_deltas: bool) -> Table:
    """Names are staggered over several lines, and each ends where its column does."""
    placed = []
    for _, text in read_lines(path):
        if text.lstrip()[0].isdigit():
            break
        placed += [(name.end(), re.sub(r"-[.v]$", "", name[0])) for name in re.finditer(r"[^\s|]{2,}", text)]
    names = [name for _, name in sorted(placed) if has_deltas or name != "delta"]

    def changes() -> Iterator[Row]:
        for line, text in read_lines(path):
            cells = text.split()
            if re.fullmatch(r"\d+(\.\d+)?", cells[0]):
                if len(cells) != len(names):
                    raise BdvpError(f"{path} line {line} has {len(cells)} columns, but there are {len(names)} names")
                yield Row(line, cells, float(cells[0]))

    def rows() -> Iterator[Row]:
        for _, deltas in groupby(changes(), lambda row: row.time):
            *_, settled = deltas
            yield settled

    return Table(path, "ModelSim list", ["time", *names[1:]], lambda _: rows(), per_change=True)


def read_delimited(path: Path, head: list[str]) -> Table:
    """The table in `path`, whose first lines are `head`."""
    delimiter = find_delimiter("\n".join(head))

    def split() -> Iterator[tuple[int, list[str]]]:
        for line, text in read_lines(path):
            yield from ((line, cells) for _, cells in rows_of(path, _SIGROK_CHANNELS.sub("", text), delimiter))

    preview = list(islice(split(), PREVIEW_ROWS))
    widths = Counter(len(cells) for _, cells in preview if _is_mostly_numbers(cells))
    width = max(widths, key=widths.__getitem__, default=0)
    headings: list[list[str]] = []
    for _, cells in preview:
        if _is_data(cells, width, is_below_header=any(_names_signals(row) for row in headings if len(row) == width)):
            break
        headings.append(cells)
    if not width or len(headings) == len(preview):
        raise BdvpError(f"{path} {NO_DATA}")
    radix_rows = [row for row in headings if re.match(r"radix\s*-", row[0], re.IGNORECASE)]
    # SignalTap lists its groups of signals above "Data:".
    start = next((place for place, row in enumerate(headings) if row[0].lower() == "data:"), -1) + 1
    is_signal_tap = start > 0
    above = head[: len(headings) + len(list(takewhile(lambda text: text.lstrip().startswith("#"), head)))]
    comments = [text.lstrip("# ") for text in above if text.startswith("#")]
    commented = [cells for _, cells in rows_of(path, "\n".join(comments[-1:]), delimiter) if len(cells) == width > 1]
    names = _header([row for row in headings[start:] if row not in radix_rows], commented, width, delimiter)

    def rows() -> Iterator[Row]:
        for line, cells in islice(split(), len(headings), None):
            if len(cells) > len(names) or (delimiter is None and len(cells) < len(names)):
                raise BdvpError(f"{path} line {line} has {len(cells)} columns, but the table has {len(names)}")
            if is_signal_tap:
                cells = [_HEX_SUFFIX.sub(r"'h\1", cell) for cell in cells]
            yield Row(line, cells + [""] * (len(names) - len(cells)))

    stated = [cell.lower().rpartition("-")[2].strip() for cell in chain(*radix_rows[:1])]
    radixes = {column: _VIVADO_RADIXES[word] for column, word in enumerate(stated) if word in _VIVADO_RADIXES}
    return Table(path, "table", names, lambda _: rows(), radixes)


def _is_mostly_numbers(cells: list[str]) -> bool:
    return any(map(is_number, cells)) and 2 * sum(is_number(cell) or cell[:1].isdigit() for cell in cells) >= len(cells)


def _names_signals(cells: list[str]) -> bool:
    # sigrok's own names for its channels read as hex.
    return cells[:3] == ["D0", "D1", "D2"] or any(parse_name(cell).is_known for cell in cells)


def _is_data(cells: list[str], width: int, *, is_below_header: bool) -> bool:
    if all(map(is_number, cells)):
        return is_below_header or not _names_signals(cells)
    if is_below_header:
        return any(is_number(cell) and not cell.isalpha() for cell in cells) or _is_mostly_numbers(cells)
    return len(cells) == width and _is_mostly_numbers(cells) and not _names_signals(cells)


def _header(headings: list[list[str]], commented: list[list[str]], width: int, delimiter: str | None) -> list[str]:
    """The row that names the columns. It is wider than the data if the last columns are mostly empty."""
    fitting = [row for row in headings if len(row) == width]
    wider = [row for row in headings if len(row) > width and delimiter]
    known = [row for row in (*reversed(fitting), *wider, *commented) if _names_signals(row)]
    best = max(known, key=lambda row: sum(parse_name(cell).is_known for cell in row if len(cell) > 2), default=None)
    return best or next(iter(fitting), [""] * width)
