"""Sum rates in bit/s/Hz, one per channel. Each user adds unit power; the SNR is that over the noise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.model.arrays import Complexes, Floats, complex_vectors, hermitian, real_vectors
from bdvp.model.bd import block_diagonalize
from bdvp.model.channels import noise_deviation
from bdvp.support.errors import BdvpError

CAPACITY_TOLERANCE = 1e-3
_MAX_ITERATIONS = 20_000
_LEAST_GAIN = 1e-300  # Keeps a mode of gain 0 from dividing by zero.


def water_fill(gains: Floats, power: float) -> Floats:
    """The powers, summing to `power` along the last axis, that maximise `sum log(1 + gain * power)`."""
    floors = 1 / np.maximum(gains, _LEAST_GAIN)
    levels = (power + np.sort(floors).cumsum(axis=-1)) / np.arange(1, gains.shape[-1] + 1)
    return np.asarray(np.maximum(levels.min(axis=-1, keepdims=True) - floors, 0))


class WaterFilling(NamedTuple):
    """Eq. 5-7. `filters[:, k] @ H_k @ precoders[:, k]` is diagonal, and the other users hear nothing.

    precoders: `(count, users, tx, streams)`, power included. filters: `(count, users, streams, streams)`.
    """

    precoders: Complexes
    filters: Complexes
    rate: Floats


def bd_water_filling(channels: ArrayLike, users: int, snr_db: float) -> WaterFilling:
    """Block diagonalization, with the power shared among all users' streams so that the sum rate is highest.

    channels: complex, `(count, users * streams, tx)`, with the rows of one user together.
    users: how many users share the rows. It is also the total transmit power.
    snr_db: one user's power over the noise at one antenna, in dB.

    Returns a `WaterFilling`: `precoders`, receive `filters`, and the sum `rate` in bit/s/Hz, `(count,)`.
    """
    null_spaces, effective = block_diagonalize(channels, users)
    left, singular, right = np.linalg.svd(effective)
    gains = (singular / noise_deviation(snr_db)) ** 2
    powers = water_fill(gains.reshape(len(gains), -1), users).reshape(gains.shape)
    precoders = null_spaces @ hermitian(right) * np.sqrt(powers)[..., None, :]
    return WaterFilling(precoders, hermitian(left), np.log2(1 + gains * powers).sum(axis=(1, 2)))


def ideal_perturbation_rate(singular: Floats, snr_db: float) -> Floats:
    """Eq. 24-25, from the `(count, users, streams)` singular values of `H_eff`. An idealised rate."""
    snr = (singular / noise_deviation(snr_db)) ** 2 / singular.shape[-1]
    return np.asarray(np.log2(1 + snr).sum(axis=(1, 2)))


def found_perturbation_rate(left: Complexes, singular: Floats, perturbed: Complexes, snr_db: float) -> Floats:
    """Eq. 18, averaged over the vectors `s + p`, `(count, users, vectors, streams)`, that a search found."""
    projections = np.abs(perturbed @ left.conj()) ** 2
    gamma = (projections / singular[..., None, :] ** 2).sum(axis=-1, keepdims=True)
    rates = np.log2(1 + projections / gamma / noise_deviation(snr_db) ** 2)
    return np.asarray(rates.sum(axis=(1, 3)).mean(axis=-1))


def inversion_rate(singular: Floats, snr_db: float) -> Floats:
    """Eq. 27, first line: the second drops the factor `streams`."""
    snr = 1 / (singular**-2.0).sum(axis=-1) / noise_deviation(snr_db) ** 2
    return np.asarray(singular.shape[-1] * np.log2(1 + snr).sum(axis=-1))


def sum_capacity(channels: ArrayLike, users: int, snr_db: float, tolerance: float = CAPACITY_TOLERANCE) -> Floats:
    """The highest sum rate of any scheme (eq. 26), in bit/s/Hz, `(count,)`.

    channels: complex, `(count, users * streams, tx)`, with the rows of one user together.
    users: how many users share the rows. It is also the total transmit power.
    snr_db: one user's power over the noise at one antenna, in dB.
    tolerance: how far the result may lie below the capacity, in bit/s/Hz.

    The method is sum-power iterative water-filling on the dual uplink. The rate is concave, so its tangent bounds
    the capacity from above. A channel is done when that bound is within `tolerance` of the rate reached.
    """
    block_diagonalize(channels, users)  # Refuses singular channels, as the other rates do.
    scaled = complex_vectors(real_vectors(np.asarray(channels, np.complex128)) / noise_deviation(snr_db))
    count, rx, tx = scaled.shape
    own = scaled.reshape(count, users, rx // users, tx)
    identity = np.eye(rx // users, dtype=np.complex128)
    covariance = np.tile(identity / len(identity), (count, users, 1, 1))
    capacity = np.empty(count)
    left = np.arange(count)
    for _ in range(_MAX_ITERATIONS):
        received = np.eye(tx) + (hermitian(own) @ covariance @ own).sum(axis=1)
        gradient = own @ np.linalg.inv(received)[:, None] @ hermitian(own)
        steepest = np.linalg.eigvalsh(gradient).max(axis=(1, 2))
        gap = users * steepest - np.einsum("cuij,cuji->c", gradient, covariance).real
        done = gap / np.log(2) <= tolerance
        capacity[left[done]] = np.linalg.slogdet(received[done]).logabsdet / np.log(2)
        left, own, covariance, gradient = left[~done], own[~done], covariance[~done], gradient[~done]
        if not left.size:
            return capacity
        # Each user's channel gains, with the other users' signals counted as noise.
        gains, modes = np.linalg.eigh(np.linalg.solve(identity - gradient @ covariance, gradient))
        powers = water_fill(gains.reshape(len(left), rx), users).reshape(gains.shape)
        # A step of 1 / users never lowers the rate.
        covariance += (modes * powers[..., None, :] @ hermitian(modes) - covariance) / users
    raise BdvpError(f"the sum capacity did not converge to {tolerance:g} bit/s/Hz at {snr_db:g} dB")
