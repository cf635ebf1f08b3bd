"""Maximum-likelihood detection for the paper's ML-RX baseline."""

import numpy as np

from bdvp.model.arrays import Complexes, Floats, Integers, real_matrices, real_vectors
from bdvp.model.qam import gray, join_axes
from bdvp.model.search import MAX_NODES
from bdvp.support.errors import BdvpError
from bdvp.support.jit import compiled


class MlDetector:
    """The symbols that minimise `|y - H s|` at tau = 1, by tree search.

    channels: `H`, `(..., streams, streams)`. side: points of the constellation along I, and along Q.
    """

    def __init__(self, channels: Complexes, side: int) -> None:
        self._rotation, self._triangle = np.linalg.qr(real_matrices(channels))
        self._side = side

    def detect(self, y: Complexes) -> tuple[Integers, Integers]:
        """Symbol indices for `y`, `(..., vectors, streams)`, and the nodes visited at each level."""
        side, size = self._side, self._triangle.shape[-1]
        # In these coordinates the points lie at 0 .. side - 1.
        shift = (side - 1) / 2 * self._triangle.sum(axis=-1)[..., None, :]
        rotated = side * (real_vectors(y) @ self._rotation) + shift
        flat = rotated.reshape(-1, *rotated.shape[-2:])
        found = np.zeros(flat.shape, dtype=np.int64)
        nodes = np.zeros(size, dtype=np.int64)
        if not _search(self._triangle.reshape(-1, size, size), flat, side, found, nodes, MAX_NODES):
            raise BdvpError(f"ML detection passed its work limit of {MAX_NODES:,} nodes for one vector")
        return join_axes(gray(found.reshape(rotated.shape)), side), nodes


@compiled
def _search(triangle: Floats, y: Floats, side: int, found: Integers, nodes: Integers, max_nodes: int) -> bool:
    count, vectors, size = y.shape
    centre = np.empty(size)
    metric = np.zeros(size + 1)
    point = np.empty(size, np.int64)
    below = np.empty(size, np.int64)  # The next untried point on each side of the centre.
    above = np.empty(size, np.int64)
    for c in range(count):
        for v in range(vectors):
            best = np.inf
            k = size - 1
            entering = True
            visited = 0
            while k < size:
                if entering:
                    residual = y[c, v, k]
                    for j in range(k + 1, size):
                        residual -= triangle[c, k, j] * point[j]
                    centre[k] = residual / triangle[c, k, k]
                    below[k] = int(min(max(np.floor(centre[k]), -1.0), side - 1.0))
                    above[k] = below[k] + 1
                    entering = False
                if below[k] < 0 and above[k] == side:
                    k += 1
                    continue
                if above[k] == side or (below[k] >= 0 and centre[k] - below[k] <= above[k] - centre[k]):
                    point[k] = below[k]
                    below[k] -= 1
                else:
                    point[k] = above[k]
                    above[k] += 1
                nodes[k] += 1
                visited += 1
                if visited > max_nodes:
                    return False
                partial = metric[k + 1] + (triangle[c, k, k] * (centre[k] - point[k])) ** 2
                if not partial < best:
                    k += 1
                elif k > 0:
                    metric[k] = partial
                    k -= 1
                    entering = True
                else:
                    best = partial
                    for j in range(size):
                        found[c, v, j] = point[j]
                    k += 1
    return True
