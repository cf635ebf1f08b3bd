"""Compiled twin of the precoder specification."""

import numpy as np

from bdvp.fixedpoint.formats import Formats
from bdvp.fixedpoint.kernels.lanes import LANES, coefficient, floor, load, maximum, minimum, narrow, store, where, wide
from bdvp.model.arrays import Integers
from bdvp.support.jit import compiled


def precode(u: Integers, precoder: Integers, formats: Formats) -> tuple[Integers, Integers]:
    """`x`, `(channels, 2 tx, vectors)`, and 1 for each `(channel, vector)` in which a word saturated."""
    channels, outputs, inputs = precoder.shape[:3]
    vectors = u.shape[-1]
    x = np.empty((channels, outputs, vectors), dtype=np.int32)
    saturated = np.empty((channels, vectors), dtype=np.int32)
    scale = formats.precoder.lsb * formats.u.lsb / formats.x.lsb
    _precode(u.reshape(channels, inputs, vectors), precoder, scale, formats.x.high, x, saturated)
    return x, saturated


@compiled
def _precode(u: Integers, precoder: Integers, scale: float, high: int, x: Integers, flags: Integers) -> None:
    channels, outputs, inputs = precoder.shape[:3]
    for c in range(channels):
        for first in range(0, u.shape[2], LANES):
            saturated = narrow(0)
            for row in range(outputs):
                total = wide(0)
                for j in range(inputs):
                    total += wide(load(u, (c, j, first))) * wide(coefficient(precoder, (c, row, j)))
                rounded = floor(total * scale + 0.5)
                clipped = minimum(maximum(rounded, -high - 1), high)
                saturated = where(clipped != rounded, 1, saturated)
                store(x, (c, row, first), clipped)
            store(flags, (c, first), saturated)
