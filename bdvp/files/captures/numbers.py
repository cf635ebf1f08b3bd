"""Numbers as simulators and logic analysers write them."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

RADIXES = {"hex": 16, "bin": 2, "dec": 10, "oct": 8}
_PREFIXES = {"h": "hex", "x": "hex", "b": "bin", "d": "dec", "o": "oct"}
_NUMBER = re.compile(
    r"(?:(?P<prefix>0x|\d*'s?[hbdo])|(?P<vhdl>[xb])\")?(?P<digits>-?[0-9a-fxzu_?]+)\"?(?:\.0+)?", re.IGNORECASE
)
_UNKNOWN = re.compile("[xzu?]")
# One bit, as spreadsheets and ModelSim spell it.
_LEVELS = {"true": "1", "false": "0", "st1": "1", "st0": "0", "stx": "x", "hiz": "z"}


def is_number(cell: str) -> bool:
    """Whether `cell` is a number in some radix, X and Z digits included."""
    return bool(_NUMBER.fullmatch(cell)) or cell.lower() in _LEVELS


def is_bit(cell: str) -> bool:
    """Whether `cell` could be one bit. In a signed radix, one that is set reads -1."""
    found = _NUMBER.fullmatch(_LEVELS.get(cell.lower(), cell.lower()))
    return not cell or bool(found and re.fullmatch("-?0*[01]|[xzu]+", found["digits"]))


def is_informative(cell: str) -> bool:
    """Whether `cell` shows how its column is written, which zero, X and words do not."""
    found = _NUMBER.fullmatch(cell.lower())
    return bool(found and found["digits"].strip("0_") and not _UNKNOWN.search(found["digits"]))


class Notation(NamedTuple):
    """How a column is written. `bare_length` is that of its longest cell, if most have no `0x`; else 0."""

    radix: str
    bare_length: int = 0

    def value(self, cell: str) -> int | None:
        """The number in `cell`, or None if it holds X or Z. Raises ValueError if it is no number."""
        text = cell.lower()
        text = _LEVELS.get(text, text)
        if self.radix == "bin":
            text = text.removeprefix("0b")
        found = _NUMBER.fullmatch(text)
        if found is None:
            raise ValueError(cell)
        # Among bare words, 0x12 is four digits of which the second is unknown.
        is_x_digit = found["prefix"] == "0x" and len(text) <= self.bare_length
        if is_x_digit or _UNKNOWN.search(found["digits"]):
            return None
        return int(found["digits"].replace("_", ""), RADIXES[_marked_radix(text) or self.radix])


def notation_of(cells: Sequence[str], radix: str) -> Notation:
    """The notation of a column in this `radix`, of which `cells` are informative examples."""
    bare = [len(cell) for cell in cells if not cell.lower().startswith("0x")]
    return Notation(radix, max(bare) if 2 * len(bare) > len(cells) else 0)


def infer_radix(cells: Sequence[str], bits: int, *, is_whole: bool) -> str:
    """The radix that the look of `cells` implies. The expected words play no part.

    bits: the width of the widest value. is_whole: the cells are whole words, which are hex unless they cannot be;
    fields and `tid` are decimal unless they cannot be.
    """
    texts = [cell.lower().replace("_", "").partition(".")[0] for cell in cells]
    marked = Counter(map(_marked_radix, texts)).most_common(1)
    if marked and marked[0][0]:
        return marked[0][0]
    longest = max((len(text.removeprefix("0b")) for text in texts), default=0)
    hex_digits = -(-bits // 4)
    is_long = longest > max(hex_digits + 1, bits // 2) if is_whole else longest >= bits > 1
    if is_long and all(re.fullmatch("(0b)?[01]+", text) for text in texts):
        return "bin"
    if any(re.search("[a-f]", text) for text in texts):
        return "hex"
    is_beyond_hex = any(len(text.lstrip("0")) > hex_digits or text.startswith("-") for text in texts)
    return "dec" if is_beyond_hex or not is_whole else "hex"


def _marked_radix(text: str) -> str | None:
    found = _NUMBER.fullmatch(text)
    mark = found and (found["prefix"] or found["vhdl"])
    return _PREFIXES[mark[-1]] if mark else None
