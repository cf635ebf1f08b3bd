"""Directed cases: the corners that random channels seldom or never reach."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from bdvp.fixedpoint import Design, RxCoefficients
from bdvp.fixedpoint.formats import GAIN_BIAS
from bdvp.model.arrays import Integers, complex_normal
from bdvp.model.bd import is_singular
from bdvp.model.channels import Draw
from bdvp.vectors.saturations import receiver_saturations, transmitter_saturations
from bdvp.vectors.stimulus import Batch, as_stored, physical_batch
from bdvp.vectors.words import Words, WordSource

# With more coefficient sets than this, loading them all takes too long to simulate.
MAX_SETS_ALL_USED = 1024
# Vectors at the start of each "extreme-words" channel that keep random ADC words.
_PLAIN_VECTORS = 4
# The fewest vectors on a channel. Loading the channel takes far longer than playing them.
_FEW_VECTORS = 4
_RANDOM_WORD_CHANNELS, _RANDOM_WORD_VECTORS = 4, 24


def directed_batches(design: Design, seed: int, snr_db: float) -> Iterator[Batch]:
    """The directed cases of `design`, but for `set_walk`. `seed` fills the words that a case leaves free.

    snr_db: the noise of the one case that has physical channels.
    """
    cases = _Cases(design, np.random.default_rng([seed, 1]))
    if design.preparation == "host":  # The core has such channels among its own cases.
        yield cases.ill_conditioned(snr_db)
    yield cases.metric_ties()
    yield cases.rounding_ties()
    yield cases.extreme_words()
    yield cases.modulo_edges()
    yield from cases.saturation()
    yield cases.random_words()


def walked_sets(sets: int) -> Integers:
    """The coefficient sets that `set_walk` uses, out of `sets`.

    That is all of them; or, of thousands, the first, the last, and those one index bit away from either.
    """
    if sets <= MAX_SETS_ALL_USED:
        return np.arange(sets)
    flips = np.append(0, 1 << np.arange((sets - 1).bit_length()))
    chosen = np.union1d(flips, flips ^ (sets - 1))
    return chosen[chosen < sets]


def set_walk(design: Design, seed: int, channels: int, vectors: int) -> tuple[Batch, Integers]:
    """The case in which all of `walked_sets` hold different random words at the same time.

    channels, vectors: how many the vector set has so far.
    Returns the batch, and for each of its channels how far it lies after those. Channels between get no vectors.
    """
    offsets = np.sort((walked_sets(design.sets) - channels) % design.sets)
    # Readers refuse a vector set with more channels than vectors.
    lacking = channels + int(offsets[-1]) + 1 - vectors
    source = WordSource(design, np.random.default_rng([seed, 3]))
    words = source.words(len(offsets), max(_FEW_VECTORS, -(-lacking // len(offsets))))
    return source.batch("coefficient-sets", words), offsets


class _Cases(WordSource):
    def __init__(self, design: Design, rng: np.random.Generator) -> None:
        super().__init__(design, rng)
        self.unused_exponents = [set(range(self.formats.gain_exponent.high + 1)) for _ in range(design.users)]

    def ill_conditioned(self, snr_db: float) -> Batch:
        """The last row is nearly the one before it, or nearly zero."""
        matrices = complex_normal(self.rng, 4, self.design.rx, self.design.antennas)
        matrices[:, -1] *= np.array([1e-2, 1e-4, 1e-2, 1e-4])[:, None]
        if self.design.rx > 1:
            matrices[:2, -1] += matrices[:2, -2]
        matrices = as_stored(matrices)
        matrices = matrices[~is_singular(matrices)]
        symbols = self.symbols(len(matrices))
        return physical_batch("ill-conditioned", self.rng, self.design, Draw(matrices, matrices), symbols, snr_db)

    def metric_ties(self) -> Batch:
        """Equal or zero weights and simple feedback make many paths cost the same."""
        words, mu, r = self.words(3), self.formats.mu, self.formats.r
        words["mu"] = self.rng.choice([0, mu.low, mu.low // 2, -mu.low // 2], words["mu"].shape)
        words["r"][:2] = (r.high + 1) // 2
        words["r"][1] *= self.rng.integers(0, 2, words["r"][1].shape)
        words["r"][2] = 0
        self._note_exponents(words)
        return self.batch("metric-ties", words)

    def rounding_ties(self) -> Batch:
        """Coefficients that put half of all sums exactly between two words, on both sides of zero."""
        words, formats = self.words(2), self.formats
        dropped = formats.precoder.frac + formats.u.frac - formats.x.frac
        half = 1 << int(np.clip(dropped - 1, 0, formats.precoder.bits - 3))
        words["precoder"] = half * self.rng.integers(-3, 4, words["precoder"].shape)
        words["r"][:] = (formats.r.high + 1) // 2
        dropped = formats.phase.bits - self.design.axis_bits + formats.llr_scale.frac - formats.llr.frac
        words["llr_scale"][:] = 1 << int(np.clip(dropped - 1, 0, formats.llr_scale.bits - 1))
        self._note_exponents(words)
        return self.batch("rounding-ties", words)

    def extreme_words(self) -> Batch:
        """Every coefficient and ADC word at its most negative, at its most positive, and at either."""
        words = self.words(3)
        for name, values in words.items():
            form = getattr(self.formats, name)
            values[:] = self.rng.choice([form.low, form.high], values.shape)
            if name != "t_inverse":
                values[0], values[1] = form.low if form.signed else form.high, form.high
        adc, extreme = self.formats.adc, words["adc"][:, _PLAIN_VECTORS:]
        extreme[:] = self.rng.choice([adc.low, adc.low + 1, -1, 0, 1, adc.high - 1, adc.high], extreme.shape)
        return self.batch("extreme-words", words)

    def modulo_edges(self) -> Batch:
        """Samples on, just below and just above the decision thresholds and the modulo's wrap."""
        design, adc, words = self.design, self.formats.adc, self.words(3)
        words["gain"][0] = (self.formats.gain.high + 1) // 2
        words["gain_exponent"] = GAIN_BIAS + self.rng.integers(0, 2, words["gain"].shape)
        gain = RxCoefficients(*(words[name] for name in RxCoefficients._fields)).real_gain(self.formats)
        per_stream = np.repeat(np.maximum(gain, 2**-GAIN_BIAS), design.streams, axis=1)[:, None, :, None]
        thresholds = self.rng.integers(-2 * design.side, 2 * design.side, words["adc"].shape) / design.side
        nudge = self.rng.integers(-1, 2, thresholds.shape) * adc.lsb
        words["adc"], _ = adc.quantise(thresholds / per_stream + nudge)
        return self.batch("modulo-edges", words)

    def saturation(self) -> Iterator[Batch]:
        """Each saturation of the transmitter and of the receivers, side by side in the same channels."""
        design = self.design
        nothing: Words = {}
        for tx, rx in zip_longest(transmitter_saturations(design), receiver_saturations(design), fillvalue=nothing):
            built = tx | rx
            vectors = max(built[name].shape[1] for name in ("symbol", "adc") if name in built)
            words = self.words(1, max(vectors, _FEW_VECTORS))
            if not rx:
                self._take_exponents(words)
            for name, values in built.items():
                words[name][:, : values.shape[1]] = values
            yield self.batch("saturation", words)

    def random_words(self) -> Batch:
        """Uniform words, and their complements, toggle every bit. They take the gain exponents still unused."""
        words = self.words(max(_RANDOM_WORD_CHANNELS, *map(len, self.unused_exponents)), _RANDOM_WORD_VECTORS)
        for name in ("t_inverse", "mu", "r", "precoder", "gain", "llr_scale"):
            form = getattr(self.formats, name)
            words[name][1] = form.low + form.high - words[name][0]
        self._take_exponents(words)
        return self.batch("random-words", words)

    def _take_exponents(self, words: Words) -> None:
        """Give each channel and user a gain exponent not yet used, and a large, odd gain to show it."""
        for channel, user in np.ndindex(words["gain"].shape):
            if self.unused_exponents[user]:
                exponent = min(self.unused_exponents[user])
                words["gain_exponent"][channel, user] = exponent
                words["gain"][channel, user] |= (self.formats.gain.high + 1) // 2 + 1
                self.unused_exponents[user].remove(exponent)

    def _note_exponents(self, words: Words) -> None:
        """Each exponent costs a channel, so those that a case has by chance count, if their gain is not zero."""
        for unused, exponents, gains in zip(
            self.unused_exponents, words["gain_exponent"].T, words["gain"].T, strict=True
        ):
            unused.difference_update(exponents[gains > 0].tolist())
