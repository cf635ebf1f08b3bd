"""Linear precoding over all users at once: zero forcing, plain or regularised."""

import numpy as np

from bdvp.model.arrays import Complexes, hermitian
from bdvp.model.bd import right_inverse


def linear_precoder(channels: Complexes, streams: float, regularisation: float) -> Complexes:
    """`H^H (H H^H + regularisation I)^-1` as `(count, tx, rx)`, for `channels` `(count, rx, tx)`.

    Every column is scaled to the same power, so that a user's `streams` symbols of unit energy take unit power.
    """
    if regularisation:
        gram = channels @ hermitian(channels) + regularisation * np.eye(channels.shape[1])
        precoder = np.linalg.solve(gram, channels).conj().mT
    else:
        precoder = right_inverse(channels)
    return np.asarray(precoder / (np.sqrt(streams) * np.linalg.norm(precoder, axis=1, keepdims=True)))
