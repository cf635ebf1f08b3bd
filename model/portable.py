"""Matrix products that round alike on every processor.

`@` leaves the order of its sums, and the use of fused multiply-adds, to the processor's BLAS kernel. A last bit
can break a tie in the lattice reduction, so whatever decides a word of a vector set is multiplied here instead.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdvp.support.jit import compiled


def product(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """`left @ right`, `(..., m, n)`, for real or complex `(..., m, k)` and `(..., k, n)`. Terms are added in order."""
    batch = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
    kind = np.result_type(left, right, np.float64)
    if left.shape[-1] != right.shape[-2]:
        raise ValueError(f"cannot multiply matrices shaped {left.shape} and {right.shape}")

    def stacked(matrices: NDArray[Any]) -> NDArray[Any]:
        shape = (*batch, *matrices.shape[-2:])
        if matrices.shape != shape:
            matrices = np.broadcast_to(matrices, shape).copy()
        return np.ascontiguousarray(matrices, dtype=kind).reshape(int(np.prod(batch)), *shape[-2:])

    return _multiply(stacked(left), stacked(right)).reshape(*batch, left.shape[-2], right.shape[-1])


@compiled
def _multiply(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    count, rows, terms = left.shape
    columns = right.shape[2]
    result = np.empty((count, rows, columns), left.dtype)
    for c in range(count):
        for i in range(rows):
            for j in range(columns):
                total = left[c, i, 0] * right[c, 0, j]
                for k in range(1, terms):
                    total += left[c, i, k] * right[c, k, j]
                result[c, i, j] = total
    return result
