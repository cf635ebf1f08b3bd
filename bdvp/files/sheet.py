"""A table in a text, less what people add around it: summaries, notes and row numbers."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise, zip_longest
from pathlib import Path

from bdvp.files.text import find_delimiter, listed, rows_of

# This many rows at the top show what each column holds, and this many lines at either end may be notes.
_HEAD_ROWS, _NOTE_LINES = 200, 30
# Fewer rows than this may count up by chance.
_MIN_COUNTED_ROWS = 3
_INDEX_NAME = re.compile(r"index|idx|unnamed: 0|sample|row|no\.?", re.IGNORECASE)
_SUMMARY = (
    r"(?:(?:grand|row|column|number of|bit)[ _]|sub)?(?:totals?|sums?|summary|means?|average|avg|median|"
    r"min(?:imum)?|max(?:imum)?|std(?:ev)?|variance|rms|count|ones|zeros|checksum|notes?|comments?)(?![a-z\d])"
)
# A column such as mean_re is not taken for a summary: it may be the table's only data.
_SUMMARY_NAME = re.compile(rf"{_SUMMARY}(?!.*[ _(](re|im|mag|amp|phase|[iq]\b))\D*", re.IGNORECASE)
# A label and then a number or a formula, or labels above one row of numbers that stands apart.
_SUMMARY_ROW = re.compile(
    rf'^[ \t,;|"]*{_SUMMARY}(?:[a-z _().]*[ \t,;|:="]+[-+(.\d=].*|'
    rf'(?:[ \t,;|:"]+{_SUMMARY})*[ \t,;|:"]*\n.*(?=\n[ \t,;]*\n|[\s,;]*\Z))',
    re.IGNORECASE | re.MULTILINE,
)
_NUMBER = re.compile(r"[-+(.\d]")
_LABELLED_NUMBER = re.compile(r'[,;\t|]*[^,;\t|:]+[,;\t|:] *"?[-+]?\d[\d.:/ -]*(?![\w.])')
# A word that is no number, hex word, truth value or mark of a missing value.
_WORD = re.compile(
    r'[ \t,;|"(*-]*(?!(?:nan?|n/a|null|none|inf|true|false|err\w*)\b)(?=[a-z]*[g-wy])[a-z]{2}', re.IGNORECASE
)


class Sheet:
    """A `text` without the summaries and notes around its table. Errors name the `path` that it came from.

    text: what is left, with every line at its old number.
    delimiter: as `find_delimiter` gives it.
    notes: what was left out.
    """

    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, text
        self.notes: list[str] = []
        self.delimiter = find_delimiter(text)
        self._drop_columns(self._left_columns(), "a margin or notes")
        has_all_columns = not self.notes
        self._leave_out([row.span() for row in _SUMMARY_ROW.finditer(self.text)], "a summary")
        self._leave_out(self._note_lines(), "text around the table")
        if has_all_columns:
            self.delimiter = find_delimiter(self.text)
        self._drop_columns(self._right_columns(), "a summary or notes")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not empty, as its line number and its cells."""
        return rows_of(self.path, self.text, self.delimiter, keep_empty_cells=True)

    def drop_row_numbers(self) -> int:
        """Leave out a column that counts the rows. Returns the line on which it starts to count, or 0 for none."""
        head = list(islice(self.rows(), _NOTE_LINES))
        width = len(head[-1][1]) if head else 0
        for column in dict.fromkeys((0, 1, width - 1) if width > 1 else ()):
            above = [cells[column] for _, cells in head if len(cells) > column]
            least = 1 if any(map(_INDEX_NAME.fullmatch, above)) else _MIN_COUNTED_ROWS
            first_line = due = count = 0
            for line, cells in self.rows():
                number = re.fullmatch(r"(\d{1,9})(?:[:.)]|\.0+)?", "".join(cells[column : column + 1]))
                if number and (not count or int(number[1]) == due):
                    first_line, due, count = first_line or line, int(number[1]) + 1, count + 1
                elif count or line > head[-1][0]:
                    break
            else:
                if count >= least:
                    self._drop_columns([column], "row numbers", empty_row='""')
                    return first_line
        return 0

    def drop_labels(self) -> None:
        """Leave out the columns that hold only words, beside others that do not."""
        columns = self._head_columns()
        words = [c for c, column in enumerate(columns) if all(map(_WORD.match, filter(None, column))) and column[-1]]
        # Keep a first column whose labels differ in more than a number: it may mark rows that are not data.
        if 0 in words and len({cell.rstrip("0123456789") for cell in columns[0][1:]}) > 1:
            words.remove(0)
        if len(words) < len(columns):
            self._drop_columns(words, "labels", empty_row='""')

    def _head_columns(self) -> list[tuple[str, ...]]:
        head = islice(self.rows(), _HEAD_ROWS if self.delimiter else 0)
        return list(zip_longest(*(cells for _, cells in head), fillvalue=""))

    def _leave_out(self, spans: list[tuple[int, int]], what: str) -> None:
        pieces: list[str] = []
        lines: list[int] = []
        line, done = 1, 0
        for start, end in spans:
            line += self.text.count("\n", done, start)
            last = line + self.text.count("\n", start, end)
            lines += range(line, last + 1)
            pieces += [self.text[done:start], "#" + "\n#" * (last - line)]
            line, done = last, end
        if spans:
            self.text = "".join([*pieces, self.text[done:]])
            self.notes.append(f"left out line {listed(map(str, lines), _NOTE_LINES)}, as {what}")

    def _note_lines(self) -> list[tuple[int, int]]:
        """Lines that start with a word, where the table's rows do not. A row with one bad cell is not among them."""
        filled = re.compile(r'^[ \t,;|"]*[^\s,;|"#].*', re.MULTILINE)
        top = list(islice(filled.finditer(self.text), _NOTE_LINES))
        bottom = list(filled.finditer(self.text, max(0, len(self.text) - 1_000_000)))[-_NOTE_LINES:]
        first = next((row for row in top if not _WORD.match(row[0])), None)
        last = next((row for row in bottom[::-1] if not _WORD.match(row[0])), None)
        if not first or not last or sum(not _WORD.match(row[0]) for row in bottom) < min(2, len(bottom) // 2):
            return []

        cell = re.compile(r"[^,;\t|]+" if re.search(r"[,;\t|]", last[0]) else r"\S+")

        def is_note(row: re.Match[str], gap: str) -> bool:
            is_as_wide = len(cell.findall(row[0])) == len(cell.findall(last[0]))
            may_hold_bits = re.fullmatch(r"\w+:? [01]+", row[0])
            return gap.count("\n") > 1 or not (is_as_wide or may_hold_bits)

        # Above the table, other lines are titles or the header, and stay for the table's reader.
        above = [row for row in top if row.end() < first.start() and _LABELLED_NUMBER.match(row[0])]
        notes = [row for row in above if is_note(row, self.text[row.end() : first.start()])]
        below = [row for row in bottom if row.start() > last.end()]
        notes += [row for row in below if is_note(row, self.text[last.end() : row.start()])]
        return [row.span() for row in notes]

    def _left_columns(self) -> list[int]:
        """An empty column before a table that has a header, and the notes to the left of it."""
        columns = self._head_columns()
        for place, (column, following) in enumerate(pairwise(columns)):
            if not _is_sparse(column):
                break
            if not any(column) and not _is_sparse(following) and next(filter(None, following))[0].isalpha():
                return list(range(place + 1))
        return []

    def _right_columns(self) -> list[int]:
        """The columns that are headed as summaries, and a block of notes to the right of the table."""
        columns = self._head_columns()
        found: list[int] = []
        for place, (left, column) in enumerate(pairwise(columns), 1):
            row = next((row for row, cell in enumerate(column) if cell), 0)
            is_summary, is_beside_data = _SUMMARY_NAME.fullmatch(column[row]), _NUMBER.match(left[row])
            is_apart = not any(left) and any(map(any, columns[:place]))
            is_sparse = all(map(_is_sparse, columns[place:]))
            if _WORD.match(column[row]) and (is_apart or is_beside_data or is_summary) and is_sparse:
                return [*found, *range(place - is_apart, len(columns))]
            if is_summary and is_apart:
                return [*found, *range(place - 1, len(columns))]
            if is_summary and not is_beside_data and not "".join(column[row + 1 : row + 2])[:1].isalpha():
                found.append(place)
        return found

    def _drop_columns(self, columns: list[int], what: str, empty_row: str = "") -> None:
        if not columns:
            return
        self.notes.append(f"left out column {', '.join(str(column + 1) for column in columns)}, as {what}")
        lines, delimiter = self.text.split("\n"), self.delimiter or " "
        for line, cells in self.rows():
            kept = [f'"{cell}"' if delimiter in cell else cell for c, cell in enumerate(cells) if c not in columns]
            lines[line - 1] = delimiter.join(kept) if any(kept) else empty_row
        self.text = "\n".join(lines)


def _is_sparse(column: tuple[str, ...]) -> bool:
    return 2 * sum(map(bool, column)) <= len(column)
