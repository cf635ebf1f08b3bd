"""Compiled twin of the client's specification."""

import numpy as np

from bdvp.fixedpoint import client_formats as f
from bdvp.fixedpoint.client_formats import ARCTANGENTS, STRETCH, ClientBeats, Tracked
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import Formats
from bdvp.fixedpoint.kernels.receiver import soft_bits
from bdvp.model.arrays import Flags, Integers
from bdvp.model.client import LAST_SHARE, LOCK_ERROR, LOCK_LIMIT, NOISE_MEMORY, NOISE_SYMBOL, PRIOR_SHIFTS
from bdvp.model.frame import PILOT_SYMBOLS, PLAIN_SYMBOLS, Kind
from bdvp.model.qam import gray
from bdvp.support.jit import compiled, inlined

# numba takes only plain numbers as constants.
_ANGLE_BITS, _TIMING_BITS, _SUM_BITS = f.ANGLE.bits, f.TIMING.bits, f.SUM.bits
_Z_FRAC, _CORDIC_FRAC, _SUM_FRAC, _SQUARE_FRAC = f.CORRECTED.frac, f.CORDIC.frac, f.SUM.frac, f.SQUARE.frac
_SCALE_FRAC, _RATIO_FRAC, _EXCESS_FRAC = f.SCALE.frac, f.RATIO.frac, f.EXCESS.frac
_INPUT_HIGH, _SCALE_HIGH, _RATIO_HIGH = f.CORDIC_INPUT.high, f.SCALE.high, f.RATIO.high
_PRECISION_HIGH, _SQUARES_HIGH, _COUNT_HIGH = f.PRECISION.high, f.SQUARES.high, f.COUNT.high
_PRECISION_UP = f.SQUARES.frac + f.PRECISION.frac
_GAIN_DROP = f.SCALE.frac + f.STRETCH_FRAC - f.LEARNT_GAIN.frac
_POOLED_DROP, _RAMP_UP = f.ANGLE.frac - f.POOLED.frac, f.ANGLE.frac - f.TIMING.frac
_ANGLE_DROP, _TIMING_DROP = (f.POOLED.frac + f.WEIGHT_FRAC - form.frac for form in (f.ANGLE, f.TIMING))
_LOCK_ERROR, _LOCK_LIMIT = int(LOCK_ERROR / f.EXCESS.lsb), int(LOCK_LIMIT / f.EXCESS.lsb)
_DATA, _PLAIN = int(Kind.DATA), int(Kind.PLAIN_PILOT)
# A pilot as it was sent is a multiple of 1/8.
_SENT_FRAC = _SUM_FRAC - _Z_FRAC
# The state of an antenna. Each half of the band has a real sum and then an imaginary one.
_LOWER, _UPPER, _ENERGY, _SCALE, _PHASE, _PRECISION, _PRIOR, _SQUARES, _COUNT, _EXCESS, _MIDDLE = 0, 2, *range(4, 13)


def track(beats: ClientBeats, design: Design) -> Tracked:
    """Correct `beats` and learn from their pilots."""
    count, streams = beats.pilot.shape
    shapes = (count, streams, 2), *[(count, streams)] * 4, count, count
    tracked = Tracked._make(np.empty(shape, dtype=np.int32) for shape in shapes)
    mean, step, timing = f.Weights.of(design.band, streams)
    _track(beats, design.formats.adc.frac, design.band.fft_size.bit_length() - 1, mean, step, timing, tracked)
    return tracked


