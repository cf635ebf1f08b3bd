"""The transmitter for a few vectors per channel, which would leave most SIMD lanes empty: each lane takes a channel."""

from math import prod

import numpy as np

from bdvp.fixedpoint.formats import Formats
from bdvp.fixedpoint.kernels.kbest import search
from bdvp.fixedpoint.kernels.lanes import LANES, load, narrow, padded, store
from bdvp.fixedpoint.kernels.mapper import map_symbols
from bdvp.fixedpoint.kernels.precoder import precode
from bdvp.model.arrays import Integers
from bdvp.support.jit import compiled

# With more vectors than this, regrouping the coefficients saves too little.
MAX_VECTORS = LANES // 4


def encode(
    symbols: Integers,
    t_inverse: Integers,
    mu: Integers,
    r: Integers,
    precoder: Integers,
    formats: Formats,
    survivors: int,
) -> Integers:
    """Antenna words `(channels, vectors, tx, 2)` for `symbols`, `(channels, vectors, rx)`.

    t_inverse, mu, r, precoder: the fields of `TxCoefficients`, `grouped`. formats, survivors: those of the design.
    """
    channels, vectors, streams = symbols.shape
    groups, axes = precoder.shape[:2]
    # A group of channels looks like one channel, whose vector `v * LANES + lane` is vector v of channel `lane`.
    indices = np.ascontiguousarray(grouped(symbols).swapaxes(2, 3)).reshape(groups, vectors * LANES, streams)
    t = map_symbols(indices, t_inverse, formats)
    u, _, _ = search(t, mu, r, formats, survivors)
    x, _ = precode(u, precoder, formats)
    return ungrouped(x.reshape(groups, axes // 2, 2, vectors, LANES).transpose(0, 3, 1, 2, 4), channels)


def grouped(words: Integers) -> Integers:
    """`(channels, ...)` as `(groups, ..., LANES)`, padded with zeros."""
    groups = np.zeros((-(-len(words) // LANES), prod(words.shape[1:]), LANES), dtype=np.int32)
    _regroup(words.reshape(len(words), groups.shape[1]), groups)
    return groups.reshape(len(groups), *words.shape[1:], LANES)


def grouped_real(words: Integers) -> Integers:
    """The `real_matrices` of complex words `(channels, ..., rows, columns, 2)`, `grouped`."""
    lanes = padded(np.moveaxis(words, 0, -1))
    *batch, rows, columns, _, count = lanes.shape
    real = np.empty((count // LANES, prod(batch) * rows, 2, columns, 2, LANES), dtype=np.int32)
    _fill_real(lanes.reshape(real.shape[1], columns, 2, count), real)
    return real.reshape(len(real), *batch, 2 * rows, 2 * columns, LANES)


def ungrouped(groups: Integers, channels: int) -> Integers:
    """The first `channels` of `(groups, ..., LANES)`, as `(channels, ...)`."""
    return np.moveaxis(groups, -1, 1).copy().reshape(len(groups) * LANES, *groups.shape[1:-1])[:channels]


@compiled
def _regroup(words: Integers, groups: Integers) -> None:
    for channel in range(len(words)):
        for index in range(words.shape[1]):
            groups[channel // LANES, index, channel % LANES] = words[channel, index]


@compiled
def _fill_real(words: Integers, real: Integers) -> None:
    for group in range(len(real)):
        for row in range(len(words)):
            for column in range(words.shape[1]):
                i, q = load(words, (row, column, 0, group * LANES)), load(words, (row, column, 1, group * LANES))
                store(real, (group, row, 0, column, 0), i)
                store(real, (group, row, 0, column, 1), narrow(0) - q)
                store(real, (group, row, 1, column, 0), q)
                store(real, (group, row, 1, column, 1), i)
