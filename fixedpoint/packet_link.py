"""Both ends of the packet link, bit for bit, with room for your own channel and front end between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.fixedpoint import client_formats as f
from bdvp.fixedpoint.client_chain import client_words, framed
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.packet_transmitter import PacketTransmitter
from bdvp.model.arrays import Complexes, Flags, Integers, complex_vectors, finite_complex, real_vectors
from bdvp.model.client import Estimates
from bdvp.model.frame import PILOT_SYMBOLS, check_modulations
from bdvp.model.qam import checked_symbols
from bdvp.support.errors import BdvpError


class PacketDecisions(NamedTuple):
    """What the clients make of the data. Each array starts with `(packets, data symbols, data tones, rx)`.

    symbols: QAM indices. llrs: words, positive for a 0; entry b is for bit b of the index, and 0 above a user's bits.
    corrected: the complex samples after the correction, before the modulo.
    estimates: of each packet. adc_saturated: whether any of its words was at a rail, `(packets, users)`.
    """

    symbols: Integers
    llrs: Integers
    corrected: Complexes
    estimates: Estimates
    adc_saturated: Flags


class PacketLink:
    """bdvp_station with packets, and a bdvp_client for each user.

    design: one with `packets`.

    It has `tones`, the signed subcarrier numbers, and `is_data`, a flag for each.
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        self.tones, self.is_data = design.band.tones, design.band.is_data

    def send(
        self, H: ArrayLike, symbols: ArrayLike, *, qam: Sequence[int] | None = None, snr_db: float | None = None
    ) -> Complexes:
        """The antenna signals, `(packets, OFDM symbols, tones, tx)`, of power 1 per user. Four pilot symbols lead.

        H: complex, `(packets, tones, rx, tx)`, of any scale.
        symbols: QAM indices, `(packets, data symbols, data tones, rx)`.
        qam: the modulation of each user; by default the design's.
        snr_db: the mean power of the strongest user's entries of `H` over the noise, in dB. Only MMSE needs it.
        """
        design, band = self.design, self.design.band
        channels, indices = finite_complex("the channel", H), checked_symbols(symbols, design.qam)
        shape = len(self.tones), design.rx, design.antennas
        if channels.shape[1:] != shape:
            raise BdvpError(f"H must be shaped (packets, {', '.join(map(str, shape))}), not {channels.shape}")
        packets, data_tones = len(channels), int(self.is_data.sum())
        if (*indices.shape[:1], *indices.shape[2:]) != (packets, data_tones, design.rx):
            raise BdvpError(
                f"symbols must be shaped ({packets}, data symbols, {data_tones}, {design.rx}), not {indices.shape}"
            )
        orders = self._orders(qam)
        for user, (own, order) in enumerate(zip(np.split(indices, design.users, axis=-1), orders, strict=True)):
            if own.max(initial=0) >= order:
                raise BdvpError(f"user {user} has the symbol {own.max()}, which is no index of {order}-QAM")
        station = PacketTransmitter.for_design(channels, design, snr_db)
        return station.send(band.filled(indices), band.kinds(indices.shape[1]), orders)

    def receive(self, y: ArrayLike, *, qam: Sequence[int] | None = None) -> PacketDecisions:
        """The `PacketDecisions` for the FFT outputs `y`: complex, `(packets, OFDM symbols, tones, rx)`.

        They are rounded to the design's ADC format, and nothing else is known. qam: as for `send`.
        """
        design, band, samples = self.design, self.design.band, finite_complex("y", y)
        if samples.shape[2:] != (len(self.tones), design.rx) or samples.shape[1] <= PILOT_SYMBOLS or not samples.size:
            raise BdvpError(
                f"y must be shaped (packets, OFDM symbols, {len(self.tones)}, {design.rx}), with data after the "
                f"{PILOT_SYMBOLS} pilot symbols, not {samples.shape}"
            )
        front, data_symbols = samples.shape[:3], samples.shape[1] - PILOT_SYMBOLS
        adc, _ = design.formats.adc.quantise(real_vectors(samples[..., None]))
        pilots, kinds = band.pilot_points(data_symbols, design.rx), band.kinds(data_symbols)
        by_user = np.split(adc, design.users, axis=-2), np.split(pilots, design.users, axis=-1), self._orders(qam)
        clients = [
            client_words(framed(words, known, kinds, self.tones, order), design)
            for words, known, order in zip(*by_user, strict=True)
        ]

        def data(words: list[Integers]) -> Integers:
            joined = np.concatenate(words, axis=1)
            return joined.reshape(*front, *joined.shape[1:])[:, PILOT_SYMBOLS:, self.is_data]

        def final(name: str) -> Integers:
            ends = [getattr(client.tracked, name)[kinds.size - 1 :: kinds.size] for client in clients]
            return np.hstack([np.broadcast_to(end.reshape(len(end), -1), (len(end), design.streams)) for end in ends])

        with np.errstate(divide="ignore"):
            noise = 1 / f.PRECISION.real(final("precision"))
        estimates = Estimates(
            gain=f.LEARNT_GAIN.real(final("learnt_gain")),
            phase=360 * f.ANGLE.real(final("angle")),
            timing=f.TIMING.real(final("timing")),
            step=360 * f.ANGLE.real(final("step")),
            noise=noise,
            locked=final("locked") != 0,
        )
        return PacketDecisions(
            data([client.symbols for client in clients]),
            data([client.llrs for client in clients]),
            complex_vectors(f.CORRECTED.real(data([client.tracked.corrected for client in clients])))[..., 0],
            estimates,
            np.stack([client.adc_saturated.reshape(len(samples), -1).any(axis=1) for client in clients], axis=1),
        )

    def _orders(self, qam: Sequence[int] | None) -> Sequence[int]:
        if qam is None:
            return (self.design.qam,) * self.design.users
        check_modulations(qam, self.design)
        return [int(order) for order in qam]
