"""Directed cases: the corners that random channels seldom or never reach."""

from collections.abc import Iterator

import numpy as np

from bdvp.fixedpoint import Design, Format, Receiver, RxCoefficients, Transmitter, TxCoefficients
from bdvp.fixedpoint.coefficients import tx_shapes
from bdvp.fixedpoint.formats import GAIN_BIAS
from bdvp.model.arrays import Integers, complex_normal
from bdvp.model.bd import is_singular
from bdvp.model.channels import Draw
from bdvp.vectors.stimulus import Batch, as_stored, physical_batch

_VECTORS = 32


def directed_batches(design: Design, seed: int, snr_db: float) -> Iterator[Batch]:
    cases = _Cases(design, np.random.default_rng([seed, 1]))
    yield cases.ill_conditioned(snr_db)
    yield cases.metric_ties()
    yield cases.rounding_ties()
    yield cases.extreme_words()
    yield cases.modulo_edges()
    yield cases.saturation()
    yield cases.random_words()
    yield cases.long_points()


class _Cases:
    def __init__(self, design: Design, rng: np.random.Generator) -> None:
        self.design, self.formats, self.rng = design, design.formats, rng

    def ill_conditioned(self, snr_db: float) -> Batch:
        """The last row is nearly the one before it, or nearly zero."""
        matrices = complex_normal(self.rng, 4, self.design.rx, self.design.antennas)
        matrices[:, -1] *= np.array([1e-2, 1e-4, 1e-2, 1e-4])[:, None]
        if self.design.rx > 1:
            matrices[:2, -1] += matrices[:2, -2]
        matrices = as_stored(matrices)
        matrices = matrices[~is_singular(matrices)]
        symbols = self._symbols(len(matrices))
        return physical_batch("ill-conditioned", self.rng, self.design, Draw(matrices, matrices), symbols, snr_db)

    def metric_ties(self) -> Batch:
        """Equal or zero weights and simple feedback make many paths cost the same."""
        words, mu, r = self._words(3), self.formats.mu, self.formats.r
        words["mu"] = self.rng.choice([0, mu.low, mu.low // 2, -mu.low // 2], words["mu"].shape)
        words["r"][:2] = (r.high + 1) // 2
        words["r"][1] *= self.rng.integers(0, 2, words["r"][1].shape)
        words["r"][2] = 0
        return self._batch("metric-ties", words)

    def rounding_ties(self) -> Batch:
        """Coefficients that put half of all sums exactly between two words, on both sides of zero."""
        words, formats = self._words(2), self.formats
        dropped = formats.precoder.frac + formats.u.frac - formats.x.frac
        half = 1 << int(np.clip(dropped - 1, 0, formats.precoder.bits - 3))
        words["precoder"] = half * self.rng.integers(-3, 4, words["precoder"].shape)
        words["r"][:] = (formats.r.high + 1) // 2
        dropped = formats.phase.bits - self.design.axis_bits + formats.llr_scale.frac - formats.llr.frac
        words["llr_scale"][:] = 1 << int(np.clip(dropped - 1, 0, formats.llr_scale.bits - 1))
        return self._batch("rounding-ties", words)

    def extreme_words(self) -> Batch:
        """Every coefficient and ADC word at its most negative, at its most positive, and at either."""
        words = self._words(3)
        for name, values in words.items():
            form = getattr(self.formats, name)
            values[:] = self.rng.choice([form.low, form.high], values.shape)
            if name != "t_inverse":
                values[0], values[1] = form.low if form.signed else form.high, form.high
        adc = self.formats.adc
        words["adc"][:, 4:] = self.rng.choice(
            [adc.low, adc.low + 1, -1, 0, 1, adc.high - 1, adc.high], words["adc"][:, 4:].shape
        )
        return self._batch("extreme-words", words)

    def modulo_edges(self) -> Batch:
        """Samples on, just below and just above the decision thresholds and the modulo's wrap."""
        design, adc, words = self.design, self.formats.adc, self._words(3)
        words["gain"][0] = (self.formats.gain.high + 1) // 2
        words["gain_exponent"] = GAIN_BIAS + self.rng.integers(0, 2, words["gain"].shape)
        gain = RxCoefficients(*(words[name] for name in RxCoefficients._fields)).real_gain(self.formats)
        per_stream = np.repeat(np.maximum(gain, 2**-GAIN_BIAS), design.streams, axis=1)[:, None, :, None]
        thresholds = self.rng.integers(-2 * design.side, 2 * design.side, words["adc"].shape) / design.side
        nudge = self.rng.integers(-1, 2, thresholds.shape) * adc.lsb
        words["adc"] = adc.quantise(thresholds / per_stream + nudge)[0]
        return self._batch("modulo-edges", words)

    def saturation(self) -> Batch:
        """Sets that drive u past either end, the metric to its top, and x and the LLRs into their limits."""
        design, formats, trials = self.design, self.formats, 4096 if self.design.rx <= 4 else 512
        words = self._words(trials)
        mu = formats.mu
        words["mu"] = self.rng.choice([mu.low, mu.low * 3 // 4, mu.high * 3 // 4, mu.high], words["mu"].shape)
        # Weight on the last level alone lets far children, and so the longest u, win.
        words["r"][..., 0], words["r"][..., 1:] = formats.r.high, words["r"][..., 1:] >> 4
        trace = self._batch("", words).transmitter.trace(words["symbol"])
        clipped = np.where(trace.u_saturated[..., None], trace.u >> formats.u.frac, 0)
        ends = [(clipped == end).sum(axis=(1, 2, 3)).argmax() for end in (formats.whole.low, formats.whole.high)]
        words = {name: values[[*ends, 0]] for name, values in words.items()}
        # Every target is 1/2, the farthest from the lattice, at full weight.
        words["t_inverse"][2] = design.side * np.eye(design.levels, dtype=np.int64)
        words["mu"][2], words["r"][2] = 0, formats.r.high
        words["precoder"][1:] = self._uniform(formats.precoder, words["precoder"][1:].shape)
        words["llr_scale"][:] = formats.llr_scale.high
        return self._batch("saturation", words)

    def random_words(self) -> Batch:
        """Uniform words toggle every bit, and eight sets over the users take every gain exponent."""
        words = self._words(8)
        exponents = np.arange(words["gain"].size).reshape(words["gain"].shape) * (2 if self.design.users == 1 else 1)
        words["gain_exponent"] = (exponents + 1) % (self.formats.gain_exponent.high + 1)
        return self._batch("random-words", words)

    def long_points(self) -> Batch:
        """A small lattice saturates u only when far children win on a cheap level and are fed back in full."""
        formats, words = self.formats, self._words(16384 // self.design.rx)
        words["mu"] = self.rng.choice([formats.mu.low, formats.mu.high], words["mu"].shape)
        words["r"] = self.rng.choice([0, 0, 1, formats.r.high], words["r"].shape)
        saturated = self._batch("", words).transmitter.trace(words["symbol"]).u_saturated
        best = np.argsort(-saturated.sum(axis=(1, 2)), kind="stable")[:2]
        return self._batch("long-points", {name: values[best] for name, values in words.items()})

    def _uniform(self, form: Format, shape: tuple[int, ...]) -> Integers:
        return self.rng.integers(form.low, form.high + 1, shape)

    def _symbols(self, channels: int) -> Integers:
        symbols = self._uniform(self.formats.symbol, (channels, _VECTORS, self.design.rx))
        symbols[:, 0], symbols[:, 1] = 0, self.design.qam - 1
        return symbols

    def _words(self, channels: int) -> dict[str, Integers]:
        """Uniform words, but with P and the LLR scale small enough that their products seldom saturate."""
        design = self.design
        shapes = tx_shapes(design, channels) | dict.fromkeys(RxCoefficients._fields, (channels, design.users))
        shapes["adc"] = (channels, _VECTORS, design.rx, 2)
        words = {name: self._uniform(getattr(self.formats, name), shape) for name, shape in shapes.items()}
        words["precoder"] >>= 2
        words["llr_scale"] >>= self.rng.integers(0, 6, words["llr_scale"].shape)
        return words | {"symbol": self._symbols(channels)}

    def _batch(self, case: str, words: dict[str, Integers]) -> Batch:
        design = self.design
        transmitter = Transmitter(design, TxCoefficients(*(words[name] for name in TxCoefficients._fields)))
        receiver = Receiver(design, RxCoefficients(*(words[name] for name in RxCoefficients._fields)))
        matrices = np.zeros((len(words["r"]), design.rx, design.antennas), dtype=np.complex128)
        return Batch(case, transmitter, receiver, matrices, words["symbol"], words["adc"])
