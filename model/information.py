"""Foretells whether a code word will be decoded, from the SINR of the symbols that carry it.

A bit's LLR holds between 0 and 1 bit of information. A word is decoded if the mean over its bits is a little above the
code rate, whichever modulation and fading gave that mean.
"""

from functools import cache
from math import isqrt

import numpy as np
from scipy.special import ndtr

from bdvp.model.arrays import Floats
from bdvp.model.qam import mean_energy, modulate
from bdvp.model.soft_bits import soft_bits

CODE_LENGTH = 1944
# For each rate at that length: the information per bit at which half of the words are lost, and the deviation of the
# Gaussian that the fall follows. They were fitted to this decoder, without fading.
_WATERFALLS = {"1/2": (0.548, 0.017), "2/3": (0.710, 0.016), "3/4": (0.789, 0.015), "5/6": (0.865, 0.013)}
_LOWEST_DB, _HIGHEST_DB, _STEPS_PER_DB = -30, 40, 20
_NOISE_NODES = 32


def bit_information(sinr_db: Floats, qam: int, *, modulo: bool) -> Floats:
    """The mean information in the exact LLR of a bit of `qam`, behind a `modulo` or not, at each of `sinr_db`."""
    steps = (np.clip(sinr_db, _LOWEST_DB, _HIGHEST_DB) - _LOWEST_DB) * _STEPS_PER_DB
    return _table(qam, modulo).take((steps + 0.5).astype(np.intp))


def success_chance(information: Floats, rate: str) -> Floats:
    """The chance that a word of `CODE_LENGTH` bits at this `rate` is decoded, given its mean `information` per bit."""
    middle, deviation = _WATERFALLS[rate]
    return np.asarray(ndtr((information - middle) / deviation))


@cache
def _table(qam: int, modulo: bool) -> Floats:
    """`bit_information` at every step. I and Q are alike, so the points and noise on the diagonal stand for all."""
    side, sinr_db = isqrt(qam), np.linspace(_LOWEST_DB, _HIGHEST_DB, (_HIGHEST_DB - _LOWEST_DB) * _STEPS_PER_DB + 1)
    symbols = np.arange(side) * (side + 1)
    nodes, weights = np.polynomial.hermite.hermgauss(_NOISE_NODES)
    variance = mean_energy(qam) * 10 ** (-sinr_db[:, None, None] / 10)
    samples = modulate(symbols, qam)[:, None] + np.sqrt(variance) * nodes * (1 + 1j)
    llrs = soft_bits(samples.reshape(len(samples), -1, 1), variance, side, modulo=modulo, exact=True)
    signs = 1 - 2 * (symbols[:, None, None] >> np.arange(llrs.shape[-1]) & 1)
    doubt = np.logaddexp(0, -signs * llrs.reshape(*samples.shape, -1)) / np.log(2)
    return np.asarray(1 - np.average(doubt.mean(axis=(1, 3)), axis=1, weights=weights))
