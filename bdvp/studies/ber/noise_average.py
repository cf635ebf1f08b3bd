"""Expected bit errors of a slicer in Gaussian noise, in closed form.

A decision changes only at thresholds that are known exactly, the ADC's rounding and clipping included. So
the expectation is the error count without noise, plus each threshold's step times its Gaussian tail.
"""

import math

import numpy as np

from bdvp.fixedpoint.formats import Format
from bdvp.model.arrays import Floats, Integers
from bdvp.model.qam import gray
from bdvp.support.jit import compiled

# The tail beyond this many deviations is below 1e-13.
_REACH = 7.4
# The Gaussian tail as cubics, 64 to a deviation: within a millionth of itself, at a fifth of erfc's cost.
_STEPS = 64
_KNOTS = np.arange(8 * _STEPS) / _STEPS
_TAIL = np.array([math.erfc(knot / math.sqrt(2)) / 2 for knot in _KNOTS])
_SLOPE = -np.exp(-(_KNOTS**2) / 2) / math.sqrt(2 * math.pi) / _STEPS
_RISE = np.diff(_TAIL)
_CUBICS = np.stack(
    [_TAIL[:-1], _SLOPE[:-1], 3 * _RISE - 2 * _SLOPE[:-1] - _SLOPE[1:], _SLOPE[:-1] + _SLOPE[1:] - 2 * _RISE], axis=1
)


def expected_errors(
    y: Floats,
    gain: Floats,
    spread: Floats,
    sent: Integers,
    side: int,
    deviations: Floats,
    *,
    modulo: bool,
    adc: Format | None = None,
) -> Floats:
    """Errors `(channels, deviations)` for samples `y`, `(channels, vectors, axes)`, sent at positions `sent`.

    An axis has noise `spread[channel, stream] * deviation`; `gain` is `(channels, vectors or 1, streams)`.
    `deviations` must fall. An axis has `side` points, on a circle if `modulo`. `adc` is the format that rounds
    and clips the samples before the gain, if any.
    """
    labels = gray(np.arange(side))
    wrong_bits = np.bitwise_count(labels[:, None] ^ labels).astype(np.float64)
    converter = (0.0, 0.0, 0.0) if adc is None else (adc.lsb, float(adc.low), float(adc.high))
    errors = np.zeros((len(y), len(deviations)))
    y, gain, spread = (np.ascontiguousarray(array) for array in (y, gain, spread))
    _accumulate(y, gain, spread, sent, deviations, wrong_bits, modulo, converter, errors)
    return errors


@compiled
def gaussian_tail(deviations: float) -> float:
    """Q(x), for x from 0 to `_REACH`."""
    knot = np.uint64(deviations * _STEPS)
    rest = deviations * _STEPS - knot
    return float(_CUBICS[knot, 0] + rest * (_CUBICS[knot, 1] + rest * (_CUBICS[knot, 2] + rest * _CUBICS[knot, 3])))


@compiled
def _accumulate(
    y: Floats,
    gain: Floats,
    spread: Floats,
    sent: Integers,
    deviations: Floats,
    wrong_bits: Floats,
    modulo: bool,
    converter: tuple[float, float, float],
    errors: Floats,
) -> None:
    channels, vectors, axes = y.shape
    side = len(wrong_bits)
    mask, points, sharpness = side - 1, len(deviations), 1 / deviations
    lsb, low, high = converter
    guess = math.log2(side) / 2
    for c in range(channels):
        for axis in range(axes):
            noise = spread[c, axis >> 1]
            for v in range(vectors):
                sample, scale = y[c, v, axis], gain[c, min(v, gain.shape[1] - 1), axis >> 1]
                home = sent[c, v, axis]
                # Noise wider than the modulo's period leaves it uniform, to 1e-8, unless an ADC clips it.
                first = 0
                while modulo and not lsb and first < points and deviations[first] * noise * scale > 1:
                    errors[c, first] += guess
                    first += 1
                if first == points:
                    continue
                seen = min(max(np.floor(sample / lsb + 0.5), low), high) * lsb if lsb else sample
                cell = int(np.floor((seen * scale + 0.5) * side))
                if not modulo:
                    cell = min(max(cell, 0), side - 1)
                if wrong_bits[home, cell & mask]:
                    for point in range(first, points):
                        errors[c, point] += wrong_bits[home, cell & mask]
                for direction in (1, -1):
                    here = cell
                    while modulo or 0 <= here + direction < side:
                        threshold = (max(here, here + direction) / side - 0.5) / scale
                        if lsb:
                            word = np.ceil(threshold / lsb)
                            if not low < word <= high:
                                break
                            threshold = (word - 0.5) * lsb
                        distance = max((threshold - sample) * direction / noise, 0.0)
                        if not distance * sharpness[first] < _REACH:
                            break
                        step = wrong_bits[home, (here + direction) & mask] - wrong_bits[home, here & mask]
                        for point in range(first, points):
                            ratio = distance * sharpness[point]
                            if ratio > _REACH:
                                break
                            errors[c, point] += step * gaussian_tail(ratio)
                        here += direction
