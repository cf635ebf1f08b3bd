"""Compiled twin of the mapper specification."""

import numpy as np

from bdvp.fixedpoint.formats import Formats
from bdvp.fixedpoint.kernels.lanes import LANES, coefficient, load, narrow, store
from bdvp.model.arrays import Integers
from bdvp.support.jit import compiled


def map_symbols(symbols: Integers, t_inverse: Integers, formats: Formats) -> Integers:
    """Symbols `(channels, vectors, rx)` to `t`, `(channels, lattices, n, vectors padded to whole lanes)`."""
    t = np.empty((*t_inverse.shape[:3], -(-symbols.shape[1] // LANES) * LANES), dtype=np.int32)
    _map(symbols, t_inverse, formats.symbol.bits // 2, t)
    return t


@compiled
def _map(symbols: Integers, t_inverse: Integers, axis_bits: int, t: Integers) -> None:
    channels, vectors, streams = symbols.shape
    _, lattices, levels, padded = t.shape
    side = 1 << axis_bits
    indices = np.zeros((streams, padded), np.int32)
    s = np.empty((2 * streams, LANES), np.int32)
    for c in range(channels):
        for stream in range(streams):
            for v in range(vectors):
                indices[stream, v] = symbols[c, v, stream]
        for first in range(0, padded, LANES):
            for axis in range(2 * streams):
                label = load(indices, (axis >> 1, first)) >> (0 if axis & 1 else axis_bits) & (side - 1)
                position = label ^ (label >> 1)
                position ^= position >> 2
                store(s, (axis, 0), (position << 1) + (1 - side))
            for lattice in range(lattices):
                for k in range(levels):
                    total = narrow(0)
                    for j in range(levels):
                        total += load(s, (lattice * levels + j, 0)) * coefficient(t_inverse, (c, lattice, k, j))
                    store(t, (c, lattice, k, first), total & (2 * side - 1))
