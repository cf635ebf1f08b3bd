"""Tree searches for the shortest `u` congruent to a target `t` modulo 1.

Targets and results are `(..., vectors, n)`, in the coordinates of a `Lattice` with the same leading axes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.model.arrays import Complexes, Floats, Integers, complex_vectors, finite_complex, real_matrices, real_vectors
from bdvp.model.lattice import Lattice, reduce_basis
from bdvp.support.errors import BdvpError, check_integer, check_number
from bdvp.support.jit import compiled

MAX_NODES = 100_000_000
# These keep the count of nodes within 64 bits, and the squares of scaled data within double precision.
_NODE_LIMITS, _TAU_LIMITS = (1, 2**62), (1e-100, 1e100)
_FIXED_CHILDREN = 3


class Found(NamedTuple):
    """The points, and the tree nodes visited at each level, summed over all of them."""

    points: Floats
    nodes: Integers


def perturb(G: ArrayLike, s: ArrayLike, tau: float, *, max_nodes: int = MAX_NODES) -> Complexes:
    """Eq. 10: the `p` in `tau (Z + jZ)` that minimises `|G (s + p)|`. Exact, with no search box.

    `G` is `(..., tx, streams)` and `s` is `(..., vectors, streams)`; leading axes broadcast, and `p` is
    shaped like `s`. A vector that needs more than `max_nodes` tree nodes raises `BdvpError`.
    """
    basis, data = finite_complex("G", G), finite_complex("s", s)
    tau = check_number("tau", tau, *_TAU_LIMITS)
    if basis.ndim < 2 or data.ndim < 2 or basis.shape[-1] != data.shape[-1]:
        raise BdvpError(
            f"G (..., tx, streams) and s (..., vectors, streams) do not fit: {basis.shape} and {data.shape}"
        )
    if basis.shape[-2] < basis.shape[-1]:
        raise BdvpError(f"too few transmit antennas: G is {basis.shape[-2]} x {basis.shape[-1]}")
    try:
        batch = np.broadcast_shapes(basis.shape[:-2], data.shape[:-2])
    except ValueError as error:
        raise BdvpError(f"the leading axes of G {basis.shape} and s {data.shape} do not broadcast") from error
    lattice = reduce_basis(real_matrices(np.broadcast_to(basis, (*batch, *basis.shape[-2:]))))
    scaled = real_vectors(data) / tau
    points = exact_search(lattice, scaled @ lattice.inverse.mT, max_nodes).points
    shift = points @ lattice.transform.mT
    shift -= scaled
    np.rint(shift, out=shift)
    shift *= tau
    return complex_vectors(shift)


def exact_search(lattice: Lattice, targets: Floats, max_nodes: int = MAX_NODES) -> Found:
    """The shortest points of `lattice` for `targets`, by Schnorr-Euchner search of at most `max_nodes` nodes each."""
    found = _run(_depth_first, lattice, targets, check_integer("max_nodes", max_nodes, *_NODE_LIMITS))
    if found.nodes[0] < 0:  # How the kernel says that it gave up.
        raise BdvpError(
            f"the exact search passed its work limit of {max_nodes:,} nodes for one vector; "
            "use fewer streams per lattice, or the kbest scheme"
        )
    return found


def kbest_search(lattice: Lattice, targets: Floats, survivors: int) -> Found:
    """Breadth-first: two children per node (one at the last level), `survivors` kept, ties to the first."""
    children = np.full(targets.shape[-1], min(survivors, 2))
    children[0] = 1
    return _run(_breadth_first, lattice, targets, children, survivors)


def fixed_complexity_search(lattice: Lattice, targets: Floats) -> Found:
    """Three children on the top two levels (one complex stream), then one: nine paths and no sorting."""
    children = np.ones(targets.shape[-1], dtype=np.int64)
    children[-2:] = _FIXED_CHILDREN
    return _run(_breadth_first, lattice, targets, children, _FIXED_CHILDREN**2)


def _run(kernel: Callable[..., None], lattice: Lattice, targets: Floats, *settings: Any) -> Found:
    size = targets.shape[-1]
    mu, weights = lattice.mu.reshape(-1, size, size), lattice.r.reshape(-1, size) ** 2
    flat = np.ascontiguousarray(targets).reshape(len(mu), targets.shape[-2], size)
    points = np.empty_like(flat)
    nodes = np.zeros(size, dtype=np.int64)
    kernel(mu, weights, flat, points, nodes, *settings)
    return Found(points.reshape(targets.shape), nodes)


@compiled
def _depth_first(mu: Floats, weights: Floats, targets: Floats, points: Floats, nodes: Integers, max_nodes: int) -> None:
    count, vectors, size = targets.shape
    # Unsigned indices spare the hot loop numba's test for negative ones.
    zero, one, end = np.uint64(0), np.uint64(1), np.uint64(size)
    u = np.empty(size)
    error = np.empty(size)
    step = np.empty(size)
    metric = np.zeros(size + 1)
    for c in range(count):
        feedback, weight = mu[c], weights[c]
        for v in range(vectors):
            best = np.inf
            budget = max_nodes
            k = end
            partial = 0.0
            while k != end or best == np.inf:
                while partial < best and k != zero:
                    metric[k] = partial
                    k -= one
                    centre = targets[c, v, k]
                    for j in range(end - k - one):
                        centre += feedback[k, end - one - j] * u[end - one - j]
                    nearest = np.rint(centre)
                    u[k] = targets[c, v, k] - nearest
                    error[k] = centre - nearest
                    step[k] = np.copysign(1.0, nearest - centre)
                    partial += weight[k] * error[k] ** 2
                    nodes[k] += 1
                    budget -= 1
                if budget < 0:
                    nodes[0] = -1
                    return
                if partial < best:
                    best = partial
                    for j in range(end):
                        points[c, v, j] = u[j]
                # Siblings come in order of distance, so the rest of this level cannot do better.
                k += one
                while k != end:
                    u[k] += step[k]
                    error[k] += step[k]
                    step[k] = -step[k] - np.copysign(1.0, step[k])
                    partial = metric[k + one] + weight[k] * error[k] ** 2
                    nodes[k] += 1
                    budget -= 1
                    if partial < best:
                        break
                    k += one
                if best == np.inf:  # The metric overflowed: there is nothing to find.
                    nodes[0] = -1
                    return


@compiled
def _breadth_first(
    mu: Floats,
    weights: Floats,
    targets: Floats,
    points: Floats,
    nodes: Integers,
    children: Integers,
    survivors: int,
) -> None:
    count, vectors, size = targets.shape
    paths = np.empty((2, survivors, size))
    metrics = np.empty((2, survivors))
    parents = np.empty(survivors, np.uint64)
    values = np.empty(survivors)
    for c in range(count):
        for v in range(vectors):
            alive = 1
            metrics[size & 1, 0] = 0.0
            for k in range(size - 1, -1, -1):
                new, old = k & 1, (k + 1) & 1
                room = survivors if k else 1
                kept = 0
                for parent in range(alive):
                    centre = targets[c, v, k]
                    for j in range(np.uint64(k + 1), np.uint64(size)):
                        centre += mu[c, k, j] * paths[old, parent, j]
                    nearest = np.floor(centre + 0.5)
                    step = 1.0 if centre >= nearest else -1.0
                    for _ in range(children[k]):
                        metric = metrics[old, parent] + weights[c, k] * (centre - nearest) ** 2
                        if kept == room and metric >= metrics[new, room - 1]:
                            break
                        kept = min(kept + 1, room)
                        slot = kept - 1
                        while slot > 0 and metric < metrics[new, slot - 1]:
                            metrics[new, slot] = metrics[new, slot - 1]
                            parents[slot], values[slot] = parents[slot - 1], values[slot - 1]
                            slot -= 1
                        metrics[new, slot] = metric
                        parents[slot], values[slot] = parent, targets[c, v, k] - nearest
                        nearest += step
                        step = -step - np.copysign(1.0, step)
                nodes[k] += alive * children[k]
                for slot in range(kept):
                    paths[new, slot, k] = values[slot]
                    for j in range(np.uint64(k + 1), np.uint64(size)):
                        paths[new, slot, j] = paths[old, parents[slot], j]
                alive = kept
            for j in range(size):
                points[c, v, j] = paths[0, 0, j]
