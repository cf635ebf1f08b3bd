"""The cases of a design with packets: whole packets across the link, and then the corners of each end."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint import transactions
from bdvp.fixedpoint.client_chain import framed
from bdvp.fixedpoint.client_formats import ClientBeats
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.packet_formats import KIND, MODULATION, grid_design
from bdvp.fixedpoint.packet_transmitter import packet_words, send_beats
from bdvp.fixedpoint.preparation import channel_words, expand, noise_words
from bdvp.fixedpoint.prepare_formats import REGULARISATION, NoiseWords, Prepared
from bdvp.fixedpoint.signal_formats import signal_format
from bdvp.fixedpoint.transactions import Signals
from bdvp.model.arrays import Complexes, Integers, complex_normal, complex_vectors, real_vectors
from bdvp.model.channels import ChannelModel, Draw, noise_deviation
from bdvp.model.frame import Kind
from bdvp.model.impairments import Impairments
from bdvp.model.portable import product
from bdvp.vectors.client_cases import any_words, directed_packets
from bdvp.vectors.core_cases import bad_channels
from bdvp.vectors.hard_channels import hard_channels
from bdvp.vectors.stimulus import as_stored
from bdvp.vectors.words import WordSource

# Beats per batch, which is what bounds memory, and on each channel of a directed case.
_BATCH_BEATS, _VECTORS = 1 << 15, 8


class PacketBatch(NamedTuple):
    """Some channels, and the beats on them in the order in which they are sent.

    station: its signals, with a row for each channel or beat; None if only the clients play these beats.
    channels: that of each beat, from 0. matrices: H, or zero if it was made up. clients: the input of each.
    """

    case: str
    station: Signals | None
    channels: Integers
    matrices: Complexes
    clients: list[ClientBeats]


def packet_channels(model: ChannelModel, rng: np.random.Generator, design: Design, count: int, first: int) -> Draw:
    """The channels of `count` packets from the `first` on, `(count, tones, rx, tx)`.

    Measured matrices that form no bands fill the tones in turn, so that a few packets try many of them.
    """
    tones = len(design.band.tones)
    if model.measured is not None and model.subcarriers == 1:
        draw = model.draw(rng, design, count * tones, first * tones)
    else:
        draw = model.on_band(design.band).draw(rng, design, count, first)
    return Draw(*(as_stored(each).reshape(count, tones, design.rx, design.antennas) for each in draw))


def random_packets(
    design: Design,
    model: ChannelModel,
    seed: int,
    packets: int,
    data_symbols: int,
    snr_db: float,
    payload: Integers | None,
) -> Iterator[PacketBatch]:
    """Packets that reach the clients with noise, through front ends that they do not know.

    They carry the `(vectors, rx)` symbols of `payload` in the design's modulation. Without one, the first packet has
    that modulation, and later ones have any for each user.
    """
    band, kinds = design.band, design.band.kinds(data_symbols)
    step, pilots = max(1, _BATCH_BEATS // kinds.size), band.pilot_points(data_symbols, design.rx)
    for first in range(0, packets, step):
        rng, count = np.random.default_rng([seed, 0, first]), min(step, packets - first)
        actual, known = packet_channels(model, rng, design, count, first)
        shape = (count, data_symbols, int(band.is_data.sum()), design.rx)
        modulations = rng.integers(0, design.axis_bits, (count, design.users))
        modulations[: count if payload is not None else first == 0] = design.axis_bits - 1
        if payload is None:
            symbols = rng.integers(0, 4 << 2 * modulations.repeat(design.streams, axis=1)[:, None, None], shape)
        else:
            size = shape[1] * shape[2]
            part = payload[first * size : (first + count) * size]
            symbols = np.pad(part, ((0, count * size - len(part)), (0, 0))).reshape(shape)
        beats = band.filled(symbols)
        station, channels = _station(
            design,
            list(packet_words(known, design)[0]),
            noise_words(design, snr_db),
            beats.swapaxes(1, 2).reshape(-1, len(kinds), design.rx),
            modulations.repeat(len(band.tones), axis=0)[:, None],
            np.tile(kinds.T, (count, 1)),
        )
        x = complex_vectors(design.formats.x.real(station["x"])).reshape(*beats.shape[:3], -1)
        y = product(x.swapaxes(1, 2), actual.mT).swapaxes(1, 2)
        y = (
            Impairments()
            .draw(rng, design, count)
            .apply(y + noise_deviation(snr_db) * complex_normal(rng, *y.shape), band)
        )
        adc, _ = design.formats.adc.quantise(real_vectors(y[..., None]))
        by_user = np.split(adc, design.users, axis=-2), np.split(pilots, design.users, axis=-1), modulations.T
        clients = [
            framed(words, points, kinds, band.tones, design.qam)._replace(modulation=own.repeat(kinds.size))
            for words, points, own in zip(*by_user, strict=True)
        ]
        yield PacketBatch("random", station, channels, known.reshape(-1, *known.shape[2:]), clients)


def directed_packet_batches(design: Design, seed: int, snr_db: float) -> Iterator[PacketBatch]:
    """The corners of the station, with the noise at `snr_db`, and then those of the client. `seed` draws them."""
    rng, noise = np.random.default_rng([seed, 6]), noise_words(design, snr_db)
    cases = {
        "bad-channels": _bad_packets(design, rng),
        "levels": _every_level(design, rng),
        "uneven-gains": _uneven_gains(design, rng),
    }
    for case, packets in cases.items():
        yield _made_up(case, design, rng, packets, noise, _any_beats(design, rng, sum(map(len, packets))))
    yield _flagged(design, rng, noise)
    # Each channel comes with a regularisation of its own, and only that of a packet's first counts.
    packets = [_rayleigh(design, rng, 2) for _ in range(3)]
    swept = noise._replace(regularisation=np.array([REGULARISATION.high, 0, 0, 0x1555, 0x2AAA, 1]))
    yield _made_up("extreme-noise", design, rng, packets, swept, _any_beats(design, rng, 6))

    nothing = np.zeros((1, design.rx, design.antennas), dtype=np.complex128)
    for own in zip(*(directed_packets(rng, design) for _ in range(design.users)), strict=True):
        clients = [beats for _, beats in own]
        yield PacketBatch("client-corners", None, np.zeros(len(clients[0].last), dtype=np.int64), nothing, clients)


def _station(
    design: Design,
    packets: list[Integers],
    noise: NoiseWords,
    symbols: Integers,
    modulations: Integers,
    kinds: Integers,
) -> tuple[Signals, Integers]:
    """The station's signals, and each beat's channel. A packet's beats go out symbol by symbol, across its channels.

    packets: the words of H in each. The other arguments are those of `send_beats`.
    """
    words, lengths = np.concatenate(packets), [len(packet) for packet in packets]
    loader = {"H": words, "last": np.isin(np.arange(len(words)) + 1, np.cumsum(lengths)).astype(np.int32)}
    loader |= {name: np.broadcast_to(word, len(words)) for name, word in noise._asdict().items()}
    prepared = Prepared(**transactions.prepare(design, loader))
    sent = send_beats(expand(prepared, grid_design(design)), symbols, modulations, kinds, design)._asdict()
    sent |= {"sent": symbols, "kind": kinds, "modulation": np.broadcast_to(modulations, (*kinds.shape, design.users))}
    sent["unwritten"] = np.zeros_like(kinds)
    channel, vector = np.indices(kinds.shape).reshape(2, -1)
    order = np.lexsort((vector, np.arange(len(packets)).repeat(lengths)[channel]))
    signals = loader | prepared._asdict() | {name: each[channel[order], vector[order]] for name, each in sent.items()}
    return {name: each.reshape(len(each), each.size // len(each)) for name, each in signals.items()}, channel[order]


def _made_up(
    case: str,
    design: Design,
    rng: np.random.Generator,
    packets: list[Integers],
    noise: NoiseWords,
    beats: list[Integers],
) -> PacketBatch:
    station, channels = _station(design, packets, noise, *beats)
    matrices = complex_vectors(signal_format(design, "channel").real(np.concatenate(packets)))[..., 0]
    clients = [any_words(rng, design, len(channels), symbol_beats=40) for _ in range(design.users)]
    return PacketBatch(case, station, channels, matrices, clients)


def _any_beats(design: Design, rng: np.random.Generator, channels: int) -> list[Integers]:
    """Symbols, modulations and kinds. Each channel has every kind, and otherwise data."""
    kinds = np.maximum(np.arange(_VECTORS) + KIND.high + 1 - _VECTORS, Kind.DATA)
    return [
        rng.integers(0, design.qam, (channels, _VECTORS, design.rx)),
        rng.integers(0, MODULATION.high + 1, (channels, _VECTORS, design.users)),
        rng.permuted(np.tile(kinds, (channels, 1)), axis=1),
    ]


def _rayleigh(design: Design, rng: np.random.Generator, count: int, scale: Complexes | float = 1.0) -> Integers:
    return channel_words(scale * complex_normal(rng, count, design.rx, design.antennas), design)


def _bad_packets(design: Design, rng: np.random.Generator) -> list[Integers]:
    """Bad channels in one packet, a packet of zeros, a silent user, and one word that levelling takes past its rail."""
    bad, peak = channel_words(bad_channels(WordSource(design, rng)), design), _rayleigh(design, rng, 12, 1 / 64)
    silent = _rayleigh(design, rng, 1)
    silent[:, : design.streams] = 0
    peak[3, 0, 0, 0], peak[5, -1, -1, 1] = np.array([-1, 1]) * (signal_format(design, "channel").high // 2)
    return [bad, bad[:1], silent, peak]


def _every_level(design: Design, rng: np.random.Generator) -> list[Integers]:
    """Each user's rows at every octave, from one step of H up, while the others' are at another."""
    octaves = design.lengths["channel_bits"] - 1
    depths = (np.arange(octaves)[:, None] + 5 * np.arange(design.users).repeat(design.streams)) % octaves
    return [_rayleigh(design, rng, 1, np.ldexp(2.0, -depth)[:, None]) for depth in depths]


def _uneven_gains(design: Design, rng: np.random.Generator) -> list[Integers]:
    """Subcarriers that fade ever deeper, and one whose gain is so far above the rest that its P saturates."""
    fades = [_rayleigh(design, rng, 3, np.ldexp(1.0, [[[0]], [[-depth]], [[-depth - 1]]])) for depth in (1, 4, 7, 9)]
    lopsided = np.tile(np.eye(design.rx, design.antennas, dtype=np.complex128), (16, 1, 1))
    lopsided[9, 0] *= 1j / 32
    return [*fades, channel_words(lopsided, design)]


def _flagged(design: Design, rng: np.random.Generator, noise: NoiseWords) -> PacketBatch:
    """Of some thousands of packets of one channel, the first to give each status, and to raise each saturation."""
    candidates = channel_words(hard_channels(design, rng), design)[:, None]
    beats = _any_beats(design, rng, len(candidates))
    found, _ = _station(design, list(candidates), noise, *beats)
    events = [found["status"] == value for value in np.unique(found["status"])]
    events += [found["u_saturated"], found["metric"] == design.formats.metric.high, found["x_saturated"]]
    by_channel = (event.reshape(len(candidates), -1).any(axis=1) for event in events)
    chosen = sorted({int(hits.argmax()) for hits in by_channel if hits.any()})
    return _made_up("hard-channels", design, rng, list(candidates[chosen]), noise, [each[chosen] for each in beats])
