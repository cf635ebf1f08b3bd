"""Sends packets in their chosen modes, and decodes them."""

import numpy as np

from bdvp.model.arrays import Complexes, Flags, Integers
from bdvp.model.information import CODE_LENGTH
from bdvp.model.ldpc import RATES, Code
from bdvp.model.link import Link
from bdvp.studies.goodput.modes import Modes
from bdvp.studies.goodput.senders import Knowledge, Sender
from bdvp.studies.packets import as_symbols, interleaver, vectors_per_packet

_CODES = [Code(rate, CODE_LENGTH) for rate in RATES]


def deliver(
    kind: type[Sender], knowledge: Knowledge, actual: Complexes, modes: Modes, rng: np.random.Generator
) -> Flags:
    """Which users decode their word, shaped like `modes`. Back-offs that give a packet one mode share its outcome."""
    back_offs, packets, users = modes.streams.shape
    numbers = np.broadcast_to(np.arange(packets)[:, None], (back_offs, packets, 1))
    rows = np.concatenate([modes.streams, modes.qam, modes.rate, numbers], axis=-1).reshape(back_offs * packets, -1)
    sent, outcome_of = np.unique(rows, axis=0, return_inverse=True)
    decoded = np.zeros((len(sent), users), np.bool_)
    # Packets with the same streams and modulations go through the transmitter together.
    for layout in np.unique(sent[:, : 2 * users], axis=0):
        group = (sent[:, : 2 * users] == layout).all(axis=1)
        streams, qams = map(tuple, layout.reshape(2, users).tolist())
        rates, chosen = sent[group, 2 * users : -1], sent[group, -1]
        decoded[group] = _send(kind(knowledge.of(chosen), streams, rng), actual[chosen], streams, qams, rates, rng)
    return decoded[outcome_of.reshape(back_offs, packets)]


def _send(
    sender: Sender,
    actual: Complexes,
    streams: tuple[int, ...],
    qams: tuple[int, ...],
    rates: Integers,
    rng: np.random.Generator,
) -> Flags:
    """Send a word to each served user, at its one of `rates`, `(packets, users)`. Returns which were decoded."""
    packets, subcarriers = actual.shape[:2]
    links = {user: Link(users=1, streams=used, qam=qams[user]) for user, used in enumerate(streams) if used}
    lengths = {user: vectors_per_packet(_CODES[0], link, subcarriers) for user, link in links.items()}
    symbols, words = [], []
    for user, link in links.items():
        # The places that the word does not need keep random bits, which stand for the user's other words.
        shape = (packets, subcarriers, max(lengths.values()), link.streams, 2 * link.axis_bits)
        bits = rng.integers(0, 2, shape, dtype=np.uint8)
        place = np.unravel_index(interleaver(_CODES[0], link, subcarriers)[0], (subcarriers, lengths[user], *shape[3:]))
        places = np.ravel_multi_index(place, shape[1:])
        for rate in np.unique(rates[:, user]):
            chosen, code = np.flatnonzero(rates[:, user] == rate), _CODES[rate]
            messages = rng.integers(0, 2, (len(chosen), code.message_bits), dtype=np.uint8)
            bits.reshape(packets, -1)[chosen[:, None], places] = code.encode(messages)
            words.append((user, chosen, places, code, messages))
        symbols.append(as_symbols(bits.reshape(-1, *shape[2:])))
    llrs = sender.send(actual, np.concatenate(symbols, axis=-1), qams)
    decoded = np.zeros(rates.shape, np.bool_)
    for user, chosen, places, code, messages in words:
        own = llrs[user].reshape(packets, -1)[chosen[:, None], places]
        decoded[chosen, user] = (code.decode(own) == messages).all(axis=1)
    return decoded
