"""Preparation in the core: from channels to the words of bdvp_prepare, and from those to coefficients."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.fixedpoint import kernels
from bdvp.fixedpoint.coefficients import RxCoefficients, TxCoefficients, checked_words
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.kernels import across
from bdvp.fixedpoint.kernels import prepare as kernel
from bdvp.fixedpoint.prepare_formats import (
    POWER_SCALE,
    REGULARISATION,
    SNR,
    NoiseWords,
    Prepared,
    PrepareFormats,
    Status,
)
from bdvp.fixedpoint.prepare_schedule import schedule
from bdvp.model.arrays import Flags, Integers, real_vectors
from bdvp.model.channels import checked_channels, noise_deviation
from bdvp.model.preparation import UNIFORM_POWER
from bdvp.support.errors import BdvpError, check_integer

# Enough random channels and vectors to find the mean power within about 0.02 dB.
_TRIAL_CHANNELS, _TRIAL_VECTORS = 2048, 16
_SATURATIONS = {
    "row": kernel.ROW_SATURATED,
    "mu": kernel.MU_SATURATED,
    "precoder": kernel.PRECODER_SATURATED,
    "gain": kernel.GAIN_SATURATED,
}


def channel_words(channels: ArrayLike, design: Design) -> Integers:
    """Complex channels `(count, rx, tx)` as the input words of `design`, `(count, rx, tx, 2)`, I first."""
    matrices = checked_channels(channels, design)
    words, _ = _formats(design).channel.quantise(real_vectors(matrices))
    return words.reshape(*matrices.shape, 2)


def noise_words(design: Design, snr_db: float | None) -> NoiseWords:
    """The noise inputs of `design` at an SNR of `snr_db`. None gives zeros, which the MMSE criterion refuses."""
    if snr_db is None:
        if design.criterion == "mmse":
            raise BdvpError("the mmse criterion needs the SNR it is meant for: give snr_db")
        return NoiseWords(0, 0)
    deviation = noise_deviation(snr_db)
    regularisation = deviation * design.streams**0.5 if design.criterion == "mmse" else 0
    return NoiseWords(
        min(round(regularisation / REGULARISATION.lsb), REGULARISATION.high),
        min(round(deviation**-2 / SNR.lsb), SNR.high),
    )


class Preparation:
    """What bdvp_prepare makes of some channels.

    words: the words of H, `(channels, rx, tx, 2)`. design: one with core preparation. noise: the noise inputs.
    scale: the POWER_SCALE word, if not the design's own.

    It keeps `words`, `design` and `noise`, and has:
    prepared: the output words.
    saturated: for "channel", which words are at a rail; for "row", "mu", "precoder" and "gain", in which
        `(channel, lattice)` any saturated.
    row_range: the least and greatest word that a step computed for a row.
    """

    def __init__(self, words: ArrayLike, design: Design, noise: NoiseWords, scale: int | None = None) -> None:
        channel = _formats(design).channel
        self.words = checked_words("H", words, channel, (*np.shape(words)[:1], design.rx, design.antennas, 2))
        self.design = design
        self.noise = NoiseWords(
            check_integer("the regularisation word", noise.regularisation, 0, REGULARISATION.high),
            check_integer("the SNR word", noise.snr, 0, SNR.high),
        )
        count, lanes = len(self.words), across.grouped(self.words)
        found = kernel.prepare(lanes, design, design.formats, design.lengths, self.noise, scale or power_scale(design))
        status = _status(found)
        singular = np.flatnonzero(status[:count] & Status.SINGULAR.value)
        if singular.size:
            for field in found:
                field[..., singular] = 0
        self.prepared = Prepared(*(_channels_first(field, count) for field in (*_fields(found, design), status)))
        events = found.events.T[:count]
        self.saturated: dict[str, Flags] = {name: events & event != 0 for name, event in _SATURATIONS.items()}
        self.saturated["channel"] = (self.words == channel.low) | (self.words == channel.high)
        self.row_range = int(found.row_low.min(initial=0)), int(found.row_high.max(initial=0))

    def receivers(self, snr_db: float) -> RxCoefficients:
        """The receivers' words, with the LLR scale that the block gives when its SNR input stands for `snr_db`."""
        noise = self.noise._replace(snr=noise_words(self.design, snr_db).snr)
        prepared = self.prepared if noise == self.noise else prepare_words(self.words, self.design, noise)
        return RxCoefficients(prepared.gain, prepared.gain_exponent, prepared.llr_scale)


class Overflows(NamedTuple):
    """Which words passed which end of their format, each `(channels, words, 2 ends)`, with I before Q.

    row: a word of a row saturated. step: it alone made a step of the reduction be left out. precoder: a word of P, for
    any stream, is at that end.
    """

    row: Flags
    step: Flags
    precoder: Flags


def overflows(words: Integers, design: Design, noise: NoiseWords) -> Overflows:
    """What the words of H, `(channels, rx, tx, 2)`, do in `design` with `noise`. A singular channel does nothing."""
    count, lanes = len(words), across.grouped(words)
    found = kernel.prepare(lanes, design, design.formats, design.lengths, noise, power_scale(design), with_ends=True)
    events = np.bitwise_or.reduce(found.events)[:count, None, None]
    ends = _channels_first(np.bitwise_or.reduce(found.row_ends), count).reshape(count, -1, 1)
    ends = np.where(events & kernel.SINGULAR, 0, ends)
    both = np.array([kernel.BELOW, kernel.ABOVE])
    precoder = _channels_first(found.precoder, count).reshape(count, design.rx, -1, 1)
    at_end = (precoder == np.array([-1, 1]) * design.formats.precoder.high).any(axis=1)
    is_saturated = events & (kernel.SINGULAR | kernel.PRECODER_SATURATED) == kernel.PRECODER_SATURATED
    return Overflows(ends & both != 0, ends >> kernel.WHOLE_STEP & both != 0, at_end & is_saturated)


