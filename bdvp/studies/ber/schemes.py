"""Each scheme, from the symbols to what its receivers hear without noise and how they decide."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from bdvp.fixedpoint import Design, Transmitter
from bdvp.fixedpoint.usage import Usage, transmitter_usage
from bdvp.model.arrays import Complexes, Floats, Integers, real_vectors
from bdvp.model.bd import block_diagonalize, right_inverse
from bdvp.model.channels import Draw
from bdvp.model.detection import MlDetector
from bdvp.model.qam import mean_energy, modulate, modulo_receive, positions, slice_symbols
from bdvp.model.transmitter import ENCODERS, FloatTransmitter
from bdvp.studies.ber.noise_average import expected_errors

BASELINES = ("zf-tx", "zf-rx", "ml-rx")
SCHEMES = (*ENCODERS, "fixed", *BASELINES)


@dataclass(frozen=True)
class Reception:
    """x: the antenna signals. decide: noise `(channels, vectors, rx)` to symbol indices.

    average: falling deviations of the noise on one axis to expected errors; None if there is no closed form.
    """

    x: Complexes
    decide: Callable[[Complexes], Integers]
    average: Callable[[Floats], Floats] | None
    usage: dict[str, Usage] = field(default_factory=dict)


def depends_on_snr(scheme: str, design: Design) -> bool:
    return design.criterion == "mmse" and scheme not in BASELINES


def transmit(scheme: str, design: Design, draw: Draw, symbols: Integers, snr_db: float) -> Reception:
    """The baselines are the paper's own: they ignore `scope` and `criterion`."""
    if scheme == "fixed":
        return _bit_true(design, draw, symbols, snr_db)
    if scheme == "zf-tx":
        return _inverse_at_transmitter(design, draw, symbols)
    if scheme in BASELINES:
        return _detection_at_receiver(scheme, design, draw, symbols)
    x, gain, _ = FloatTransmitter(draw.known, design, scheme, snr_db).encode(symbols)
    y = x @ draw.actual.mT
    average = _closed_form(design, y, gain, symbols)
    return Reception(x, lambda noise: modulo_receive(y + noise, gain, design.qam), partial(average, modulo=True))


def _closed_form(
    design: Design, y: Complexes, gain: Floats, symbols: Integers, spread: Floats | None = None
) -> Callable[..., Floats]:
    spread = np.ones((len(y), design.rx)) if spread is None else spread
    return partial(expected_errors, real_vectors(y), gain, spread, positions(symbols, design.side), design.side)


def _bit_true(design: Design, draw: Draw, symbols: Integers, snr_db: float) -> Reception:
    transmitter = Transmitter.for_design(draw.known, design, snr_db)
    receiver, adc = transmitter.receiver(snr_db), design.formats.adc
    trace = transmitter.trace(symbols)
    x = transmitter.signal(trace.x)
    y = x @ draw.actual.mT
    gain = np.repeat(receiver.coefficients.real_gain(design.formats), design.streams, axis=1)[:, None]
    return Reception(
        x,
        lambda noise: receiver.decide(receiver.digitise(y + noise)),
        partial(_closed_form(design, y, gain, symbols), modulo=True, adc=adc),
        transmitter_usage(transmitter, trace) | {"adc": Usage.of(*adc.quantise(real_vectors(y)))},
    )


def _by_user(values: Complexes, design: Design) -> Complexes:
    """`(channels, rows, rx)` to `(channels, users, rows, streams)`."""
    return values.reshape(*values.shape[:2], design.users, design.streams).transpose(0, 2, 1, 3)


def _by_stream(values: np.ndarray) -> np.ndarray:
    """The inverse of `_by_user`."""
    return values.transpose(0, 2, 1, 3).reshape(len(values), values.shape[2], -1)


def _inverse_at_transmitter(design: Design, draw: Draw, symbols: Integers) -> Reception:
    inverse = _by_user(right_inverse(draw.known), design)
    signals = _by_user(modulate(symbols, design.qam), design) @ inverse.mT
    if design.gain == "block":
        gamma = mean_energy(design.qam) * (np.abs(inverse) ** 2).sum(axis=(2, 3))[..., None]
    else:
        gamma = (np.abs(signals) ** 2).sum(axis=3)
    x = (signals / np.sqrt(gamma)[..., None]).sum(axis=1)
    y, gain = x @ draw.actual.mT, np.repeat(np.sqrt(gamma).mT, design.streams, axis=-1)
    average = partial(_closed_form(design, y, gain, symbols), modulo=False)
    return Reception(x, lambda noise: slice_symbols((y + noise) * gain, design.qam), average)


def _detection_at_receiver(scheme: str, design: Design, draw: Draw, symbols: Integers) -> Reception:
    precoders = block_diagonalize(draw.known, design.users)[0] / np.sqrt(design.streams * mean_energy(design.qam))
    x = (_by_user(modulate(symbols, design.qam), design) @ precoders.mT).sum(axis=1)
    y = x @ draw.actual.mT
    # Each receiver knows its own effective channel exactly, as the paper assumes.
    effective = draw.actual.reshape(len(x), design.users, design.streams, -1) @ precoders
    if scheme == "ml-rx":
        detector = MlDetector(effective, design.side)
        return Reception(x, lambda noise: _by_stream(detector.detect(_by_user(y + noise, design))[0]), None)
    inverse = np.linalg.inv(effective)

    def equalise(heard: Complexes) -> Complexes:
        return _by_stream(_by_user(heard, design) @ inverse.mT)

    spread = np.linalg.norm(inverse, axis=-1).reshape(len(x), design.rx)
    average = _closed_form(design, equalise(y), np.ones((len(x), 1, design.rx)), symbols, spread)
    return Reception(x, lambda noise: slice_symbols(equalise(y + noise), design.qam), partial(average, modulo=False))
