"""Sends packets in their chosen modes, and decodes them."""

from functools import lru_cache

import numpy as np

from bdvp.model.arrays import Complexes, Flags, Integers
from bdvp.model.information import CODE_LENGTH
from bdvp.model.ldpc import RATES, Code
from bdvp.studies.goodput.modes import Modes
from bdvp.studies.goodput.senders import MOST_BITS, Knowledge, Sender, stream_slices
from bdvp.studies.packets import as_symbols


def deliver(
    kind: type[Sender], knowledge: Knowledge, actual: Complexes, modes: Modes, rng: np.random.Generator
) -> Flags:
    """Which users decode their word, `(back-offs, packets, users)`. A packet is sent once in each of its `modes`."""
    back_offs, packets, users = modes.rate.shape
    bits, rates, streams = (field.reshape(back_offs * packets, -1) for field in (modes.bits, modes.rate, modes.streams))
    packet = np.tile(np.arange(packets), back_offs)
    rows = np.column_stack([packet, bits, rates])
    _, distinct, sent_as = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    decoded = np.zeros(rates.shape, np.bool_)
    for layout in np.unique(streams, axis=0):
        group = distinct[(streams[distinct] == layout).all(axis=1)]
        sender = kind(knowledge.of(packet[group]), tuple(layout.tolist()), rng)
        used_bits = bits[group][:, bits[group[0]] > 0]
        decoded[group] = _send(sender, actual[packet[group]], used_bits, rates[group], rng)
    return decoded[distinct[sent_as]].reshape(back_offs, packets, users)


def _send(sender: Sender, actual: Complexes, bits: Integers, rates: Integers, rng: np.random.Generator) -> Flags:
    """Send a word to each user that has streams. Returns which were decoded, shaped like `rates`.

    bits: in a symbol, `(packets, all streams)`. rates: `(packets, users)`.
    """
    served = {user: own for user, own in enumerate(stream_slices(sender.streams)) if own.stop > own.start}
    fewest_bits = min(int(bits[:, own].sum(axis=1).min()) for own in served.values())
    packets, (subcarriers, vectors) = len(actual), sender.grid(-(-CODE_LENGTH // fewest_bits))
    # The places that no word needs keep random bits, which stand for the users' other words.
    payload = rng.integers(0, 2, (packets, subcarriers * vectors, bits.shape[1], MOST_BITS), dtype=np.uint8)
    words = []
    for user, own in served.items():
        layouts = (_places(tuple(row), subcarriers * vectors, bits.shape[1]) for row in bits[:, own].tolist())
        places = np.array(list(layouts)) + own.start * MOST_BITS + np.arange(packets)[:, None] * payload[0].size
        for rate in np.unique(rates[:, user]):
            chosen, code = rates[:, user] == rate, Code(RATES[rate], CODE_LENGTH)
            messages = rng.integers(0, 2, (np.count_nonzero(chosen), code.message_bits), dtype=np.uint8)
            payload.put(places[chosen], code.encode(messages))
            words.append((user, chosen, places[chosen], code, messages))
    symbols = as_symbols(payload).reshape(packets * subcarriers, vectors, -1)
    llrs = sender.send(actual, symbols, np.repeat(bits, subcarriers, axis=0))
    decoded = np.zeros(rates.shape, np.bool_)
    for user, chosen, places, code, messages in words:
        decoded[chosen, user] = (code.decode(llrs.take(places)) == messages).all(axis=1)
    return decoded


@lru_cache(maxsize=1024)
def _places(bits: tuple[int, ...], vectors: int, streams: int) -> Integers:
    """The place of each bit of a word in `(vectors, streams, MOST_BITS)`, if it takes the first streams, with `bits`.

    The word is spread evenly over the vectors, and so over the subcarriers. Its bits fill them in a fixed random order.
    """
    needed = -(-CODE_LENGTH // sum(bits))
    in_vector = np.flatnonzero(np.arange(MOST_BITS) < np.array(bits)[:, None])
    places = (np.arange(needed) * vectors // needed)[:, None] * streams * MOST_BITS + in_vector
    return np.asarray(places.ravel()[np.random.default_rng(0).permutation(CODE_LENGTH)])
