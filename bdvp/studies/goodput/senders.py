"""How each scheme sends some packets, once each user's number of streams is settled.

Channels are `(packets, subcarriers, users, antennas of one user, tx)`. Whatever else has a value for each subcarrier
has `packets * subcarriers` rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint import Design, Receiver, Transmitter
from bdvp.model import wmmse
from bdvp.model.arrays import Complexes, Floats, Integers, complex_normal, complex_vectors, real_vectors
from bdvp.model.bd import right_inverse
from bdvp.model.impairments import Impairments
from bdvp.model.link import QAM_ORDERS
from bdvp.model.precoding import MAX_PROBES, prepare_inverse
from bdvp.model.qam import fold, mean_energy, modulate
from bdvp.model.search import exact_search
from bdvp.model.soft_bits import Llrs, soft_bits
from bdvp.studies.ber.power import own_power

# Random vectors on each subcarrier from which a modulo scheme finds its power and its interference: for a forecast, and
# for a packet that is sent. A packet with few subcarriers gets more.
FORECAST_PROBES, _SENDING_PROBES = 8, 48
# The highest mode needs about this SINR, 25 dB. Knowing so saves weighted MMSE up to half a dB near its top.
_USEFUL_SINR = 316.0
# The bits in a symbol of each modulation.
SYMBOL_BITS = tuple(qam.bit_length() - 1 for qam in QAM_ORDERS)
MOST_BITS = max(SYMBOL_BITS)
# The point of each symbol index, for each of those modulations. Bits that a modulation lacks are ignored.
_POINTS = np.array([modulate(np.arange(1 << MOST_BITS) % qam, qam) for qam in QAM_ORDERS])


class Knowledge(NamedTuple):
    """All that the transmitter knows of some packets.

    channels: its estimates. noise: the variance at a receive antenna.
    levels: the mean power of an entry of each user's channel. csi_error: the estimates' error, as a share of that.
    impairments: with packets, how far the clients' front ends may err.
    """

    design: Design
    channels: Complexes
    noise: float
    levels: Floats
    csi_error: float
    impairments: Impairments | None = None

    def of(self, packets: Integers) -> "Knowledge":
        """What it knows of these `packets`."""
        return self._replace(channels=self.channels[packets])

    @property
    def disturbance(self) -> Floats:
        """The noise at each user's antennas, and the power that reaches them through the error of the estimate."""
        return self.noise + self.design.users * self.csi_error * self.levels


