"""The client in floating point: it learns its gain, phase, timing and frequency offset from the pilots.

Each OFDM symbol is corrected by what the earlier ones taught, which gives `z`. With `p` the pilot as it was sent,
`z conj(p)` is summed over the lower and over the upper half of the band. The angles of the two sums correct the phase,
its step and the timing, and their lengths the gain. Each sum starts from a real `prior`, which stands for the earlier
pilots. So a symbol counts for as much as the energy that its pilots really had.
"""

from typing import NamedTuple

import numpy as np

from bdvp.model.arrays import Complexes, Flags, Floats
from bdvp.model.frame import PILOT_QAM, PILOT_SYMBOLS, PLAIN_SIZE, PLAIN_SYMBOLS, Band
from bdvp.model.qam import fold, modulate

SHARE_UNIT = 16
# By the number of the OFDM symbol: the sixteenths of its error that go into the phase step, and into the timing.
# Later symbols use the last. They come from a numerical search on exponential 50 ns and flat channels.
STEP_SHARES = (0, 7, 8, 11, 5, 5, 5, 5, 2, 2, 2, 2, 2, 2, 2, 1)
TIMING_SHARES = (16, 18, 18, 12, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2)
LAST_SHARE = len(STEP_SHARES) - 1
# After each pilot symbol, the prior is the energy so far, halved this many times.
PRIOR_SHIFTS = (0, 0, 2, 3)
# The first symbol that is corrected well enough to show the noise.
NOISE_SYMBOL = PILOT_SYMBOLS - 1
# Once this many pilots have shown the noise, their weight is halved.
NOISE_MEMORY = 512
# A pilot's squared error is 1/6 on noise alone, and 1/8 on zeros. The lock is lost when some run of pilots has in all
# LOCK_LIMIT more than LOCK_ERROR each.
LOCK_ERROR = 3 / 32
LOCK_LIMIT = 1.0


class Estimates(NamedTuple):
    """What the clients know at the last beat of each packet, as `(packets, rx)`.

    gain: what the samples are multiplied by, to bring the period of the modulo to 1.
    phase: of the channel at the carrier, in degrees. step: its change from one OFDM symbol to the next.
    timing: how late the signal is, in samples. A user's streams share it, and the step.
    noise: the variance of the complex noise after the gain. locked: whether the pilots were found, and never lost.
    """

    gain: Floats
    phase: Floats
    timing: Floats
    step: Floats
    noise: Floats
    locked: Flags


class Learnt(NamedTuple):
    """corrected: the samples `z`, shaped like `y`. noise: the variance known in a symbol, `(packets, symbols, rx)`."""

    corrected: Complexes
    noise: Floats
    estimates: Estimates


def half_band_span(band: Band) -> int:
    """The distance between the centres of the two halves of the band, in subcarriers."""
    return band.inner + band.outer


def learn(y: Complexes, band: Band, streams: int) -> Learnt:
    """Correct whole packets `y`, `(packets, OFDM symbols, tones, rx)`, for users that have `streams` antennas each."""
    packets, symbols, _, rx = y.shape
    points = modulate(band.pilot_points(symbols - PILOT_SYMBOLS, rx), PILOT_QAM)
    gain, variance = np.ones((packets, rx)), np.full((packets, rx), np.inf)
    phase, timing, step, prior, squares, excess = np.zeros((6, packets, rx))  # Angles are in turns.
    count, locked = 0, np.ones((packets, rx), dtype=np.bool_)
    corrected, noise = np.empty_like(y), np.empty((packets, symbols, rx))

    def shared(values: Floats) -> Floats:
        return np.repeat(values.reshape(packets, -1, streams).mean(axis=-1), streams, axis=-1)

    for n in range(symbols):
        turns = timing[:, None] * band.tones[:, None] / band.fft_size - phase[:, None]
        corrected[:, n], noise[:, n] = y[:, n] * gain[:, None] * np.exp(2j * np.pi * turns), variance
        is_pilot = ~band.is_data | (n < PILOT_SYMBOLS)
        z, known = corrected[:, n, is_pilot], points[n, is_pilot]
        if n < PLAIN_SYMBOLS:
            sent, errors = np.broadcast_to(PLAIN_SIZE * known, z.shape), np.zeros(z.shape)
        else:
            sent = known + np.round(z - known)
            errors = np.abs(z - sent) ** 2
        if n >= NOISE_SYMBOL:
            squares, count = squares + errors.sum(axis=1), count + int(is_pilot.sum())
            for error in errors.swapaxes(0, 1):
                excess = np.maximum(excess + error - LOCK_ERROR, 0)
                locked = locked & (excess < LOCK_LIMIT)
        if n == symbols - 1:
            break

        lower, upper = (prior + half.sum(axis=1) for half in np.split(z * sent.conj(), 2, axis=1))
        spread = np.angle(upper * lower.conj()) / (2 * np.pi)
        middle = fold(np.angle(lower) / (2 * np.pi) + spread / 2)
        row = min(n, LAST_SHARE)
        step = step + shared(middle) * STEP_SHARES[row] / SHARE_UNIT
        timing = timing - shared(spread) * TIMING_SHARES[row] / SHARE_UNIT * band.fft_size / half_band_span(band)
        # Few subcarriers carry pilots among the data, so there a user's antennas pool theirs.
        phase = fold(phase + step + (middle if n < PILOT_SYMBOLS else shared(middle)))
        if n < PILOT_SYMBOLS:
            # Taking the errors off the energy leads to the gain with the least error, which suits an MMSE precoder.
            energy = prior + (np.abs(sent) ** 2 - errors).sum(axis=1) / 2
            length = (np.abs(lower) + np.abs(upper)) / 2
            gain = gain * np.divide(np.abs(energy), length, out=np.ones_like(length), where=length > 0)
            prior = energy / 2 ** PRIOR_SHIFTS[n]
        if n >= NOISE_SYMBOL:
            variance = squares / count
            if count >= NOISE_MEMORY:
                squares, count = squares / 2, count // 2
    return Learnt(corrected, noise, Estimates(gain, 360 * phase, timing, 360 * step, variance, locked))
