"""RTL transmitter, float channel, RTL receiver: the bits come back.

With core preparation the station is the transmitter, and the receiver gets the gains that it puts out.
"""

from itertools import islice

import cocotb
import numpy as np

from bdvp.cocotb_tests import traffic
from bdvp.cocotb_tests.core_harness import StationHarness
from bdvp.cocotb_tests.drivers import Handle
from bdvp.cocotb_tests.harness import Harness, Vector, start_clock
from bdvp.cocotb_tests.job import loopback_vectors
from bdvp.cocotb_tests.scoreboard import Beat
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint import Receiver
from bdvp.model.arrays import Complexes, Integers, complex_vectors
from bdvp.vectors.hexfile import hex_lines, unpack
from bdvp.vectors.layout import Layout
from bdvp.vectors.manifest import VectorSet

# Deep fades, short words and MMSE's residue cost a few bits without noise. The model predicts each of
# them; this bound catches a link on which the model and the RTL agree but that carries nothing.
MAX_BIT_ERROR_RATE = 0.1


@cocotb.test()
async def loopback(dut: Handle) -> None:
    session = current()
    vector_set, design = session.set, session.set.design
    sender = "station" if design.preparation == "core" else "tx"
    with session.harness(dut, sender, "tx_", counts=True) as tx, session.harness(dut, "rx", "rx_") as rx:
        start_clock(dut)
        await tx.reset()
        await rx.reset()

        # The random vectors come first; the directed ones have no channel, or one beyond any link.
        physical = vector_set.manifest["cases"]["random"]["vectors"]
        chosen = loopback_vectors(min(session.job.vectors, physical))
        sent = list(tx.vectors(chosen.stop))[:: chosen.step]
        channels = [vector.channel for vector in sent]
        matrices = channel_matrices(vector_set, max(channels) + 1)
        x = design.formats.x.real(unpack(vector_set.layouts["tx_out"], await exchange(tx, rx, sent)))
        y = np.einsum("vra,va->vr", matrices[channels], complex_vectors(x))[:, None]

        # The model sees each vector as a channel of its own.
        model = Receiver(design, vector_set.rx_coefficients(channels))
        adc = model.digitise(y)
        decisions = model.decode(adc)
        symbols = unpack(vector_set.layouts["symbols"], [vector.stimulus for vector in sent])
        errors = 0
        for rx.user in range(design.users):
            own = slice(rx.user * design.streams, (rx.user + 1) * design.streams)
            output = vector_set.layouts[f"rx_out_{rx.user}"]
            expected = np.hstack([decisions.symbols[:, 0, own], decisions.llrs[:, 0, own].reshape(len(sent), -1)])
            words = zip(pack(vector_set.layouts["adc_0"], adc[:, 0, own]), pack(output, expected), strict=True)
            if isinstance(tx, StationHarness):
                rx.given_coefficients = {channel: tx.receiver_words(channel, rx.user) for channel in set(channels)}
            heard = [Vector(v.number, v.channel, *pair) for v, pair in zip(sent, words, strict=True)]
            recovered = unpack(output, await exchange(rx, tx, heard))[:, : design.streams]
            errors += int(np.bitwise_count(recovered ^ symbols[:, own]).sum())

        bits = len(sent) * design.bits_per_vector
        session.outcome.figures |= {"bits": bits, "bit_errors": errors}
        if errors > MAX_BIT_ERROR_RATE * bits:
            raise AssertionError(f"the noiseless link lost {errors} of {bits} bits: the formats cannot carry it")


async def exchange(harness: Harness, idle: Harness, vectors: list[Vector]) -> list[int]:
    """Play `vectors` and return what the RTL put out."""
    words: list[int] = []

    def keep(beat: Beat) -> None:
        words.append(beat.data)

    tick = harness.on_tick

    def tick_both() -> None:
        tick()
        idle.keep_awake()

    harness.on_beat, harness.on_tick, harness.traffic = keep, tick_both, traffic.mixed(harness.set.seed)
    await harness.play(lambda: vectors)
    harness.on_tick = tick
    return words


def channel_matrices(vector_set: VectorSet, count: int) -> Complexes:
    words = np.array(list(islice(vector_set.per_channel("channel_matrix"), count)), dtype=np.uint32)
    return words.view(np.complex64).reshape(len(words), vector_set.design.rx, -1).astype(np.complex128)


def pack(layout: Layout, values: Integers) -> list[int]:
    return [int(line, 16) for line in hex_lines(layout, values).split()]
