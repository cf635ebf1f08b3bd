"""The schemes of a design with packets. Each adds one cause of loss to the one before: one gain, learning, words."""

from collections.abc import Callable

import numpy as np

from bdvp.fixedpoint import Format, PacketLink
from bdvp.fixedpoint.packet_transmitter import PacketTransmitter
from bdvp.fixedpoint.usage import Usage
from bdvp.model.arrays import Complexes, Floats, real_vectors
from bdvp.model.client import learn
from bdvp.model.frame import PILOT_SYMBOLS
from bdvp.model.packet_transmitter import FloatPacketTransmitter
from bdvp.model.qam import modulo_receive
from bdvp.model.soft_bits import Llrs, soft_bits
from bdvp.studies.ber.air import Air, by_tone, data_of
from bdvp.studies.ber.scene import Reception, Scene
from bdvp.studies.ber.schemes import told


def one_gain(scene: Scene) -> Reception:
    """The float station with packets, and receivers that are told its one gain."""
    x, gain = _sent_in_float(scene)
    design = scene.design
    gains = gain.repeat(design.streams, axis=1).repeat(len(scene.symbols) // len(gain), axis=0)
    return told(scene, data_of(x, design.band), gains[:, None])


def learnt(scene: Scene) -> Reception:
    """The same station, and float clients that learn from its pilots."""
    design, band, (x, _) = scene.design, scene.design.band, _sent_in_float(scene)
    corrected, noise, estimates = learn(_air(scene).heard(x, band, scene.snr_db), band, design.streams)
    z, variance = data_of(corrected, band), data_of(np.broadcast_to(noise[:, :, None], corrected.shape), band)

    def llrs(*_: object) -> Llrs:
        return soft_bits(z, variance, design.side, modulo=True, exact=scene.exact_llrs)

    return Reception(x, lambda _: modulo_receive(z, np.ones(1), design.qam), None, llrs, {}, locked=estimates.locked)


def bit_true(scene: Scene) -> Reception:
    """The bit-true station and clients, with the DAC and the ADC between them."""
    design, formats = scene.design, scene.design.formats
    transmitter = PacketTransmitter.for_design(_air(scene).draw.known, design, _told_snr_db(scene))
    x = _send(scene, transmitter.send)
    y = _air(scene).heard(x, design.band, scene.snr_db)
    decisions = PacketLink(design).receive(y)
    return Reception(
        x,
        lambda _: by_tone(decisions.symbols),
        None,
        lambda *_: formats.llr.real(by_tone(decisions.llrs)),
        {"x": _usage(x, formats.x), "adc": _usage(y, formats.adc)},
        transmitter.prepared.status,
        decisions.estimates.locked,
    )


def _air(scene: Scene) -> Air:
    assert scene.air is not None, "only a design with packets has these schemes"
    return scene.air


def _told_snr_db(scene: Scene) -> float:
    """A station levels each packet's channels, so it is told the SNR that they have on average."""
    return scene.assumed_snr_db(scene.snr_db) + 10 * float(np.log10(_air(scene).mean_power))


def _sent_in_float(scene: Scene) -> tuple[Complexes, Floats]:
    """What it sends, and its gain. Two schemes share them."""
    air = _air(scene)
    if scene.snr_db not in air.sent:
        transmitter = FloatPacketTransmitter(air.draw.known, scene.design, "kbest", _told_snr_db(scene))
        air.sent[scene.snr_db] = _send(scene, transmitter.send), transmitter.gain
    return air.sent[scene.snr_db]


def _send(scene: Scene, send: Callable[..., Complexes]) -> Complexes:
    design, (packets, ofdm_symbols, _, rx) = scene.design, _air(scene).noise.shape
    data_symbols = ofdm_symbols - PILOT_SYMBOLS
    beats = design.band.filled(scene.symbols.reshape(packets, -1, data_symbols, rx).swapaxes(1, 2))
    return send(beats, design.band.kinds(data_symbols), [design.qam] * design.users)


def _usage(samples: Complexes, form: Format) -> Usage:
    words, _ = form.quantise(real_vectors(samples))
    return Usage.of(words, (words == form.low) | (words == form.high))
