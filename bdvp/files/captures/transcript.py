"""Simulator transcripts: what `$display` printed, among the simulator's own messages."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from bdvp.files.captures.names import parse_name
from bdvp.files.captures.numbers import is_number
from bdvp.files.captures.table import PREVIEW_ROWS, Row, Table
from bdvp.files.captures.text import read_lines
from bdvp.support.errors import BdvpError

_TOKEN = re.compile(r"([^\s,;:=|]+)\s*([:=]?)")
_TIME = re.compile(r"[\[@]\s*[\d.]+\s*(?:[fpnum]?s)?\]?(?=[\s:])|\b[\d.]+ ?[fpnum]s\b")
_COMPLAINT = re.compile(r"[#\s]*(\*\* )?(UVM_)?(error|fatal|failure)\b(?!\s*:\s*0$)", re.IGNORECASE)
_SIMULATOR_LINE = re.compile(
    r"[#\s]*(\*\*|Time:.*Iteration|Errors:|(Start|End) time|Loading|run\b|vsim|VSIM|VCD info)|.*\$(finish|stop)"
)
_LABELLED = re.compile(r"\b[a-zA-Z]\w*(\[[\d:]+\])?\s*(=|: )\s*[0-9a-fA-FxXzZ]")

Labels = tuple[str, ...]


def is_transcript(head: list[str]) -> bool:
    """Whether a file whose first lines are `head` is a transcript, and not a table with comments."""
    plain = [line for line in head if not line.startswith("#")]
    if any("$finish" in line for line in plain):
        return True
    if 2 * sum(bool(_LABELLED.search(line)) for line in plain) > len(head):
        return True
    has_table = any(_labelled(line)[0] and not _SIMULATOR_LINE.match(line) for line in plain)
    return len(plain) < len(head) and not has_table


def read_transcript(path: Path, wanted: str | None) -> Table:
    """The lines of one form in the transcript `path`. `wanted` is the data's label, if the user gave it."""
    forms = Counter(labels for _, labels, _ in islice(_printed(path), PREVIEW_ROWS))
    if not forms:
        raise BdvpError(f"{path} holds no data: the capture is empty")
    usual = [form for form, count in forms.items() if 2 * count >= max(forms.values())]
    chosen = [form for form in forms if wanted and wanted.lower() in (label.lower() for label in form)]
    chosen = chosen or [form for form in usual if len(usual) == 1 or any(map(_may_be_output, form))]
    if len(chosen) != 1:
        found = "; ".join(" ".join(label or "(number)" for label in form) for form in usual)
        raise BdvpError(f"{path} prints lines of several forms ({found}): name the output's label with --column")
    form = chosen[0]
    notes = [f"the transcript's error on line {line}" for line, text in read_lines(path) if _COMPLAINT.match(text)][:1]

    def rows() -> Iterator[Row]:
        for line, labels, cells in _printed(path):
            if labels == form:
                yield Row(line, cells)
            elif not any(labels) or any(label in form and parse_name(label).is_data for label in labels):
                raise BdvpError(f"{path} line {line} looks like a sample, but is not laid out like the others")

    notes.append("lines of the transcript that have another form than the samples")
    return Table(path, "transcript", _header(path, form), lambda _: rows(), notes=notes)


def _may_be_output(label: str) -> bool:
    name = parse_name(label)
    return name.role in ("", "data") and not name.port & {"in", "ref"}


def _printed(path: Path) -> Iterator[tuple[int, Labels, list[str]]]:
    for line, text in read_lines(path):
        labels, cells = _labelled(text)
        if cells and not _SIMULATOR_LINE.match(text):
            yield line, labels, cells


def _labelled(text: str) -> tuple[Labels, list[str]]:
    """The numbers on a line, less times, and for each the words before it."""
    labels, cells, words = [], [], []
    for token, mark in _TOKEN.findall(_TIME.sub(" ", text.lstrip("# "))):
        if not is_number(token) or (mark and token[0].isalpha()):
            words.append(token)
            continue
        labels.append("_".join(words) or ("time" if mark else ""))
        cells.append(token)
        words = []
    return tuple(labels), cells


def _header(path: Path, form: Labels) -> list[str]:
    """Bare numbers take their names from a line above them, if one fits."""
    names = list(form)
    for _, text in read_lines(path):
        words = [token for token, _ in _TOKEN.findall(text.lstrip("# "))]
        if any(form) or _labelled(text)[0] == form:
            break
        if len(words) == len(form) and not _SIMULATOR_LINE.match(text) and any(parse_name(w).is_known for w in words):
            names = words
    return names
