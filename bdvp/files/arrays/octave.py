"""The arrays of a file in Octave's text format, which is what a plain `save` writes."""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdvp.files.arrays.variables import Variable, Variables, gathered, prefixed
from bdvp.support.errors import BdvpError

_START = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n", re.MULTILINE)
_SIZES = re.compile(
    r"(?:[#%] ndims: \d+\n([ \d]+)\n|[#%] rows: (\d+)\n[#%] columns: (\d+)\n)?(?:[#%] length: (\d+)\n)?"
)
_NUMERIC = re.compile(r"(float )?(complex )?(u?int\d+ )?(matrix|scalar)")
_PUNCTUATION = str.maketrans("(),", "   ")
# Characters turned into numbers at a time, which bounds memory.
_BLOCK_CHARACTERS = 1 << 20


class _Record(NamedTuple):
    """One value. The members of a cell array or struct are the records that follow it."""

    name: str
    kind: str
    shape: tuple[int, ...]
    fields: int
    is_by_rows: bool
    start: int
    end: int


def is_octave_text(text: str) -> bool:
    """Whether `text` has the comment lines with which Octave starts a variable."""
    return _START.search(text, 0, _BLOCK_CHARACTERS) is not None


def octave_text_variables(path: Path, text: str) -> Variables:
    """The arrays in `text`, by name. Errors name the `path` that it came from."""
    records = _records(text)
    variables: Variables = {}
    try:
        for record in records:
            variables |= prefixed(record.name, _members(text, record, records))
    except StopIteration:
        raise BdvpError(f"{path} is cut short: it ends within a cell array or struct") from None
    return variables


def _records(text: str) -> Iterator[_Record]:
    starts = list(_START.finditer(text))
    for start, end in zip(starts, [*(found.start() for found in starts[1:]), len(text)], strict=True):
        sizes = _SIZES.match(text, start.end())
        assert sizes is not None  # Every part of the pattern is optional.
        lengths, rows, columns, fields = sizes.groups("")
        shape = tuple(map(int, (lengths or f"{rows} {columns}").split())) or (1, 1)
        yield _Record(start[1].strip(), start[2].strip(), shape, int(fields or 0), bool(rows), sizes.end(), end)


def _members(text: str, record: _Record, following: Iterator[_Record]) -> Variables:
    if record.kind == "cell":
        cells = [_members(text, next(following), following) for _ in range(math.prod(record.shape))]
        return gathered(record.shape, cells)
    if record.kind.endswith("struct"):
        members: Variables = {}
        for _ in range(record.fields):
            field = next(following)
            members |= prefixed(f"/{field.name}", _members(text, field, following))
        return members
    if _NUMERIC.fullmatch(record.kind):
        variable = Variable(record.shape, partial(_read, text, record), "complex" in record.kind)
        return {"": variable} if math.prod(record.shape) else {}
    if re.search("sparse|diagonal|class|object", record.kind):
        return {"": f"an Octave {record.kind}: save a plain array, as full() gives"}
    return {}


def _read(text: str, record: _Record) -> NDArray[Any]:
    blocks, start = [np.empty(0)], record.start
    while start < record.end:
        end = text.find("\n", start + _BLOCK_CHARACTERS, record.end) + 1 or record.end
        plain = re.sub(r"[#%].*", "", text[start:end]).translate(_PUNCTUATION).replace("NA", "NaN")
        blocks.append(np.array(plain.split(), np.float64))
        start = end
    numbers = np.concatenate(blocks)
    parts = 2 if "complex" in record.kind else 1
    if len(numbers) != parts * math.prod(record.shape):
        raise BdvpError(f"{record.name} needs {parts * math.prod(record.shape):,} numbers but has {len(numbers):,}")
    values = numbers.view(np.complex128) if parts == 2 else numbers
    return values.reshape(record.shape, order="C" if record.is_by_rows else "F")
