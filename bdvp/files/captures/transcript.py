"""Simulator transcripts: what a bench printed, among the simulator's own messages."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from bdvp.files.captures import messages
from bdvp.files.captures.names import parse_name
from bdvp.files.captures.numbers import is_number
from bdvp.files.captures.table import NO_DATA, PREVIEW_ROWS, Row, Table
from bdvp.files.captures.text import read_lines
from bdvp.files.text import find_delimiter, listed
from bdvp.support.errors import BdvpError

_TOKEN = re.compile(r"([^\s,;:=|()]+)\s*([:=]?)")
_AMOUNT = r"\d+(\.\d+)?(e[-+]?\d+)?"
_UNIT = r"\s*([fpnumµμ]s|[fpnum]?sec|s(?!\s*[=:]\s*\S+$))\b(?!=)"
# Times, and the indices and bit ranges of names.
_ASIDE = re.compile(
    rf"\[\d+:\d+\]|\[\s*{_AMOUNT}({_UNIT})?\s*\]|@\s*{_AMOUNT}({_UNIT}|(?=[\s:]))|"
    rf"(\bat\s+)?(\b(sim_?)?(t|time)\s*[=:]?\s*)?\b{_AMOUNT}{_UNIT}",
    re.IGNORECASE,
)
_LABELLED = re.compile(r"\b[a-zA-Z]\w*(\[[\d:]+\])?\s*(=|: )\s*[0-9a-fA-FxXzZ]")
# A word with VHDL's weak or don't-care bits is a sample too.
_WEAK_WORD = re.compile(r"(?=.*\w)[01UXZWLH-]{8,}")
_TIME_HEADING = re.compile(r'"?time[^\d,;]*[,;]', re.IGNORECASE)
_COUNT_DIGITS = 6


class _Printed(NamedTuple):
    """The numbers on a line, less times; for each the words before it; and whether words follow the last."""

    cells: list[str]
    labels: tuple[str, ...]
    has_tail: bool

    @property
    def is_sentence(self) -> bool:
        """Whether it reads like "16 vectors sent"."""
        return self.has_tail and not any(self.labels) and all(len(cell) <= _COUNT_DIGITS for cell in self.cells)


def is_transcript(head: list[str]) -> bool:
    """Whether a file whose first lines are `head` is a transcript beyond doubt, and not a table with comments."""
    plain = [line for line in head if not line.startswith("#")]
    if 2 * sum(bool(_LABELLED.search(line)) for line in plain) > len(head):
        return True
    return len(plain) < len(head) and not any(p.cells and not p.is_sentence for p in map(_parse, plain))


def is_printout(head: list[str]) -> bool:
    """Whether `head` has remarks, labels or times with units, and no row of names that would make a table of it."""
    plain = [line for line in head if not line.startswith("#")]
    is_spaced = find_delimiter("\n".join(head)) is None
    if is_spaced and any(map(_is_remark, plain)):
        return True
    # An analyser's names for its channels, D0 or Channel 0, read as numbers.
    if plain and _TIME_HEADING.match(plain[0]) and not any(map(_TIME_HEADING.match, plain[1:])):
        return False
    parsed = list(map(_parse, plain))
    widths = {len(line.split()) for line, printed in zip(plain, parsed, strict=True) if printed.cells}
    for line, printed in zip(plain, parsed, strict=True):
        if len(printed.cells) < 2 and _names_in(line) and (not is_spaced or widths == {len(line.split())}):
            return False
    marked = [any(p.labels) or _ASIDE.search(line) for line, p in zip(plain, parsed, strict=True) if p.cells]
    return 2 * sum(map(bool, marked)) > len(marked)


def read_transcript(path: Path, wanted: str | None) -> Table:
    """The lines of one form in the transcript `path`. `wanted` is the data's label, if the user gave it."""
    preview = list(islice(_printed(path), PREVIEW_ROWS))
    forms = Counter(printed.labels for _, _, printed in preview)
    if not forms:
        raise BdvpError(f"{path} {NO_DATA}")
    usual = [form for form, count in forms.items() if 2 * count >= max(forms.values())]
    named = re.compile(rf"(.*_)?{re.escape(wanted or '')}", re.IGNORECASE)
    chosen = [form for form in forms if wanted and wanted.lower() in map(str.lower, form)]
    chosen = chosen or [form for form in usual if wanted and any(map(named.fullmatch, form))]
    chosen = chosen or [form for form in usual if len(usual) == 1 or _may_be_output(form)]
    if len(chosen) != 1:
        found = listed(" ".join(label or "(number)" for label in form) for form in usual)
        raise BdvpError(f"{path} prints lines of several forms ({found}): name the output's label with --column")
    form = chosen[0]
    examples = [(text, printed) for _, text, printed in preview if printed.labels == form]
    has_tails = 2 * sum(printed.has_tail for _, printed in examples) > len(examples)
    digits = max(len(cell) for _, printed in examples for cell in printed.cells)

    def is_stray(label: str, cell: str, *, is_rare: bool) -> bool:
        """Whether a number on a line of another form may be a beat, which must not be passed over."""
        name = parse_name(label)
        is_word = is_rare and len(cell) >= digits - 1 and not name.port & {"in", "ref"}
        if label in form:
            return name.is_data or (is_word and bool(label) and not name.role)
        return is_word and not wanted and (name.is_data or "out" in name.port)

    def rows() -> Iterator[Row]:
        for line, _, printed in _printed(path):
            if printed.is_sentence and not has_tails:
                continue
            if printed.labels == form:
                yield Row(line, printed.cells)
            elif not any(printed.labels) or any(
                is_stray(label, cell, is_rare=printed.labels not in usual)
                for label, cell in zip(printed.labels, printed.cells, strict=True)
            ):
                raise BdvpError(f"{path} line {line} looks like a sample, but is not laid out like the others")

    notes = ["lines of the transcript that have another form than the samples"]
    places = _places(*examples[len(examples) // 2])
    return Table(path, "transcript", _header(path, form), lambda _: rows(), notes=notes, places=places)


def _may_be_output(form: tuple[str, ...]) -> bool:
    names = [parse_name(label) for label in form if label not in ("", "time")]
    return not names or any(name.role in ("", "data") and not name.port & {"in", "ref"} for name in names)


def _is_remark(text: str) -> bool:
    said = messages.PREFIX.sub("", text)
    return bool(messages.REMARK.match(said) or messages.END_OF_RUN.search(said) or messages.is_error(text))


def _printed(path: Path) -> Iterator[tuple[int, str, _Printed]]:
    return ((line, text, printed) for line, text in read_lines(path) if (printed := _parse(text)).cells)


def _tokens(text: str) -> list[tuple[str, str]]:
    text = messages.less_verdict(text)
    return [] if _is_remark(text) else _TOKEN.findall(_ASIDE.sub(" ", messages.PREFIX.sub("", text)))


def _parse(text: str) -> _Printed:
    labels, cells = [], []
    words: list[str] = []
    for token, mark in _tokens(text):
        if (is_number(token) or _WEAK_WORD.fullmatch(token)) and not (mark and token[0].isalpha()):
            labels.append("_".join(words) or ("time" if mark else ""))
            cells.append(token)
            words = []
        elif any(map(str.isalnum, token)):
            words.append(token)
    return _Printed(cells, tuple(labels), bool(words))


def _places(text: str, printed: _Printed) -> dict[int, int]:
    """Each number's place among all the words of its line, counted from 1."""
    words = enumerate(re.findall(r"[^\s,;|]+", text.lstrip("# ")), 1)
    ends = ((place, word.rstrip(":").rpartition("=")[2]) for place, word in words)
    return {c: next((place for place, end in ends if end == cell), 0) for c, cell in enumerate(printed.cells)}


def _names_in(text: str) -> list[str]:
    """The words of a line that could be a row of names."""
    words = [token for token, _ in _tokens(text) if not re.fullmatch(r"\[?[fpnum]?s\]?", token)]
    is_sample = any(is_number(word) and (not word.isalpha() or len(word) > 3 or word in "xzXZ") for word in words)
    return words if not is_sample and any(parse_name(word).is_known for word in words) else []


def _header(path: Path, form: tuple[str, ...]) -> list[str]:
    """Bare numbers take their names from a line above them, if one fits."""
    names = list(form)
    for _, text in read_lines(path):
        if set(form) - {"", "time"} or _parse(text).labels == form:
            break
        words = _names_in(text)
        # A time that has a unit is no cell.
        untimed = [word for word in words if parse_name(word).role != "index" and word.lower() != "t"]
        names = next((row for row in (words, untimed) if len(row) == len(form)), names)
    return names
