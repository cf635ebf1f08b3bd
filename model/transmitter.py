"""The floating-point transmitter: the golden model."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.model.arrays import Complexes, Flags, Floats, Integers, complex_vectors, real_vectors
from bdvp.model.lattice import Lattice
from bdvp.model.link import Link
from bdvp.model.precoding import block_gamma, prepare, probe_offsets, probe_steps
from bdvp.model.qam import checked_block, modulate
from bdvp.model.search import Found, exact_search, fixed_complexity_search, kbest_search
from bdvp.support.errors import check_choice

# Each encoder is a basis and a search; the search's last argument is the survivor count.
ENCODERS: dict[str, tuple[str, Callable[[Lattice, Floats, int], Found]]] = {
    "vp": ("lll", lambda lattice, targets, _: exact_search(lattice, targets)),
    "kbest": ("lll", kbest_search),
    "kbest-ordered": ("ordered", kbest_search),
    "kbest-plain": ("plain", kbest_search),
    "fse": ("ordered", lambda lattice, targets, _: fixed_complexity_search(lattice, targets)),
    "thp": ("ordered", lambda lattice, targets, _: kbest_search(lattice, targets, 1)),
}


class Transmission(NamedTuple):
    """x: antenna signals `(channels, vectors, tx)`, of mean power 1 per user.

    gain: sqrt(gamma) for each stream, `(channels, vectors or 1, rx)`, so that `gain * H x = s + p`.
    nodes: tree nodes visited at each level, in all.
    """

    x: Complexes
    gain: Floats
    nodes: Integers


class FloatTransmitter:
    """Block diagonalization and vector perturbation in floating point, at tau = 1.

    channels: complex, `(channels, rx, tx)`, as the transmitter knows them.
    link: the users, streams, constellation and options of the search.
    encoder: how the perturbation is found. "vp" is exact. "kbest" searches as the hardware does, on a reduced
        basis; "kbest-ordered" and "kbest-plain" do so on a sorted and an untouched one. "fse" is the
        fixed-complexity sphere encoder, and "thp" is Tomlinson-Harashima precoding.
    snr_db: the SNR in dB that the MMSE criterion regularises for.
    """

    def __init__(self, channels: ArrayLike, link: Link, encoder: str = "vp", snr_db: float | None = None) -> None:
        check_choice("encoder", encoder, ENCODERS)
        basis, self._search = ENCODERS[encoder]
        self._link = link
        self._precoding = prepare(channels, link, snr_db, basis)
        self._mean_gamma: Floats | None = None

    # Under Python 3.11, `cached_property` would let only one thread of a study run at a time.
    @property
    def mean_gamma(self) -> Floats:
        """Each user's mean power before it is scaled, `(channels, lattices)`."""
        if self._mean_gamma is None:
            link, lattice = self._link, self._precoding.lattice
            grid = 2 * probe_steps(link.side, link.levels) + probe_offsets(lattice)[..., None, :]
            points = self._search(lattice, grid / (2 * link.side), link.survivors).points
            self._mean_gamma = block_gamma(self._precoding, points, link)
        return self._mean_gamma

    def encode(self, symbols: ArrayLike) -> Transmission:
        """Precode `symbols`, QAM indices `(channels, vectors, users * streams)`.

        Returns a `Transmission`: the antenna signals `x`, the receivers' `gain`, and the `nodes` that were searched.
        """
        link = self._link
        indices = checked_block(symbols, link.qam, len(self._precoding.matrix), link.rx)
        signals, nodes = self.unscaled(real_vectors(modulate(indices, link.qam)))
        if link.gain == "block":
            gamma = self.mean_gamma[..., None]
        else:
            gamma = (signals**2).sum(axis=-1) * (link.lattices / link.users)
        gain = np.sqrt(gamma)
        x = complex_vectors((signals / gain[..., None]).sum(axis=1))
        return Transmission(x, np.repeat(gain.mT, link.lattice_streams, axis=-1), nodes)

    def unscaled(self, points: Floats, is_plain: Flags | None = None) -> tuple[Floats, Integers]:
        """Each lattice's share of the antenna signals, `(channels, lattices, vectors, 2 tx)`, and the nodes searched.

        points: I and Q of every stream, `(channels, vectors, 2 rx)`. is_plain: the vectors that get no perturbation.
        """
        link, (lattice, matrix) = self._link, self._precoding
        data = points.reshape(*points.shape[:2], link.lattices, link.levels).transpose(0, 2, 1, 3)
        targets = data @ lattice.inverse.mT
        found = self._search(lattice, targets, link.survivors)
        sent = found.points if is_plain is None else np.where(is_plain[:, None, :, None], targets, found.points)
        return sent @ matrix.mT, found.nodes
