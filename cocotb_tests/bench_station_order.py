"""The order of channels and vectors in bdvp_station. The handshakes decide what each vector must give."""

import random
from collections import Counter
from itertools import islice

import cocotb
import numpy as np

from bdvp.cocotb_tests import traffic
from bdvp.cocotb_tests.bench_prepare import CHANNELS_IN_FLIGHT
from bdvp.cocotb_tests.core_harness import StationHarness, stored_channels
from bdvp.cocotb_tests.core_session import clocked_station
from bdvp.cocotb_tests.counters import check_counters, read_counters
from bdvp.cocotb_tests.drivers import Handle
from bdvp.cocotb_tests.rate import require_rate, vectors_per_clock
from bdvp.cocotb_tests.scoreboard import Beat
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint import Transmitter
from bdvp.fixedpoint.blocks import PREPARE, STATION
from bdvp.fixedpoint.preparation import expand, prepare_words
from bdvp.vectors.hexfile import hex_lines, unpack

_CHANNELS, _SYMBOLS = 5, 16
_FEW = 6
_BURST = 256
# More than bdvp_order has tickets for, so that the ticket of a coefficient set in use is given out again.
_MANY_CHANNELS = 72


class Order:
    """Offers a few channels and symbols in any order, and expects of each vector what the model gives for the last
    channel that its coefficient set accepted before it."""

    def __init__(self, harness: StationHarness) -> None:
        self.harness, vector_set, design = harness, harness.set, harness.set.design
        first, *others = stored_channels(vector_set, range(_CHANNELS))
        self.channels = [first, *(channel for channel in others if channel.noise == first.noise)]
        self.sets = sorted({0, min(1, design.sets - 1), design.sets - 1})
        self.symbols = list(islice(vector_set.words(STATION.input.name), _SYMBOLS))
        self.counts: Counter[str] = Counter()
        self.rng = random.Random(vector_set.seed)
        self._resident: dict[int, int] = {}
        self._answers: dict[tuple[int, int], tuple[int, list[str]]] = {}
        self._work_out_answers()
        harness.on_vector, harness.on_channel = self._expect, self._store

    async def reset(self, clocks: int) -> None:
        await self.harness.reset(clocks)
        self._resident.clear()
        self.counts.clear()
        await self.harness.set_noise(self.channels[0].noise)

    def vectors(self, count: int, sets: list[int] | None = None) -> None:
        for _ in range(count):
            self.harness.offer_vector(self.rng.choice(self.symbols), self.rng.choice(sets or self.sets))

    def channel(self, set_index: int) -> None:
        self.channels.append(self.channels.pop(0))
        self.harness.offer_channel(self.channels[0], set_index)

    async def settle(self) -> None:
        """Wait for every beat, and check the counters."""
        await self.harness.flush()
        names = [*(kind.register for kind in STATION.saturations), "UNWRITTEN", "CHANNELS"]
        await check_counters(self.harness, {name: self.counts[name] for name in names})

    def _work_out_answers(self) -> None:
        design, layouts = self.harness.set.design, self.harness.set.layouts
        matrices = unpack(layouts[PREPARE.input.name], [channel.words for channel in self.channels])
        prepared = prepare_words(matrices.reshape(-1, design.rx, design.antennas, 2), design, self.channels[0].noise)
        symbols = np.tile(unpack(layouts[STATION.input.name], self.symbols), (len(self.channels), 1, 1))
        trace = Transmitter(design, expand(prepared, design)).trace(symbols)
        flags = (trace.u_saturated, trace.metric == design.formats.metric.high, trace.x_saturated)
        for c, v in np.ndindex(symbols.shape[:2]):
            word = int(hex_lines(layouts[STATION.output.name], trace.x[c, v]), 16)
            moved = [kind.register for kind, flag in zip(STATION.saturations, flags, strict=True) if flag[c, v].any()]
            self._answers[self.channels[c].words, self.symbols[v]] = word, moved

    def _expect(self, beat: Beat) -> None:
        is_written = beat.id in self._resident
        word, moved = self._answers[self._resident[beat.id], beat.data] if is_written else (0, ["UNWRITTEN"])
        self.counts.update(moved)
        self.harness.coverage["unwritten"] += not is_written
        self.harness.scoreboard.expect(self.symbols.index(beat.data), beat._replace(data=word))

    def _store(self, beat: Beat) -> None:
        self._resident[beat.id] = beat.data
        self.counts["CHANNELS"] += 1


