"""`$readmemh` text: one fixed-width word per line."""

from math import prod
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bdvp.fixedpoint.description import Stream
from bdvp.fixedpoint.design import Design
from bdvp.model.arrays import Integers
from bdvp.support.jit import compiled
from bdvp.vectors.layout import Layout, layout_of

_NEWLINE, _ZERO, _NINE, _LETTER_A = b"\n09a"


def hex_lines(layout: Layout, values: Integers) -> bytes:
    """The text of `values`, a row per word and a column per field of `layout`. Negative ones are two's complement."""
    rows = np.ascontiguousarray(values, dtype=np.int64).reshape(-1, len(layout.fields))
    text = np.empty((len(rows), layout.digits + 1), dtype=np.uint8)
    _pack(rows, np.array([field.format.bits for field in layout.fields]), text)
    return text.tobytes()


def pack(layout: Layout, values: Integers) -> list[int]:
    """The words of `hex_lines`, as numbers."""
    return [int(line, 16) for line in hex_lines(layout, values).split()]


def unpack(layout: Layout, words: list[int]) -> Integers:
    """The inverse of `hex_lines`: the value of each field of `layout` in each of `words`, `(words, fields)`."""
    raw = np.array([[field.raw(word) for field in layout.fields] for word in words], dtype=np.int64)
    return _signed(layout, raw)


@compiled
def _pack(rows: Integers, widths: Integers, text: NDArray[np.uint8]) -> None:
    for row in range(len(rows)):
        place = text.shape[1] - 1
        text[row, place] = _NEWLINE
        pending = held = 0
        for column in range(len(widths)):
            pending |= (rows[row, column] & ((1 << widths[column]) - 1)) << held
            held += widths[column]
            while held >= 4 or (held > 0 and column == len(widths) - 1):
                place -= 1
                text[row, place] = (pending & 15) + (_ZERO if pending & 15 < 10 else _LETTER_A - 10)
                pending >>= 4
                held -= 4


def pack_signals(design: Design, stream: Stream, signals: dict[str, Integers]) -> list[int]:
    """The words of `stream`, from its `signals` by name, each with a row per word."""
    columns = [signals[signal.name] for signal in stream.signals]
    rows = np.hstack([column.reshape(len(column), column.size // len(column)) for column in columns])
    return pack(layout_of(design, stream), rows)


def by_signal(design: Design, stream: Stream, fields: Integers) -> dict[str, Integers]:
    """The columns of `fields`, `(words, fields)`, that make up each signal of `stream`, in its shape."""
    shapes = {signal.name: signal.sizes(design) for signal in stream.signals}
    columns = np.split(fields, np.cumsum([prod(shape) for shape in shapes.values()])[:-1], axis=1)
    return {name: part.reshape(len(fields), *shapes[name]) for name, part in zip(shapes, columns, strict=True)}


def read_fields(path: Path, layout: Layout, lines: slice | Integers) -> Integers:
    """The values on some `lines` of the file at `path`, `(lines, fields)`. The rest of the file is not read."""
    text = np.memmap(path, dtype=np.uint8, mode="r").reshape(-1, layout.digits + 1)
    chosen = np.array(text[lines])
    raw = np.empty((len(chosen), len(layout.fields)), dtype=np.int64)
    _unpack(chosen, np.array([field.format.bits for field in layout.fields]), raw)
    return _signed(layout, raw)


def _signed(layout: Layout, raw: Integers) -> Integers:
    sign_bits = np.array([-field.format.low for field in layout.fields])
    return np.asarray((raw ^ sign_bits) - sign_bits)


@compiled
def _unpack(text: NDArray[np.uint8], widths: Integers, rows: Integers) -> None:
    for row in range(len(rows)):
        place = text.shape[1] - 1
        pending = held = 0
        for column in range(len(widths)):
            while held < widths[column]:
                place -= 1
                character = int(text[row, place])
                # The low four bits of "a" and of "A" are 1.
                pending |= ((character & 15) + (9 if character > _NINE else 0)) << held
                held += 4
            rows[row, column] = pending & ((1 << widths[column]) - 1)
            pending >>= widths[column]
            held -= widths[column]
