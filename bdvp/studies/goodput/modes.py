"""The choice of each packet's mode. One rule serves every scheme, and it never sees the true channel."""

from collections import defaultdict
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from bdvp.model.arrays import Complexes, Floats, Integers, complex_normal
from bdvp.model.information import bit_information, success_chance
from bdvp.model.ldpc import RATES
from bdvp.studies.goodput.senders import MOST_BITS, Knowledge, Sender, stream_slices

_RATE_VALUES = np.array([float(Fraction(rate)) for rate in RATES])
# Guesses at the true channel of a packet: so many subcarriers in all, but never fewer guesses than the second number.
_GUESSED_SUBCARRIERS, _LEAST_GUESSES = 16, 2


class Modes(NamedTuple):
    """Each user's mode, and the goodput `expected` of it. All start with `(back-offs, packets, users)`.

    bits: in a symbol of each of its streams, and 0 for a stream that is not sent. Those come last.
    rate: of its code word, which spans its streams, as an index of `RATES`.
    offered: the bit/s/Hz that it gets if its word is decoded, once pilots are paid for.
    """

    bits: Integers
    rate: Integers
    offered: Floats
    expected: Floats

    @property
    def streams(self) -> Integers:
        """How many each user gets. One with none is not served."""
        return np.asarray(np.count_nonzero(self.bits, axis=-1))


def most_per_stream(bits: int = MOST_BITS) -> float:
    """The bit/s/Hz of one stream, with symbols of so many `bits`, at the highest code rate."""
    return float(bits * _RATE_VALUES.max())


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
    best = Modes(np.zeros((*shape, design.streams), int), np.zeros(shape, int), np.zeros(shape), np.full(shape, -1.0))
    trials = {(design.streams,) * design.users: list(range(count))}
    while trials:
        leaders: dict[int, tuple[float, tuple[int, ...]]] = {}
        for streams, listed in trials.items():
            packets = np.array(listed)
            sender = kind(knowledge.of(packets), streams, rng)
            forecast = sender.forecast(guesses[:, packets])
            found = Modes._make(np.zeros_like(field[:, packets]) for field in best)
            for user, own in enumerate(stream_slices(streams)):
                if used := streams[user]:
                    sinr = {
                        bits: all_users[..., own].reshape(len(guesses), len(packets), -1, used)
                        for bits, all_users in forecast.items()
                    }
                    coding = _best_coding(sinr, back_offs_db, sender)
                    found.bits[:, :, user, :used] = coding.bits
                    found.rate[..., user], found.offered[..., user], found.expected[..., user] = coding[1:]
            expected = found.expected.sum(axis=-1)
            back_off, better = np.nonzero(expected > best.expected[:, packets].sum(axis=-1))
            for kept, new in zip(best, found, strict=True):
                kept[back_off, packets[better]] = new[back_off, better]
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


def _best_coding(sinr: dict[int, Floats], back_offs_db: Floats, sender: Sender) -> Modes:
    """One user's best modulations and code rate, as `Modes` without the axis of the users.

    sinr: `(guesses, packets, subcarriers, its streams)`, by the bits of each modulation that it may choose.
    """
    choices = np.array(list(sinr))
    # The information in a symbol: `(back-offs, guesses, packets, streams, modulations)`.
    by_modulation = []
    for bits, own in sinr.items():
        lowered = 10 * np.log10(own.mT) - back_offs_db[:, None, None, None, None]
        by_modulation.append(bits * bit_information(lowered, 1 << bits, modulo=sender.MODULO).mean(axis=-1))
    carried = np.stack(by_modulation, axis=-1)
    # A stream never gets more bits than one that can carry more, so only rising rows of choices are tried.
    order = carried[..., -1].mean(axis=1).argsort(axis=-1)
    ranked = np.take_along_axis(carried, order[:, None, ..., None], axis=3)
    streams = order.shape[-1]
    rows = np.array(list(combinations_with_replacement(range(len(choices)), streams)))
    if not sender.CHOOSES:
        rows = rows[rows[:, 0] == rows[:, -1]]
    total = choices[rows].sum(axis=-1)
    information = ranked[..., np.arange(streams), rows].sum(axis=-1) / total
    chances = np.stack([success_chance(information, rate).mean(axis=1) for rate in RATES], axis=-1)
    offered = sender.data_share * total[:, None] * _RATE_VALUES
    expected = (offered * chances).reshape(*order.shape[:2], -1)
    row, rate = np.divmod(expected.argmax(axis=-1), len(RATES))
    chosen = np.take_along_axis(choices[rows[row]], order.argsort(axis=-1), axis=-1)
    return Modes(chosen, rate, offered[row, rate], expected.max(axis=-1))
