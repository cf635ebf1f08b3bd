"""The words of a vector set as arrays, read the slow and plain way."""

import numpy as np

from bdvp.fixedpoint.coefficients import tx_shapes
from bdvp.vectors.hexfile import unpack


def fields(vector_set, name):
    return unpack(vector_set.layouts[name], list(vector_set.words(name)))


def stored_coefficients(vector_set):
    """Each kind of coefficient by name, with channels in front."""
    design, channels = vector_set.design, vector_set.channels
    shapes = tx_shapes(design, channels)
    words = np.array(list(vector_set.per_channel("tx_coefficients"))).astype(np.int32).astype(np.int64)
    square, columns = design.lattices * design.levels**2, 4 * design.antennas * design.rx
    triangle = np.zeros(shapes["mu"], dtype=np.int64)
    triangle[..., *np.triu_indices(design.levels)] = words[:, square:-columns].reshape(channels, design.lattices, -1)
    return vector_set.rx_coefficients(list(range(channels)))._asdict() | {
        "t_inverse": words[:, :square].reshape(shapes["t_inverse"]),
        "mu": np.triu(triangle, 1),
        "r": triangle.diagonal(axis1=2, axis2=3),
        "precoder": words[:, -columns:].reshape(shapes["precoder"]),
    }
