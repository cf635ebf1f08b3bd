"""The transmitter for a few vectors per channel, which would leave most SIMD lanes empty: each lane takes a channel."""

from math import prod

import numpy as np

from bdvp.fixedpoint.formats import Formats
from bdvp.fixedpoint.kernels.kbest import search
from bdvp.fixedpoint.kernels.lanes import LANES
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

    t_inverse, mu, r, precoder: the fields of `TxCoefficients`. formats, survivors: those of the design.
    """
    channels, vectors, streams = symbols.shape
    groups, axes = -(-channels // LANES), precoder.shape[1]
    # A group of channels looks like one channel, whose vector `v * LANES + lane` is vector v of channel `lane`.
    indices = np.ascontiguousarray(_grouped(symbols).swapaxes(2, 3)).reshape(groups, vectors * LANES, streams)
    t = map_symbols(indices, _grouped(t_inverse), formats)
    u, _, _ = search(t, _grouped(mu), _grouped(r), formats, survivors)
    x, _ = precode(u, _grouped(precoder), formats)
    by_channel = x.reshape(groups, axes, vectors, LANES).transpose(0, 3, 2, 1)
    return by_channel.reshape(groups * LANES, vectors, axes // 2, 2)[:channels]


def _grouped(words: Integers) -> Integers:
    """`(channels, ...)` as `(groups, ..., LANES)`, padded with zeros."""
    grouped = np.zeros((-(-len(words) // LANES), prod(words.shape[1:]), LANES), dtype=np.int32)
    _regroup(words.reshape(len(words), grouped.shape[1]), grouped)
    return grouped.reshape(len(grouped), *words.shape[1:], LANES)


@compiled
def _regroup(words: Integers, grouped: Integers) -> None:
    for channel in range(len(words)):
        for index in range(words.shape[1]):
            grouped[channel // LANES, index, channel % LANES] = words[channel, index]
