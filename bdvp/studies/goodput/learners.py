"""The senders of a design with packets: pilots take time and power, and receivers know only what those teach them.

Channels have all the tones of the band, but symbols and LLRs have rows for the data tones alone.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bdvp.fixedpoint.packet_link import PacketLink
from bdvp.fixedpoint.packet_transmitter import PacketTransmitter
from bdvp.model import client, linear_client
from bdvp.model.arrays import Complexes, Floats, Integers, complex_normal, real_vectors
from bdvp.model.frame import PILOT_QAM, PILOT_SYMBOLS, PLAIN_SIZE, PLAIN_SYMBOLS, Kind
from bdvp.model.impairments import Impairments
from bdvp.model.qam import modulate
from bdvp.model.soft_bits import Llrs
from bdvp.studies.goodput import senders
from bdvp.studies.goodput.senders import FORECAST_PROBES, MOST_BITS, Knowledge, Probes, Sender, qam_points

# The OFDM symbols of data in a packet. One stream of 4-QAM in 20 MHz needs 19 for a word.
DATA_SYMBOLS = 20
# About this share of the noise in a linear client's estimates outlasts its smoothing. Trial packets correct the rest.
_UNSMOOTHED = 0.4
Array = TypeVar("Array", bound=NDArray[Any])


class _Learning(Sender):
    """What all share: the frame, the charge for its power, and the clients' front ends."""

    def __init__(self, knowledge: Knowledge, streams: tuple[int, ...], rng: np.random.Generator) -> None:
        super().__init__(knowledge, streams, rng)
        self._band, self._packets = knowledge.design.band, len(knowledge.channels)
        self.data_share = DATA_SYMBOLS / (DATA_SYMBOLS + (PILOT_SYMBOLS if self.MODULO else sum(streams)))

    def grid(self, symbols: int) -> tuple[int, int]:
        return int(self._band.is_data.sum()), DATA_SYMBOLS

    def _by_symbol(self, rows: Array) -> Array:
        """From `(rows, OFDM symbols, ...)` to `(packets, OFDM symbols, tones, ...)`."""
        return rows.reshape(self._packets, -1, *rows.shape[1:]).swapaxes(1, 2)  # type: ignore[return-value]

    @staticmethod
    def _by_row(packets: Array) -> Array:
        return packets.swapaxes(1, 2).reshape(-1, packets.shape[1], *packets.shape[3:])  # type: ignore[return-value]

    def _on_data_tones(self, forecast: dict[int, Floats]) -> dict[int, Floats]:
        is_data = np.tile(self._band.is_data, self._packets)
        return {bits: sinr[:, is_data] for bits, sinr in forecast.items()}

    def _heard(self, actual: Complexes, x: Complexes) -> Complexes:
        """What the antennas make of `x`: `(packets, OFDM symbols, tones, users, antennas)`, before the front ends.

        Each packet, pilots and all, is brought to the same power. Each client's gain control undoes its path loss.
        """
        x = x / np.sqrt(_power(x) / len(self.streams))[:, None, None, None]
        y = (actual.reshape(*actual.shape[:2], -1, x.shape[-1]) @ np.moveaxis(x, 1, -1)).transpose(0, 3, 1, 2)
        y = y + np.sqrt(self._knowledge.noise) * complex_normal(self._rng, *y.shape)
        levels = np.sqrt((np.abs(actual) ** 2).mean(axis=(1, 3, 4)))
        return np.asarray(y.reshape(*y.shape[:3], *actual.shape[2:4]) / levels[:, None, None, :, None])

    def _impaired(self, y: Complexes) -> Complexes:
        design, limits = self._knowledge.design, self._knowledge.impairments or Impairments()
        return limits.draw(self._rng, design, self._packets).apply(y.reshape(*y.shape[:3], -1), self._band)


class Regularised(_Learning, senders.Regularised):
    """The clients of `linear_client`, which need only one pilot symbol for each stream that is sent."""

    def forecast(self, guesses: Complexes) -> dict[int, Floats]:
        own, total = np.array(self.streams)[self._owners], sum(self.streams)
        # Each stream that a client hears adds the error of its estimate. With a spare antenna, it hears them all.
        heard = np.where(own < self._knowledge.design.streams, total, own)
        told = self._on_data_tones(super().forecast(guesses))
        return {bits: sinr / (1 + _UNSMOOTHED * heard / total) for bits, sinr in told.items()}

    def send(self, actual: Complexes, symbols: Integers, bits: Integers) -> Llrs:
        known, size = self._knowledge.channels, np.sqrt(senders.qam_energy(bits))[:, None]
        precoders = self._precoders.reshape(*known.shape[:2], *self._precoders.shape[1:])
        precoders = linear_client.smoothed_precoders(known, precoders, self.streams)
        beats = linear_client.with_pilots(self._by_symbol(qam_points(symbols, bits) / size), self._band)
        y = self._heard(actual, (beats.swapaxes(1, 2) @ precoders.mT).swapaxes(1, 2))
        points, sinr = linear_client.receive(self._impaired(y).reshape(y.shape), self._band, self.streams)
        return self._exact_llrs(self._by_row(points) * size, size**2 / sinr.reshape(size.shape), bits)


class WeightedMmse(Regularised, senders.WeightedMmse):
    """The same clients, with the precoder of weighted MMSE."""