class Sender(ABC):
    """Sends `streams[k]` streams to user k, from `knowledge` alone.

    MODULO: whether its receivers have a modulo.
    CHOOSES: whether it may leave streams out, and give each stream of a user a modulation of its own.
    data_share: the part of the time that pilots leave for data.
    """

    MODULO: bool
    CHOOSES = True
    data_share = 1.0

    def __init__(self, knowledge: Knowledge, streams: tuple[int, ...], rng: np.random.Generator) -> None:
        self._knowledge, self.streams, self._rng = knowledge, streams, rng
        self._owners = wmmse.owners(streams)

    def grid(self, symbols: int) -> tuple[int, int]:
        """The subcarriers that carry a packet's data, and the vectors on each, if a word needs so many `symbols`."""
        subcarriers = self._knowledge.channels.shape[1]
        return subcarriers, -(-symbols // subcarriers)

    @abstractmethod
    def forecast(self, guesses: Complexes) -> dict[int, Floats]:
        """The SINR `(guesses, rows, streams)` on each of `guesses`, by the bits of each modulation that it can send."""

    @abstractmethod
    def send(self, actual: Complexes, symbols: Integers, bits: Integers) -> Llrs:
        """Send `symbols`, `(rows, vectors, streams)`, of `bits` bits each, `(rows, streams)`, over `actual` channels.

        Returns their LLRs, `(rows, vectors, streams, MOST_BITS)`. Those beyond a symbol's bits mean nothing.
        """

    def _received(self, actual: Complexes, x: Complexes, weights: Complexes, noise: Floats | float) -> Complexes:
        """The samples `(rows, vectors, streams)` behind `weights`, for antenna signals `x` and a `noise` variance."""
        y = as_rows(actual) @ x.mT[:, None]
        y += np.sqrt(noise) * complex_normal(self._rng, *y.shape)
        return wmmse.combined(weights, y, self.streams).mT

    def _exact_llrs(self, samples: Complexes, variance: Floats, bits: Integers) -> Llrs:
        """variance: `(rows, vectors or 1, streams)`."""
        llrs = np.zeros((*samples.shape, MOST_BITS), np.float32)
        for used in np.unique(bits).tolist():
            row, stream = np.nonzero(bits == used)
            own, spread = samples[row, :, stream, None], variance[row, :, stream, None]
            found = soft_bits(own, spread, 1 << used // 2, modulo=self.MODULO, exact=True)
            llrs[row, :, stream, :used] = found[:, :, 0]
        return llrs


class Regularised(Sender):
    """Regularised zero forcing. Receivers know the true channel behind it, and combine their antennas by MMSE."""

    MODULO = False
    _precode: Callable[..., Complexes] = staticmethod(wmmse.regularised)

    def __init__(self, knowledge: Knowledge, streams: tuple[int, ...], rng: np.random.Generator) -> None:
        super().__init__(knowledge, streams, rng)
        scaled = as_rows(knowledge.channels) / np.sqrt(knowledge.disturbance)[:, None, None]
        self._precoders = self._precode(scaled, streams)

    def _receivers(self, channels: Complexes) -> wmmse.Receivers:
        return wmmse.mmse_receivers(as_rows(channels) * self._knowledge.noise**-0.5, self._precoders, self.streams)

    def forecast(self, guesses: Complexes) -> dict[int, Floats]:
        return dict.fromkeys(SYMBOL_BITS, np.stack([self._receivers(guess).sinr for guess in guesses]))

    def send(self, actual: Complexes, symbols: Integers, bits: Integers) -> Llrs:
        energy, noise = qam_energy(bits), self._knowledge.noise
        x = qam_points(symbols, bits) / np.sqrt(energy)[:, None] @ self._precoders.mT
        combiners, sinr = self._receivers(actual)
        samples = self._received(actual, x, combiners * np.sqrt(energy / noise)[..., None], noise)
        return self._exact_llrs(samples, (energy / sinr)[:, None], bits)


class WeightedMmse(Regularised):
    """The same receivers, with the precoder of weighted MMSE."""

    _precode = staticmethod(partial(wmmse.weighted_mmse, ceiling=_USEFUL_SINR))


class Probes(NamedTuple):
    """Random `points` `(rows, probes, streams)`, their antenna signals `x`, and the `gain` of each stream."""

    points: Complexes
    x: Complexes
    gain: Floats


class Perturbing(Sender):
    """What the float and the bit-true transmitter share.

    The users' channels are brought to one level for each packet, as channel feedback does, and each receiver's gain
    control does the same. A weak user then gets a lower SNR, and not most of the power. A receiver is told the power of
    its noise and interference, but not the true channel.
    """

    MODULO = True

    def __init__(self, knowledge: Knowledge, streams: tuple[int, ...], rng: np.random.Generator) -> None:
        super().__init__(knowledge, streams, rng)
        known, levels = knowledge.channels, knowledge.levels
        power = (np.abs(known) ** 2).mean(axis=(1, 3, 4))
        control = np.sqrt(_geometric_mean(power / levels)[:, None] / power)
        self._control = np.repeat(control, known.shape[1], axis=0)[:, self._owners]
        self._weights = self._control[..., None] * wmmse.directions(as_rows(known), streams)
        self._effective = wmmse.combined(self._weights, as_rows(known), streams)
        # One regularisation serves all users.
        self._assumed_noise = float(_geometric_mean((knowledge.disturbance / levels)[self._owners]))
        self._noise = np.full((len(self._control), 1), knowledge.noise)

    def _random_symbols(self, least: int) -> Integers:
        probes = max(least, MAX_PROBES * least // _SENDING_PROBES // self._knowledge.channels.shape[1])
        return self._rng.integers(0, 1 << MOST_BITS, (len(self._effective), probes, len(self._owners)))

    def _variance(self, channels: Complexes, probes: Probes) -> Floats:
        """The power of the noise and interference at each stream's modulo, `(rows, streams)`."""
        effective = wmmse.combined(self._weights, as_rows(channels), self.streams) * probes.gain[..., None]
        errors = fold(real_vectors(probes.x @ effective.mT - probes.points))
        power = np.einsum("rpk,rpk->rk", errors, errors) / errors.shape[1]
        return np.asarray(power[:, 0::2] + power[:, 1::2] + self._noise * (probes.gain * self._control) ** 2)

    def _sinr(self, guesses: Complexes, probes: Probes, bits: int) -> Floats:
        return np.stack([mean_energy(1 << bits) / self._variance(guess, probes) for guess in guesses])

    def _samples(self, actual: Complexes, x: Complexes) -> Complexes:
        return self._received(actual, x, self._weights, self._noise[..., None, None])


class ExactSearch(Perturbing):
    """Perturbation in floating point, with the scope and criterion of the design. Every stream gets the same power."""

    _tones_per_gain = 1

    def __init__(self, knowledge: Knowledge, streams: tuple[int, ...], rng: np.random.Generator) -> None:
        super().__init__(knowledge, streams, rng)
        design = knowledge.design
        self._stream_power = design.users / sum(streams)
        alpha = self._assumed_noise / self._stream_power if design.criterion == "mmse" else None
        inverse = right_inverse(np.ascontiguousarray(self._effective))
        parts = stream_slices([sum(streams)] if design.scope == "joint" else [used for used in streams if used])
        self._lattices = [(part, prepare_inverse(inverse[..., part], alpha)) for part in parts]

    def _signals(self, points: Complexes) -> list[Floats]:
        """What each lattice sends for `points`, before its gain: `(rows, vectors, 2 tx)`."""
        return [
            exact_search(lattice, real_vectors(points[..., part]) @ lattice.inverse.mT).points @ matrix.mT
            for part, (lattice, matrix) in self._lattices
        ]

    def _scaled(self, signals: list[Floats], gain: Floats) -> Complexes:
        shares = zip(signals, self._lattices, strict=True)
        return complex_vectors(np.sum([own / gain[:, part.start, None, None] for own, (part, _) in shares], axis=0))

    def _gain(self, signals: list[Floats]) -> Floats:
        """The gain of each stream, `(rows, streams)`, that gives `signals` their share of the power."""
        gain = np.empty(self._control.shape)
        for own, (part, _) in zip(signals, self._lattices, strict=True):
            energy = np.einsum("rpk,rpk->rp", own, own).reshape(len(own) // self._tones_per_gain, -1)
            mean = energy.mean(axis=1)
            # Dividing by a noisy mean would send too much power on average, by this much.
            gamma = np.repeat(mean + energy.var(axis=1) / (energy.shape[1] * mean), self._tones_per_gain)
            gain[:, part] = np.sqrt(gamma / (self._stream_power * (part.stop - part.start)))[:, None]
        return gain

    def _probe(self, bits: Integers, least: int) -> Probes:
        points = qam_points(self._random_symbols(least), bits)
        signals = self._signals(points)
        gain = self._gain(signals)
        return Probes(points, self._scaled(signals, gain), gain)

    def forecast(self, guesses: Complexes) -> dict[int, Floats]:
        probes = {bits: self._probe(np.full((1, 1), bits), FORECAST_PROBES) for bits in SYMBOL_BITS}
        return {bits: self._sinr(guesses, own, bits) for bits, own in probes.items()}

    def send(self, actual: Complexes, symbols: Integers, bits: Integers) -> Llrs:
        probes = self._probe(bits, _SENDING_PROBES)
        x = self._scaled(self._signals(qam_points(symbols, bits)), probes.gain)
        samples = self._samples(actual, x) * probes.gain[:, None]
        return self._exact_llrs(samples, self._variance(actual, probes)[:, None], bits)


class BitTrue(Perturbing):
    """The bit-true transmitter and receivers. Their Verilog has one modulation, and always sends all its streams."""

    CHOOSES = False

    def __init__(self, knowledge: Knowledge, streams: tuple[int, ...], rng: np.random.Generator) -> None:
        super().__init__(knowledge, streams, rng)
        design, snr_db = knowledge.design, -10 * np.log10(self._assumed_noise)
        self._transmitter = Transmitter.for_design(self._effective, design, snr_db)
        self._words = self._transmitter.receiver(snr_db).coefficients
        if design.preparation == "core":
            # The core only estimates its power. Each packet is charged what it really sends, as noise.
            packets, subcarriers = knowledge.channels.shape[:2]
            power = own_power(self._transmitter).reshape(packets, -1).mean(axis=1)
            self._noise *= np.repeat(np.where(power > 0, power, 1.0), subcarriers)[:, None]

    def _signal(self, symbols: Integers) -> Complexes:
        return self._transmitter.signal(self._transmitter.encode(symbols))

    def _probe(self) -> Probes:
        design = self._knowledge.design
        symbols = self._random_symbols(_SENDING_PROBES) % design.qam
        gain = self._words.real_gain(design.formats)[:, self._owners]
        return Probes(modulate(symbols, design.qam), self._signal(symbols), gain)

    def forecast(self, guesses: Complexes) -> dict[int, Floats]:
        bits = 2 * self._knowledge.design.axis_bits
        return {bits: self._sinr(guesses, self._probe(), bits)}

    def send(self, actual: Complexes, symbols: Integers, bits: Integers) -> Llrs:
        design = self._knowledge.design
        # A receiver has one LLR scale for all its streams. It is a register, which the client's firmware writes.
        variance = self._variance(actual, self._probe()).reshape(-1, design.users, design.streams).mean(axis=-1)
        scale, _ = design.formats.llr_scale.quantise(1 / (design.qam * variance))
        receiver = Receiver(design, self._words._replace(llr_scale=scale))
        words = receiver.decode(receiver.digitise(self._samples(actual, self._signal(symbols % design.qam)))).llrs
        return np.pad(design.formats.llr.real(words), [(0, 0)] * 3 + [(0, MOST_BITS - words.shape[-1])])


SENDERS: dict[str, type[Sender]] = {
    "linear-rzf": Regularised,
    "linear-wmmse": WeightedMmse,
    "vp": ExactSearch,
    "fixed": BitTrue,
}


def stream_slices(streams: Sequence[int]) -> list[slice]:
    """Where each user's streams lie among all."""
    return [slice(end - used, end) for used, end in zip(streams, np.cumsum(streams).tolist(), strict=True)]


def as_rows(channels: Complexes) -> Complexes:
    """`channels` with their packets and subcarriers on one axis."""
    return channels.reshape(-1, *channels.shape[2:])


def qam_points(symbols: Integers, bits: Integers) -> Complexes:
    """`symbols`, `(rows, vectors, streams)`, in the modulations of `bits`, `(rows, streams)`."""
    return np.asarray(_POINTS.take(symbols + np.searchsorted(SYMBOL_BITS, bits)[:, None] * _POINTS.shape[1]))


def qam_energy(bits: Integers) -> Floats:
    """The mean energy of the points of each of `bits`."""
    return np.array([mean_energy(qam) for qam in QAM_ORDERS])[np.searchsorted(SYMBOL_BITS, bits)]


def _geometric_mean(values: Floats) -> Floats:
    return np.asarray(np.exp(np.log(values).mean(axis=-1)))
