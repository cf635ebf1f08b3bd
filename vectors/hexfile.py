"""`$readmemh` text: one fixed-width word per line."""

import numpy as np
from numpy.typing import NDArray

from bdvp.model.arrays import Integers
from bdvp.support.jit import compiled
from bdvp.vectors.layout import Layout


def hex_lines(layout: Layout, values: Integers) -> bytes:
    """Pack `values`, one row per word and one column per field. Negative values become two's complement."""
    rows = np.ascontiguousarray(values, dtype=np.int64).reshape(-1, len(layout.fields))
    text = np.empty((len(rows), layout.digits + 1), dtype=np.uint8)
    _pack(rows, np.array([field.format.bits for field in layout.fields]), text)
    return text.tobytes()


def unpack(layout: Layout, words: list[int]) -> Integers:
    """The inverse of `hex_lines`: `(words, fields)` values."""
    raw = np.array([[field.raw(word) for field in layout.fields] for word in words], dtype=np.int64)
    highs = np.array([field.format.high for field in layout.fields])
    return np.where(raw > highs, raw - [1 << field.format.bits for field in layout.fields], raw)


@compiled
def _pack(rows: Integers, widths: Integers, text: NDArray[np.uint8]) -> None:
    for row in range(len(rows)):
        place = text.shape[1] - 1
        text[row, place] = 10
        pending = held = 0
        for column in range(len(widths)):
            pending |= (rows[row, column] & ((1 << widths[column]) - 1)) << held
            held += widths[column]
            while held >= 4 or (held > 0 and column == len(widths) - 1):
                place -= 1
                text[row, place] = (pending & 15) + (48 if pending & 15 < 10 else 87)
                pending >>= 4
                held -= 4
