"""Linear precoding at its best: weighted MMSE, with receivers that combine their antennas.

Channels are `(count, users, antennas of one user, tx)`, scaled so that the noise has power 1. `streams` gives each
user's number of streams, which may be 0. The transmit power is 1 for each user, served or not, and is shared freely.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bdvp.model.arrays import Complexes, Floats, Integers, hermitian
from bdvp.model.linear import linear_precoder
from bdvp.support.jit import compiled, inlined

# With 8 rounds, it would need about 0.4 dB more SNR for 20 bit/s/Hz on 4 Rayleigh antennas.
ROUNDS = 30
# A stream that has been switched off is given this SINR, so that nothing divides by zero.
_LEAST_SINR = 1e-9


class Receivers(NamedTuple):
    """combiners: `(count, all streams, antennas)`. Each takes its user's samples to its stream's symbol, unbiased.

    sinr: `(count, all streams)`, of what they give.
    """

    combiners: Complexes
    sinr: Floats


def owners(streams: Sequence[int]) -> Integers:
    """The user of each stream."""
    return np.repeat(np.arange(len(streams)), streams)


def directions(channels: Complexes, streams: Sequence[int], *, always: bool = False) -> Complexes:
    """The weights, `(count, all streams, antennas)`, that pick each user's strongest eigen-directions.

    A user that gets a stream for each antenna just keeps its antennas, unless `always` is set.
    """
    count, _, antennas, _ = channels.shape
    weights = []
    for own, used in zip(channels.swapaxes(0, 1), streams, strict=True):
        if used and (always or used < antennas):
            weights.append(hermitian(np.linalg.eigh(own @ hermitian(own)).eigenvectors[..., ::-1][..., :used]))
        else:
            weights.append(np.broadcast_to(np.eye(antennas, dtype=np.complex128)[:used], (count, used, antennas)))
    return np.concatenate(weights, axis=1)


def combined(weights: Complexes, channels: Complexes, streams: Sequence[int]) -> Complexes:
    """Each stream's `weights` times its user's rows of `channels`, as `(count, all streams, columns)`."""
    return np.asarray(np.einsum("csa,csat->cst", weights, channels[:, owners(streams)]))


def regularised(channels: Complexes, streams: Sequence[int]) -> Complexes:
    """Regularised zero forcing on eigen-directions, as `(count, tx, all streams)`, with equal power for each stream."""
    per_user = sum(streams) / len(streams)
    rows = combined(directions(channels, streams, always=True), channels, streams)
    return linear_precoder(rows, per_user, per_user)


def weighted_mmse(
    channels: Complexes, streams: Sequence[int], rounds: int = ROUNDS, ceiling: float = np.inf
) -> Complexes:
    """Precoders `(count, tx, all streams)`: `regularised`, then `rounds` that raise the rate.

    A round finds the MMSE receivers, weights each stream by the inverse of its error, and finds the precoder with the
    least weighted error. A stream gains little from an SINR above `ceiling`, so its power then goes to the others.
    """
    precoders = np.ascontiguousarray(regularised(channels, streams))
    _improve(np.ascontiguousarray(channels), precoders, owners(streams), rounds, 1 / ceiling)
    return precoders


def mmse_receivers(channels: Complexes, precoders: Complexes, streams: Sequence[int]) -> Receivers:
    """The `Receivers` that know all that they hear of `precoders`, the other users' streams included."""
    shape = (len(channels), sum(streams))
    filters, sinr = np.empty((*shape, channels.shape[2]), np.complex128), np.empty(shape)
    _receive_all(np.ascontiguousarray(channels), np.ascontiguousarray(precoders), owners(streams), filters, sinr)
    # An MMSE filter shrinks its symbol by sinr / (1 + sinr).
    return Receivers(filters * (1 + 1 / sinr)[..., None], sinr)


@compiled
def _receive_all(channels: Complexes, precoders: Complexes, owner: Integers, filters: Complexes, sinr: Floats) -> None:
    antennas = channels.shape[2]
    heard, solved = np.empty((2, antennas, len(owner)), np.complex128)
    covariance = np.empty((antennas, antennas), np.complex128)
    for c in range(len(channels)):
        _receive(channels[c], precoders[c], owner, filters[c], sinr[c], heard, solved, covariance)


