"""The method of bdvp_prepare in floating point: reduce the rows of H, then invert them.

The rows span the dual of the lattice that the transmitter searches. They only get shorter, so unlike the columns of
H^-1 they fit a fixed format, and the integer matrix that reduces them is the T^-1 that the mapper needs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.model.arrays import Complexes, Flags, Floats, hermitian
from bdvp.model.bd import right_inverse
from bdvp.model.channels import checked_channels, noise_deviation
from bdvp.model.link import Link
from bdvp.support.errors import BdvpError

# The search's errors are nearly uniform over a unit square, whose mean power this is.
UNIFORM_POWER = 1 / 6
# No squared length of a reduced basis is below half of the one before it.
UNFINISHED_RATIO = 1 / 4


class Reduction(NamedTuple):
    """A complex lattice of `n` streams per `(channel, lattice)`, with the levels in the order of `Lattice`.

    t_inverse, mu: `(n, n)`; mu is 0 on and below its diagonal. r: `(n,)`.
    matrix: `(tx, n)`, from a point to the antennas. gamma: the estimate of each user's mean power.
    unfinished: whether the sweeps were too few.
    """

    t_inverse: Complexes
    mu: Complexes
    r: Floats
    matrix: Complexes
    gamma: Floats
    unfinished: Flags


def reduce_rows(channels: ArrayLike, link: Link, sweeps: int, snr_db: float | None = None) -> Reduction:
    """Prepare `channels`, `(count, rx, tx)`, for `link`, in `sweeps` sweeps. The MMSE criterion needs `snr_db`."""
    own, antennas = link.lattice_streams, link.antennas
    inverse = right_inverse(checked_channels(channels, link))
    # Block diagonalization: what is left of each lattice's rows once they are projected off the other users'.
    rows = np.linalg.pinv(inverse.reshape(-1, antennas, link.lattices, own).swapaxes(1, 2)).astype(np.complex128)
    transform = np.broadcast_to(np.eye(own, dtype=np.complex128), (*rows.shape[:-1], own))
    if link.criterion == "mmse":
        if snr_db is None:
            raise BdvpError("the mmse criterion needs the SNR it is meant for: give snr_db")
        rows = np.concatenate([rows, link.streams**0.5 * noise_deviation(snr_db) * transform], axis=-1)

    for _ in range(sweeps):
        transform, orthogonal = _sorted_factor(transform, rows)
        for i in range(1, own):
            for j in reversed(range(i)):
                share = _share((transform @ rows)[..., i, :], orthogonal[..., j, :])
                transform[..., i, :] -= np.round(share) * transform[..., j, :]
    transform, orthogonal = _sorted_factor(transform, rows)
    lengths = np.vecdot(orthogonal, orthogonal).real
    steps = hermitian(orthogonal / lengths[..., None])

    # The basis is L times the orthogonal rows. The search needs L^-1, with every entry below its diagonal within 1/2.
    for i in range(1, own):
        feedback = np.linalg.inv(transform @ rows @ steps)
        transform[..., i : i + 1, :] += np.round(feedback[..., i : i + 1, :i]) @ transform[..., :i, :]
    feedback = np.linalg.inv(transform @ rows @ steps)
    power = (np.abs(steps[..., :antennas, :]) ** 2).sum(axis=(-2, -1))
    return Reduction(
        t_inverse=transform[..., ::-1, :],
        mu=np.triu(feedback[..., ::-1, ::-1], 1),
        r=lengths[..., ::-1] ** -0.5,
        matrix=(steps @ feedback)[..., :antennas, ::-1],
        gamma=UNIFORM_POWER * power * link.lattices / link.users,
        unfinished=np.asarray((lengths[..., 1:] < UNFINISHED_RATIO * lengths[..., :-1]).any(axis=-1)),
    )


def _share(row: Complexes, pivot: Complexes) -> Complexes:
    """The projection of `row` on `pivot`, as a multiple of `pivot`. Its last axis has length 1."""
    return np.asarray(np.vecdot(pivot, row) / np.vecdot(pivot, pivot))[..., None]


def _sorted_factor(transform: Complexes, rows: Complexes) -> tuple[Complexes, Complexes]:
    """Gram-Schmidt on `transform @ rows`, shortest remaining row first: the sorted transform, and the result."""
    transform, orthogonal = transform.copy(), transform @ rows
    for j in range(transform.shape[-1]):
        rest = orthogonal[..., j:, :]
        order = np.argsort(np.vecdot(rest, rest).real, axis=-1)[..., None]
        for matrix in (transform, orthogonal):
            matrix[..., j:, :] = np.take_along_axis(matrix[..., j:, :], order, axis=-2)
        pivot = orthogonal[..., j : j + 1, :]
        orthogonal[..., j + 1 :, :] -= _share(orthogonal[..., j + 1 :, :], pivot) * pivot
    return transform, orthogonal
