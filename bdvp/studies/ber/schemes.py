"""Each scheme, from the symbols to what its receivers hear without noise and how they decide."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bdvp.fixedpoint import Design, Transmitter
from bdvp.fixedpoint.usage import Usage, transmitter_usage
from bdvp.model import wmmse
from bdvp.model.arrays import Complexes, Floats, Integers, real_vectors
from bdvp.model.bd import block_diagonalize, right_inverse
from bdvp.model.channels import Draw, noise_deviation
from bdvp.model.detection import MlDetector
from bdvp.model.linear import linear_precoder
from bdvp.model.qam import mean_energy, modulate, modulo_receive, slice_symbols
from bdvp.model.soft_bits import Llrs, soft_bits
from bdvp.model.transmitter import FloatTransmitter
from bdvp.studies.ber.power import own_power
from bdvp.studies.ber.scene import Reception, Scene
from bdvp.studies.scheme_table import SCHEMES as SCHEMES


def transmit(scheme: str, design: Design, draw: Draw, symbols: Integers, snr_db: float) -> Reception:
    """Run the scheme of that name with ideal receivers. The arguments are those of `Scene`."""
    return Scene(scheme, design, draw, symbols, snr_db).run()


def perturbed(scene: Scene) -> Reception:
    """The float transmitter, with the encoder that has the scheme's name, and modulo receivers."""
    transmitter = FloatTransmitter(scene.draw.known, scene.design, scene.scheme, scene.assumed_snr_db(scene.snr_db))
    x, gain, _ = transmitter.encode(scene.symbols)
    return told(scene, x, gain)


def told(scene: Scene, x: Complexes, gain: Floats) -> Reception:
    """Float modulo receivers of the signals `x`, which are told their `gain`, `(channels, vectors or 1, rx)`."""
    y, design = scene.heard(x), scene.design

    def decide(noise: Complexes) -> Integers:
        return modulo_receive(scene.noisy(y, noise), gain, design.qam)

    def llrs(noise: Complexes, snr_db: float) -> Llrs:
        variance = (gain * noise_deviation(scene.assumed_snr_db(snr_db))) ** 2
        return soft_bits(scene.noisy(y, noise) * gain, variance, design.side, modulo=True, exact=scene.exact_llrs)

    return Reception(x, decide, scene.average(y, gain, modulo=True), llrs, {})


def bit_true(scene: Scene) -> Reception:
    """The bit-true transmitter and receivers, with the DAC and the ADC between them."""
    return _bit_true(scene, _transmitter(scene, scene.design))


def hosted(scene: Scene) -> Reception:
    """The data path of a design with core preparation, loaded with the host's coefficients.

    It is charged as `levelled` is. Else the power that the host saves by rounding its gain up would count against it.
    """
    return levelled(scene._replace(design=replace(scene.design, preparation="host")))


def levelled(scene: Scene) -> Reception:
    """The bit-true scheme, with each user's noise raised by as much as its power on that channel is above nominal.

    No channel or user then gains from power that the core's estimate of gamma took from another.
    """
    transmitter = _transmitter(scene, scene.design)
    power = np.repeat(own_power(transmitter), scene.design.streams, axis=1)[:, None]
    # A singular channel is silent, and keeps its noise.
    spread = np.sqrt(np.where(power > 0, power, 1.0))
    return _bit_true(scene, transmitter, spread)._replace(usage={}, status=None)


def _transmitter(scene: Scene, design: Design) -> Transmitter:
    return Transmitter.for_design(scene.draw.known, design, scene.assumed_snr_db(scene.snr_db))


def _bit_true(scene: Scene, transmitter: Transmitter, spread: Floats | float = 1.0) -> Reception:
    """`spread`, `(channels, 1, rx)`, scales the noise."""
    design, formats = scene.design, scene.design.formats
    receiver = transmitter.receiver(scene.snr_db)
    trace = transmitter.trace(scene.symbols)
    x = transmitter.signal(trace.x)
    y = scene.heard(x)
    gain = np.repeat(receiver.coefficients.real_gain(formats), design.streams, axis=1)[:, None]

    def decide(noise: Complexes) -> Integers:
        return receiver.decide(receiver.digitise(scene.noisy(y, noise * spread)))

    def llrs(noise: Complexes, snr_db: float) -> Llrs:
        tuned = transmitter.receiver(scene.assumed_snr_db(snr_db))
        return formats.llr.real(tuned.decode(tuned.digitise(scene.noisy(y, noise * spread))).llrs)

    usage = transmitter_usage(transmitter, trace) | {"adc": Usage.of(*formats.adc.quantise(real_vectors(y)))}
    average = scene.average(y, gain, spread, modulo=True, adc=formats.adc)
    return Reception(x, decide, average, llrs, usage, transmitter.status)


def linear_zf(scene: Scene) -> Reception:
    """Zero forcing over all users, with the same power for every stream. It ignores `scope`, `criterion` and `gain`."""
    return _linear(scene, 0.0)


def linear_rzf(scene: Scene) -> Reception:
    """The same, regularised by streams / SNR: it lets some interference through to gain more signal."""
    return _linear(scene, scene.design.streams * noise_deviation(scene.assumed_snr_db(scene.snr_db)) ** 2)


