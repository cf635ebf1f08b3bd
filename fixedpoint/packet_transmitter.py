"""The bit-true station with packets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.fixedpoint import kernels
from bdvp.fixedpoint.coefficients import RxCoefficients, TxCoefficients, checked_words
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.kernels import packets as kernel
from bdvp.fixedpoint.packet_formats import PLAIN_FRAC, SENT_POINT, Levelling, grid_design, precoder_formats
from bdvp.fixedpoint.preparation import Preparation, expand, noise_words, power_scale
from bdvp.fixedpoint.prepare_formats import NoiseWords, Prepared, Status
from bdvp.model.arrays import Complexes, Flags, Floats, Integers, complex_vectors, real_vectors
from bdvp.model.frame import Kind
from bdvp.model.packet_transmitter import checked_beats, rows_by_user, user_levels
from bdvp.support.errors import BdvpError

# Channels that `encode` takes at a time: few enough for the words between the blocks to stay in cache.
_PASS_CHANNELS = 256


class Sent(NamedTuple):
    """The words between the blocks, each with `(channels, vectors)` in front. A plain pilot has a metric of 0.

    t, u: `(lattices, n)`. metric, u_saturated: `(lattices,)`. x: `(2 tx,)`. x_saturated: a flag.
    """

    t: Integers
    u: Integers
    metric: Integers
    u_saturated: Flags
    x: Integers
    x_saturated: Flags


def packet_starts(last: Flags, design: Design) -> Integers:
    """Where packets start among channels whose `tlast` is `last`. None is longer than the band of `design`."""
    firsts = np.flatnonzero(np.concatenate([[True], last[:-1]]))
    tones, ends = len(design.band.tones), [*firsts[1:], len(last)]
    return np.concatenate([np.arange(first, end, tones) for first, end in zip(firsts, ends, strict=True)])


def packet_words(H: ArrayLike, design: Design) -> tuple[Integers, Floats]:
    """The words, `(packets, tones, rx, tx, 2)`, that `design` is given for the complex `H`, and their scale.

    The words fill their format. The scale is a power of two, `(packets, users)`. It is the same for all users, but for
    the whole octaves by which the station would raise a weak one anyway.
    """
    rows, form = rows_by_user(H, design), Levelling.of_channels(design).word
    if rows.shape[1] > len(design.band.tones):
        raise BdvpError(f"a packet of {design.packets} has at most {len(design.band.tones)} tones, not {rows.shape[1]}")
    levels = user_levels(rows / (np.abs(rows).max(axis=(1, 2, 3), keepdims=True) + np.finfo(float).tiny))[:, 0, :, 0]
    octaves, parts = np.frexp(levels.max(axis=1, keepdims=True) / levels)[1] - 1, real_vectors(rows)
    peaks = np.ldexp(np.abs(parts).max(axis=(1, 3)), octaves).max(axis=1, keepdims=True)
    exponents = octaves - np.frexp(peaks / ((form.high - 1) * form.lsb))[1]
    words, _ = form.quantise(np.ldexp(parts, exponents[:, None, :, None]))
    return words.reshape(*rows.shape[:2], design.rx, design.antennas, 2), np.ldexp(1.0, exponents)


def prepare_packets(words: Integers, starts: Integers, design: Design, noise: NoiseWords) -> tuple[Prepared, Floats]:
    """What the station of `design` stores and reports for the `words` of H, `(channels, rx, tx, 2)`.

    starts: the first channel of each packet. noise: the settings.
    Also returns the factor by which each user's rows were scaled, `(channels, users)`.
    """
    count, numbers = len(words), Levelling.of_channels(design)
    words = checked_words("H", words, numbers.word, (count, design.rx, design.antennas, 2))
    levelled, clipped, ratios = kernel.level_channels(words.reshape(count, design.users, -1), starts, numbers)
    own = Preparation(levelled.reshape(words.shape), grid_design(design), noise, power_scale(design)).prepared
    share = design.users // design.lattices
    by_lattice = own.precoder.reshape(count, design.antennas, design.lattices, -1).swapaxes(1, 2)
    precoder, saturated, gain, exponent = kernel.level_gains(
        by_lattice.reshape(count, design.lattices, -1),
        own.gain[:, ::share],
        own.gain_exponent[:, ::share],
        starts,
        Levelling.of_gains(design),
    )
    prepared = own._replace(
        precoder=precoder.reshape(by_lattice.shape).swapaxes(1, 2).reshape(own.precoder.shape),
        gain=gain.repeat(share, axis=1),
        gain_exponent=exponent.repeat(share, axis=1),
        llr_scale=np.zeros_like(own.llr_scale),
        status=own.status | clipped * Status.CLIPPED.value | saturated * Status.SATURATED.value,
    )
    return prepared, numbers.ratio.real(ratios)


def send_beats(
    coefficients: TxCoefficients, symbols: Integers, modulations: Integers, kinds: Integers, design: Design
) -> Sent:
    """What the station of `design` makes of any beats, with a set of `coefficients` for each channel.

    symbols: `(channels, vectors, rx)`. kinds: `(channels, vectors)`. modulations: each user's, on the last axis.
    """
    (channels, vectors), formats = kinds.shape, grid_design(design).formats
    points = kernel.beat_points(
        symbols, modulations.repeat(design.streams, axis=-1), kinds[..., None], design.axis_bits
    )
    by_level = np.ascontiguousarray(np.moveaxis(points.reshape(channels, vectors, design.lattices, -1), 1, -1))
    sums = kernels.padded(kernel.row_sums(coefficients.t_inverse, by_level))
    t = sums & formats.t.high
    found, metric, history = kernels.search(t, coefficients.mu, coefficients.r, formats, design.survivors)
    is_searched = kernels.padded(kinds)[:, None] < Kind.PLAIN_PILOT
    u = np.where(is_searched[:, None], found, sums << SENT_POINT.frac - PLAIN_FRAC)
    unlimited, clipped = kernels.precode(u, coefficients.precoder, precoder_formats(design))
    x, x_saturated = kernel.limited(unlimited, clipped != 0, ~is_searched[:, 0], design.formats.x)
    u_saturated = (history & kernels.U_SATURATED != 0) & is_searched
    by_lane = Sent(t, u, metric * is_searched, u_saturated, x, x_saturated)
    return Sent._make(np.moveaxis(words[..., :vectors], -1, 1) for words in by_lane)


class PacketTransmitter:
    """bdvp_station with packets, bit for bit, for packets of one length.

    design: one with packets. words: those of H, `(packets, tones, rx, tx, 2)`. noise: the settings.

    It has the `prepared` words of each channel, one packet after another, and `gain`, `(packets, users)`, with which
    `gain * H x` is the point plus its perturbation.
    """

    def __init__(self, design: Design, words: Integers, noise: NoiseWords) -> None:
        self.design, self.words, self.noise = design, words, noise
        packets, tones = words.shape[:2]
        starts = np.arange(packets) * tones
        self.prepared, scales = prepare_packets(words.reshape(-1, *words.shape[2:]), starts, design, noise)
        gains = RxCoefficients(self.prepared.gain, self.prepared.gain_exponent, self.prepared.llr_scale)
        self.gain: Floats = (gains.real_gain(design.formats) * scales)[starts]
        self._coefficients = expand(self.prepared, grid_design(design))

    @classmethod
    def for_design(cls, H: ArrayLike, design: Design, snr_db: float | None = None) -> "PacketTransmitter":
        """The station of `design` for the complex `H`, `(packets, tones, rx, tx)`, of any scale.

        snr_db: the mean power of the strongest user's entries of `H` over the noise, in dB. Only MMSE needs it.
        """
        words, scales = packet_words(H, design)
        transmitter = cls(design, words, noise_words(design, snr_db))
        transmitter.gain *= scales
        return transmitter

    def encode(self, beats: ArrayLike, kinds: ArrayLike, qam: Sequence[int]) -> Integers:
        """The antenna words, `(packets, symbols, tones, tx, 2)`, for the QAM indices `beats`, `(..., tones, rx)`.

        kinds: the `Kind` of every beat of a packet, `(symbols, tones)`. qam: the modulation of each user's data.
        """
        design, (packets, tones) = self.design, self.words.shape[:2]
        indices, kinds, _ = checked_beats(beats, kinds, qam, design, (packets, tones))
        modulations = np.array([int(order).bit_length() // 2 - 1 for order in qam])
        symbols = indices.swapaxes(1, 2).reshape(packets * tones, len(kinds), design.rx)
        by_tone = np.tile(kinds.T, (packets, 1))
        x = np.empty((*by_tone.shape, 2 * design.antennas), dtype=np.int32)
        for first in range(0, len(x), _PASS_CHANNELS):
            part = slice(first, first + _PASS_CHANNELS)
            coefficients = TxCoefficients(*(words[part] for words in self._coefficients))
            x[part] = send_beats(coefficients, symbols[part], modulations, by_tone[part], design).x
        return x.reshape(packets, tones, len(kinds), design.antennas, 2).swapaxes(1, 2)

    def send(self, beats: ArrayLike, kinds: ArrayLike, qam: Sequence[int]) -> Complexes:
        """The words that `encode` gives for `beats`, `kinds` and `qam`, as signals: `(packets, symbols, tones, tx)`."""
        return complex_vectors(self.design.formats.x.real(self.encode(beats, kinds, qam)))[..., 0]