def demap(tracked: Tracked, modulation: Integers, formats: Formats) -> tuple[Integers, Integers, Flags]:
    """Symbol indices `(beats, streams)`, their LLRs `(beats, streams, bits)`, and in which beats any saturated."""
    count, streams = tracked.precision.shape
    symbols, saturated = np.empty((count, streams), dtype=np.int32), np.empty(count, dtype=np.bool_)
    llrs = np.zeros((count, streams, formats.symbol.bits), dtype=np.int32)
    bits = np.minimum(modulation + 1, formats.symbol.bits // 2)
    for axis_bits in np.unique(bits).tolist():
        rows, own = bits == axis_bits, f.for_modulation(formats, axis_bits)
        # Q holds the low bits of an index.
        phase = (tracked.corrected[rows, :, ::-1] + (1 << _Z_FRAC - 1) >> _Z_FRAC - own.phase.bits) & own.phase.high
        scale = np.minimum(tracked.precision[rows] >> 2 * axis_bits, formats.llr_scale.high)
        soft, clipped = soft_bits(np.ascontiguousarray(phase[:, None]), scale, own)
        labels = gray(phase >> own.phase.bits - axis_bits)
        symbols[rows], saturated[rows] = labels[..., 1] << axis_bits | labels[..., 0], clipped.any(axis=(1, 2))
        llrs[rows, :, : 2 * axis_bits] = soft.reshape(-1, streams, 2 * axis_bits)
    return symbols, llrs, saturated


@inlined
def _wrap(value: int, bits: int) -> int:
    return ((value + (1 << bits - 1)) & ((1 << bits) - 1)) - (1 << bits - 1)


@inlined
def _nearest(value: int, dropped: int) -> int:
    return (value + (1 << dropped >> 1)) >> dropped if dropped >= 0 else value << -dropped


@inlined
def _cordic_input(value: int, dropped: int) -> int:
    return min(max(_nearest(value, dropped), ~_INPUT_HIGH), _INPUT_HIGH)


@inlined
def _cordic(x: int, y: int, angle: int, is_measuring: bool) -> tuple[int, int, int]:
    if x < 0 if is_measuring else angle != _wrap(angle, _ANGLE_BITS - 1):
        x, y, angle = ~x, ~y, _wrap(angle + (1 << _ANGLE_BITS - 1), _ANGLE_BITS)
    for stage in range(len(ARCTANGENTS)):
        sign = 1 | (~y if is_measuring else angle) >> 63
        x, y = x - sign * _nearest(y, stage), y + sign * _nearest(x, stage)
        angle -= sign * ARCTANGENTS[stage]
    return x, y, _wrap(angle, _ANGLE_BITS)


@inlined
def _quotient(above: int, below: int, high: int) -> int:
    return min(above // below, high) if below else high


@inlined
def _sent_and_error(z: int, bit: int, is_plain: bool) -> tuple[int, int]:
    sign = 2 * bit - 1
    if is_plain:
        return sign, 0
    error = _wrap(z - (sign << _Z_FRAC - 2), _Z_FRAC)
    return z - error >> _Z_FRAC - _SENT_FRAC, error


@inlined
def _add_pilot(state: Integers, z_i: int, z_q: int, pilot: int, is_plain: bool, half: int, symbol: int) -> None:
    sent_i, error_i = _sent_and_error(z_i, pilot >> 1, is_plain)
    sent_q, error_q = _sent_and_error(z_q, pilot & 1, is_plain)
    square = error_i * error_i + error_q * error_q >> 2 * _Z_FRAC - _SQUARE_FRAC
    state[half] += z_i * sent_i + z_q * sent_q
    state[half + 1] += z_q * sent_i - z_i * sent_q
    state[_ENERGY] += sent_i * sent_i + sent_q * sent_q << _SUM_FRAC - 2 * _SENT_FRAC
    state[_ENERGY] -= square >> _SQUARE_FRAC - _SUM_FRAC
    if symbol >= NOISE_SYMBOL:
        state[_SQUARES], state[_COUNT] = (state[_SQUARES] + square) & _SQUARES_HIGH, (state[_COUNT] + 1) & _COUNT_HIGH
        if state[_EXCESS] < _LOCK_LIMIT:
            state[_EXCESS] = max(state[_EXCESS] + (square >> _SQUARE_FRAC - _EXCESS_FRAC) - _LOCK_ERROR, 0)


@inlined
def _mean(total: int, prior: int, fft_bits: int) -> int:
    dropped = _SUM_FRAC + fft_bits - 1 - _CORDIC_FRAC
    return _cordic_input(_wrap(total + (prior << dropped), _SUM_BITS), dropped)


@compiled
def _end_symbol(state: Integers, symbol: int, fft_bits: int) -> int:
    """Leaves the angle of the band's middle in `state`, and returns that between its halves."""
    prior = state[_PRIOR]
    lower = _cordic(_mean(state[_LOWER], prior, fft_bits), _mean(state[_LOWER + 1], 0, fft_bits), 0, True)
    upper = _cordic(_mean(state[_UPPER], prior, fft_bits), _mean(state[_UPPER + 1], 0, fft_bits), 0, True)
    if symbol < PILOT_SYMBOLS:
        energy = _mean(_wrap(state[_ENERGY], _SUM_BITS) >> 1, prior, fft_bits)
        ratio = _quotient(_cordic(energy, 0, 0, True)[0] << _RATIO_FRAC + 1, lower[0] + upper[0], _RATIO_HIGH)
        state[_SCALE] = min(_nearest(state[_SCALE] * ratio, _RATIO_FRAC), _SCALE_HIGH)
        state[_PRIOR] = energy >> PRIOR_SHIFTS[symbol]
    if symbol >= NOISE_SYMBOL:
        state[_PRECISION] = _quotient(state[_COUNT] << _PRECISION_UP, state[_SQUARES], _PRECISION_HIGH)
    if state[_COUNT] >= NOISE_MEMORY:
        state[_SQUARES], state[_COUNT] = state[_SQUARES] >> 1, state[_COUNT] >> 1
    state[: _ENERGY + 1] = 0
    spread = _wrap(upper[2] - lower[2], _ANGLE_BITS)
    state[_MIDDLE] = _wrap(lower[2] + (spread >> 1), _ANGLE_BITS)
    return spread


@compiled
def _track(
    beats: ClientBeats,
    adc_frac: int,
    fft_bits: int,
    mean_weight: int,
    step_weights: tuple[int, ...],
    timing_weights: tuple[int, ...],
    out: Tracked,
) -> None:
    count, streams = beats.pilot.shape
    states = np.empty((streams, _MIDDLE + 1), dtype=np.int64)
    dropped = adc_frac + _SCALE_FRAC - _CORDIC_FRAC
    for n in range(count):
        if n == 0 or beats.last[n - 1]:
            states[:], states[:, _SCALE] = 0, 1 << _SCALE_FRAC
            timing, step, symbol, is_broken = 0, 0, 0, False
        is_pilot, is_plain = beats.kind[n] != _DATA, beats.kind[n] >= _PLAIN
        is_expected = is_plain == (symbol < PLAIN_SYMBOLS) and (is_pilot or symbol >= PILOT_SYMBOLS)
        is_broken |= not is_expected or beats.last[n] > beats.symbol_end[n]
        ramp = timing * beats.tone[n] << _RAMP_UP >> fft_bits
        for a in range(streams):
            state = states[a]
            x = _cordic_input(beats.adc[n, a, 0] * state[_SCALE], dropped)
            y = _cordic_input(beats.adc[n, a, 1] * state[_SCALE], dropped)
            x, y, _ = _cordic(x, y, _wrap(ramp - state[_PHASE], _ANGLE_BITS), False)
            z_i, z_q = x >> _CORDIC_FRAC - _Z_FRAC, y >> _CORDIC_FRAC - _Z_FRAC
            if is_pilot:
                _add_pilot(
                    state, z_i, z_q, beats.pilot[n, a], is_plain, _LOWER if beats.tone[n] < 0 else _UPPER, symbol
                )
            out.corrected[n, a, 0], out.corrected[n, a, 1] = z_i, z_q
            out.learnt_gain[n, a] = state[_SCALE] * STRETCH >> _GAIN_DROP
            out.angle[n, a], out.precision[n, a] = state[_PHASE], state[_PRECISION]
            out.locked[n, a] = symbol >= PILOT_SYMBOLS and not is_broken and state[_EXCESS] < _LOCK_LIMIT
        out.timing[n], out.step[n] = timing, step
        if beats.symbol_end[n]:
            spreads = 0
            for a in range(streams):
                spreads += _end_symbol(states[a], symbol, fft_bits)
            middles = states[:, _MIDDLE].sum() >> _POOLED_DROP
            step = _wrap(step + (middles * step_weights[symbol] >> _ANGLE_DROP), _ANGLE_BITS)
            timing = _wrap(timing - ((spreads >> _POOLED_DROP) * timing_weights[symbol] >> _TIMING_DROP), _TIMING_BITS)
            for a in range(streams):
                error = states[a, _MIDDLE] if symbol < PILOT_SYMBOLS else middles * mean_weight >> _ANGLE_DROP
                states[a, _PHASE] = _wrap(states[a, _PHASE] + step + error, _ANGLE_BITS)
            symbol = min(symbol + 1, LAST_SHARE)