@cocotb.test()
async def order(dut: Handle) -> None:
    """A vector uses the last channel accepted before it, waits for that one, and is not disturbed by a later one."""
    session = current()
    with clocked_station(dut) as harness:
        script, latency = Order(harness), PREPARE.latency(session.set.design)
        await script.reset(4)
        harness.traffic = traffic.stalled()
        script.vectors(_FEW)
        await harness.until(lambda: harness.accepted > 0)
        await harness.wait(2 * STATION.latency(session.set.design))
        await check_counters(harness, {"UNWRITTEN": 0}, "while the first vector waits")
        harness.traffic = harness.channel_traffic = traffic.waiting()
        await script.settle()

        # Channels follow one another into the lowest or highest coefficient set, with vectors on their clocks
        # and between them.
        for turn in range(_FEW):
            target = script.sets[-1 if turn in (2, 3) else 0]
            script.channel(target)
            script.vectors(1 + turn % 2, [target])
            await harness.until(lambda: harness.channels_accepted > turn)  # noqa: B023 (it is awaited at once)
        for set_index in script.sets[1:]:
            script.channel(set_index)
        script.vectors(4 * _FEW)
        await read_counters(harness)
        await script.settle()

        # Old vectors fill the stalled output, and are still there when new channels are ready.
        harness.traffic, harness.channel_traffic = traffic.stalled(), traffic.full_rate()
        script.vectors(2 * _BURST)
        await harness.wait(_BURST)
        for set_index in script.sets:
            script.channel(set_index)
        await harness.wait(latency * 5 // 4)
        await read_counters(harness)
        harness.traffic, harness.channel_traffic = traffic.mixed(1, 5 * _FEW), traffic.mixed(2, 7 * _FEW)
        await script.settle()


@cocotb.test()
async def sustained_rate(dut: Handle) -> None:
    """Vectors at the full rate while another coefficient set is prepared again and again. Measures both rates."""
    session = current()
    with clocked_station(dut) as harness:
        script = Order(harness)
        await script.reset(4)
        flowing, busy = script.sets[0], script.sets[-1]
        script.channel(flowing)
        vectors_at: list[int] = []
        gains_at: list[int] = []
        harness.on_gains = lambda channel, beat: gains_at.append(harness.clocks)

        def keep_flowing(_: Beat) -> None:
            vectors_at.append(harness.clocks)
            # The same vector again and again costs the simulator next to nothing.
            if flowing != busy and len(gains_at) <= _MANY_CHANNELS:
                harness.offer_vector(script.symbols[0], flowing)

        harness.on_beat = keep_flowing
        for _ in range(_MANY_CHANNELS if flowing != busy else 0):
            script.channel(busy)
        await harness.until(lambda: harness.channels_delivered > 0)
        script.vectors(_BURST, [flowing])
        if flowing == busy:
            await harness.flush()
            gains_at.clear()
            for _ in range(CHANNELS_IN_FLIGHT + _FEW):
                script.channel(busy)
        await script.settle()

        session.outcome.figures |= {
            "latency": harness.latency or 0,
            "vectors_per_clock": vectors_per_clock(vectors_at),
            "clocks_per_channel": (gains_at[CHANNELS_IN_FLIGHT] - gains_at[0]) / CHANNELS_IN_FLIGHT,
        }
        if session.job.holds_timing:
            require_rate(harness, vectors_at)


@cocotb.test()
async def reset_in_mid_stream(dut: Handle) -> None:
    """One clock of reset drops all that is inside, leaves every coefficient set unwritten and zeroes the counters."""
    session = current()
    with clocked_station(dut) as harness:
        script, latency = Order(harness), PREPARE.latency(session.set.design)
        await script.reset(4)
        for set_index in script.sets:
            script.channel(set_index)
        await harness.wait(latency // 2)
        script.channel(script.sets[-1])
        await harness.until(lambda: harness.channels_delivered >= len(script.sets) - 1)
        # A gain beat waits, a channel is half done, and vectors flow or wait for it.
        harness.channel_traffic = traffic.stalled()
        script.vectors(_BURST // 2, script.sets[:1])
        script.vectors(_FEW)
        await harness.wait(_BURST // 2)
        await script.reset(1)
        harness.channel_traffic = traffic.full_rate()
        await check_counters(harness, dict.fromkeys(STATION.counters, 0), "after a reset")
        script.vectors(2 * _FEW)
        await script.settle()
        script.channel(script.sets[-1])
        await harness.until(lambda: harness.channels_accepted > 0)
        script.vectors(2 * _FEW)
        await script.settle()
