"""The cases of a design with packets: whole packets across the link, and then the corners of each end."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint import transactions
from bdvp.fixedpoint.client_chain import framed
from bdvp.fixedpoint.client_formats import ClientBeats
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.packet_formats import KIND, MODULATION, SENT_POINT, TERM, grid_design, precoder_formats
from bdvp.fixedpoint.packet_transmitter import packet_words, send_beats
from bdvp.fixedpoint.preparation import channel_words, expand, noise_words
from bdvp.fixedpoint.prepare_formats import REGULARISATION, NoiseWords, Prepared
from bdvp.fixedpoint.signal_formats import signal_format
from bdvp.fixedpoint.transactions import Signals
from bdvp.model.arrays import Complexes, Flags, Integers, complex_normal, complex_vectors, real_vectors
from bdvp.model.channels import ChannelModel, Draw, noise_deviation
from bdvp.model.frame import PLAIN_LIMIT, Kind
from bdvp.model.impairments import Impairments
from bdvp.model.portable import product
from bdvp.vectors import limits
from bdvp.vectors.client_cases import any_words, directed_packets, joined
from bdvp.vectors.core_cases import bad_channels
from bdvp.vectors.core_search import covering
from bdvp.vectors.hard_channels import hard_channels
from bdvp.vectors.stimulus import as_stored
from bdvp.vectors.words import WordSource

# Beats per batch, which is what bounds memory, and on each channel of a directed case.
_BATCH_BEATS, _VECTORS = 1 << 15, 8


class PacketBatch(NamedTuple):
    """Some channels, and the beats on them in the order in which they are sent.

    sender: the station's signals, with a row for each channel or beat; None if only the clients play these beats.
    channels: that of each beat, from 0. matrices: H, or zero if it was made up. clients: the input of each.
    """

    case: str
    sender: Signals | None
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
    # A regularisation would hold the gains down.
    for case, packets, own_noise in (
        ("bad-channels", _bad_packets(design, rng), noise),
        ("levels", _every_level(design, rng), noise),
        ("uneven-gains", _uneven_gains(design, rng), noise._replace(regularisation=0)),
    ):
        yield _made_up(case, design, rng, packets, own_noise, _any_beats(design, rng, sum(map(len, packets))))
    yield from _searched(design, rng, noise)
    # Each channel comes with a regularisation of its own, and only that of a packet's first counts.
    packets = [_rayleigh(design, rng, 2) for _ in range(3)]
    swept = NoiseWords._make([np.array([REGULARISATION.high, 0, 0, 0x1555, 0x2AAA, 1]), noise.snr])
    yield _made_up("extreme-noise", design, rng, packets, swept, _any_beats(design, rng, 6))

    nothing = np.zeros((1, design.rx, design.antennas), dtype=np.complex128)
    # All users have the same module, so they share its corners out. A short share is filled with random words.
    corners = [beats for _, beats in directed_packets(rng, design)]
    shares = [joined(corners[user :: design.users]) for user in range(design.users)]
    count = 1 + max(len(share.last) for share in shares)
    clients = [joined([share, any_words(rng, design, count - len(share.last), 200)]) for share in shares]
    yield PacketBatch("client-corners", None, np.zeros(count, dtype=np.int64), nothing, clients)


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
    """Bad channels and words beside a rail, a packet of zeros, a silent user, and words that levelling clips."""
    bad, peak = channel_words(bad_channels(WordSource(design, rng)), design), _rayleigh(design, rng, 12, 1 / 64)
    silent = _rayleigh(design, rng, 1)
    silent[:, : design.streams] = 0
    high = signal_format(design, "channel").high
    peak[3, 0, 0, 0], peak[5, -1, -1, 1] = np.array([-1, 1]) * (high // 2)
    edges = _rayleigh(design, rng, 3)
    edges[0, -1, 0, 0], edges[1, 0, -1, 1], edges[2, 0, 0, 0] = -high, 1 - high, high - 1
    return [np.concatenate([bad, edges]), bad[:1], silent, peak]


def _every_level(design: Design, rng: np.random.Generator) -> list[Integers]:
    """Each user's rows at every octave, from one step of H up, while the others' are at another.

    Then each user in turn is the strongest, and the others are less than an octave below it, or a little more. That is
    done with large words, and with those small enough for a level to have no exponent.
    """
    octaves = design.lengths["channel_bits"] - 1
    depths = (np.arange(octaves)[:, None] + 5 * np.arange(design.users).repeat(design.streams)) % octaves
    packets = [_rayleigh(design, rng, 1, np.ldexp(2.0, -depth)[:, None]) for depth in depths]
    owners, lsb = np.arange(design.users).repeat(design.streams)[:, None], signal_format(design, "channel").lsb
    for n, (size, below) in enumerate(((0.9, 0.6), (1.1, 0.45), (1.3, 0.9), (42 * lsb, 0.6), (52 * lsb, 0.4))):
        turned = np.exp(2j * np.pi * rng.random((1, design.rx, design.antennas)))
        packets.append(channel_words(turned * size * np.where(owners == n % design.users, 1, below), design))
    return packets


def _uneven_gains(design: Design, rng: np.random.Generator) -> list[Integers]:
    """Subcarriers that fade ever deeper, and one whose gain is so far above the rest that its P saturates."""
    fades = [_rayleigh(design, rng, 3, np.ldexp(1.0, [[[0]], [[-depth]], [[-depth - 1]]])) for depth in (1, 4, 7, 9)]
    lopsided = np.tile(np.eye(design.rx, design.antennas, dtype=np.complex128), (16, 1, 1))
    # One word of P then saturates at each end.
    lopsided[9, 0] *= (1 + 1j) / 64
    return [*fades, channel_words(lopsided, design)]


def _searched(design: Design, rng: np.random.Generator, noise: NoiseWords) -> Iterator[PacketBatch]:
    """Of some thousands of short packets, a few that between them have every event that any has."""
    hard = hard_channels(design, rng)
    # Beside a weaker channel P is small, so that a large point is sent and not blanked.
    weaker = hard * np.ldexp(1.0, -rng.integers(0, 4, (len(hard), 1, 1)))
    pairs = np.stack([channel_words(each, design) for each in (hard, weaker)], axis=1)
    for case, candidates, own_noise, events_of in (
        ("hard-channels", pairs[:, :1], noise, _flags),
        ("plain-pilots", pairs, noise._replace(regularisation=0), _plain_limits),
    ):
        beats = _any_beats(design, rng, candidates.shape[0] * candidates.shape[1])
        found, channels = _station(design, list(candidates), own_noise, *beats)
        by_beat = found | {name: found[name][channels] for name in Prepared._fields}
        events = np.vstack([each.T for each in events_of(design, by_beat | _coefficients(design, found, channels))])
        # A lattice of one stream may have no such event.
        chosen = covering(np.asarray(events.reshape(len(events), len(hard), -1).any(axis=-1))) or [0]
        own = [np.concatenate(each.reshape(len(hard), -1, *each.shape[1:])[chosen]) for each in beats]
        yield _made_up(case, design, rng, list(candidates[chosen]), own_noise, own)


def _coefficients(design: Design, found: Signals, channels: Integers) -> Signals:
    """The real coefficients of each beat, given its channel and the signals that `_station` has `found`."""
    shapes = transactions.prepare(design, {name: found[name][:1] for name in ("H", "last", *NoiseWords._fields)})
    prepared = {name: found[name].reshape(len(found["H"]), *shapes[name].shape[1:]) for name in Prepared._fields}
    return {name: each[channels] for name, each in transactions.loaded(design, prepared).items()}


def _flags(design: Design, beats: Signals) -> Iterator[Flags]:
    """Each status. Each saturation on a beat that was searched, and on a plain pilot, which must not count it."""
    is_plain, search = beats["kind"] >= Kind.PLAIN_PILOT, transactions.kbest(grid_design(design), beats)
    yield beats["status"] == np.unique(beats["status"])
    for saturated in (search["u_saturated"] != 0, search["metric"] == design.formats.metric.high):
        yield from (saturated & is_plain, saturated & ~is_plain)


def _plain_limits(design: Design, beats: Signals) -> Iterator[Flags]:
    """Each word of a plain pilot on each side of each limit, or past one alone, and the largest points that pass."""
    form, is_plain = design.formats.x, beats["kind"] >= Kind.PLAIN_PILOT
    u = beats["u"]
    x = limits.rounded_x(precoder_formats(design), np.einsum("vrc,vc->vr", beats["precoder"], u.astype(np.int64)))
    whole = x >> form.frac
    is_past = (whole >= PLAIN_LIMIT) | (whole < -PLAIN_LIMIT) | (x > form.high) | (x < form.low)
    count = is_past.sum(axis=1, keepdims=True)
    yield is_plain & is_past & (count == 1)
    for edge in (PLAIN_LIMIT, -PLAIN_LIMIT - 1, PLAIN_LIMIT - 1, -PLAIN_LIMIT):
        yield is_plain & (whole == edge) & (count == (not -PLAIN_LIMIT <= edge < PLAIN_LIMIT))
    for kind in (Kind.DATA, Kind.PERTURBED_PILOT):
        yield (beats["kind"] == kind) & (count > 0) & (beats["x_saturated"] == [0, 1])
    yield (count > 0) & (beats["kind"] == [Kind.PLAIN_PILOT, KIND.high])
    is_sent, half = is_plain & (count == 0), SENT_POINT.high // 2
    yield is_sent & ((u > half) | (u < ~half))
    yield is_sent & (beats["t_inverse"] == -TERM.low).any(axis=(1, 2, 3))[:, None]
