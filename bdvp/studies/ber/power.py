"""The power that a bit-true transmitter sends, as a multiple of the nominal 1 per user."""

import numpy as np

from bdvp.fixedpoint import Transmitter, kernels
from bdvp.model.arrays import Complexes, Floats
from bdvp.model.precoding import probe_steps


def sent_power(x: Complexes, realizations: int, users: int) -> Floats:
    """The mean power per user in each of the `realizations` that the signals `x`, `(channels, vectors, tx)`, fill."""
    return np.asarray((x.real**2 + x.imag**2).sum(axis=-1).reshape(realizations, -1).mean(axis=1) / users)


def own_power(transmitter: Transmitter) -> Floats:
    """The power of each user of `transmitter` on each channel, averaged over all data, as `(channels, users)`.

    The few vectors of a study would give it only roughly, and that noise would read as a loss. So it is probed, as
    the host probes gamma. The users of one lattice share their figure.
    """
    design, formats = transmitter.design, transmitter.design.formats
    t_inverse, mu, r, precoder = transmitter.coefficients
    steps = probe_steps(design.side, design.levels)
    offsets = t_inverse.sum(axis=-1, dtype=np.int32) & 1
    probes = 2 * kernels.padded(steps.T.astype(np.int32)) + offsets[..., None]
    u, _, _ = kernels.search(probes, mu, r, formats, design.survivors)
    points = formats.u.real(u[..., : len(steps)])
    matrix = formats.precoder.real(precoder).reshape(len(r), -1, design.lattices, design.levels).swapaxes(1, 2)
    energy = (matrix @ (points @ points.mT) * matrix).sum(axis=(-2, -1))
    sharing = design.users // design.lattices
    return np.repeat(energy / (len(steps) * sharing), sharing, axis=1)
