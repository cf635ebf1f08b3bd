"""The one place where users' files are read, decoded and split into cells."""

import codecs
import csv
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from bdvp.support.errors import BdvpError

MAX_FILE_BYTES = 1 << 30
_SNIFFED_BYTES = 1 << 16
# Spaces, minus signs and quotes that word processors and spreadsheets put in place of ASCII ones.
_LOOKALIKES = {0xA0: " ", 0x202F: " ", 0x2212: "-", 0x201C: '"', 0x201D: '"', 0x2018: "'", 0x2019: "'"}
_INVISIBLE = dict.fromkeys((0x1A, 0x200B, 0xFEFF))
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")
_MARKDOWN_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
# A spreadsheet's #DIV/0! is a bad value, not a comment.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|//|[sS]ep=)")


def check_file(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse a `path` that is not a file of 1 to `limit` bytes."""
    if not path.is_file():
        raise BdvpError(f"{path} {'is not a file' if path.exists() else 'does not exist'}")
    size = path.stat().st_size
    if size > limit:
        raise BdvpError(f"{path} has {size:,} bytes; the limit is {limit:,}")
    if not size:
        raise BdvpError(f"{path} is empty")


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The text of the file at `path`, of at most `limit` bytes, with plain newlines."""
    check_file(path, limit)
    with open_text(path, is_large=False) as file:
        return plain_text(path, file.read())


def open_text(path: Path, *, is_large: bool = True) -> TextIO:
    """Open `path` in the encoding that it shows, or that its start shows if it `is_large`.

    Only ASCII carries meaning here, so a legacy code page can do no harm.
    """
    with path.open("rb") as file:
        start = file.read(_SNIFFED_BYTES if is_large else -1)
    encoding: str = json.detect_encoding(start)
    try:
        codecs.getincrementaldecoder(encoding)().decode(start, final=not is_large)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise BdvpError(f"{path} starts like {encoding.upper()} text but is not: {error.reason}") from error
        encoding = "cp1252"
    return path.open(encoding=encoding, errors="replace")


def plain_text(path: Path, text: str) -> str:
    """`text`, from the file `path`, with ASCII for its lookalikes, less colours and invisible characters."""
    if "\0" in text:
        raise BdvpError(f"{path} is not a text file: it holds zero bytes")
    if "\x1b" in text or "```" in text:
        text = _MARKDOWN_FENCE.sub("#", _COLOUR.sub("", text))
    return text if text.isascii() and "\x1a" not in text else text.translate(_LOOKALIKES | _INVISIBLE)


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """The lines of `text`, numbered from 1, less blank ones, `#` and `//` comments, and Excel's `sep=` line."""
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        line = match[0].rstrip("\n")
        if line.strip() and not _COMMENT.match(line):
            yield number, line


def find_delimiter(text: str) -> str | None:
    """The character that parts the cells of `text`; None for white space, or a single column.

    It is judged on the last lines, as a title may hold anything.
    """
    last = [re.sub(r'"[^"]*"', "", line).strip(" ") for _, line in lines_of(text[-1_000_000:])][-5:]
    for delimiter in (";", "\t", "|", ","):
        if last and 2 * sum(delimiter in line for line in last) > len(last):
            return delimiter
    return None


def rows_of(
    path: Path, text: str, delimiter: str | None, *, keep_empty_cells: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """The rows of `text` that are not empty, each as its line number and its trimmed cells.

    path: named in errors. delimiter: as `find_delimiter` gives it.
    keep_empty_cells: keep those that end a row, which are otherwise dropped.
    """
    for number, line in lines_of(text):
        if delimiter is None:
            cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
        elif '"' not in line:
            cells = line.split(delimiter)
        else:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise BdvpError(f"{path} line {number}: {error}") from error
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1] and not keep_empty_cells:
            cells.pop()
        if any(cells):
            yield number, cells


def listed(labels: Iterable[str], most: int = 12) -> str:
    """The first different `labels`, at `most` so many, for a message."""
    distinct = list(dict.fromkeys(labels))
    return ", ".join(distinct[:most]) + (f" and {len(distinct) - most:,} more" if len(distinct) > most else "")
