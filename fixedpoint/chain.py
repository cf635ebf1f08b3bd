"""The bit-true transmitter and receiver."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.fixedpoint import kernels
from bdvp.fixedpoint.coefficients import (
    RxCoefficients,
    TxCoefficients,
    checked_words,
    quantise_channels,
    quantise_receivers,
    tx_shapes,
)
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import WordLengths
from bdvp.fixedpoint.kernels import across
from bdvp.fixedpoint.preparation import Preparation, channel_words, expand, expand_grouped, noise_words
from bdvp.fixedpoint.prepare_formats import Prepared
from bdvp.model.arrays import (
    Complexes,
    Flags,
    Floats,
    Integers,
    complex_vectors,
    finite_complex,
    real_vectors,
)
from bdvp.model.qam import checked_block, gray, join_axes
from bdvp.support.errors import BdvpError

# Words in flight per pass of `encode`: few enough for the intermediate arrays to stay in cache.
_PASS_WORDS = 1 << 15


class TxTrace(NamedTuple):
    """Every block boundary of the transmitter, each with `(channels, vectors)` in front.

    t, u: `(lattices, n)`. metric, history: `(lattices,)`. x: `(tx, 2)`. x_saturated: a flag.
    """

    t: Integers
    u: Integers
    metric: Integers
    history: Integers
    x: Integers
    x_saturated: Flags

    @property
    def u_saturated(self) -> Flags:
        """Whether the integer part of the winning `u` was clipped, `(channels, vectors, lattices)`."""
        return np.asarray(self.history & kernels.U_SATURATED != 0)


class Decisions(NamedTuple):
    """symbols: `(channels, vectors, rx)`. llrs: `(..., rx, bits)`; entry b is for bit b of the index.

    adc_saturated (a word at either rail) and llr_saturated: `(channels, vectors, users)`.
    """

    symbols: Integers
    llrs: Integers
    adc_saturated: Flags
    llr_saturated: Flags


class Receiver:
    """All users' modulo receivers, bit for bit as bdvp_rx, with one coefficient set per channel.

    design: the link and its word lengths.
    coefficients: the words of each user, `(channels, users)`. `Transmitter.receiver` computes them.
    """

    def __init__(self, design: Design, coefficients: RxCoefficients) -> None:
        shape = (len(coefficients.gain), design.users)
        self.design = design
        self.coefficients = RxCoefficients(
            *(
                checked_words(name, words, getattr(design.formats, name), shape)
                for name, words in coefficients._asdict().items()
            )
        )

    def digitise(self, y: ArrayLike) -> Integers:
        """The ADC: complex samples `y`, `(channels, vectors, rx)`, to words `(channels, vectors, rx, 2)`, I first."""
        samples = finite_complex("y", y)
        words, _ = self.design.formats.adc.quantise(real_vectors(samples))
        return words.reshape(*samples.shape, 2)

    def decide(self, adc: ArrayLike) -> Integers:
        """Symbol indices `(channels, vectors, rx)` for the words `adc`, `(channels, vectors, rx, 2)`, I first."""
        return self._slice(self._phases(self._by_user(adc)))

    def decode(self, adc: ArrayLike) -> Decisions:
        """The `Decisions` for the words `adc`, `(channels, vectors, rx, 2)`, I first.

        They hold the `symbols` that `decide` gives, the LLR words `llrs` (positive for a 0), and saturation flags.
        """
        design, formats = self.design, self.design.formats
        words = self._by_user(adc)
        phase = self._phases(words)
        llrs, llr_saturated = kernels.soft_bits(phase, self.coefficients.llr_scale, formats)
        # Q holds the low bits of an index.
        by_stream = llrs.reshape(*phase.shape[:2], design.rx, 2, design.axis_bits)[..., ::-1, :]
        at_rail = ((words == formats.adc.low) | (words == formats.adc.high)).any(axis=-1)
        llrs = by_stream.reshape(*phase.shape[:2], design.rx, 2 * design.axis_bits)
        return Decisions(self._slice(phase), llrs, at_rail, llr_saturated)

    def _by_user(self, adc: ArrayLike) -> Integers:
        design = self.design
        front = (len(self.coefficients.gain), *np.shape(adc)[1:2])
        words = checked_words("adc", adc, design.formats.adc, (*front, design.rx, 2))
        return words.reshape(*front, design.users, 2 * design.streams)

    def _phases(self, words: Integers) -> Integers:
        gain, exponent, _ = self.coefficients
        return kernels.phases(words, gain, exponent, self.design.formats)

    def _slice(self, phase: Integers) -> Integers:
        design = self.design
        labels = gray(phase >> (design.formats.phase.bits - design.axis_bits))
        return join_axes(labels.reshape(*phase.shape[:2], 2 * design.rx), design.side)


class Transmitter:
    """Mapper, K-best encoder and precoder, bit for bit as bdvp_tx, with one coefficient set per channel.

    design: the link and its word lengths.
    coefficients: the words that the host would write. `for_design` computes them from channels.

    One made from channels also has `gain`, each user's sqrt(gamma) as `(channels, users)`, and
    `saturated`, the coefficients of each kind that were clipped. With core preparation it has the
    `Preparation` itself as `preparation`, and a singular channel has a gain of 0.
    """

    def __init__(self, design: Design, coefficients: TxCoefficients) -> None:
        shapes = tx_shapes(design, len(coefficients.r))
        self.design = design
        self.coefficients = TxCoefficients(
            *(
                checked_words(name, words, getattr(design.formats, name), shapes[name])
                for name, words in coefficients._asdict().items()
            )
        )
        self.gain: Floats | None = None
        self.saturated: dict[str, Flags] = {}
        self.preparation: Preparation | None = None

    @cached_property
    def coefficients(self) -> TxCoefficients:
        """The words of each channel. Those of the core are expanded from its complex words when first read."""
        assert self.preparation is not None
        return expand(self.preparation.prepared, self.design)

    @property
    def status(self) -> Integers | None:
        """The `Status` flags of each channel, if the core prepared them."""
        return None if self.preparation is None else self.preparation.prepared.status

    @classmethod
    def for_preparation(cls, preparation: Preparation) -> "Transmitter":
        """The transmitter with the coefficients and gains that the core made in `preparation`."""
        design, prepared = preparation.design, preparation.prepared
        transmitter = cls.__new__(cls)  # `__init__` would need the coefficients now.
        receivers = RxCoefficients(prepared.gain, prepared.gain_exponent, prepared.llr_scale)
        transmitter.gain, transmitter.saturated = receivers.real_gain(design.formats), preparation.saturated
        transmitter.design, transmitter.preparation = design, preparation
        return transmitter

    @classmethod
    def for_design(cls, H: ArrayLike, design: Design, snr_db: float | None = None) -> "Transmitter":
        """The transmitter of `design`, with a coefficient set for each channel.

        H: complex, `(channels, rx, tx)`, with the rows of one user together.
        snr_db: one user's power over the noise at one antenna, in dB. The MMSE criterion needs it.
        """
        if design.preparation == "core":
            return cls.for_preparation(Preparation(channel_words(H, design), design, noise_words(design, snr_db)))
        coefficients, gain, saturated = quantise_channels(H, design, snr_db)
        transmitter = cls(design, coefficients)
        transmitter.gain, transmitter.saturated = gain, saturated
        return transmitter

    @classmethod
    def for_channels(
        cls,
        H: ArrayLike,
        *,
        users: int = 2,
        streams: int = 2,
        qam: int = 4,
        survivors: int = 4,
        scope: str = "user",
        criterion: str = "zf",
        snr_db: float | None = None,
        word_lengths: WordLengths | None = None,
    ) -> "Transmitter":
        """The transmitter that `for_design` gives, with the design spelt out.

        H: complex, `(channels, users * streams, tx)`. Its last axis sets the number of transmit antennas.
        users: receivers served at once. streams: streams, and receive antennas, of each.
        qam: points of the constellation. survivors: paths that the search keeps at each level.
        scope: "user" runs one search per user, and "joint" one for all.
        criterion: "zf" inverts the channel; "mmse" regularises the inverse for an SNR of `snr_db` dB.
        word_lengths: the widths of the signals; None for the defaults.
        """
        channels = finite_complex("the channel", H)
        if channels.ndim != 3:
            raise BdvpError(f"H must be shaped (channels, rx, tx), not {channels.shape}")
        design = Design(
            users=users,
            streams=streams,
            tx=channels.shape[-1],
            qam=qam,
            survivors=survivors,
            scope=scope,
            criterion=criterion,
            word_lengths=word_lengths or WordLengths(),
        )
        return cls.for_design(channels, design, snr_db)

    def encode(self, symbols: ArrayLike) -> Integers:
        """Precode `symbols`, QAM indices `(channels, vectors, rx)`.

        Returns the antenna words, `(channels, vectors, tx, 2)`, I first, in the format `design.formats.x`.
        """
        indices = self._checked(symbols)
        channels, vectors, streams = indices.shape
        if vectors <= across.MAX_VECTORS:
            prepared = self._unexpanded()
            grouped = expand_grouped(prepared, self.design) if prepared else map(across.grouped, self.coefficients)
            return across.encode(indices, *TxCoefficients(*grouped), self.design.formats, self.design.survivors)
        x = np.empty((channels, 2 * self.design.antennas, vectors), dtype=np.int32)
        step = max(1, _PASS_WORDS // max(1, 2 * streams * vectors))
        for first in range(0, channels, step):
            part = slice(first, first + step)
            x[part] = self._run(indices, part).x[..., :vectors]
        return x.mT.reshape(channels, vectors, self.design.antennas, 2)

    def trace(self, symbols: ArrayLike) -> TxTrace:
        """Precode `symbols` as `encode` does. Returns a `TxTrace`: the words after each block, and the saturations."""
        indices = self._checked(symbols)
        channels, vectors, _ = indices.shape
        trace = TxTrace._make(np.moveaxis(words[..., :vectors], -1, 1) for words in self._run(indices, slice(None)))
        return trace._replace(x=trace.x.reshape(channels, vectors, self.design.antennas, 2))

    def signal(self, words: Integers) -> Complexes:
        """The DAC: antenna words `(..., tx, 2)` to complex signals `(..., tx)`."""
        return complex_vectors(self.design.formats.x.real(words))[..., 0]

    def receiver(self, snr_db: float) -> Receiver:
        """The receivers that match these channels. `snr_db` scales their LLRs and nothing else."""
        if self.preparation is not None:
            return Receiver(self.design, self.preparation.receivers(snr_db))
        if self.gain is None:
            raise BdvpError("a transmitter built from bare coefficients has no receiver gain")
        return Receiver(self.design, quantise_receivers(self.gain, self.design, snr_db))

    def _checked(self, symbols: ArrayLike) -> Integers:
        channels = len((self._unexpanded() or self.coefficients).r)
        return checked_block(symbols, self.design.qam, channels, self.design.rx)

    def _unexpanded(self) -> Prepared | None:
        """The core's complex words, until `coefficients` is read: from then on the caller may have changed those."""
        return self.preparation.prepared if self.preparation and "coefficients" not in vars(self) else None

    def _run(self, symbols: Integers, part: slice) -> TxTrace:
        """The words of the channels in `part`, as the kernels lay them out: padded vectors last."""
        formats = self.design.formats
        t_inverse, mu, r, precoder = (words[part] for words in self.coefficients)
        t = kernels.map_symbols(symbols[part], t_inverse, formats)
        u, metric, history = kernels.search(t, mu, r, formats, self.design.survivors)
        x, saturated = kernels.precode(u, precoder, formats)
        return TxTrace(t, u, metric, history, x, saturated != 0)
