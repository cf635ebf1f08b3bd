"""The pilots of a linear link, and a client that learns from them as well as a practical one can.

As in 802.11ac, a packet opens with an OFDM symbol of orthogonal pilots for each stream, and the pilot subcarriers never
change. The client buffers the whole packet. It learns every stream that it hears, the other users' too, smooths that
across the band, and combines its antennas by MMSE.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.linalg import dft
from scipy.ndimage import uniform_filter1d
from scipy.special import softmax

from bdvp.model import wmmse
from bdvp.model.arrays import Complexes, Floats
from bdvp.model.frame import Band

# Frequency offsets that are tried. The error that is left turns a symbol by 0.02 degrees at most.
_OFFSETS = 8192
# The bandwidths of smoothing that are tried, and the tones over which each is judged.
_CORNERS, _NEIGHBOURS = 13, 7


def smoothed_precoders(channels: Complexes, precoders: Complexes, streams: Sequence[int]) -> Complexes:
    """`precoders`, `(packets, tones, tx, all streams)`, turned so that no stream's phase jumps from tone to tone.

    channels: `(packets, tones, users, antennas, tx)`. No SINR changes, but the client can now average over tones.
    """
    heard = np.einsum("pfsat,pfts->pfsa", channels[:, :, wmmse.owners(streams)], precoders)
    jumps = np.angle((heard[:, 1:] * heard[:, :-1].conj()).sum(axis=-1))
    return np.asarray(precoders * np.exp(-1j * np.insert(jumps, 0, 0, axis=1).cumsum(axis=1))[:, :, None])


def with_pilots(points: Complexes, band: Band) -> Complexes:
    """Puts pilots around `points` of unit power, `(packets, data symbols, data tones, all streams)`."""
    packets, symbols, _, streams = points.shape
    beats = np.ones((packets, streams + symbols, len(band.tones), streams), np.complex128)
    beats[:, :streams, band.is_data] = dft(streams)[:, None]
    beats[:, streams:, band.is_data] = points
    return beats


def receive(y: Complexes, band: Band, streams: Sequence[int]) -> tuple[Complexes, Floats]:
    """Unbiased estimates of the points of `with_pilots`, and their SINR, `(packets, data tones, all streams)`.

    y: `(packets, OFDM symbols, tones, users, antennas)`. Nothing else is known, not even the noise.
    """
    total, owners = sum(streams), wmmse.owners(streams)
    y = _without_offset(y, band)
    noise = y[:, :, ~band.is_data].var(axis=1, ddof=1).mean(axis=1)
    y = y[:, :, band.is_data] / np.sqrt(noise)[:, None, None]
    least_squares = np.einsum("pnfua,ns->puasf", y[:, :total], dft(total).conj() / total)
    heard, errors = _smoothed(least_squares, 1 / total, band)
    # What the estimates miss acts as more noise.
    scale = (1 + errors.sum(axis=-1)) ** -0.5
    channels = np.moveaxis(heard * scale[..., None, None], -1, 1)
    rows = channels.reshape(-1, *channels.shape[2:])
    combiners, sinr = wmmse.mmse_receivers(rows, np.tile(np.eye(total, dtype=complex), (len(rows), 1, 1)), streams)
    samples = (y[:, total:] * scale[:, None, None])[..., owners, :]
    points = np.einsum("pnfsa,pfsa->pnfs", samples, combiners.reshape(*channels.shape[:2], total, -1))
    return points, sinr.reshape(*channels.shape[:2], total)


def _without_offset(y: Complexes, band: Band) -> Complexes:
    """Takes out each user's most likely frequency offset, as the pilot subcarriers of the whole packet show it."""
    pilots, symbols = y[:, :, ~band.is_data], y.shape[1]
    lags = [(pilots[:, lag:] * pilots[:, : symbols - lag].conj()).sum(axis=(1, 2, 4)) for lag in range(symbols)]
    step = np.fft.fft(np.stack(lags, axis=1), _OFFSETS, axis=1).real.argmax(axis=1) / _OFFSETS
    return np.asarray(y * np.exp(-2j * np.pi * np.arange(symbols)[:, None] * step[:, None])[:, :, None, :, None])


def _smoothed(estimates: Complexes, noise: float, band: Band) -> tuple[Complexes, Floats]:
    """Smooths `estimates`, `(packets, users, antennas, streams, data tones)`, whose errors have the power `noise`.

    A precoded channel is smooth in some places and not in others, so each tone of each stream blends the filters that
    fit best around it, by Stein's estimate of their errors. Also returns the mean power of the errors that are left.
    """
    # A timing error turns the phase across the band, which would pass for roughness.
    tones = band.tones[band.is_data]
    turns = (estimates[..., 1:] * estimates[..., :-1].conj())[..., np.diff(tones) == 1]
    ramp = np.exp(1j * np.angle(turns.sum(axis=(2, 3, 4), keepdims=True)) * tones)
    level, filters = estimates / ramp, _filters(band)
    fits = np.moveaxis(np.tensordot(level, filters, (-1, -1)), -2, 0)
    passed = np.einsum("kff->kf", filters)[:, None, None, None, None]
    risk = (np.abs(fits - level) ** 2 / noise + 2 * passed).sum(axis=3, keepdims=True)
    weights = softmax(-uniform_filter1d(risk, _NEIGHBOURS) * _NEIGHBOURS / 2, axis=0)
    return (weights * fits).sum(axis=0) * ramp, noise * (weights * passed).sum(axis=0).mean(axis=-1)


@cache
def _filters(band: Band) -> Floats:
    """Low-pass filters across the data tones, `(filters, tones, tones)`, from one that passes nothing to all."""
    tones = band.tones[band.is_data]
    # These are the ripples of a cosine transform, the longest first, but they allow for the gaps between tones.
    ripples = np.linalg.eigh(np.exp(-np.abs(tones[:, None] - tones) / band.fft_size)).eigenvectors[:, ::-1]
    corners = np.array([1e-3, *np.geomspace(1, band.fft_size, _CORNERS)])
    gains = 1 / (1 + ((np.arange(len(tones)) + 0.5) / corners[:, None]) ** 6)
    return np.asarray(ripples * gains[:, None] @ ripples.T)