def shows_overflow(words: Integers, design: Design, noise: NoiseWords, end: int) -> Flags:
    """Which channels would give other output words if the `end`th end in `Overflows.row` wrapped round.

    The other arguments are those of `overflows`. Many a word that saturates is never read again.
    """
    given = (across.grouped(words), design, design.formats, design.lengths, noise, power_scale(design))
    right, wrong = (_fields(kernel.prepare(*given, with_ends=True, wrapped_end=at), design) for at in (-1, end))
    differs = [(one != other).reshape(-1, one.shape[-1]).any(axis=0) for one, other in zip(right, wrong, strict=True)]
    return np.asarray(np.any(differs, axis=0))[: len(words)]


def prepare_words(words: ArrayLike, design: Design, noise: NoiseWords) -> Prepared:
    """The output words of bdvp_prepare for `design`, given the words of H, `(channels, rx, tx, 2)`, and `noise`."""
    return Preparation(words, design, noise).prepared


def expand(prepared: Prepared, design: Design) -> TxCoefficients:
    """The real coefficients that the complex words `prepared`, of `design`, stand for."""
    return TxCoefficients(*(across.ungrouped(words, len(prepared.r)) for words in expand_grouped(prepared, design)))


def expand_grouped(prepared: Prepared, design: Design) -> TxCoefficients:
    """The coefficients that `expand` gives, grouped for `across.encode`."""
    mu = np.zeros_like(prepared.t_inverse)
    rows, columns = _above_diagonal(design.lattice_streams)
    mu[:, :, rows, columns] = prepared.mu
    t_inverse, r = across.grouped_real(prepared.t_inverse), across.grouped(prepared.r).repeat(2, axis=2)
    t_inverse &= design.formats.t_inverse.high
    return TxCoefficients(t_inverse, across.grouped_real(mu), r, across.grouped_real(prepared.precoder))


@lru_cache(maxsize=256)
def power_scale(design: Design) -> int:
    """The POWER_SCALE word with which `design` sends its nominal mean power over Rayleigh channels.

    It comes from a trial of the bit-true transmitter on fixed channels, at the design's nominal SNR.
    """
    # NumPy promises that the numbers of this generator, unlike those of default_rng, never change.
    rng = np.random.RandomState(0)
    formats, shape = design.formats, (_TRIAL_CHANNELS, design.rx, design.antennas, 2)
    words, _ = _formats(design).channel.quantise(rng.standard_normal(shape) * np.sqrt(0.5))
    symbols = rng.randint(0, design.qam, (_TRIAL_CHANNELS, _TRIAL_VECTORS, design.rx), dtype=np.int32)
    guess = round(UNIFORM_POWER * design.lattices / design.users / POWER_SCALE.lsb)
    prepared = Preparation(words, design, noise_words(design, design.nominal_snr_db), guess).prepared
    t_inverse, mu, r, precoder = expand(prepared, design)
    u, _, _ = kernels.search(kernels.map_symbols(symbols, t_inverse, formats), mu, r, formats, design.survivors)
    x, _ = kernels.precode(u, precoder, formats)
    served = int(np.count_nonzero(prepared.gain[:, 0]))
    energy = sum(np.square(x[..., :_TRIAL_VECTORS], dtype=np.int64).sum(axis=(1, 2)).tolist()) * formats.x.lsb**2
    power = energy / (max(served, 1) * _TRIAL_VECTORS * design.users)
    # Words too short to carry a signal must not drive the scale to nothing.
    return int(np.clip(round(guess * power), guess // 4, POWER_SCALE.high))


def steps_per_lattice(design: Design) -> int:
    """The length of the schedule of `design`. bdvp_prepare does one step per clock."""
    _formats(design)
    own = design.lattice_streams
    return sum(1 for _ in schedule(own, design.rx - own, design.lengths["sweeps"]))


@lru_cache
def _formats(design: Design) -> PrepareFormats:
    if design.preparation != "core":
        raise BdvpError('bdvp_prepare needs a design with preparation = "core"')
    _ = design.formats  # Refuses a design that the hardware cannot take.
    return PrepareFormats.of(design.lengths)


def _status(found: kernel.LatticeWords) -> Integers:
    events = np.bitwise_or.reduce(found.events)
    saturated = events & (kernel.ROW_SATURATED | kernel.PRECODER_SATURATED | kernel.GAIN_SATURATED)
    status = np.where(events & kernel.UNFINISHED, Status.UNFINISHED.value, 0)
    status |= np.where(saturated, Status.SATURATED.value, 0)
    status = np.where(events & kernel.SINGULAR, Status.SINGULAR.value, status)
    return (status | np.where(events & kernel.CLIPPED, Status.CLIPPED.value, 0)).astype(np.int32)


def _fields(found: kernel.LatticeWords, design: Design) -> tuple[Integers, ...]:
    """The kernel's results in the shapes of `Prepared`, but with the channels still last."""
    rows, columns = _above_diagonal(design.lattice_streams)
    precoder = found.precoder.reshape(design.rx, *found.precoder.shape[2:]).swapaxes(0, 1)
    gains = (found.gain, found.gain_exponent, found.llr_scale)
    per_user = (words.repeat(design.users // design.lattices, axis=0) for words in gains)
    return found.t_inverse, found.mu[:, rows, columns], found.r, precoder, *per_user


def _channels_first(array: np.ndarray, count: int) -> np.ndarray:
    return array.transpose(-1, *range(array.ndim - 1))[:count]


@lru_cache
def _above_diagonal(size: int) -> tuple[Integers, ...]:
    return np.triu_indices(size, 1)
