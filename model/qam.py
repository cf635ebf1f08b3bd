"""Square Gray QAM. A symbol index holds the I bits above the Q bits."""

from functools import cache
from math import isqrt

import numpy as np
from numpy.typing import ArrayLike

from bdvp.model.arrays import Complexes, Floats, Integers, real_vectors
from bdvp.model.link import QAM_ORDERS
from bdvp.support.errors import BdvpError, check_choice


def gray(position: Integers) -> Integers:
    """The label of the point at `position`, counted from the most negative one."""
    return position ^ (position >> 1)


def positions(symbols: Integers, side: int) -> Integers:
    """`(..., n)` symbol indices to `(..., 2n)` positions on the axes, I first."""
    by_label = np.argsort(gray(np.arange(side)))
    table = np.stack([np.repeat(by_label, side), np.tile(by_label, side)], axis=-1)
    return table.take(symbols, axis=0).reshape(*symbols.shape[:-1], 2 * symbols.shape[-1])


def join_axes(labels: Integers, side: int) -> Integers:
    """`(..., 2n)` axis labels to `(..., n)` symbol indices."""
    return labels[..., 0::2] * side + labels[..., 1::2]


def checked_symbols(symbols: ArrayLike, qam: int) -> Integers:
    """`symbols` as an int64 array of the same shape, refused unless each is an index from 0 to `qam - 1`."""
    array = np.asarray(symbols)
    if array.dtype.kind not in "iu":
        raise BdvpError(f"symbols must be integer QAM indices, not {array.dtype}")
    if array.size and not 0 <= array.min() <= array.max() < qam:
        raise BdvpError(f"{qam}-QAM indices run from 0 to {qam - 1}; got {array.min()} to {array.max()}")
    return np.asarray(array, dtype=np.int64, order="C")


def checked_block(symbols: ArrayLike, qam: int, channels: int, streams: int) -> Integers:
    """Symbol indices shaped `(channels, vectors, streams)`."""
    array = checked_symbols(symbols, qam)
    if array.ndim != 3 or array.shape[0] != channels or array.shape[2] != streams:
        raise BdvpError(f"symbols must be shaped ({channels}, vectors, {streams}), not {array.shape}")
    return array


def _side(qam: int) -> int:
    check_choice("qam", int(qam), QAM_ORDERS)
    return isqrt(qam)


@cache
def _constellation(side: int) -> Complexes:
    axes = (2 * positions(np.arange(side * side)[:, None], side) + 1 - side) / (2 * side)
    return axes[:, 0] + 1j * axes[:, 1]


def modulate(symbols: ArrayLike, qam: int, tau: float = 1.0) -> Complexes:
    """The complex constellation points of `symbols`, in the same shape.

    symbols: integer indices from 0 to `qam - 1`, with the Gray label of I above that of Q.
    qam: points of the constellation: 4, 16, 64 or 256.
    tau: the period of the modulo. With `side = sqrt(qam)`, point m of an axis is `tau (2m + 1 - side) / (2 side)`.
    """
    points: Complexes = tau * _constellation(_side(qam))
    return points.take(checked_symbols(symbols, qam))


def mean_energy(qam: int) -> float:
    """Mean `|s|^2` at tau = 1."""
    return (qam - 1) / (6 * qam)


def fold(values: Floats) -> Floats:
    """Modulo 1, into [-1/2, 1/2)."""
    return values - np.floor(values + 0.5)


def modulo_receive(y: ArrayLike, gain: ArrayLike, qam: int, tau: float = 1.0) -> Integers:
    """The modulo receiver of eq. 12: scale, fold into one period, and slice. Returns symbol indices shaped like `y`.

    y: complex received samples, `(..., streams)`.
    gain: sqrt(gamma), which undoes the transmitter's power scaling. It broadcasts against `y`.
    qam: points of the constellation. tau: the period of the modulo, as given to `modulate`.
    """
    side = _side(qam)
    scaled = real_vectors(np.asarray(y, dtype=np.complex128) * np.asarray(gain) / tau)
    return join_axes(gray(np.floor((scaled + 0.5) * side).astype(np.int64) % side), side)


def slice_symbols(y: Complexes, qam: int) -> Integers:
    """The nearest point at tau = 1, with no modulo."""
    side = _side(qam)
    position = np.clip(np.floor((real_vectors(y) + 0.5) * side), 0, side - 1).astype(np.int64)
    return join_axes(gray(position), side)


def modulo_llrs(y: ArrayLike, gain: ArrayLike, qam: int, noise_variance: float) -> Floats:
    """Max-log `ln P(bit = 0) / P(bit = 1)` with distances taken around the modulo circle, at tau = 1.

    y: complex received samples, `(..., streams)`.
    gain: sqrt(gamma), which undoes the transmitter's power scaling. It broadcasts against `y`.
    qam: points of the constellation.
    noise_variance: power of the complex noise in `y`, before the gain: `10 ** (-snr_db / 10)`.

    Returns `(..., streams, bits)`, where entry `b` is for bit `b` of the symbol index.
    """
    side = _side(qam)
    gains = np.asarray(gain, dtype=np.float64)
    scaled = np.asarray(y, dtype=np.complex128) * gains
    points = (2 * np.arange(side) + 1 - side) / (2 * side)
    labels = gray(np.arange(side))
    llrs = []
    for axis in (scaled.imag, scaled.real):
        distance = fold(axis[..., None] - points) ** 2
        for bit in range(side.bit_length() - 1):
            is_one = (labels >> bit) & 1 == 1
            margin = distance[..., is_one].min(axis=-1) - distance[..., ~is_one].min(axis=-1)
            llrs.append(margin / (gains**2 * noise_variance))
    return np.stack(llrs, axis=-1)
