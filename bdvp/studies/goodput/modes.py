"""The choice of each packet's mode. One rule serves every scheme, and it never sees the true channel."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bdvp.model.arrays import Complexes, Floats, Integers, complex_normal
from bdvp.model.information import bit_information, success_chance
from bdvp.model.ldpc import RATES
from bdvp.model.link import QAM_ORDERS
from bdvp.studies.goodput.senders import Knowledge, Sender, stream_slices

_RATE_VALUES = np.array([float(Fraction(rate)) for rate in RATES])
# Guesses at the true channel of a packet: so many subcarriers in all, but never fewer guesses than the second number.
_GUESSED_SUBCARRIERS, _LEAST_GUESSES = 16, 2


class Modes(NamedTuple):
    """Each user's `streams`, `qam` and code `rate`, as an index of `RATES`, and the goodput `expected` of them.

    All are `(back-offs, packets, users)`. A user with no streams is not served.
    """

    streams: Integers
    qam: Integers
    rate: Integers
    expected: Floats

    @property
    def offered(self) -> Floats:
        """The bit/s/Hz that each user gets if its word is decoded."""
        return np.asarray(self.streams * np.log2(self.qam) * _RATE_VALUES[self.rate])


def most_per_stream(qam: int = max(QAM_ORDERS)) -> float:
    """The bit/s/Hz of one stream of `qam` at the highest code rate."""
    return float(np.log2(qam) * _RATE_VALUES.max())


def guess_channels(knowledge: Knowledge, rng: np.random.Generator) -> Complexes:
    """Channels that could be the true ones, `(guesses, packets, ...)`: the estimates, with fresh errors from `rng`."""
    known = knowledge.channels
    if not knowledge.csi_error:
        return known[None]
    errors = complex_normal(rng, max(_GUESSED_SUBCARRIERS // known.shape[1], _LEAST_GUESSES), *known.shape)
    return np.asarray(known + np.sqrt(knowledge.csi_error * knowledge.levels)[:, None, None] * errors)


def choose_modes(kind: type[Sender], knowledge: Knowledge, back_offs_db: Floats, rng: np.random.Generator) -> Modes:
    """The modes with the highest expected goodput, if every SINR is taken to be lower by each of `back_offs_db`.

    The search starts with all streams. It tries taking one from each user in turn, and goes on from the best trial.
    """
    design, count, guesses = knowledge.design, len(knowledge.channels), guess_channels(knowledge, rng)
    shape = (len(back_offs_db), count, design.users)
    best = Modes(np.zeros(shape, int), np.zeros(shape, int), np.zeros(shape, int), np.full(shape, -1.0))
    trials = {(design.streams,) * design.users: list(range(count))}
    while trials:
        leaders: dict[int, tuple[float, tuple[int, ...]]] = {}
        for streams, listed in trials.items():
            packets = np.array(listed)
            forecast = kind(knowledge.of(packets), streams, rng).forecast(guesses[:, packets])
            found = _best_codings(forecast, streams, len(packets), back_offs_db, modulo=kind.MODULO)
            expected = found.expected.sum(axis=-1)
            is_better = (expected > best.expected[:, packets].sum(axis=-1))[..., None]
            for kept, new in zip(best, found, strict=True):
                kept[:, packets] = np.where(is_better, new, kept[:, packets])
            for packet, score in zip(listed, expected.mean(axis=0).tolist(), strict=True):
                leaders[packet] = max(leaders.get(packet, (score, streams)), (score, streams))
        trials = _fewer_streams(leaders, best.expected.sum(axis=-1).min(axis=0)) if kind.CHOOSES else {}
    return best


def _fewer_streams(
    leaders: dict[int, tuple[float, tuple[int, ...]]], reached: Floats
) -> dict[tuple[int, ...], list[int]]:
    """The packets that are to try each set of streams next. None tries a set that cannot pass what it has `reached`."""
    trials = defaultdict(list)
    for packet, (_, streams) in leaders.items():
        if (sum(streams) - 1) * most_per_stream() > reached[packet]:
            for user in np.flatnonzero(streams):
                trials[(*streams[:user], streams[user] - 1, *streams[user + 1 :])].append(packet)
    return trials


def _best_codings(
    forecast: dict[int, Floats], streams: tuple[int, ...], packets: int, back_offs_db: Floats, *, modulo: bool
) -> Modes:
    """Each user's best modulation and code rate with these `streams`, by the `forecast` of a `Sender`."""
    shape = (len(back_offs_db), packets, len(streams))
    expected = np.zeros((*shape, len(forecast), len(RATES)))
    for column, (qam, sinr) in enumerate(forecast.items()):
        for user, own in enumerate(stream_slices(streams)):
            if streams[user]:
                sinr_db = 10 * np.log10(sinr[..., own]).reshape(len(sinr), packets, -1)
                lowered = sinr_db - back_offs_db[:, None, None, None]
                information = bit_information(lowered, qam, modulo=modulo).mean(axis=-1)
                chances = np.stack([success_chance(information, rate).mean(axis=1) for rate in RATES], axis=-1)
                expected[:, :, user, column] = streams[user] * np.log2(qam) * _RATE_VALUES * chances
    expected = expected.reshape(*shape, -1)
    qam_index, rate = np.divmod(expected.argmax(axis=-1), len(RATES))
    return Modes(np.broadcast_to(streams, shape), np.array(list(forecast))[qam_index], rate, expected.max(axis=-1))
