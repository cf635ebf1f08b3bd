"""Which reader a capture needs. The file's content tells; its name does not."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from bdvp.files.captures import messages
from bdvp.files.captures.table import PREVIEW_ROWS, Row, Table
from bdvp.files.captures.text import read_delimited, read_lines, read_listing
from bdvp.files.captures.transcript import is_printout, is_transcript, read_transcript
from bdvp.files.captures.vcd import read_vcd
from bdvp.files.captures.waves import MAGIC, read_waves
from bdvp.files.text import check_file
from bdvp.support.progress import Progress

MAX_CAPTURE_BYTES = 1 << 40
MEGABYTE = 1_000_000
_VCD_START = re.compile(r"\s*\$(date|version|timescale|comment|scope|var)\b")


def read_table(path: Path, word_bytes: int, column: str | None, progress: Progress | None) -> Table:
    """The capture in `path`, whose words take `word_bytes`.

    column: the user's choice of the data. progress: told the megabytes read and the size, if there are several.
    """
    check_file(path, MAX_CAPTURE_BYTES)
    size, shown = path.stat().st_size // MEGABYTE, 0

    def report(done: int, total: int) -> None:
        nonlocal shown
        megabytes = min(size, -(-size * done // max(total, 1)))
        if progress and size > 1 and megabytes != shown:
            shown = megabytes
            progress(megabytes, size)

    with path.open("rb") as file:
        if file.read(16).startswith(MAGIC):
            return read_waves(path, report)
    head = [text for _, text in islice(read_lines(path), PREVIEW_ROWS)]
    # sigrok may put its sample rate first.
    if _VCD_START.match(next((text for text in head if not text.startswith("META ")), "")):
        return read_vcd(path, report)
    errors, has_ended, last = [], False, 0
    for last, text in read_lines(path, keep_comments=True):
        has_ended = has_ended or (bool(messages.END_OF_RUN.search(text.partition("//")[0])) and text[0] != "#")
        if messages.is_error(text):
            errors.append((last, text.strip()[:120]))
    is_log = has_ended or is_transcript(head)
    listing = None if is_log else read_listing(path, head, word_bytes)
    table = listing or (read_transcript(path, column) if is_log or is_printout(head) else read_delimited(path, head))

    def rows(columns: Collection[int]) -> Iterator[Row]:
        for row in table.rows(columns):
            report(row.line, last)
            yield row

    return replace(table, rows=rows, errors=errors)
