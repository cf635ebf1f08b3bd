"""Packets for the client: good ones across its range, and every kind of bad one."""

from collections.abc import Iterator

import numpy as np

from bdvp.fixedpoint import client_formats as f
from bdvp.fixedpoint.client_chain import framed
from bdvp.fixedpoint.client_formats import ClientBeats
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.packet_formats import KIND, MODULATION
from bdvp.model.arrays import Integers, complex_normal, real_vectors
from bdvp.model.client import LAST_SHARE, NOISE_MEMORY
from bdvp.model.frame import PILOT_QAM, PILOT_SYMBOLS, PLAIN_SIZE, PLAIN_SYMBOLS, Kind
from bdvp.model.impairments import FrontEnds
from bdvp.model.link import QAM_ORDERS
from bdvp.model.qam import modulate

# Most packets use only so many subcarriers, spread over the band, to be quick to simulate.
FEW_TONES = 8


def joined(parts: list[ClientBeats]) -> ClientBeats:
    return ClientBeats._make(np.concatenate(fields) for fields in zip(*parts, strict=True))


def packet(
    rng: np.random.Generator,
    design: Design,
    *,
    qam: int | None = None,
    tones: int = FEW_TONES,
    data_symbols: int = 2,
    gain_db: float = 6.0,
    deviation: float = 0.02,
    reach: float = 0.6,
) -> ClientBeats:
    """A packet as a station's would arrive, through a random front end.

    deviation: of the noise, and reach: of the perturbations, both in periods of the modulo.
    """
    band, streams, qam = design.band, design.streams, qam or design.qam
    kinds = band.kinds(data_symbols)
    chosen = np.linspace(0, len(band.tones) - 1, tones).round().astype(np.int64)
    kinds[:, chosen[[1, -2]]] = np.maximum(kinds[:, chosen[[1, -2]]], Kind.PERTURBED_PILOT)
    shape = (*kinds.shape, streams)
    pilots = rng.integers(0, PILOT_QAM, shape)
    z = np.where(kinds[..., None] == Kind.DATA, modulate(rng.integers(0, qam, shape), qam), modulate(pilots, PILOT_QAM))
    z[PLAIN_SYMBOLS:] += np.round(reach * complex_normal(rng, *shape))[PLAIN_SYMBOLS:]
    z[:PLAIN_SYMBOLS] *= PLAIN_SIZE
    gain, phase = rng.uniform(-1, 1, (2, 1, streams))
    timing, step = rng.uniform(-1, 1, (2, 1, 1))
    front_ends = FrontEnds(gain_db + 3 * gain, 180 * phase, timing / 2, 2 * step)
    y = front_ends.apply((z + deviation * complex_normal(rng, *shape))[None], band)[:, :, chosen]
    adc, _ = design.formats.adc.quantise(real_vectors(y[..., None]))
    return framed(adc, pilots[:, chosen], kinds[:, chosen], band.tones[chosen], qam)


def cut(beats: ClientBeats, count: int, *, last: bool = True) -> ClientBeats:
    """The first `count` of `beats`, with `tlast` on the final one or without."""
    short = ClientBeats._make(field[:count].copy() for field in beats)
    short.last[-1] = last
    return short


def any_words(rng: np.random.Generator, design: Design, count: int, symbol_beats: int = 4) -> ClientBeats:
    """Random words in every field, with samples of every size, and symbols of about `symbol_beats` beats."""
    adc, shape = design.formats.adc, (count, design.streams)
    beats = ClientBeats(
        rng.integers(adc.low, adc.high + 1, (*shape, 2)) >> rng.integers(0, adc.bits, (*shape, 1)),
        rng.integers(0, PILOT_QAM, shape),
        *(rng.integers(form.low, form.high + 1, count) for form in (f.TONE, KIND, MODULATION)),
        (rng.integers(0, symbol_beats, count) == 0).astype(np.int64),
        np.zeros(count, dtype=np.int64),
    )
    return cut(beats, count)


def directed_packets(rng: np.random.Generator, design: Design) -> Iterator[tuple[str, ClientBeats]]:
    """Each case by name. All end with `tlast`."""
    adc, all_tones = design.formats.adc, len(design.band.tones)

    def with_samples(words: Integers | int, first: int = 0, **options: int) -> ClientBeats:
        beats = packet(rng, design, **options)
        beats.adc[first:] = words
        return beats

    def with_kind(beat: int, kind: int) -> ClientBeats:
        beats = packet(rng, design, data_symbols=1)
        kinds = beats.kind.copy()
        kinds[beat] = kind
        return beats._replace(kind=kinds)

    yield "the whole band", packet(rng, design, tones=all_tones, data_symbols=1)
    for qam in QAM_ORDERS:
        # A modulation above the design's stands for the design's.
        yield f"{qam}-QAM", packet(rng, design, qam=qam, deviation=0.25 / qam**0.5)
    yield "long", packet(rng, design, data_symbols=LAST_SHARE - 1)
    yield "no noise", packet(rng, design, deviation=0.0)
    yield "weak", packet(rng, design, gain_db=-24)
    yield "too weak", packet(rng, design, gain_db=-40)
    yield "strong, with long perturbations", packet(rng, design, gain_db=12, deviation=0.002, reach=4)
    yield "about to lose the lock", packet(rng, design, tones=3 * FEW_TONES, data_symbols=8, deviation=0.3)
    yield "zeros", with_samples(0, tones=5 * FEW_TONES)
    yield "zeros after the pilot symbols", with_samples(0, PILOT_SYMBOLS * FEW_TONES)
    yield "full scale", with_samples(rng.choice([adc.low, adc.high], (6 * FEW_TONES, design.streams, 2)))
    for axis in range(2 * design.streams):
        for rail, inward in ((adc.low, 1), (adc.high, -1)):
            beats = cut(packet(rng, design), 2)
            beats.adc.reshape(2, -1)[:, axis] = rail, rail + inward
            yield "one word at a rail, and beside it", beats
    for stream in range(design.streams):
        beats = packet(rng, design, tones=3 * FEW_TONES, data_symbols=1)
        beats.adc[:, stream] = rng.permutation(beats.adc[:, stream])
        yield "noise alone on one antenna", beats
    for count in (1, FEW_TONES, PILOT_SYMBOLS * FEW_TONES, PILOT_SYMBOLS * FEW_TONES + 3):
        yield f"cut after {count} beats", cut(packet(rng, design), count)
    yield "no tlast", joined([cut(packet(rng, design), 5 * FEW_TONES, last=False), packet(rng, design)])
    for symbol, kind in ((1, Kind.PERTURBED_PILOT), (2, Kind.PLAIN_PILOT), (3, Kind.DATA), (4, Kind.PLAIN_PILOT)):
        yield f"a beat of the wrong kind in symbol {symbol}", with_kind(symbol * FEW_TONES + 2, kind)
    yield "kind 3, which is plain too", with_kind(2, KIND.high)
    # The fourth symbol is sent again and again, so that the noise's sums are halved.
    beats = packet(rng, design, tones=all_tones, data_symbols=0, deviation=0.1)
    fourth = ClientBeats._make(field[-all_tones:] for field in cut(beats, len(beats.last), last=False))
    again = [cut(beats, len(beats.last), last=False), *[fourth] * (NOISE_MEMORY // all_tones + 1), cut(fourth, 1)]
    yield "many pilots", joined(again)
    yield "any words", any_words(rng, design, 100)
    yield "any words, in long symbols", any_words(rng, design, 300, 40)
    yield "good, after the bad", packet(rng, design)
