"""The floating-point station with packets: one gain for all subcarriers, pilots, and a modulation for each user."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bdvp.model.arrays import Complexes, Floats, Integers, complex_vectors, finite_complex, real_vectors
from bdvp.model.frame import PILOT_QAM, PLAIN_LIMIT, PLAIN_SIZE, Kind, check_modulations
from bdvp.model.link import Link
from bdvp.model.qam import checked_symbols, modulate
from bdvp.model.transmitter import FloatTransmitter
from bdvp.support.errors import BdvpError

# A user's channel is raised only until it is this many octaves below the strongest user's. Levelling them all the way
# would cost 0.4 dB: users that are nearly alike do best with the same SNR.
LEVEL_OCTAVES = 1


class FloatPacketTransmitter:
    """Sends packets so that all subcarriers reach a user with one gain.

    H: complex, `(packets, tones, rx, tx)`. Each user's rows are first divided by its `user_levels`.
    link, encoder, snr_db: as for `FloatTransmitter`. `link.qam` is the highest modulation.

    It has `gain`, `(packets, users)`, with which `gain * H x` is the point plus its perturbation.
    """

    def __init__(self, H: ArrayLike, link: Link, encoder: str = "vp", snr_db: float | None = None) -> None:
        if link.gain != "block":
            raise BdvpError(f'a packet has one gain, so gain must be "block", not {link.gain!r}')
        rows = rows_by_user(H, link)
        levels = user_levels(rows)
        self._link, self._size = link, rows.shape[:2]
        self._tones = FloatTransmitter((rows / levels).reshape(-1, link.rx, link.antennas), link, encoder, snr_db)
        self._lattice_gain = np.sqrt(self._tones.mean_gamma.reshape(*self._size, link.lattices).mean(axis=1))
        self.gain: Floats = self._lattice_gain / levels[:, 0, :, 0]

    def send(self, beats: ArrayLike, kinds: ArrayLike, qam: Sequence[int]) -> Complexes:
        """The antenna signals, `(packets, symbols, tones, tx)`, for the QAM indices `beats`, `(..., tones, rx)`.

        kinds: the `Kind` of every beat of a packet, `(symbols, tones)`. qam: the modulation of each user's data.
        """
        link, (packets, tones) = self._link, self._size
        indices, kinds, orders = checked_beats(beats, kinds, qam, link, self._size)
        points = np.zeros(indices.shape, dtype=np.complex128)
        for order in np.unique(orders).tolist():
            points[:, orders == order] = modulate(indices[:, orders == order], order)
        points[:, kinds == Kind.PLAIN_PILOT] *= PLAIN_SIZE
        by_tone = points.swapaxes(1, 2).reshape(packets * tones, len(kinds), link.rx)
        is_plain = np.tile(kinds.T == Kind.PLAIN_PILOT, (packets, 1))
        signals, _ = self._tones.unscaled(real_vectors(by_tone), is_plain)
        x = (signals / self._lattice_gain.repeat(tones, axis=0)[..., None, None]).sum(axis=1)
        x[is_plain & (np.abs(x) >= PLAIN_LIMIT).any(axis=-1)] = 0
        return complex_vectors(x).reshape(packets, tones, len(kinds), link.antennas).swapaxes(1, 2)


def rows_by_user(H: ArrayLike, link: Link) -> Complexes:
    """`H`, which must be `(packets, tones, rx, tx)` for `link`, as `(packets, tones, users, entries)`."""
    channels = finite_complex("the channel", H)
    if channels.shape[2:] != (link.rx, link.antennas) or not channels.size:
        raise BdvpError(f"H must be shaped (packets, tones, {link.rx}, {link.antennas}), not {channels.shape}")
    return channels.reshape(*channels.shape[:2], link.users, -1)


def user_levels(rows: Complexes) -> Floats:
    """What each user's `rows` are divided by in each packet, shaped to broadcast against them.

    It brings the strongest user to unit mean power, and leaves no other more than `LEVEL_OCTAVES` below it.
    """
    own = np.sqrt(np.mean(np.abs(rows) ** 2, axis=(1, 3), keepdims=True))
    # A silent user stays so, and the inverse then refuses it by name.
    return np.where(own > 0, np.minimum(own.max(axis=2, keepdims=True), np.ldexp(own, LEVEL_OCTAVES)), 1)


def checked_beats(
    beats: ArrayLike, kinds: ArrayLike, qam: Sequence[int], link: Link, size: tuple[int, ...]
) -> tuple[Integers, Integers, Integers]:
    """The first two arguments of `send` as arrays, and the QAM order of each stream's beat, `(symbols, tones, rx)`.

    They are refused unless they suit `link` and each other. size: the packets, and the tones of each.
    """
    indices, kinds = checked_symbols(beats, link.qam), np.asarray(kinds)
    if indices.ndim != 4 or (len(indices), *indices.shape[2:]) != (*size, link.rx):
        raise BdvpError(f"beats must be shaped ({size[0]}, symbols, {size[1]}, {link.rx}), not {indices.shape}")
    if kinds.shape != indices.shape[1:3] or kinds.dtype.kind not in "iu" or not np.isin(kinds, list(Kind)).all():
        raise BdvpError(f"kinds must be shaped {indices.shape[1:3]}, and hold only the integers 0, 1 and 2")
    check_modulations(qam, link)
    orders = np.where(kinds[..., None] == Kind.DATA, np.repeat(qam, link.streams).astype(np.int64), PILOT_QAM)
    if (indices >= orders).any():
        at = tuple(np.argwhere(indices >= orders)[0].tolist())
        raise BdvpError(f"the symbol at {at} is {indices[at]}, which is no index of {orders[at[1:]]}-QAM")
    return indices, kinds, orders