@compiled
def _improve(channels: Complexes, precoders: Complexes, owner: Integers, rounds: int, floor: float) -> None:
    _, users, antennas, tx = channels.shape
    total = len(owner)
    heard, solved = np.empty((2, antennas, total), np.complex128)
    covariance, gram = np.empty((antennas, antennas), np.complex128), np.empty((total, total), np.complex128)
    filters, rows = np.empty((total, antennas), np.complex128), np.empty((total, tx), np.complex128)
    sinr, weights = np.empty((2, total))
    for c in range(len(channels)):
        for _ in range(rounds):
            _receive(channels[c], precoders[c], owner, filters, sinr, heard, solved, covariance)
            # With G the channel behind the filters, and the weights W, the precoder is
            # G^H (G G^H + m W^-1)^-1, where m is the weighted noise behind the filters over the power.
            noise = 0.0
            rows[:] = 0
            for i in range(total):
                weights[i] = 1 / (1 / (1 + sinr[i]) + floor)
                for a in range(antennas):
                    noise += weights[i] * _power(filters[i, a])
                    for t in range(tx):
                        rows[i, t] += filters[i, a] * channels[c, owner[i], a, t]
            _gram(rows, gram)
            for i in range(total):
                gram[i, i] += noise / users / weights[i]
            _solve(gram, rows)
            power = 0.0
            for value in rows.flat:
                power += _power(value)
            scale = np.sqrt(users / power)
            for i in range(total):
                for t in range(tx):
                    precoders[c, t, i] = rows[i, t].conjugate() * scale


@inlined
def _receive(
    channel: Complexes,
    precoder: Complexes,
    owner: Integers,
    filters: Complexes,
    sinr: Floats,
    heard: Complexes,
    solved: Complexes,
    covariance: Complexes,
) -> None:
    """Fill in the MMSE `filters` and the `sinr` of one channel. The last three arguments are room to work in."""
    _, antennas, tx = channel.shape
    for i in range(len(owner)):
        if i == 0 or owner[i] != owner[i - 1]:
            for a in range(antennas):
                for j in range(len(owner)):
                    entry = 0j
                    for t in range(tx):
                        entry += channel[owner[i], a, t] * precoder[t, j]
                    heard[a, j] = solved[a, j] = entry
            _gram(heard, covariance)
            for a in range(antennas):
                covariance[a, a] += 1
            _solve(covariance, solved)
        signal = disturbance = 0.0
        for a in range(antennas):
            filters[i, a] = solved[a, i].conjugate()
            disturbance += _power(filters[i, a])
        for j in range(len(owner)):
            gain = 0j
            for a in range(antennas):
                gain += filters[i, a] * heard[a, j]
            if j == i:
                signal = _power(gain)
            else:
                disturbance += _power(gain)
        sinr[i] = signal / disturbance if signal > _LEAST_SINR * disturbance else _LEAST_SINR


@inlined
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2


@inlined
def _gram(rows: Complexes, gram: Complexes) -> None:
    """Set `gram` to `rows rows^H`."""
    for i in range(len(rows)):
        for j in range(i + 1):
            entry = 0j
            for k in range(rows.shape[1]):
                entry += rows[i, k] * rows[j, k].conjugate()
            gram[i, j], gram[j, i] = entry, entry.conjugate()


@inlined
def _solve(matrix: Complexes, columns: Complexes) -> None:
    """Set `columns` to `matrix^-1 columns`, by Gauss-Jordan. `matrix` is positive definite, and is used up."""
    size = len(matrix)
    for pivot in range(size):
        scale = 1 / matrix[pivot, pivot].real
        for k in range(pivot + 1, size):
            matrix[pivot, k] *= scale
        for k in range(columns.shape[1]):
            columns[pivot, k] *= scale
        for row in range(size):
            if row != pivot:
                for k in range(pivot + 1, size):
                    matrix[row, k] -= matrix[row, pivot] * matrix[pivot, k]
                for k in range(columns.shape[1]):
                    columns[row, k] -= matrix[row, pivot] * columns[pivot, k]
