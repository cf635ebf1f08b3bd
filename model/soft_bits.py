"""Compiled LLRs of square Gray QAM, max-log or exact, with or without the modulo."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdvp.model.arrays import Complexes, Floats, real_vectors
from bdvp.support.jit import compiled

Llrs = NDArray[np.floating[Any]]

# An exact LLR sums over the copies of the points within this many deviations of the noise, and this many periods.
_REACH_DEVIATIONS = 6.0
_REACH_PERIODS = 6.0
# Stands in for a likelihood that has underflowed.
_TINY = 1e-300


def soft_bits(samples: Complexes, variance: Floats, side: int, *, modulo: bool, exact: bool) -> Llrs:
    """`ln P(bit = 0) / P(bit = 1)` as `(channels, vectors, streams, bits)`; entry b is for bit b of the index.

    samples: `(channels, vectors, streams)`, scaled so that the constellation has tau = 1.
    variance: of their complex noise, `(channels, vectors or 1, streams)`.
    side: points on one axis. modulo: whether they repeat with period 1.
    exact: sum over all points, where max-log takes only the nearest with each value of the bit.
    """
    axis_bits = side.bit_length() - 1
    llrs = np.empty((*samples.shape, 2 * axis_bits), np.float32)
    # The kernel counts distance in steps between points.
    sharpness = np.ascontiguousarray(1 / (variance * side**2))
    _soft_bits(real_vectors(samples), sharpness, axis_bits, modulo, exact, llrs)
    return llrs


@compiled
def _soft_bits(axes: Floats, sharpness: Floats, axis_bits: int, modulo: bool, exact: bool, llrs: Llrs) -> None:
    side = 1 << axis_bits
    likelihood = np.empty((axis_bits, 2))
    for c in range(axes.shape[0]):
        for v in range(axes.shape[1]):
            for axis in range(axes.shape[2]):
                stream = axis >> 1
                scale = sharpness[c, min(v, sharpness.shape[1] - 1), stream]
                first_bit = 0 if axis & 1 else axis_bits  # Q holds the low bits of an index.
                # Here the points lie at the whole numbers 0 to side - 1.
                place = (axes[c, v, axis] + 0.5) * side - 0.5
                nearest = int(np.floor(place + 0.5))
                if not modulo:
                    nearest = min(max(nearest, 0), side - 1)
                least = (place - nearest) ** 2
                if exact:
                    reach = side // 2 + int(min(_REACH_DEVIATIONS / math.sqrt(2 * scale), _REACH_PERIODS * side))
                    low, high = (nearest - reach, nearest + reach) if modulo else (0, side - 1)
                    likelihood[:] = _TINY
                    for point in range(low, high + 1):
                        weight = math.exp((least - (place - point) ** 2) * scale)
                        for bit in range(axis_bits):
                            likelihood[bit, _label(point, side) >> bit & 1] += weight
                    for bit in range(axis_bits):
                        llrs[c, v, stream, first_bit + bit] = math.log(likelihood[bit, 0] / likelihood[bit, 1])
                    continue
                for bit in range(axis_bits):
                    # A Gray bit is constant over runs of points, so its other value is just outside this run.
                    is_top = bit == axis_bits - 1
                    run, lead = (1 << bit, 0) if is_top else (2 << bit, 1 << bit)
                    below = ((nearest + lead) & -run) - lead - 1
                    above = below + run + 1
                    to_below = (place - below) ** 2 if modulo or below >= 0 else np.inf
                    to_above = (place - above) ** 2 if modulo or above < side else np.inf
                    sign = 1 - 2 * (_label(nearest, side) >> bit & 1)
                    llrs[c, v, stream, first_bit + bit] = sign * (min(to_below, to_above) - least) * scale


@compiled
def _label(point: int, side: int) -> int:
    position = point & (side - 1)
    return position ^ (position >> 1)
