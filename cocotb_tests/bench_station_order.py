"""The order of channels and vectors in bdvp_station. The handshakes decide what each vector must give."""

import cocotb

from bdvp.cocotb_tests import traffic
from bdvp.cocotb_tests.bench_prepare import CHANNELS_IN_FLIGHT
from bdvp.cocotb_tests.core_session import clocked_station
from bdvp.cocotb_tests.counters import check_counters, read_counters
from bdvp.cocotb_tests.drivers import Handle
from bdvp.cocotb_tests.order_script import Order
from bdvp.cocotb_tests.rate import require_rate, vectors_per_clock
from bdvp.cocotb_tests.scoreboard import Beat
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint.blocks import PREPARE, STATION
from bdvp.fixedpoint.registers import CLEAR_ADDRESS

_FEW = 6
_BURST = 256
# bdvp_order numbers the channels with so many tickets, and remembers whose the last half of them are.
_TICKETS = 128
_MANY_CHANNELS = _TICKETS // 2 + 8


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
            await harness.until_channels_are_taken()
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
        await harness.registers.write(CLEAR_ADDRESS, [0])
        script.counts.clear()
        await script.settle()


@cocotb.test()
async def order_when_full(dut: Handle) -> None:
    """Vectors that each lie between two channels of their set come, one by one, to a pipeline that has no room."""
    with clocked_station(dut) as harness:
        script, design = Order(harness), harness.set.design
        await script.reset(4)
        harness.traffic, offered = traffic.stalled(), 1
        script.vectors(1, [0])
        await harness.until(lambda: harness.accepted > 0)
        while harness.accepted == offered and offered < 2 * _BURST:
            script.vectors(1, [0])
            offered += 1
            await harness.wait(3 + harness.fold)
        period = 2 * STATION.latency(design)
        harness.traffic = traffic.trickle(period)
        for turn in range(4):
            await harness.until(lambda: harness.accepted == offered + turn)  # noqa: B023 (it is awaited at once)
            script.channel(0)
            await harness.until_channels_are_taken()
            script.vectors(1, [0])
        harness.traffic = traffic.stalled()
        await harness.wait(PREPARE.latency(design) * 5 // 4)
        harness.traffic = traffic.trickle(period)
        await harness.wait(2 * _FEW * period)
        harness.traffic = traffic.full_rate()
        await script.settle()


@cocotb.test()
async def many_channels(dut: Handle) -> None:
    """The order holds while the channels' tickets wrap round, and when a coefficient set gets its old ticket again."""
    with clocked_station(dut) as harness:
        script = Order(harness)
        await script.reset(4)
        # Set 0 gets nearly every channel. Each idle set differs from it in one bit, which no comparison may drop.
        idle = [1 << bit for bit in range((harness.set.design.sets - 1).bit_length())] or [0]
        good = script.channels[0]
        for number in range(-_FEW, _TICKETS):
            if 0 <= number < len(idle):
                harness.offer_channel(good, idle[number])
            else:
                script.channel(0)
            await harness.until_channels_are_taken()
            # More vectors would only wait outside, as the core queues few of them.
            if number % 4 == 3:
                script.vectors(1, [0])
        await script.settle()
        script.channel(idle[0])
        for set_index in idle:
            script.vectors(2, [set_index])
        await script.settle()

        # The idle sets are unwritten again, though their memories still hold a channel.
        await script.reset(1)
        for set_index in idle:
            script.channel(0)
            script.vectors(3, [set_index])
            await harness.until_channels_are_taken()
            await harness.wait(3 * harness.fold)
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
        # After a stall even a folded core's vectors leave, and are counted, on successive clocks.
        harness.traffic = traffic.stalled()
        script.vectors(_FEW)
        await harness.until(lambda: harness.accepted > 0)
        await harness.wait(STATION.latency(session.set.design) + _FEW * harness.fold)
        harness.traffic = traffic.full_rate()
        await script.settle()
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
