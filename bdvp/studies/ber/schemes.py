"""Each scheme, from the symbols to what its receivers hear without noise and how they decide."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np

from bdvp.fixedpoint import Design, Transmitter
from bdvp.fixedpoint.usage import Usage, transmitter_usage
from bdvp.model.arrays import Complexes, Floats, Integers, real_vectors
from bdvp.model.bd import block_diagonalize, right_inverse
from bdvp.model.channels import Draw
from bdvp.model.detection import MlDetector
from bdvp.model.qam import mean_energy, modulate, modulo_receive, positions, slice_symbols
from bdvp.model.transmitter import FloatTransmitter
from bdvp.studies.ber.noise_average import expected_errors
from bdvp.studies.scheme_table import SCHEMES

# From falling deviations of the noise on one axis, to the expected bit errors `(channels, deviations)`.
Average = Callable[[Floats], Floats]


class Scene(NamedTuple):
    """What a scheme is given: `symbols`, QAM indices `(channels, vectors, rx)`, to send over the channels `draw`."""

    scheme: str
    design: Design
    draw: Draw
    symbols: Integers
    snr_db: float

    def heard(self, x: Complexes) -> Complexes:
        """The noiseless samples `(channels, vectors, rx)` for antenna signals `x`, `(channels, vectors, tx)`."""
        return x @ self.draw.actual.mT

    def average(self, y: Complexes, gain: Floats, spread: Floats | float = 1.0, **slicer: Any) -> Average:
        """The closed form for samples `y`. The arguments are those of `expected_errors`."""
        side, spread = self.design.side, spread * np.ones((len(y), self.design.rx))
        return partial(expected_errors, real_vectors(y), gain, spread, positions(self.symbols, side), side, **slicer)


@dataclass(frozen=True)
class Reception:
    """What a scheme returns.

    x: the antenna signals, `(channels, vectors, tx)`.
    decide: from noise `(channels, vectors, rx)` to the symbol indices that the receivers decide on.
    average: None if there is no closed form.
    usage: the range and saturations of each bit-true signal.
    """

    x: Complexes
    decide: Callable[[Complexes], Integers]
    average: Average | None
    usage: dict[str, Usage] = field(default_factory=dict)


def transmit(scheme: str, design: Design, draw: Draw, symbols: Integers, snr_db: float) -> Reception:
    """Run the scheme of that name on the `Scene` that the other arguments make."""
    code: Callable[[Scene], Reception] = resolve_name(f"bdvp.studies.{SCHEMES[scheme].code}")
    return code(Scene(scheme, design, draw, symbols, snr_db))


def perturbed(scene: Scene) -> Reception:
    """The float transmitter, with the encoder that has the scheme's name, and modulo receivers."""
    x, gain, _ = FloatTransmitter(scene.draw.known, scene.design, scene.scheme, scene.snr_db).encode(scene.symbols)
    y, qam = scene.heard(x), scene.design.qam
    return Reception(x, lambda noise: modulo_receive(y + noise, gain, qam), scene.average(y, gain, modulo=True))


def bit_true(scene: Scene) -> Reception:
    """The bit-true transmitter and receivers, with the DAC and the ADC between them."""
    design = scene.design
    transmitter = Transmitter.for_design(scene.draw.known, design, scene.snr_db)
    receiver, adc = transmitter.receiver(scene.snr_db), design.formats.adc
    trace = transmitter.trace(scene.symbols)
    x = transmitter.signal(trace.x)
    y = scene.heard(x)
    gain = np.repeat(receiver.coefficients.real_gain(design.formats), design.streams, axis=1)[:, None]
    return Reception(
        x,
        lambda noise: receiver.decide(receiver.digitise(y + noise)),
        scene.average(y, gain, modulo=True, adc=adc),
        transmitter_usage(transmitter, trace) | {"adc": Usage.of(*adc.quantise(real_vectors(y)))},
    )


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
    y, gain = scene.heard(x), np.repeat(np.sqrt(gamma).mT, design.streams, axis=-1)
    average = scene.average(y, gain, modulo=False)
    return Reception(x, lambda noise: slice_symbols((y + noise) * gain, design.qam), average)


def zf_rx(scene: Scene) -> Reception:
    """Block diagonalization alone; each receiver inverts its own effective channel."""
    design = scene.design
    x, effective = _block_diagonal(scene)
    y, inverse = scene.heard(x), np.linalg.inv(effective)

    def equalise(heard: Complexes) -> Complexes:
        return _by_stream(_by_user(heard, design) @ inverse.mT)

    spread = np.linalg.norm(inverse, axis=-1).reshape(len(x), design.rx)
    average = scene.average(equalise(y), np.ones((len(x), 1, design.rx)), spread, modulo=False)
    return Reception(x, lambda noise: slice_symbols(equalise(y + noise), design.qam), average)


def ml_rx(scene: Scene) -> Reception:
    """Block diagonalization alone; each receiver searches for the likeliest symbols."""
    x, effective = _block_diagonal(scene)
    y, detector = scene.heard(x), MlDetector(effective, scene.design.side)

    def decide(noise: Complexes) -> Integers:
        symbols, _ = detector.detect(_by_user(y + noise, scene.design))
        return _by_stream(symbols)

    return Reception(x, decide, None)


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
