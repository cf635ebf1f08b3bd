"""The one place where users' files are read, decoded and split into cells."""

import codecs
import csv
import re
from collections.abc import Iterator
from pathlib import Path

from bdvp.support.errors import BdvpError

MAX_FILE_BYTES = 1 << 30
# UTF-32's marks begin like UTF-16's, so they are tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Spaces, minus signs and quotes that word processors and spreadsheets put in place of ASCII ones.
LOOKALIKES = {0xA0: " ", 0x202F: " ", 0x2212: "-", 0x201C: '"', 0x201D: '"', 0x2018: "'", 0x2019: "'"}
# A spreadsheet's #DIV/0! is a bad value, not a comment.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|//|[sS]ep=)")
INVISIBLE = dict.fromkeys((0x1A, 0x200B, 0xFEFF))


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
    """The text of the file at `path`, of at most `limit` bytes, with plain newlines.

    Only ASCII carries meaning here, so a legacy code page can do no harm.
    """
    check_file(path, limit)
    raw = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise BdvpError(f"{path} starts like {encoding.upper()} text but is not: {error.reason}") from error
        text = raw.decode("cp1252", errors="replace")
    del raw  # A large file is not held twice while the text is tidied.
    if "\0" in text:
        raise BdvpError(f"{path} is not a text file: it holds zero bytes")
    if not text.isascii() or "\x1a" in text:
        text = text.translate(LOOKALIKES | INVISIBLE)
    return text.replace("\r\n", "\n").replace("\r", "\n")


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


def header_among(headings: list[list[str]], width: int) -> list[str]:
    """The first of `headings` with `width` names, or an empty list: a title is shorter, and units come later."""
    return next((heading for heading in headings if len(heading) == width), [])
