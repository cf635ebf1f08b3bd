"""Array types, and the real form of complex data: I and Q interleaved."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bdvp.support.errors import BdvpError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


def finite_complex(name: str, values: ArrayLike) -> Complexes:
    """`values` as a complex128 array of the same shape. NaN or infinity is refused, in an error that says `name`."""
    try:
        array = np.asarray(values, dtype=np.complex128, order="C")
    except (TypeError, ValueError) as error:
        raise BdvpError(f"{name} must be an array of numbers: {error}") from error
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise BdvpError(f"{name} is not finite: NaN or infinity at index {index}")
    return array


def real_vectors(values: Complexes) -> Floats:
    """Complex `values`, `(..., n)`, as `(..., 2n)` real ones."""
    return np.ascontiguousarray(values).view(np.float64)


def complex_vectors(values: Floats) -> Complexes:
    """Real `values`, `(..., 2n)`, as `(..., n)` complex ones."""
    return np.ascontiguousarray(values, dtype=np.float64).view(np.complex128)


def real_matrices(matrices: Complexes) -> Floats:
    """The `(..., 2m, 2n)` real matrices that act on `real_vectors` as `matrices` act on complex ones."""
    *batch, rows, columns = matrices.shape
    real = np.empty((*batch, 2 * rows, 2 * columns))
    real[..., 0::2, 0::2] = real[..., 1::2, 1::2] = matrices.real
    real[..., 1::2, 0::2] = matrices.imag
    real[..., 0::2, 1::2] = -matrices.imag
    return real


def hermitian(matrices: Complexes) -> Complexes:
    """The conjugate transposes, `(..., n, m)`, of `matrices`, `(..., m, n)`."""
    return matrices.conj().mT


def complex_normal(rng: np.random.Generator, *shape: int) -> Complexes:
    """An array of this `shape` from `rng`: independent complex Gaussian samples of mean 0 and power 1."""
    return complex_vectors(rng.standard_normal((*shape[:-1], 2 * shape[-1])) * np.sqrt(0.5))
