"""RTL transmitter, float channel, RTL receivers: the bits come back.

The transmitter must give the vector set's words. Those words then cross the channel, without noise, to the receivers.
"""

import numpy as np

from bdvp.fixedpoint import Receiver
from bdvp.fixedpoint.blocks import sender_of
from bdvp.fixedpoint.description import Block
from bdvp.model.arrays import complex_vectors
from bdvp.vectors.hexfile import pack
from bdvp.vectors.layout import layout_of
from bdvp.vectors.stored import Case
from bdvp.vectors.traffic.plans import REPLAY, Order, Part, Plan, replay_part
from bdvp.vectors.traffic.replay import replay

# Deep fades, short words and MMSE's residue cost a few bits without noise. The model predicts each of
# them; this bound catches a link on which the model and the RTL agree but that carries nothing.
MAX_BIT_ERROR_RATE = 0.1
# So many vectors are sent, spread over the first of the random ones. The directed ones have no physical channel.
_SENT, _REACH = 256, 1024


def loopback(receiver: Block, asked: Order) -> Plan:
    stored, design, sender = asked.stored, asked.stored.design, sender_of(asked.stored.design)
    reach = min(asked.vectors, stored.vector_set.manifest["cases"]["random"]["vectors"], _REACH)
    lines = np.arange(0, reach, -(-reach // _SENT))
    channels = stored.channels_of(lines)
    x = design.formats.x.real(stored.fields(sender.path.output.name, lines))

    # The model sees each vector as a channel of its own.
    model = Receiver(design, stored.vector_set.rx_coefficients(channels.tolist()))
    adc = model.digitise(np.einsum("vra,va->vr", stored.matrices(channels), complex_vectors(x))[:, None])
    decisions = model.decode(adc)
    errors = int(np.bitwise_count(decisions.symbols[:, 0] ^ stored.fields(sender.path.input.name, lines)).sum())

    def heard_by(user: int) -> list[Case]:
        symbols, llrs, words = (each.reshape(len(lines), design.users, -1)[:, user] for each in (*decisions[:2], adc))
        flags = 0b11 | decisions.adc_saturated[:, 0, user] << 2 | decisions.llr_saturated[:, 0, user] << 3
        heard = pack(layout_of(design, receiver.path.input), words)
        expected = pack(layout_of(design, receiver.path.output), np.hstack([symbols, llrs]))
        return [Case(-1, *values) for values in zip(channels.tolist(), heard, expected, flags.tolist(), strict=True)]

    def script() -> str:
        return "".join(replay(stored, receiver, user, heard_by(user)) for user in range(design.users))

    parts = [replay_part(sender.module, sender, stored, lines), Part(receiver.module, receiver, {REPLAY: script})]
    return bits_back(parts, len(lines) * design.bits_per_vector, errors)


def bits_back(parts: list[Part], bits: int, errors: int) -> Plan:
    """The plan of a link that carries so many `bits` with so many `errors`, if its `parts` give the model's words."""
    is_lost = errors > MAX_BIT_ERROR_RATE * bits
    return Plan(
        parts,
        figures={"bits": bits, "bit_errors": errors},
        fault=f"the noiseless link lost {errors} of {bits} bits: the formats cannot carry it" if is_lost else None,
    )