def _linear(scene: Scene, regularisation: float) -> Reception:
    design, energy = scene.design, mean_energy(scene.design.qam)
    precoder = linear_precoder(scene.draw.known, design.streams, regularisation) / np.sqrt(energy)
    # From precoded pilots, a receiver knows its own stream's true gain, and the power of the others.
    effective = scene.draw.actual @ precoder
    own = np.diagonal(effective, axis1=1, axis2=2)[:, None]
    others = energy * (np.abs(effective * (1 - np.eye(design.rx))) ** 2).sum(axis=2)[:, None]
    x, gain = modulate(scene.symbols, design.qam) @ precoder.mT, 1 / np.abs(own)
    turn = own.conj() * gain
    return _sliced(scene, x, gain, equalise=lambda y: y * turn, interference=others)


def linear_wmmse(scene: Scene) -> Reception:
    """Weighted MMSE, which may starve a stream for the sake of the sum rate. Receivers combine their antennas."""
    design, energy = scene.design, mean_energy(scene.design.qam)
    streams, deviation = [design.streams] * design.users, noise_deviation(scene.snr_db)
    actual, known = (channels.reshape(len(channels), design.users, design.streams, -1) for channels in scene.draw)
    precoder = wmmse.weighted_mmse(known / noise_deviation(scene.assumed_snr_db(scene.snr_db)), streams)
    combiners, sinr = wmmse.mmse_receivers(actual / deviation, precoder, streams)
    noise_share = (np.abs(combiners) ** 2).sum(axis=-1)[:, None]
    combiners = combiners.reshape(*actual.shape[:3], -1) * (np.sqrt(energy) / deviation)
    x = modulate(scene.symbols, design.qam) @ precoder.mT / np.sqrt(energy)

    def equalise(heard: Complexes) -> Complexes:
        return _by_stream(_by_user(heard, design) @ combiners.mT)

    spread = np.sqrt(noise_share * energy) / deviation
    interference = deviation**2 * (1 / (sinr[:, None] * noise_share) - 1)
    return _sliced(scene, x, np.ones_like(spread), equalise=equalise, spread=spread, interference=interference)


def zf_tx(scene: Scene) -> Reception:
    """The paper's channel inversion. Like its other baselines, it ignores `scope` and `criterion`."""
    design = scene.design
    inverse = _by_user(right_inverse(scene.draw.known), design)
    signals = _by_user(modulate(scene.symbols, design.qam), design) @ inverse.mT
    if design.gain == "block":
        gamma = mean_energy(design.qam) * (np.abs(inverse) ** 2).sum(axis=(2, 3))[..., None]
    else:
        gamma = (np.abs(signals) ** 2).sum(axis=3)
    x = (signals / np.sqrt(gamma)[..., None]).sum(axis=1)
    return _sliced(scene, x, np.repeat(np.sqrt(gamma).mT, design.streams, axis=-1), interference=scene.leakage)


def zf_rx(scene: Scene) -> Reception:
    """Block diagonalization alone; each receiver inverts its own effective channel."""
    design = scene.design
    x, effective = _block_diagonal(scene)
    inverse = np.linalg.inv(effective)
    spread = np.linalg.norm(inverse, axis=-1).reshape(len(x), 1, design.rx)

    def equalise(heard: Complexes) -> Complexes:
        return _by_stream(_by_user(heard, design) @ inverse.mT)

    return _sliced(scene, x, np.ones_like(spread), equalise=equalise, spread=spread, interference=scene.leakage)


def ml_rx(scene: Scene) -> Reception:
    """Block diagonalization alone; each receiver searches for the likeliest symbols."""
    x, effective = _block_diagonal(scene)
    y, detector = scene.heard(x), MlDetector(effective, scene.design.side)

    def decide(noise: Complexes) -> Integers:
        symbols, _ = detector.detect(_by_user(scene.noisy(y, noise), scene.design))
        return _by_stream(symbols)

    return Reception(x, decide, average=None, llrs=None, usage={})


def _sliced(
    scene: Scene,
    x: Complexes,
    gain: Floats,
    *,
    equalise: Callable[[Complexes], Complexes] = lambda y: y,
    spread: Floats | float = 1.0,
    interference: Floats | float = 0.0,
) -> Reception:
    """Receivers with no modulo. They `equalise`, which scales the noise by `spread`, then apply `gain` and slice.

    Their LLRs count the power `interference` as noise.
    """
    y, design = scene.heard(x), scene.design

    def samples(noise: Complexes) -> Complexes:
        return equalise(scene.noisy(y, noise)) * gain

    def llrs(noise: Complexes, snr_db: float) -> Llrs:
        variance = (noise_deviation(snr_db) ** 2 + interference) * (spread * gain) ** 2
        return soft_bits(samples(noise), variance, design.side, modulo=False, exact=scene.exact_llrs)

    average = scene.average(equalise(y), gain, spread, modulo=False)
    return Reception(x, lambda noise: slice_symbols(samples(noise), design.qam), average, llrs, {})


def _block_diagonal(scene: Scene) -> tuple[Complexes, Complexes]:
    """The antenna signals, and each user's effective channel, which the paper's receivers know exactly."""
    design = scene.design
    null_spaces, _ = block_diagonalize(scene.draw.known, design.users)
    precoders = null_spaces / np.sqrt(design.streams * mean_energy(design.qam))
    x = (_by_user(modulate(scene.symbols, design.qam), design) @ precoders.mT).sum(axis=1)
    return x, scene.draw.actual.reshape(len(x), design.users, design.streams, -1) @ precoders


def _by_user(values: Complexes, design: Design) -> Complexes:
    """`(channels, rows, rx)` to `(channels, users, rows, streams)`."""
    return values.reshape(*values.shape[:2], design.users, design.streams).transpose(0, 2, 1, 3)


def _by_stream(values: np.ndarray) -> np.ndarray:
    """The inverse of `_by_user`."""
    return values.transpose(0, 2, 1, 3).reshape(len(values), values.shape[2], -1)
