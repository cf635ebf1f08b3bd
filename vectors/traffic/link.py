"""RTL station, a channel and front ends that the clients do not know, RTL clients: the bits come back.

The station is given channel words and symbols, and must give the vector set's antenna words. Those then cross the
channel, without noise. The clients are given what arrives and the layout of the frame, and nothing else.
"""

from functools import partial

import numpy as np

from bdvp.fixedpoint import transactions
from bdvp.fixedpoint.blocks import sender_of
from bdvp.fixedpoint.description import Block
from bdvp.model.arrays import Complexes, Integers, complex_vectors, real_vectors
from bdvp.model.frame import Kind
from bdvp.model.impairments import Impairments
from bdvp.model.packet_transmitter import rows_by_user
from bdvp.model.portable import product
from bdvp.vectors.hexfile import pack_signals
from bdvp.vectors.stored import Case, Stored, events
from bdvp.vectors.traffic.loopback import bits_back
from bdvp.vectors.traffic.plans import REPLAY, Order, Part, Plan, replay_part, shares
from bdvp.vectors.traffic.replay import replay


def link(client: Block, asked: Order) -> Plan:
    stored, design, sender = asked.stored, asked.stored.design, sender_of(asked.stored.design)
    random = np.arange(stored.vector_set.manifest["cases"]["random"]["vectors"])
    ends = np.flatnonzero(stored.lasts(client, client.path, random)) + 1
    # The station's own bench plays every packet, so beside it one is enough.
    packets = 1 if sender.name in asked.benches else max(1, int((ends <= asked.vectors).sum()))
    lines = random[: ends[packets - 1]]

    adc, _ = design.formats.adc.quantise(real_vectors(_arriving(stored, lines, packets)))
    sent = stored.signals(sender, sender.path.input, lines)
    is_data, symbols = sent["kind"].ravel() == Kind.DATA, sent["sent"].reshape(len(lines), design.users, -1)
    cases, errors = [], 0
    for user, own in enumerate(np.split(adc.reshape(len(lines), -1), design.users, axis=1)):
        last = stored.lasts(client, client.path, lines, user)
        given = stored.signals(client, client.path.input, lines, user) | {"adc": own, "last": last.astype(np.int32)}
        found = transactions.outcome(design, client.path, given)
        errors += int(np.bitwise_count(found["symbol"] ^ symbols[:, user])[is_data].sum())
        words = (pack_signals(design, stream, found) for stream in (client.path.input, client.path.output))
        columns = *words, events(design, client, client.path, found), last.tolist()
        cases.append([Case(-1, 0, *values) for values in zip(*columns, strict=True)])

    def script(share: Integers) -> str:
        return "".join(replay(stored, client, user, own[share[0] : share[-1] + 1]) for user, own in enumerate(cases))

    parts = [replay_part(sender.module, sender, stored, share) for share in shares(sender, stored, lines)]
    parts += [Part(client.module, client, {REPLAY: partial(script, share)}) for share in shares(client, stored, lines)]
    return bits_back(parts, 2 * design.streams * int((sent["modulation"][is_data] + 1).sum()), errors)


def _arriving(stored: Stored, lines: Integers, packets: int) -> Complexes:
    """The FFT outputs for the first `packets`, which take these `lines`: `(packets, symbols, tones, rx)`."""
    design, tones = stored.design, len(stored.design.band.tones)
    H = stored.matrices(np.arange(packets * tones)).reshape(packets, tones, design.rx, design.antennas)
    x = complex_vectors(design.formats.x.real(stored.fields(sender_of(design).path.output.name, lines)))
    y = product(x.reshape(packets, -1, tones, design.antennas).swapaxes(1, 2), H.mT).swapaxes(1, 2)
    # Each user's gain control takes out its path loss, and misses by the front end's error.
    levels = np.sqrt(np.mean(np.abs(rows_by_user(H, design)) ** 2, axis=(1, 3))).repeat(design.streams, axis=1)
    front_ends = Impairments().draw(np.random.default_rng([stored.vector_set.seed, 7]), design, packets)
    return front_ends.apply(y / np.where(levels > 0, levels, 1)[:, None, None], design.band)
