"""Lattice bases in the form that a tree search needs: `B T = Q R`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.model.arrays import Floats
from bdvp.support.errors import BdvpError, check_choice
from bdvp.support.jit import compiled

# LLL swaps two neighbouring columns if that leaves the first with less than this share of its squared length.
DELTA = 0.99
# The margin keeps rounding errors from deciding whether a mu of exactly 1/2 is reduced.
_MAX_MU = 0.5 + 1e-9
BASES = ("lll", "ordered", "plain")
# Past this ratio of lengths, double precision no longer resolves the lattice.
MAX_SPREAD = 1e13
_MAX_SWAPS = 1_000_000


class Lattice(NamedTuple):
    """`|B T u|^2 = sum over k of (r[k] (u[k] + sum over j > k of mu[k, j] u[j]))^2`.

    `transform` is the unimodular T and `inverse` its inverse. All are `(..., n, n)` but `r`, `(..., n)`.
    """

    transform: Floats
    inverse: Floats
    mu: Floats
    r: Floats


def reduce_basis(basis: ArrayLike, method: str = "lll") -> Lattice:
    """Factor lattice bases for a tree search. A short, nearly orthogonal basis lets a narrow search do well.

    basis: real, `(..., m, n)` with m >= n, one basis vector per column.
    method: "lll" reduces each basis (Lenstra-Lenstra-Lovasz, delta 0.99), "ordered" sorts its columns as V-BLAST
        does, and "plain" keeps them.

    Returns a `Lattice`: the integer change of basis `transform` and its `inverse`, the feedback coefficients `mu`,
    all `(..., n, n)`, and the level weights `r`, `(..., n)`.
    """
    check_choice("the basis method", method, BASES)
    bases = np.asarray(basis, dtype=np.float64)
    if bases.ndim < 2 or not 0 < bases.shape[-1] <= bases.shape[-2]:
        raise BdvpError(f"a basis is shaped (..., m, n) with m >= n >= 1, not {bases.shape}")
    *batch, rows, size = bases.shape
    bases = np.ascontiguousarray(bases.reshape(-1, rows, size))
    if method == "ordered":
        permutation = _vblast_order(bases)
        ordered = reduce_basis(bases @ permutation, "plain")
        parts = [permutation, permutation.mT.copy(), ordered.mu, ordered.r]
    else:
        *parts, failed = _factor(bases, method == "lll")
        if failed >= 0:
            raise BdvpError(f"matrix {failed} is singular: its columns are dependent or not finite")
    return Lattice(*(part.reshape(*batch, *part.shape[1:]) for part in parts))


def _vblast_order(bases: Floats) -> Floats:
    """Permutations that give each level, from the top, the column farthest from those left."""
    count, _, size = bases.shape
    dual = np.linalg.pinv(bases)
    every = np.arange(count)
    permutation = np.zeros((count, size, size))
    for level in range(size - 1, -1, -1):
        lengths = np.where(permutation.any(axis=2), np.inf, (dual**2).sum(axis=2))
        chosen = lengths.argmin(axis=1)
        permutation[every, chosen, level] = 1
        unit = dual[every, chosen] / np.sqrt(lengths[every, chosen])[:, None]
        dual = dual - (dual @ unit[:, :, None]) * unit[:, None, :]
    return permutation


@compiled
def _gram_schmidt(basis: Floats, transform: Floats, work: Floats, mu: Floats, squares: Floats) -> bool:
    """Orthogonalise the columns of `basis @ transform`; False if they are dependent."""
    rows, size = basis.shape
    shortest, longest = np.inf, 0.0
    for k in range(size):
        for a in range(rows):
            entry = 0.0
            for j in range(size):
                entry += basis[a, j] * transform[j, k]
            work[k, a] = entry
        for j in range(k):
            overlap = 0.0
            for a in range(rows):
                overlap += work[j, a] * work[k, a]
            overlap /= squares[j]
            mu[j, k] = overlap
            for a in range(rows):
                work[k, a] -= overlap * work[j, a]
        square = 0.0
        for a in range(rows):
            square += work[k, a] ** 2
        if not 0 < square < np.inf:
            return False
        squares[k] = square
        shortest, longest = min(shortest, square), max(longest, square)
    return longest < shortest * MAX_SPREAD**2


@compiled
def _lll(transform: Floats, inverse: Floats, mu: Floats, squares: Floats) -> bool:
    """Reduce one basis in place; False if it did not finish. `squares` are the squared weights `r`."""
    size = len(squares)
    k = 1
    swaps = 0
    while k < size and swaps < _MAX_SWAPS:
        for j in range(k - 1, -1, -1):
            if abs(mu[j, k]) > _MAX_MU:
                step = np.floor(mu[j, k] + 0.5)
                mu[j, k] -= step
                for i in range(j):
                    mu[i, k] -= step * mu[i, j]
                for i in range(size):
                    transform[i, k] -= step * transform[i, j]
                    inverse[j, i] += step * inverse[k, i]
        old = mu[k - 1, k]
        swapped = squares[k] + old * old * squares[k - 1]
        if swapped >= DELTA * squares[k - 1]:
            k += 1
            continue
        new = old * squares[k - 1] / swapped
        squares[k] *= squares[k - 1] / swapped
        squares[k - 1] = swapped
        mu[k - 1, k] = new
        for i in range(k - 1):
            mu[i, k - 1], mu[i, k] = mu[i, k], mu[i, k - 1]
        for i in range(k + 1, size):
            carried = mu[k, i]
            mu[k, i] = mu[k - 1, i] - old * carried
            mu[k - 1, i] = carried + new * mu[k, i]
        for i in range(size):
            transform[i, k - 1], transform[i, k] = transform[i, k], transform[i, k - 1]
            inverse[k - 1, i], inverse[k, i] = inverse[k, i], inverse[k - 1, i]
        swaps += 1
        k = max(k - 1, 1)
    return k == size


@compiled
def _factor(bases: Floats, use_lll: bool) -> tuple[Floats, Floats, Floats, Floats, int]:
    """The fields of a `Lattice`, then the index of the first singular basis, or -1 if there is none."""
    count, rows, size = bases.shape
    transform = np.zeros((count, size, size))
    inverse = np.zeros((count, size, size))
    mu = np.zeros((count, size, size))
    r = np.empty((count, size))
    work = np.empty((size, rows))
    for c in range(count):
        for k in range(size):
            transform[c, k, k] = inverse[c, k, k] = 1.0
        usable = _gram_schmidt(bases[c], transform[c], work, mu[c], r[c])
        if usable and use_lll:
            # Factoring again sheds the rounding that the swaps have piled up.
            finished = _lll(transform[c], inverse[c], mu[c], r[c])
            usable = finished and _gram_schmidt(bases[c], transform[c], work, mu[c], r[c])
        if not usable:
            return transform, inverse, mu, r, c
        for k in range(size):
            r[c, k] = np.sqrt(r[c, k])
    return transform, inverse, mu, r, -1
