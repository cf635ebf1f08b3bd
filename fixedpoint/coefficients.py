"""Coefficient words: what the host computes in floating point and writes to the hardware."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.fixedpoint import kernels
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import GAIN_BIAS, Format, Formats
from bdvp.model.arrays import Flags, Floats, Integers
from bdvp.model.channels import noise_deviation
from bdvp.model.precoding import block_gamma, prepare, probe_offsets, probe_steps
from bdvp.support.errors import BdvpError


class TxCoefficients(NamedTuple):
    """The transmitter's words: one coefficient set per channel, for `n` levels per lattice.

    t_inverse: the mapper's integer matrix, `(channels, lattices, n, n)`.
    mu: the search's feedback coefficients, `(channels, lattices, n, n)`. It is read above its diagonal only.
    r: the search's level weights, `(channels, lattices, n)`.
    precoder: the matrix P from the search's points to I and Q of each antenna, `(channels, 2 tx, lattices * n)`.
    """

    t_inverse: Integers
    mu: Integers
    r: Integers
    precoder: Integers


class RxCoefficients(NamedTuple):
    """The receivers' words, each `(channels, users)`.

    gain, gain_exponent: mantissa and exponent of the factor that undoes the transmitter's power scaling.
    llr_scale: the squared spacing of the constellation over the noise variance, which turns distances into LLRs.
    """

    gain: Integers
    gain_exponent: Integers
    llr_scale: Integers

    def real_gain(self, formats: Formats) -> Floats:
        """The factors that the gain words stand for, `(channels, users)`. `formats` is `design.formats`."""
        return np.asarray(np.ldexp(self.gain * formats.gain.lsb, self.gain_exponent - GAIN_BIAS))


def checked_words(name: str, words: ArrayLike, number: Format, shape: tuple[int, ...]) -> Integers:
    """`words` as int32, refused under their `name` unless they have this `shape` and fit the format `number`.

    The kernels check no bounds, so whatever reaches them is checked here.
    """
    array = np.asarray(words)
    if array.dtype.kind not in "iu" or array.shape != shape:
        raise BdvpError(f"{name} must be integer words shaped {shape}, not {array.dtype} {array.shape}")
    if array.size and not number.low <= array.min() <= array.max() <= number.high:
        raise BdvpError(f"{name} holds words outside its format {number.label}")
    return np.ascontiguousarray(array, dtype=np.int32)


def tx_shapes(design: Design, channels: int) -> dict[str, tuple[int, ...]]:
    """The shape of each field of `TxCoefficients` by name, for this many `channels` of `design`."""
    square = (channels, design.lattices, design.levels, design.levels)
    precoder = (channels, 2 * design.antennas, 2 * design.rx)
    return {"t_inverse": square, "mu": square, "r": square[:-1], "precoder": precoder}


def quantise_channels(
    channels: ArrayLike, design: Design, snr_db: float | None
) -> tuple[TxCoefficients, Floats, dict[str, Flags]]:
    """Host preparation of complex `channels`, `(count, rx, tx)`, for `design`. MMSE needs `snr_db`, in dB.

    Returns the transmitter's words, sqrt(gamma) as `(count, users)`, and which words of each kind saturated.
    """
    formats = design.formats
    precoding = prepare(channels, design, snr_db)
    lattice = precoding.lattice
    count = len(lattice.r)
    t_inverse, _ = formats.t_inverse.quantise(lattice.inverse)
    mu, mu_saturated = formats.mu.quantise(lattice.mu)
    # The metric's scale is free, so the largest weight becomes the largest word.
    r, _ = formats.r.quantise(lattice.r / lattice.r.max(axis=-1, keepdims=True) * (1 - formats.r.lsb))

    # gamma comes from the bit-true search itself: a coarse search pays for the power that it wastes.
    steps = probe_steps(design.side, design.levels)
    offsets = probe_offsets(lattice).astype(np.int32)
    probes = 2 * kernels.padded(steps.T.astype(np.int32)) + offsets[..., None]
    u, _, _ = kernels.search(probes, mu, r, formats, design.survivors)
    root_gamma = np.sqrt(block_gamma(precoding, formats.u.real(u[..., : len(steps)]).mT, design))

    # P is scaled by the gain that the receiver will really apply, so its modulo stays aligned.
    mantissa, exponent, gain_saturated = quantise_gain(root_gamma, formats)
    gain = np.maximum(np.ldexp(mantissa * formats.gain.lsb, exponent - GAIN_BIAS), root_gamma)
    columns = (precoding.matrix / gain[..., None, None]).transpose(0, 2, 1, 3)
    precoder, precoder_saturated = formats.precoder.quantise(columns.reshape(tx_shapes(design, count)["precoder"]))
    above = np.triu_indices(design.levels, 1)
    saturated = {"mu": mu_saturated[..., *above], "precoder": precoder_saturated, "gain": gain_saturated}
    per_user = np.repeat(gain, design.users // design.lattices, axis=1)
    return TxCoefficients(t_inverse, mu, r, precoder), per_user, saturated


def quantise_gain(gain: Floats, formats: Formats) -> tuple[Integers, Integers, Flags]:
    """The mantissa and exponent of the least gain that is not below `gain`, and which saturated."""
    fraction, exponent = np.frexp(gain)
    # A fraction above the highest mantissa would round up to 1, so it takes the next exponent.
    exponent = np.where(fraction > formats.gain.high * formats.gain.lsb, exponent + 1, exponent)
    exponent = np.clip(exponent + GAIN_BIAS, 0, formats.gain_exponent.high).astype(np.int32)
    mantissa, saturated = formats.gain.quantise(np.ldexp(gain, GAIN_BIAS - exponent))
    return mantissa, exponent, saturated


def quantise_receivers(gain: Floats, design: Design, snr_db: float) -> RxCoefficients:
    """The receiver words of `design` for `gain`, sqrt(gamma) as `(channels, users)`, at an SNR of `snr_db` dB."""
    mantissa, exponent, _ = quantise_gain(gain, design.formats)
    # The squared spacing of the points over the noise variance after the gain.
    # `**` would use a vector routine on some processors, which rounds differently.
    scale, _ = design.formats.llr_scale.quantise(np.float_power(design.side * gain * noise_deviation(snr_db), -2))
    return RxCoefficients(mantissa, exponent, scale)