class ExactSearch(_Learning, senders.ExactSearch):
    """The frame of the bit-true link and its client in floating point, but with a free choice of modes.

    A client with fewer streams than antennas combines them as it did for its channel feedback, before its front end.
    """

    def __init__(self, knowledge: Knowledge, streams: tuple[int, ...], rng: np.random.Generator) -> None:
        super().__init__(knowledge, streams, rng)
        self._tones_per_gain = len(self._band.tones)

    def forecast(self, guesses: Complexes) -> dict[int, Floats]:
        return self._on_data_tones(super().forecast(guesses))

    def send(self, actual: Complexes, symbols: Integers, bits: Integers) -> Llrs:
        design, band = self._knowledge.design, self._band
        # Each stream takes the place of one of its user's antennas.
        places = np.flatnonzero(np.arange(design.streams) < np.array(self.streams)[:, None])
        pilots = modulate(band.pilot_points(DATA_SYMBOLS, design.rx)[..., places], PILOT_QAM)
        beats = np.tile(pilots, (self._packets, 1, 1, 1))
        beats[:, PILOT_SYMBOLS:, band.is_data] = self._by_symbol(qam_points(symbols, bits))
        points = self._by_row(beats)
        signals = self._signals(points)
        for own, (part, (lattice, matrix)) in zip(signals, self._lattices, strict=True):
            plain = real_vectors(PLAIN_SIZE * points[:, :PLAIN_SYMBOLS, part])
            own[:, :PLAIN_SYMBOLS] = plain @ lattice.inverse.mT @ matrix.mT
        y = self._heard(actual, self._by_symbol(self._scaled(signals, self._gain(signals))))
        weights = (self._weights / self._control[..., None]).reshape(*actual.shape[:2], len(places), -1)
        combined = np.zeros((*y.shape[:3], design.rx), np.complex128)
        combined[..., places] = np.einsum("pnfsa,pfsa->pnfs", y[..., self._owners, :], weights)
        combined = self._impaired(combined)
        samples, noise = np.empty_like(combined), np.empty((*y.shape[:2], design.rx))
        # Only a client that uses all its antennas pools what they learn.
        pooled = np.repeat(np.where(np.array(self.streams) == design.streams, design.streams, 1), design.streams)
        for size in np.unique(pooled[places]).tolist():
            learnt, own = client.learn(combined, band, size), pooled == size
            samples[..., own], noise[..., own] = learnt.corrected[..., own], learnt.noise[..., own]
        data = self._by_row(samples[:, PILOT_SYMBOLS:, band.is_data][..., places])
        return self._exact_llrs(data, noise[:, PILOT_SYMBOLS:, places].repeat(band.is_data.sum(), axis=0), bits)


class BitTrue(_Learning, senders.Perturbing):
    """The bit-true station and clients. They always send all streams, with one modulation for each user."""

    CHOOSES = False

    @property
    def _snr_db(self) -> float:
        return float(-10 * np.log10(self._assumed_noise))

    def _stacked(self, channels: Complexes) -> Complexes:
        return channels.reshape(*channels.shape[:2], -1, channels.shape[-1])

    def forecast(self, guesses: Complexes) -> dict[int, Floats]:
        design, tones = self._knowledge.design, len(self._band.tones)
        transmitter = PacketTransmitter.for_design(self._stacked(self._knowledge.channels), design, self._snr_db)
        kinds, forecast = np.full((FORECAST_PROBES, tones), Kind.DATA), {}
        for bits in range(2, 2 * design.axis_bits + 1, 2):
            symbols = self._rng.integers(0, 1 << bits, (self._packets, *kinds.shape, design.rx))
            x = transmitter.send(symbols, kinds, [1 << bits] * design.users)
            size = np.sqrt(_power(x) / design.users)[:, None]
            gain = (transmitter.gain * size).repeat(tones, axis=0)[:, self._owners] / self._control
            points = self._by_row(modulate(symbols, 1 << bits))
            forecast[bits] = self._sinr(guesses, Probes(points, self._by_row(x / size[..., None, None]), gain), bits)
        return self._on_data_tones(forecast)

    def send(self, actual: Complexes, symbols: Integers, bits: Integers) -> Llrs:
        design = self._knowledge.design
        link, known = PacketLink(design), self._stacked(self._knowledge.channels)
        indices = self._by_symbol(symbols % (1 << bits[:, None]))
        orders = 1 << bits.reshape(self._packets, -1, design.rx)[:, 0, :: design.streams]
        groups = [((orders == qam).all(axis=1), qam.tolist()) for qam in np.unique(orders, axis=0)]
        x = np.empty((self._packets, PILOT_SYMBOLS + DATA_SYMBOLS, len(link.tones), design.antennas), np.complex128)
        for own, qam in groups:
            x[own] = link.send(known[own], indices[own], qam=qam, snr_db=self._snr_db)
        y, llrs = self._impaired(self._heard(actual, x)), np.zeros((*indices.shape, MOST_BITS), np.float32)
        for own, qam in groups:
            llrs[own, ..., : 2 * design.axis_bits] = design.formats.llr.real(link.receive(y[own], qam=qam).llrs)
        return self._by_row(llrs)


LEARNERS: dict[str, type[Sender]] = {
    "linear-rzf": Regularised,
    "linear-wmmse": WeightedMmse,
    "vp": ExactSearch,
    "fixed": BitTrue,
}


def _power(x: Complexes) -> Floats:
    """The mean power of each packet's vectors. One that is silent counts as 1."""
    power = (np.abs(x) ** 2).sum(axis=-1).mean(axis=(1, 2))
    return np.where(power > 0, power, 1.0)
