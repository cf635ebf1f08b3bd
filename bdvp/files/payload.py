"""Users' own bits as the stimulus. Every bit arrives, or its line is named."""

import re
from pathlib import Path

import numpy as np

from bdvp.files.text import check_file, find_delimiter, read_text
from bdvp.model.arrays import Integers
from bdvp.support.errors import BdvpError
from bdvp.support.output import PathLike

MAX_PAYLOAD_BYTES = 1 << 24
_HEX_SUFFIXES = (".hex", ".mem", ".coe")
_TABLE_SUFFIXES = (".csv", ".tsv")
_BIT_SUFFIXES = (".txt", ".bits", *_TABLE_SUFFIXES)
_BYTE_DIGITS = 2
# A longer run of hex digits is a stream that was wrapped, and not a number that may have lost its zeros.
_MAX_WORD_DIGITS = 16
# This many groups of bits do not all start with 1 by chance.
_MIN_STRIPPED_WORDS = 4
_SPREADSHEET_ERROR = re.compile(r"#(?:\W?[A-Z][A-Z/0_]*[!?]|N/?[ABDV]\b|#+(?=[,;\t]))")
_COMMENT = re.compile(r"(?:#|//|^[sS]ep=).*|/\*[\s\S]*?\*/", re.MULTILINE)
_WORD = re.compile(r"[^\s,;]+")
_NOT_A_NAME = re.compile(r"nan?|null|none|inf|true|false|err.*|[xzu]+")
_INDEX_NAME = re.compile(r"index|idx|unnamed: 0|sample")
_NOT_PAYLOAD = re.compile(r"t?(valid|ready|last)|vld|enable|label|time\w*|frame|packet|user|index|idx")
# Fewer rows than this may count up and still be bits.
_MIN_COUNTED_ROWS = 3
_C_ARRAY = re.compile(
    r"^[\w \t]*?\b(?:char|byte|u?int(?P<bits>8|16|32|64)_t)\b[\w \t]*\[\w*\][\w \t]*=\s*\{(?P<items>[^{}]*)\}",
    re.MULTILINE,
)
_C_LENGTH = re.compile(r"^[\w \t]*_len *= *\d+;", re.MULTILINE)
_JOINED_BYTES = re.compile(r"(?<!\S)[0-9a-f]{2}([:-][0-9a-f]{2})+(?!\S)")
# The first line of a hex dump: an offset and a colon, or an offset of zero that is longer than the words after it.
_DUMP_OFFSET = re.compile(r"\s*([0-9a-f]+:(?=\s)|0{4,}(?=[ \t]+\w\w[ \t]+\w\w\s)|0{6,}(?=[ \t]+\w{4}[ \t]+\w{4}\s))")


def load_payload(path: PathLike) -> Integers:
    """The bits in the file `path`, highest first, as an array of zeros and ones.

    They are hex digits in .hex, .mem and .coe, zeros and ones in .txt, .bits, .csv and .tsv, and else raw bytes.
    """
    bits, _ = read_payload(path)
    return bits


def read_payload(path: PathLike) -> tuple[Integers, str]:
    """The bits that `load_payload` finds in `path`, and a note of how many were read, and how."""
    file = Path(path)
    check_file(file, MAX_PAYLOAD_BYTES)
    if file.suffix.lower() in (*_HEX_SUFFIXES, *_BIT_SUFFIXES):
        bits, how = _PayloadText(file).read()
    else:
        raw = file.read_bytes()
        bits, how = np.unpackbits(np.frombuffer(raw, np.uint8)).astype(np.int8), "raw bytes, highest bit first"
        if re.fullmatch(rb"[\s -~]+", raw):
            how += "; it is text, so its ASCII codes are sent: name it .hex or .bits to send the digits in it"
    return bits, f"read {len(bits):,} bits from {path} as {how}"


