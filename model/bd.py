"""Block diagonalization (eq. 2-4, 9) and the inverse of the effective channel."""

import numpy as np
from numpy.typing import ArrayLike

from bdvp.model.arrays import Complexes, Flags, Floats, finite_complex, hermitian
from bdvp.support.errors import BdvpError
from bdvp.support.jit import compiled

# Rank-deficient data stored in single precision has a condition number just above this.
MAX_CONDITION = 1e7


def block_diagonalize(channels: ArrayLike, users: int) -> tuple[Complexes, Complexes]:
    """Find for each user the beams that no other user hears.

    channels: complex, `(count, users * streams, tx)`, with the rows of one user together.
    users: how many users share the rows.

    Returns `M`, `(count, users, tx, streams)`, and `H_eff`, `(count, users, streams, streams)`.
    `M[:, k]` has orthonormal columns in the null space of the other users' rows (eq. 2, 3, 9), and
    `H_eff[:, k] = H_k M_k` (eq. 4). With spare antennas it spans the part of that space that user k hears.
    """
    matrices = finite_complex("the channel", channels)
    if matrices.ndim != 3 or users < 1 or matrices.shape[1] % users:
        raise BdvpError(f"channels must be shaped (count, {users} x streams, tx), not {matrices.shape}")
    right_inverse(matrices)  # Refuses singular channels and too few antennas.
    count, rx, tx = matrices.shape
    streams = rx // users
    own = matrices.reshape(count, users, streams, tx)
    precoders = np.empty((count, users, tx, streams), dtype=np.complex128)
    for user in range(users):
        others = np.delete(own, user, axis=1).reshape(count, rx - streams, tx)
        null_space = hermitian(np.linalg.svd(others).Vh[:, rx - streams :])
        if tx > rx:
            # QR keeps the columns generic, as they are without spare antennas; an SVD would sort the modes.
            null_space = null_space @ np.linalg.qr(hermitian(own[:, user] @ null_space)).Q
        precoders[:, user] = null_space
    return precoders, own @ precoders


def right_inverse(channels: Complexes) -> Complexes:
    """The pseudo-inverses `H^+`, `(count, tx, rx)`, of `channels`, `(count, rx, tx)`. A singular one is refused.

    User k's columns equal `M_k H_eff,k^-1`, at a fraction of the cost.
    """
    _, rx, tx = channels.shape
    if tx < rx:
        raise BdvpError(f"too few transmit antennas: {rx} streams need at least {rx}, and there are {tx}")
    inverse, condition = _invert(channels)
    singular = np.flatnonzero(~(condition < MAX_CONDITION))
    if singular.size:
        raise BdvpError(
            f"channel {singular[0]} is singular (condition number above {MAX_CONDITION:.0e}): "
            "its streams cannot be separated"
        )
    return inverse


def square_inverse(matrices: Complexes) -> Complexes:
    """The inverses of regular `(..., n, n)` matrices. Unlike LAPACK's, they round alike on every processor."""
    inverse, _ = _invert(np.ascontiguousarray(matrices).reshape(-1, *matrices.shape[-2:]))
    return inverse.reshape(matrices.shape)


def is_singular(channels: Complexes) -> Flags:
    """Which of the `(count, rx, tx)` channels `right_inverse` would refuse."""
    _, condition = _invert(np.ascontiguousarray(channels))
    return ~(condition < MAX_CONDITION)  # A condition number of NaN is singular too.


@compiled
def _invert(channels: Complexes) -> tuple[Complexes, Floats]:
    """`H = L Q` by Gram-Schmidt, then `H^+ = Q^H L^-1`. Also the Frobenius condition number."""
    count, rx, tx = channels.shape
    inverse = np.empty((count, tx, rx), np.complex128)
    condition = np.empty(count)
    rows = np.empty((rx, tx), np.complex128)
    lower = np.empty((rx, rx), np.complex128)
    reciprocal = np.empty(rx)
    for c in range(count):
        power = 0.0
        for i in range(rx):
            for a in range(tx):
                rows[i, a] = channels[c, i, a]
                power += rows[i, a].real ** 2 + rows[i, a].imag ** 2
            for j in range(i):
                lower[i, j] = 0
            for _ in range(2):  # The second pass restores orthogonality on ill-conditioned channels.
                for j in range(i):
                    overlap = 0j
                    for a in range(tx):
                        overlap += rows[i, a] * rows[j, a].conjugate()
                    lower[i, j] += overlap
                    for a in range(tx):
                        rows[i, a] -= overlap * rows[j, a]
            norm = 0.0
            for a in range(tx):
                norm += rows[i, a].real ** 2 + rows[i, a].imag ** 2
            reciprocal[i] = 1.0 / np.sqrt(norm)
            for a in range(tx):
                rows[i, a] *= reciprocal[i]
        inverse_power = 0.0
        for a in range(tx):
            for j in range(rx - 1, -1, -1):
                entry = rows[j, a].conjugate()
                for i in range(j + 1, rx):
                    entry -= inverse[c, a, i] * lower[i, j]
                entry *= reciprocal[j]
                inverse[c, a, j] = entry
                inverse_power += entry.real**2 + entry.imag**2
        condition[c] = np.sqrt(power * inverse_power)
    return inverse, condition
