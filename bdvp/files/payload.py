"""Users' own bits as the stimulus. Every bit arrives, or its line is named."""

import re
from pathlib import Path

import numpy as np

from bdvp.files.arrays.read import ARRAY_SUFFIXES
from bdvp.files.bit_arrays import array_bits, raw_bits, unpacked_bits
from bdvp.files.sheet import Sheet
from bdvp.files.text import check_file, read_text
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
_NOT_A_NAME = re.compile(r"nan?|null|none|inf|true|false|err.*|[xzu]+|[a-fxzlo\d ]{3,}")
_NOT_PAYLOAD = re.compile(r"t?(valid|ready|last)|vld|enable|label|time.*|frame|packet|user|index|idx|parity|crc")
_EMPTY_CELL = "a cell is empty, so a bit is missing"
_C_ARRAY = re.compile(
    r"^[\w \t]*?\b(?:char|byte|u?int(?P<bits>8|16|32|64)_t)\b[\w \t]*\[\w*\][\w \t]*=\s*\{(?P<items>[^{}]*)\}",
    re.MULTILINE,
)
_C_LENGTH = re.compile(r"^[\w \t]*_len *= *\d+;", re.MULTILINE)
_BINARY_WORDS = re.compile(rf"(?:[\s,;]*+0b[01]++\b){{{_MIN_STRIPPED_WORDS},}}+[\s,;]*")
_JOINED_BYTES = re.compile(r"(?<!\S)[0-9a-f]{2}([:-][0-9a-f]{2})+(?!\S)")
# The first line of a hex dump: an offset and a colon, or an offset of zero that is longer than the words after it.
_DUMP_OFFSET = re.compile(r"\s*([0-9a-f]+:(?=\s)|0{4,}(?=[ \t]+\w\w[ \t]+\w\w\s)|0{6,}(?=[ \t]+\w{4}[ \t]+\w{4}\s))")


def load_payload(path: PathLike) -> Integers:
    """The bits in the file `path`, highest first, as an array of zeros and ones.

    They are hex digits in .hex, .mem and .coe, zeros and ones in .txt, .bits, .csv and .tsv, an array of bits
    or bytes in .npy, .npz, .mat and .h5, and else raw bytes.
    """
    return read_payload(path)[0]


