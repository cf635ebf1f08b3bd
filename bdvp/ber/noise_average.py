"""Expected bit errors of a slicer in Gaussian noise, in closed form.

A decision changes only at thresholds that are known exactly, the ADC's rounding and clipping included. So
the expectation is the error count without noise, plus each threshold's step times its Gaussian tail.
"""

import math

import numpy as np

from bdvp.fixedpoint.formats import Format
from bdvp.model.arrays import Floats, Integers
from bdvp.model.jit import compiled
from bdvp.model.qam import gray

# The tail beyond this many deviations is below 1e-13.
_REACH = 7.4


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
    `deviations` must fall.
    """
    labels = gray(np.arange(side))
    wrong_bits = np.bitwise_count(labels[:, None] ^ labels).astype(np.float64)
    converter = (0.0, 0.0, 0.0) if adc is None else (adc.lsb, float(adc.low), float(adc.high))
    errors = np.zeros((len(y), len(deviations)))
    arrays = (np.ascontiguousarray(array) for array in (y, gain, spread, sent, deviations))
    _accumulate(*arrays, wrong_bits, modulo, converter, errors)  # type: ignore[call-arg, arg-type]
    return errors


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
    points = len(deviations)
    lsb, low, high = converter
    guess = math.log2(side) / 2
    for c in range(channels):
        for axis in range(axes):
            noise = spread[c, axis >> 1]
            for v in range(vectors):
                sample, scale = y[c, v, axis], gain[c, min(v, gain.shape[1] - 1), axis >> 1]
                cost = wrong_bits[sent[c, v, axis]]
                # Noise wider than the modulo's period leaves it uniform, to 1e-8.
                first = 0
                while modulo and first < points and deviations[first] * noise * scale > 1:
                    errors[c, first] += guess
                    first += 1
                if first == points:
                    continue
                seen = min(max(np.floor(sample / lsb + 0.5), low), high) * lsb if lsb else sample
                cell = int(np.floor((seen * scale + 0.5) * side))
                if not modulo:
                    cell = min(max(cell, 0), side - 1)
                if cost[cell & (side - 1)]:
                    for point in range(first, points):
                        errors[c, point] += cost[cell & (side - 1)]
                reach = _REACH * deviations[first] * noise
                for direction in (1, -1):
                    here = cell
                    while modulo or 0 <= here + direction < side:
                        threshold = (max(here, here + direction) / side - 0.5) / scale
                        if lsb:
                            word = np.ceil(threshold / lsb)
                            if not low < word <= high:
                                break
                            threshold = (word - 0.5) * lsb
                        distance = (threshold - sample) * direction
                        if not distance < reach:
                            break
                        step = cost[(here + direction) & (side - 1)] - cost[here & (side - 1)]
                        for point in range(first, points):
                            ratio = distance / (deviations[point] * noise)
                            if ratio > _REACH:
                                break
                            errors[c, point] += step * 0.5 * math.erfc(ratio * math.sqrt(0.5))
                        here += direction
