"""Specification of bdvp_client. model/client.py explains the method; the classes here are the Verilog's modules."""

from dataclasses import replace

from bdvp.fixedpoint import client_formats as f
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import Format, Formats
from bdvp.fixedpoint.receiver import demap_axis
from bdvp.fixedpoint.specification import Number, cast, constant, dot, number, word
from bdvp.model.client import LAST_SHARE, LOCK_ERROR, LOCK_LIMIT, NOISE_MEMORY, NOISE_SYMBOL, PRIOR_SHIFTS
from bdvp.model.frame import PILOT_SYMBOLS, PLAIN_SYMBOLS, Kind

ZERO, HALF = constant(0), constant(1, 1)


def cordic(x: Number, y: Number, angle: Number | None) -> tuple[Number, Number, Number]:
    """Turn `(x, y)` by `angle`, and return it with the angle that is left. It grows by `STRETCH`.

    With no angle it is turned onto the x axis, which leaves its length in `x` and its own angle as the third.
    """
    left = ZERO if angle is None else angle
    if x < 0 if angle is None else not -0.25 <= float(angle) < 0.25:
        # Inverting the bits is nearly a half turn, and needs no adder.
        lsb = number(1, f.CORDIC)
        x, y, left = -x - lsb, -y - lsb, cast(left + HALF, f.ANGLE)
    for stage, arctangent in enumerate(f.ARCTANGENTS):
        sign = constant(1 if (y < 0 if angle is None else left >= 0) else -1)
        dx, dy = (sign * cast(part * constant(1, stage), f.CORDIC) for part in (y, x))
        x, y = cast(x - dx, f.CORDIC), cast(y + dy, f.CORDIC)
        left = cast(left - sign * number(arctangent, f.ANGLE), f.ANGLE)
    return x, y, left


