"""Packets for the client: good ones across its range, and every kind of bad one."""

from collections.abc import Iterator

import numpy as np

from bdvp.fixedpoint import client_formats as f
from bdvp.fixedpoint.client_chain import client_words, framed
from bdvp.fixedpoint.client_formats import ClientBeats
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.packet_formats import KIND, MODULATION
from bdvp.model.arrays import Floats, Integers, complex_normal, real_vectors
from bdvp.model.client import LAST_SHARE, LOCK_ERROR, NOISE_MEMORY
from bdvp.model.frame import PILOT_QAM, PILOT_SYMBOLS, PLAIN_SIZE, PLAIN_SYMBOLS, Kind
from bdvp.model.impairments import FrontEnds
from bdvp.model.qam import modulate
from bdvp.vectors.core_search import covering

# Most packets use only so many subcarriers, spread over the band, to be quick to simulate.
FEW_TONES = 8
# The first pilot among the data of such a packet.
_LATE_PILOT = PILOT_SYMBOLS * FEW_TONES + 1
# Of so many random data beats, a few are kept, and those that are special.
_TRIED_BEATS, _KEPT_BEATS = 4096, 40
# Words of the precision, from the highest down: within each octave, and at the foot of the top ones, where a single
# bit must saturate the LLR scale.
_PRECISIONS = sorted([*(1.4 * 2**bit for bit in range(9, 20)), *(2**bit for bit in range(14, 20))], reverse=True)
_HALVINGS = 12
_ODD_TONES = (-128, -127, -2, -1, 0, 1, 126, 127)
# Beats at full scale that make the top bits of a sum count.
_LONG_SYMBOL = 72
# The symbol, the place in it, and the kind.
_WRONG_KINDS = (0, 0, 0), (1, FEW_TONES - 1, 1), (2, 0, 2), (2, 3, 0), (3, FEW_TONES - 1, 0), (4, 2, 3), (4, 7, 2)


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
    drift: float = 1.0,
) -> ClientBeats:
    """A packet as a station's would arrive, through a random front end.

    deviation: of the noise, and reach: of the perturbations, both in periods of the modulo.
    drift: scales the timing error and the frequency offset.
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
    timing, step = drift * rng.uniform(-1, 1, (2, 1, 1))
    front_ends = FrontEnds(gain_db + 3 * gain, 180 * phase, timing / 2, 2 * step)
    y = front_ends.apply((z + deviation * complex_normal(rng, *shape))[None], band)[:, :, chosen]
    adc, _ = design.formats.adc.quantise(real_vectors(y[..., None]))
    return framed(adc, pilots[:, chosen], kinds[:, chosen], band.tones[chosen], qam)


def picked(beats: ClientBeats, numbers: Integers) -> ClientBeats:
    return ClientBeats._make(field[numbers] for field in beats)


def cut(beats: ClientBeats, count: int, *, last: bool = True) -> ClientBeats:
    """The first `count` of `beats`, with `tlast` on the final one or without."""
    short = picked(beats, np.arange(count))
    short.last[-1] = last
    return short


def any_words(rng: np.random.Generator, design: Design, count: int, symbol_beats: int = 4) -> ClientBeats:
    """Random words in every field, with samples of every size, and symbols of about `symbol_beats` beats."""
    adc, shape = design.formats.adc, (count, design.streams)
    fields = [
        rng.integers(adc.low, adc.high + 1, (*shape, 2)) >> rng.integers(0, adc.bits, (*shape, 1)),
        rng.integers(0, PILOT_QAM, shape),
        *(rng.integers(form.low, form.high + 1, count) for form in (f.TONE, KIND, MODULATION)),
        (rng.integers(0, symbol_beats, count) == 0).astype(np.int64),
        np.zeros(count, dtype=np.int64),
    ]
    return cut(ClientBeats._make(fields), count)


def _with_errors(rng: np.random.Generator, design: Design, symbols: list[Floats]) -> ClientBeats:
    """A clean packet whose data symbols are one pilot, again and again, with errors of the sizes in `symbols`."""
    clean = packet(rng, design, data_symbols=1, deviation=0.0, gain_db=12, reach=0.0, drift=0.0)
    gain = f.LEARNT_GAIN.real(client_words(clean, design).tracked.learnt_gain[_LATE_PILOT])
    sizes, form = np.concatenate(symbols), design.formats.adc
    late = picked(clean, np.full(len(sizes), _LATE_PILOT))
    # Their signs alternate, so that they teach the client nothing.
    directions = np.resize([1, -1], (len(sizes), 1)) * np.exp(2j * np.pi * rng.random(design.streams))
    errors = sizes[:, None] * directions / np.maximum(gain, f.LEARNT_GAIN.lsb)
    late.adc[:], _ = form.quantise(form.real(late.adc) + real_vectors(errors[..., None]))
    late.symbol_end[np.cumsum([len(symbol) for symbol in symbols]) - 1] = late.last[-1] = 1
    return joined([cut(clean, PILOT_SYMBOLS * FEW_TONES, last=False), late])


def _reaching(seed: int, design: Design, precisions: list[float]) -> ClientBeats:
    """A packet of pilots whose errors bring the first stream down to just above each of `precisions` in turn."""
    spread, symbols = np.linspace(0.5, 1, FEW_TONES), list[float]()

    def ending_with(*sizes: float) -> ClientBeats:
        return _with_errors(np.random.default_rng(seed), design, [size * spread for size in (*symbols, *sizes)])

    for wanted in precisions:
        size = 0.0
        for step in 0.25 / 2 ** np.arange(_HALVINGS):
            size += step * (client_words(ending_with(size + step, 0), design).tracked.precision[-1, 0] >= wanted)
        symbols.append(size)
    return ending_with(0)


def _with_any_data(rng: np.random.Generator, design: Design) -> ClientBeats:
    """The noise grows with each symbol, whose data is of any modulation and lies anywhere, also by a threshold.

    In each symbol, a beat saturates each LLR of each modulation alone, if a trial finds one.
    """
    pilots = _reaching(int(rng.integers(1 << 32)), design, _PRECISIONS)
    parts = [picked(pilots, each) for each in np.arange(len(pilots.last)).reshape(-1, FEW_TONES)]
    data = any_words(rng, design, _TRIED_BEATS)
    data.kind[:], data.symbol_end[:], data.last[:] = Kind.DATA, 0, 0
    for symbol in range(len(parts) - 1, PILOT_SYMBOLS - 1, -1):
        words = client_words(joined([*parts[:symbol], data]), design)
        at_end = np.abs(words.llrs[-_TRIED_BEATS:].reshape(_TRIED_BEATS, -1).T) >= design.formats.llr.high
        alone = at_end & (at_end.sum(axis=0) == 1) & words.llr_saturated[-_TRIED_BEATS:]
        special = covering(np.concatenate([alone & (data.modulation == each) for each in range(design.axis_bits)]))
        parts.insert(symbol, picked(data, np.array([*special, *rng.integers(0, _TRIED_BEATS, _KEPT_BEATS)])))
    return joined(parts)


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
    yield "the ends of the subcarrier's word", packet(rng, design)._replace(tone=np.resize(_ODD_TONES, 6 * FEW_TONES))
    yield "long", packet(rng, design, data_symbols=LAST_SHARE - 1)
    yield "weak", packet(rng, design, gain_db=-24)
    yield "too weak", packet(rng, design, gain_db=-40)
    yield "strong, with long perturbations", packet(rng, design, gain_db=12, deviation=0.002, reach=4)
    yield "about to lose the lock", packet(rng, design, tones=3 * FEW_TONES, data_symbols=4, deviation=0.3)
    # Large errors, and then some that each add one step towards the limit. Good pilots do not bring the lock back.
    sizes = np.repeat([0, 0.49, 0, 0.49, (LOCK_ERROR + 1.5 * f.EXCESS.lsb) ** 0.5, 0], [2, 4, 1, 3, 36, 8])
    yield "creeping out of lock", _with_errors(rng, design, [sizes])
    for symbol in range(1, PILOT_SYMBOLS + 1):
        # The errors are then larger than the pilots, which makes the energy negative.
        beats = packet(rng, design, data_symbols=1, reach=0.0)
        beats.adc[symbol * FEW_TONES :] = -3 * beats.adc[symbol * FEW_TONES :] // 4
        yield f"a fade and half a turn of phase from symbol {symbol} on", beats
    yield "zeros", with_samples(0, tones=5 * FEW_TONES)
    yield "zeros after the pilot symbols", with_samples(0, PILOT_SYMBOLS * FEW_TONES)
    yield "full scale", with_samples(rng.choice([adc.low, adc.high], (6 * FEW_TONES, design.streams, 2)))
    yield "full scale, in long symbols", with_samples(adc.high, 2 * _LONG_SYMBOL, tones=_LONG_SYMBOL, data_symbols=0)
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
    for symbol, place, kind in _WRONG_KINDS:
        yield f"a beat of the wrong kind, {kind} in symbol {symbol}", with_kind(symbol * FEW_TONES + place, kind)
    yield "kind 3, which is plain too", with_kind(2, KIND.high)
    # The noise's sums are halved at NOISE_MEMORY pilots and not one sooner, and again when they are large.
    lengths = NOISE_MEMORY - FEW_TONES - 1, 1, FEW_TONES + 1, NOISE_MEMORY * 3 // 4, FEW_TONES, 1
    many = _with_errors(rng, design, list(map(np.full, lengths, (0.02, 0.1, 0.2, 0.49, 0, 0))))
    yield "many pilots", many
    yield "ending as the sums are halved", cut(many, PILOT_SYMBOLS * FEW_TONES + sum(lengths[:2]))
    yield "good, after that", packet(rng, design, data_symbols=1)
    yield "any words", any_words(rng, design, 100)
    yield "any words, in long symbols", any_words(rng, design, 300, 40)
    yield "any data, at every level of noise", _with_any_data(rng, design)
    yield "good, after the bad", packet(rng, design)