class _PayloadText:
    """A text of digits. Each step takes something out of it and keeps its line ends, so that lines can be named."""

    def __init__(self, file: Path) -> None:
        self.file, self.suffix = file, file.suffix.lower()
        self.text = read_text(file)
        self.remarks: list[str] = []

    def read(self) -> tuple[Integers, str]:
        for comment in _COMMENT.finditer(self.text):
            if _SPREADSHEET_ERROR.match(self.text, comment.start()):
                raise self._refusal(comment.start(), f"{_WORD.findall(comment[0])[0]} is a spreadsheet's error")
        self._blank(_COMMENT, leave="#")
        self.text = self.text.lower()
        is_hex = self.suffix in _HEX_SUFFIXES
        if self.suffix == ".coe":
            is_hex = self._drop_coe_statements()
        if self.suffix in _BIT_SUFFIXES:
            self._read_cells()
        if self.suffix == ".hex":
            self.text = _C_LENGTH.sub("", _C_ARRAY.sub(self._c_items, self.text))
            self.text = re.sub(r"'(0x\w+)'", r"\1", self.text)
            self.text = _JOINED_BYTES.sub(lambda joined: re.sub("[:-]", " ", joined[0]), self.text)
        self._blank(re.compile(r'[#_"\[\]{}]'))
        if self.suffix in _HEX_SUFFIXES:
            self._drop_addresses()
        if self.suffix == ".mem" and re.fullmatch(r"[01\s]*", self.text):
            is_hex = False
            self.remarks.append("it has no other digits; name it .hex if they are hex")
        digits = self._hex_digits() if is_hex else self._bit_digits()
        if not digits:
            raise BdvpError(f"{self.file} holds no bits")
        codes = np.frombuffer(digits.encode(), np.uint8)
        values = np.where(codes > ord("9"), codes - (ord("a") - 10), codes - ord("0")).astype(np.uint8)
        bits = np.unpackbits(values[:, None], axis=1)[:, 4:].ravel() if is_hex else values
        how = "hex digits, highest bit first" if is_hex else "zeros and ones, line by line"
        return bits.astype(np.int8), "; ".join((how, *self.remarks))

    def _line(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def _refusal(self, position: int, cause: str) -> BdvpError:
        return BdvpError(f"{self.file} line {self._line(position)}: {cause}")

    def _blank(self, pattern: re.Pattern[str], leave: str = "") -> None:
        self.text = pattern.sub(lambda found: leave + "\n" * found[0].count("\n"), self.text)

    def _drop_coe_statements(self) -> bool:
        """Leave only the words. Returns whether they are hex."""
        self._blank(re.compile(r"^[ \t]*;.*", re.MULTILINE))
        radix = re.search(r"radix\s*=\s*(2|16)\b", self.text)
        if radix is None:
            raise BdvpError(f"{self.file} needs a radix of 2 or 16, as decimal words do not show their width")
        self._blank(re.compile(r"\w*radix\s*=\s*\d+|\w*vector\s*="))
        return radix[1] == "16"

    def _c_items(self, array: re.Match[str]) -> str:
        """The items of a C array, each in hex and as wide as the array's type."""
        bits = int(array["bits"] or 8)

        def in_hex(item: re.Match[str]) -> str:
            number = re.fullmatch(r"(0x[0-9a-f]+|0b[01]+|0|[1-9]\d{0,19})[ul]*", item[0])
            if number is None or int(number[1], 0) >> bits:
                cause = f"{item[0]} is not an unsigned number of {bits} bits, in hex, binary or decimal"
                raise self._refusal(array.start("items") + item.start(), cause)
            return f"{int(number[1], 0):0{bits // 4}x}"

        self.remarks.append(f"it is a C array of {bits}-bit words")
        line_ends = re.sub(r"[^\n]", "", self.text[array.start() : array.start("items")])
        return line_ends + re.sub(r"[^\s,#]+", in_hex, array["items"])

    def _drop_addresses(self) -> None:
        offset = _DUMP_OFFSET.match(self.text)
        if offset:
            cause = f"{offset[1]} looks like the offset in a dump: write the words alone, as xxd -p or $writememh does"
            raise self._refusal(offset.start(1), cause)
        due, end = None, 0
        for address in re.finditer(r"@([0-9a-f]+)", self.text):
            words = len(_WORD.findall(self.text, end, address.start()))
            if (due is not None or words) and int(address[1], 16) != (due or 0) + words:
                raise self._refusal(address.start(), f"the address {address[0]} does not follow on from the last")
            due, end = int(address[1], 16), address.end()
        self._blank(re.compile(r"@[0-9a-f]+"))

    def _read_cells(self) -> None:
        """Take out what spreadsheets and data frames add, and spell each cell as bits."""
        delimiter = find_delimiter(self.text)
        self._drop_headings()
        if delimiter == ";" and not re.search(r",(?!0)|,0+[1-9,]|\d\d,", self.text):
            self._blank(re.compile(r",0+"))
        self._refuse_empty_cells(delimiter)
        self.text = re.sub(r"(?<![\w.])([01])(\.0*|(\.0*)?e[+-]?0+)(?![\w.])", r"\1", self.text)
        self.text = re.sub(r"\bfalse\b", "0", re.sub(r"\btrue\b", "1", self.text)).replace("|", ",")

    def _drop_headings(self) -> None:
        for row in re.finditer(r"^[ \t,;#]*[^\s,;#].*", self.text, re.MULTILINE):
            cells = [cell.strip(' "#') for cell in re.split(r"[,;\t|]", row[0].rstrip(",; \t"))]
            may_be_index = len(cells) > 1 and not cells[0][:1].isdigit()
            least_rows = 1 if _INDEX_NAME.fullmatch(cells[0]) else _MIN_COUNTED_ROWS
            has_index = may_be_index and self._counts_rows(row.end(), least_rows)
            names = cells[1:] if has_index else cells
            is_numbered = names == [str(number) for number in range(len(names))]
            is_named = all(re.match(r"[a-z][a-z\d_ ]", name) or name == "b" for name in names)
            is_named = is_named and not any(
                re.fullmatch(rf"{_NOT_A_NAME.pattern}|[a-fxzlo\d ]{{3,}}", n) for n in names
            )
            has_index = has_index and (is_numbered or all(name[:1].isalpha() for name in names))
            if not (is_named or has_index or (is_numbered and len(names) > 2)):
                if is_numbered and self.suffix in _TABLE_SUFFIXES:
                    self._question_first_row(row, len(names))
                return
            other = next(filter(_NOT_PAYLOAD.fullmatch, names), None)
            if other and len(names) > 1:
                raise self._refusal(row.start(), f"the column {other} would be sent as bits: delete it, or rename it")
            self.remarks.append(f"line {self._line(row.start())} is a heading")
            rest = self.text[row.end() :]
            if has_index:
                rest = re.sub(r'^[ "]*\d+[ "]*[,;\t|]', "", rest, flags=re.MULTILINE)
                self.remarks.append("the first column is an index")
            self.text = self.text[: row.start()] + "#".ljust(len(row[0])) + rest
            if has_index or is_numbered:
                return

    def _counts_rows(self, start: int, least_rows: int) -> bool:
        """Whether the first column counts up by one, in `least_rows` or more from the position `start`."""
        if not re.match(r'[\s"#]*\d', self.text[start:]):
            return False
        firsts = re.findall(r'\n[ "]*(\d{1,9})[ "]*[,;\t|]', self.text[start:])
        return len(firsts) >= least_rows and all(int(first) == int(firsts[0]) + row for row, first in enumerate(firsts))

    def _question_first_row(self, row: re.Match[str], columns: int) -> None:
        """A data frame numbers its columns, so the header of one or two looks like bits."""
        below = [len(word) for word in _WORD.findall(self.text[row.end() :].replace("#", ""))]
        if below and (sum(below) % 8 == 0 or min(below) > 1):
            cause = f"{row[0].strip()!r} may be a data frame's header or {columns} more of the bits"
            raise self._refusal(row.start(), f"{cause}: delete it, or name the file .bits to send it")
        self.remarks.append(f"line {self._line(row.start())} is taken as bits, and not as a data frame's header")

    def _refuse_empty_cells(self, delimiter: str | None) -> None:
        """Only the end of the last row may be empty, or the end of every row."""
        body = self.text.rstrip(' \t\n,;#"')
        first = next((word.start() for word in re.finditer(r"[^\s,;#]", body)), 0)
        gaps = [r'""']
        is_table = self.suffix in _TABLE_SUFFIXES
        if delimiter and (is_table or delimiter != "\t"):
            mark = re.escape(delimiter)
            gaps.append(rf"(?:^|{mark}) *{mark}(?=[^\n\w]*\w)")
            if is_table:
                self._refuse_short_rows(body, delimiter)
        elif is_table and re.search(r"\w *\n *\w", body) and not re.search(r"\w[ \w]*\w", body):
            gaps.append(r"(?<=\n) *(?=\n)")
        gap = re.compile("|".join(gaps), re.MULTILINE).search(body, body.rfind("\n", 0, first) + 1)
        if gap:
            raise self._refusal(gap.start(), "a cell is empty, so a bit is missing")

    def _refuse_short_rows(self, body: str, delimiter: str) -> None:
        widest = max((len(_WORD.findall(row[0])) for row in re.finditer(r"^[^#\n]+", body, re.MULTILINE)), default=0)
        if re.search(rf"\w *{re.escape(delimiter)} *$", body, re.MULTILINE):
            self.remarks.append("rows end in a delimiter, and the empty column after it is left out")
        for row in re.finditer(rf"^.*{re.escape(delimiter)} *$", body, re.MULTILINE):
            if 0 < len(_WORD.findall(row[0])) < widest <= row[0].count(delimiter) + 1:
                raise self._refusal(row.start(), "a cell is empty, so a bit is missing")

    def _words(self, digits: str, kind: str) -> list[str]:
        stray = re.search(rf"[^{digits}\s,;]", self.text)
        if stray:
            remedy = "to send the file's bytes as they are, name it .bin"
            if stray[0] == ":" and self.text.lstrip().startswith(":"):
                remedy = "Intel HEX must first be turned into a .bin file, with objcopy"
            raise self._refusal(stray.start(), f"{stray[0]!r} is not a {kind}; {remedy}")
        return _WORD.findall(self.text)

    def _uneven(self, longest: int) -> BdvpError:
        short = next(word for word in _WORD.finditer(self.text) if len(word[0]) < longest)
        cause = f"{short[0]} has fewer than the {longest} digits of other words, and may have lost leading zeros"
        return self._refusal(short.start(), f"{cause}: write all words at one width, or join them")

    def _bit_digits(self) -> str:
        self.text, prefixes = re.subn(r"\b0b(?=[01])", "", self.text)
        words = self._words("01", "bit")
        longest = max(map(len, words), default=0)
        is_uneven = any(len(word) < longest for word in words[:-1])
        are_numbers = prefixes or self.suffix not in (".txt", ".bits") or len(words) >= _MIN_STRIPPED_WORDS
        if is_uneven and are_numbers and not any(len(word) > 1 and word[0] == "0" for word in words):
            raise self._uneven(longest)
        return "".join(words)

    def _hex_digits(self) -> str:
        self.text = re.sub(r"\b(4|8|12|16|24|32|64)'h(\w+)", lambda word: word[2].zfill(int(word[1]) // 4), self.text)
        self.text, prefixes = re.subn(r"\b0x(?=\w)", "", self.text)
        words = self._words("0-9a-f", "hex digit")
        lengths = set(map(len, words))
        longest = max(lengths, default=0)
        if 1 in lengths and (longest == _BYTE_DIGITS or (longest == 1 and prefixes)):
            self.remarks.append("each word is a byte")
            return "".join(word.zfill(_BYTE_DIGITS) for word in words)
        are_numbers = prefixes or self.suffix != ".hex" or any(length % _BYTE_DIGITS for length in lengths)
        if len(lengths) > 1 and are_numbers and (longest <= _MAX_WORD_DIGITS or prefixes or self.suffix != ".hex"):
            raise self._uneven(longest)
        return "".join(words)