def read_payload(path: PathLike) -> tuple[Integers, str]:
    """The bits that `load_payload` finds in `path`, and a note of how many were read, and how."""
    file = Path(path)
    check_file(file, MAX_PAYLOAD_BYTES)
    suffix = file.suffix.lower()
    if suffix in ARRAY_SUFFIXES:
        bits, how = array_bits(file)
    elif suffix == ".bits" and (unpacked := unpacked_bits(file.read_bytes())):
        bits, how = unpacked
    elif suffix in (*_HEX_SUFFIXES, *_BIT_SUFFIXES):
        bits, how = _PayloadText(file).read()
    else:
        bits, how = raw_bits(file)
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
        is_hex = self._drop_coe_statements() if self.suffix == ".coe" else self.suffix in _HEX_SUFFIXES
        if self.suffix in _BIT_SUFFIXES:
            self._read_cells()
        if self.suffix == ".hex":
            self.text = _C_LENGTH.sub("", _C_ARRAY.sub(self._c_items, self.text))
            self.text = re.sub(r"'(0x\w+)'", r"\1", self.text)
            self.text = _JOINED_BYTES.sub(lambda joined: re.sub("[:-]", " ", joined[0]), self.text)
        self._blank(re.compile(r'[#_"\[\]{}]'))
        if self.suffix in _HEX_SUFFIXES:
            self._drop_addresses()
            self._drop_line_numbers()
        is_prefixed = _BINARY_WORDS.fullmatch(self.text) and re.search("0b[01]{5}", self.text)
        if is_prefixed and self.suffix != ".coe":
            is_hex = False
        elif self.suffix == ".mem" and re.fullmatch(r"[01\s]*", self.text):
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
        if offset := _DUMP_OFFSET.match(self.text):
            cause = f"{offset[1]} looks like the offset in a dump: write the words alone, as xxd -p or $writememh does"
            raise self._refusal(offset.start(1), cause)
        due, end = None, 0
        for address in re.finditer(r"@([0-9a-f]+)", self.text):
            words = len(_WORD.findall(self.text, end, address.start()))
            if (due is not None or words) and int(address[1], 16) != (due or 0) + words:
                raise self._refusal(address.start(), f"the address {address[0]} does not follow on from the last")
            due, end = int(address[1], 16), address.end()
        self._blank(re.compile(r"@[0-9a-f]+"))

    def _drop_line_numbers(self) -> None:
        """Hex words may count up too, so only numbers that start with a lone 0 or 1, beside wider words, are taken."""
        if re.match(r"\s*[01][ \t,;]+\w\w", self.text):
            sheet = Sheet(self.file, self.text)
            if sheet.drop_row_numbers():
                self.text = sheet.text
                self.remarks += sheet.notes

    def _read_cells(self) -> None:
        """Take out what people, spreadsheets and data frames add, and spell each cell as bits."""
        sheet = Sheet(self.file, self.text)
        sheet.drop_labels()
        first_numbered = sheet.drop_row_numbers()
        self.text, delimiter = sheet.text, sheet.delimiter
        self.remarks += sheet.notes
        columns = self._drop_headings(first_numbered)
        if first_numbered:
            # The row numbers run on, so a blank line cannot be a missing row.
            self.text = re.sub(r"(?m)^[ \t,;]*$", "#", self.text)
        if delimiter == ";" and not re.search(r",(?!0)|,0+[1-9,]|\d\d,", self.text):
            self._blank(re.compile(r",0+"))
        self._refuse_empty_cells(delimiter, columns)
        self.text = re.sub(r"(?<![\w.])([01])(\.0*|(\.0*)?e[+-]?0+)(?![\w.])", r"\1", self.text)
        self.text = re.sub(r"\bfalse\b", "0", re.sub(r"\btrue\b", "1", self.text)).replace("|", ",")

    def _drop_headings(self, first_numbered: int) -> int:
        """Returns how many columns the last one names. `first_numbered` is the line where row numbers began, or 0."""
        names: list[str] = []
        for row in re.finditer(r'^[ \t,;#"]*[^\s,;#"].*', self.text, re.MULTILINE):
            line, above = self._line(row.start()), names
            # Below a header, a cell like "about 1" is a bad bit, and not a second heading.
            is_spoilt = len(above) == 1 and " " not in above[0] and re.fullmatch(r"\w+ [01]", row[0])
            if 0 < first_numbered <= line or is_spoilt:
                return len(above)
            names = [cell.strip(' "#') for cell in re.split(r"[,;\t|]", row[0].rstrip(",; \t"))]
            is_numbered = names == [str(number) for number in range(len(names))]
            is_numbered |= len(names) > 2 and names == [str(number + 1) for number in range(len(names))]
            # Among bits, l and o are slips for 1 and 0.
            letter = "[a-km-np-y]" if len(set(names)) == len(names) > 1 else "b"
            is_named = all(re.match(rf"[a-z][a-z\d_ ]|{letter}$", name) for name in names)
            is_named = is_named and not any(map(_NOT_A_NAME.fullmatch, names))
            is_above_index = first_numbered and (is_numbered or not re.fullmatch(r"[01,;|\s]+", row[0]))
            if not (is_named or is_above_index or (is_numbered and len(names) > 2)):
                if is_numbered and self.suffix in _TABLE_SUFFIXES:
                    self._question_first_row(row, len(names))
                return len(above)
            other = next(filter(_NOT_PAYLOAD.fullmatch, names), None)
            if other and len(names) > 1:
                raise self._refusal(row.start(), f"the column {other} would be sent as bits: delete it, or rename it")
            if self.suffix in _TABLE_SUFFIXES and re.match(r"\w+\n *\n[01] *\n", self.text[row.start() :]):
                raise self._refusal(row.end() + 1, _EMPTY_CELL)
            self.remarks.append(f"line {line} is a heading")
            numbers = [int(number) for number in re.findall(r"[a-z_](\d{1,9})\b", row[0])]
            if len(numbers) == len(names) and numbers != sorted(numbers):
                self.remarks.append(f"warning: its columns are sent from the left, {names[0]} first, not by number")
            self.text = self.text[: row.start()].replace('"', " ") + "#".ljust(len(row[0])) + self.text[row.end() :]
            if is_numbered and not first_numbered:
                break
        return len(names)

    def _question_first_row(self, row: re.Match[str], columns: int) -> None:
        """A data frame numbers its columns, so the header of one or two looks like bits."""
        below = [len(word) for word in _WORD.findall(self.text[row.end() :].replace("#", ""))]
        if below and (sum(below) % 8 == 0 or min(below) > 1):
            cause = f"{row[0].strip()!r} may be a data frame's header or {columns} more of the bits"
            raise self._refusal(row.start(), f"{cause}: delete it, or name the file .bits to send it")
        self.remarks.append(f"line {self._line(row.start())} is taken as bits, and not as a data frame's header")

    def _refuse_empty_cells(self, delimiter: str | None, columns: int) -> None:
        """No cell may be empty, unless it ends every row. The last row may be short."""
        body = self.text.rstrip(" \t\n,;#")
        first = next((word.start() for word in re.finditer(r"[^\s,;#]", body)), 0)
        gaps = [r'""']
        is_table = self.suffix in _TABLE_SUFFIXES
        if delimiter and (is_table or delimiter != "\t"):
            mark = re.escape(delimiter)
            gaps.append(rf"(?:^|{mark}) *{mark}(?=[^\n\w]*\w)")
            if is_table:
                self._refuse_short_rows(first, len(body), delimiter, columns)
        if is_table and re.search(r"\w *\n *\w", body) and not re.search(r"\w[^\n\w]*\w", body):
            gaps.append(r"^[ \t,;]*(?=\n)")
            # If the last byte is one bit short, a blank line at either end is taken for an empty cell.
            outer = re.search(r"\A\n(?=\w)|(?<=\w\n)\n\Z", self.text)
            if outer and len(_WORD.findall(body.replace("#", ""))) % 8 == 7:
                raise self._refusal(outer.start(), _EMPTY_CELL)
        if gap := re.compile("|".join(gaps), re.MULTILINE).search(body, body.rfind("\n", 0, first) + 1):
            raise self._refusal(gap.start(), _EMPTY_CELL)
        if is_table and delimiter and re.search(r"\d\n.*\d\n\n+.*\Z", body) and body.count("\n\n") == 1:
            raise self._refusal(len(body), "this row stands apart, and may be a summary: delete it, or the blank line")

    def _refuse_short_rows(self, start: int, end: int, delimiter: str, columns: int) -> None:
        lines, cell = re.compile(r"^[^#\n]+", re.MULTILINE), re.compile(rf"[^\s{delimiter}][^{delimiter}]*")
        widest = max((len(cell.findall(row[0])) for row in lines.finditer(self.text)), default=0)
        if re.search(rf"\w *{re.escape(delimiter)} *$", self.text[:end], re.MULTILINE):
            self.remarks.append("rows end in a delimiter, and the empty column after it is left out")
        for row in lines.finditer(self.text):
            filled, cells = len(cell.findall(row[0])), row[0].count(delimiter) + 1
            is_inner = start < row.end() < end and row[0].strip()
            if 0 < filled < max(widest, columns) <= cells or (is_inner and filled < widest):
                raise self._refusal(row.start(), _EMPTY_CELL)

    def _words(self, digits: str, kind: str) -> list[str]:
        # A stray word is likelier the cause than a digit, which may be a row number that it interrupts.
        if stray := re.search(rf"[^{digits}\d\s,;]", self.text) or re.search(rf"[^{digits}\s,;]", self.text):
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