def quotient(above: Number, below: Number, form: Format) -> Number:
    """`above / below`, rounded down to `form`. Anything over zero gives its highest word."""
    top, bottom = word(above, f.SQUARES) << form.frac, word(below, f.SQUARES)
    return number(min(top // bottom, form.high) if bottom else form.high, form)


class Antenna:
    """bdvp_antenna with its bdvp_pilot_sums, from the start of a packet."""

    def __init__(self, design: Design) -> None:
        self.half_band = design.band.fft_size // 2
        self.scale, self.phase, self.precision = constant(1), ZERO, ZERO
        self.prior = self.squares = self.count = self.excess = ZERO
        self.is_lost = False
        self.halves, self.energy = [[ZERO, ZERO], [ZERO, ZERO]], ZERO

    @property
    def gain(self) -> Number:
        return cast(self.scale * constant(f.STRETCH, f.STRETCH_FRAC), f.LEARNT_GAIN)

    def correct(self, samples: list[Number], ramp: Number) -> list[Number]:
        x, y = (cast(sample * self.scale, f.CORDIC_INPUT) for sample in samples)
        return [cast(part, f.CORRECTED) for part in cordic(x, y, cast(ramp - self.phase, f.ANGLE))[:2]]

    def add_pilot(self, z: list[Number], pilot: int, is_plain: bool, is_upper: bool, symbol: int) -> None:
        known = [constant(1 if pilot >> bit & 1 else -1, 2) for bit in (1, 0)]
        error = [ZERO, ZERO] if is_plain else [cast(a - b, f.ERROR) for a, b in zip(z, known, strict=True)]
        sent = [point * HALF for point in known] if is_plain else [a - b for a, b in zip(z, error, strict=True)]
        square = cast(dot(error, error), f.SQUARE)
        real, imaginary = self.halves[is_upper]
        self.halves[is_upper] = [cast(real + dot(z, sent), f.SUM), cast(imaginary + dot(z, [-sent[1], sent[0]]), f.SUM)]
        self.energy = cast(self.energy + dot(sent, sent) - cast(square, f.SUM), f.SUM)
        if symbol >= NOISE_SYMBOL:
            self.squares, self.count = cast(self.squares + square, f.SQUARES), cast(self.count + constant(1), f.COUNT)
            if not self.is_lost:
                excess = self.excess + cast(square, f.EXCESS) - number(word(LOCK_ERROR, f.EXCESS), f.EXCESS)
                self.excess = cast(max(excess, ZERO, key=float), f.EXCESS)
                self.is_lost = float(self.excess) >= LOCK_LIMIT

    def end_symbol(self, symbol: int) -> tuple[Number, Number]:
        """Learn the scale and the noise. Returns the angle of the band's middle, and that between its halves."""

        def mean(total: Number, prior: Number = ZERO) -> Number:
            with_prior = cast(total + prior * constant(self.half_band), f.SUM)
            return cast(with_prior * constant(1, self.half_band.bit_length() - 1), f.CORDIC_INPUT)

        lower, upper = (cordic(mean(real, self.prior), mean(imaginary), None) for real, imaginary in self.halves)
        if symbol < PILOT_SYMBOLS:
            # The energy goes through the CORDIC too, to grow as the lengths did.
            energy = mean(cast(self.energy * HALF, f.SUM), self.prior)
            ratio = quotient(cordic(energy, ZERO, None)[0], (lower[0] + upper[0]) * HALF, f.RATIO)
            self.scale = cast(self.scale * ratio, f.SCALE)
            self.prior = cast(energy * constant(1, PRIOR_SHIFTS[symbol]), replace(f.CORDIC_INPUT, rounding="floor"))
        if symbol >= NOISE_SYMBOL:
            self.precision = quotient(self.count, self.squares, f.PRECISION)
        if self.count >= NOISE_MEMORY:
            self.squares, self.count = cast(self.squares * HALF, f.SQUARES), cast(self.count * HALF, f.COUNT)
        self.halves, self.energy = [[ZERO, ZERO], [ZERO, ZERO]], ZERO
        spread = cast(upper[2] - lower[2], f.ANGLE)
        return cast(lower[2] + spread * HALF, f.ANGLE), spread


class Tracker:
    """bdvp_tracker and the antennas of one user, from the start of a packet."""

    def __init__(self, design: Design) -> None:
        self.design, self.weights = design, f.Weights.of(design.band, design.streams)
        self.antennas = [Antenna(design) for _ in range(design.streams)]
        self.timing = self.step = ZERO
        self.symbol, self.is_broken = 0, False

    def take(self, beat: f.ClientBeats) -> f.Tracked:
        """The words for one `beat`. The caller starts a new `Tracker` after the last of a packet."""
        is_pilot, is_plain = beat.kind != Kind.DATA, bool(beat.kind >= Kind.PLAIN_PILOT)
        is_expected = is_plain == (self.symbol < PLAIN_SYMBOLS) and (is_pilot or self.symbol >= PILOT_SYMBOLS)
        self.is_broken |= not is_expected or bool(beat.last and not beat.symbol_end)
        ramp = cast(self.timing * constant(int(beat.tone), self.design.band.fft_size.bit_length() - 1), f.ANGLE)
        rows = []
        for antenna, samples, pilot in zip(self.antennas, beat.adc, beat.pilot, strict=True):
            z = antenna.correct([number(sample, self.design.formats.adc) for sample in samples], ramp)
            if is_pilot:
                antenna.add_pilot(z, pilot, is_plain, bool(beat.tone >= 0), self.symbol)
            is_locked = self.symbol >= PILOT_SYMBOLS and not self.is_broken and not antenna.is_lost
            estimates = (antenna.gain, f.LEARNT_GAIN), (antenna.phase, f.ANGLE), (antenna.precision, f.PRECISION)
            rows.append(([word(part, f.CORRECTED) for part in z], *(word(*pair) for pair in estimates), is_locked))
        words = f.Tracked._make([*zip(*rows, strict=True), word(self.timing, f.TIMING), word(self.step, f.ANGLE)])
        if beat.symbol_end:
            self._end_symbol()
        return words

    def _end_symbol(self) -> None:
        middles, spreads = zip(*(antenna.end_symbol(self.symbol) for antenna in self.antennas), strict=True)

        def weighted(angles: tuple[Number, ...], weight: int, form: Format) -> Number:
            return cast(cast(sum(angles, ZERO), f.POOLED) * constant(weight, f.WEIGHT_FRAC), form)

        self.step = cast(self.step + weighted(middles, self.weights.step[self.symbol], f.ANGLE), f.ANGLE)
        self.timing = cast(self.timing - weighted(spreads, self.weights.timing[self.symbol], f.TIMING), f.TIMING)
        for antenna, middle in zip(self.antennas, middles, strict=True):
            error = middle if self.symbol < PILOT_SYMBOLS else weighted(middles, self.weights.mean, f.ANGLE)
            antenna.phase = cast(antenna.phase + self.step + error, f.ANGLE)
        self.symbol = min(self.symbol + 1, LAST_SHARE)


def demap(corrected: int, precision: int, modulation: int, formats: Formats) -> tuple[int, list[int], bool]:
    """bdvp_demapper for one axis: the Gray label of the word `corrected`, its LLRs, and whether any saturated."""
    axis_bits = min(modulation + 1, formats.symbol.bits // 2)
    scale = cast(
        number(precision, f.PRECISION) * constant(1, 2 * axis_bits), replace(formats.llr_scale, rounding="floor")
    )
    return demap_axis(
        number(corrected, f.CORRECTED), word(scale, formats.llr_scale), f.for_modulation(formats, axis_bits)
    )
