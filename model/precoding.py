"""What the host computes once per channel, for the float and the bit-true transmitter alike."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.model.arrays import Complexes, Floats, Integers, hermitian, real_matrices
from bdvp.model.bd import right_inverse, square_inverse
from bdvp.model.channels import checked_channels, noise_deviation
from bdvp.model.lattice import Lattice, reduce_basis
from bdvp.model.link import Link
from bdvp.model.portable import product
from bdvp.support.errors import BdvpError

# The most vectors that are searched on one channel to find its mean transmit power.
MAX_PROBES = 256


class Precoding(NamedTuple):
    """A lattice per `(channel, lattice)`, and the `(..., 2 tx, n)` matrix from its points to the antennas."""

    lattice: Lattice
    matrix: Floats


def prepare(channels: ArrayLike, link: Link, snr_db: float | None = None, basis: str = "lll") -> Precoding:
    """The `Precoding` of `channels`, `(count, rx, tx)`, on `link`: invert them, and reduce their lattices.

    snr_db: the SNR in dB, which only the MMSE criterion needs. basis: the method of `reduce_basis`.
    """
    inverse = right_inverse(checked_channels(channels, link))
    split = (len(inverse), link.antennas, link.lattices, link.lattice_streams)
    zero_forcing = inverse.reshape(split).transpose(0, 2, 1, 3)
    if link.criterion == "zf":
        return prepare_inverse(zero_forcing, None, basis)
    if snr_db is None:
        raise BdvpError("the mmse criterion needs the SNR it is meant for: give snr_db")
    return prepare_inverse(zero_forcing, link.streams * noise_deviation(snr_db) ** 2, basis)


def prepare_inverse(zero_forcing: Complexes, alpha: float | None, basis: str = "lll") -> Precoding:
    """The `Precoding` of a lattice's columns of the inverse, `(..., tx, streams)`. MMSE regularises by `alpha`."""
    if alpha is None:
        precoder = metric = real_matrices(zero_forcing)
    else:
        # With A = Z^H Z = (H H^H)^-1, the regularised inverse is Z (I + alpha A)^-1. The rows below it
        # add the residual interference, which makes the metric (H H^H + alpha I)^-1.
        gram = product(hermitian(zero_forcing), zero_forcing)
        shrink = square_inverse(np.eye(gram.shape[-1]) + alpha * gram)
        precoder = real_matrices(product(zero_forcing, shrink))
        metric = np.concatenate([precoder, real_matrices(product(np.sqrt(alpha) * gram, shrink))], axis=-2)
    lattice = reduce_basis(metric, basis)
    return Precoding(lattice, product(precoder, lattice.transform))


@cache
def probe_steps(side: int, levels: int) -> Integers:
    """Grid points `(probes, levels)` that stand for all data: every one, or a fixed Latin hypercube."""
    if side**levels <= MAX_PROBES:
        return np.indices((side,) * levels).reshape(levels, -1).T
    rng = np.random.default_rng(0)
    return np.stack([rng.permutation(MAX_PROBES) % side for _ in range(levels)], axis=1)


def probe_offsets(lattice: Lattice) -> Integers:
    """Over all data, `T^-1 s mod 1` is uniform on `(2 step + offset) / (2 side)`. Offsets are `(..., n)`.

    Probing that grid rather than the symbols balances each level, so few probes give a good gamma.
    """
    return np.asarray(lattice.inverse.sum(axis=-1).astype(np.int64) & 1)


def block_gamma(precoding: Precoding, points: Floats, link: Link) -> Floats:
    """The mean power per user of `points`, `(count, lattices, probes, n)`, as `(count, lattices)`."""
    # Fixed-point words have so few bits that this product is exact, in whatever order BLAS adds.
    moments = points.mT @ points
    power = (product(precoding.matrix, moments) * precoding.matrix).sum(axis=(-2, -1))
    return np.asarray(power * (link.lattices / link.users / points.shape[-2]))
