"""The tests of bdvp_prepare."""

from itertools import cycle, islice

import cocotb

from bdvp.cocotb_tests import traffic
from bdvp.cocotb_tests.core_harness import flagged_channel, stored_channels
from bdvp.cocotb_tests.core_session import clocked_prepare
from bdvp.cocotb_tests.drivers import Handle
from bdvp.cocotb_tests.job import channels_in_use
from bdvp.cocotb_tests.session import current

# The block works on up to this many channels at once and gives them out in bursts, so its rate is the time from
# one beat to the beat this many later.
CHANNELS_IN_FLIGHT = 32
_FEW = 3


@cocotb.test()
async def replay(dut: Handle) -> None:
    """Every channel, bad ones among good, with idle input and backpressure."""
    session = current()
    with clocked_prepare(dut, counts=True) as harness:
        await harness.reset()
        harness.traffic = traffic.mixed(session.set.seed)
        await harness.send_channels(
            stored_channels(session.set, set(channels_in_use(session.set, session.job.vectors)))
        )
        await harness.flush()


@cocotb.test()
async def sustained_rate(dut: Handle) -> None:
    """Measures the clocks per channel with the input always offered. Then the output stalls until the block is full,
    and a sink that waits for tvalid gets every beat."""
    session = current()
    with clocked_prepare(dut) as harness:
        await harness.reset()
        delivered_at: list[int] = []
        harness.on_beat = lambda _: delivered_at.append(harness.clocks)
        channels = cycle(stored_channels(session.set, range(2 * CHANNELS_IN_FLIGHT)))
        await harness.send_channels(islice(channels, 2 * CHANNELS_IN_FLIGHT + _FEW))
        await harness.until(lambda: len(delivered_at) > CHANNELS_IN_FLIGHT)
        clocks = delivered_at[CHANNELS_IN_FLIGHT] - delivered_at[0]
        session.outcome.figures |= {"latency": harness.latency or 0, "clocks_per_channel": clocks / CHANNELS_IN_FLIGHT}
        harness.traffic = traffic.stalled()
        await harness.wait(clocks)
        harness.traffic = traffic.waiting()
        await harness.flush()


@cocotb.test()
async def reset_in_mid_stream(dut: Handle) -> None:
    """One clock of reset forgets the channels that are being worked on, those that are being finished, and those that
    wait at the output."""
    session = current()
    with clocked_prepare(dut) as harness:
        await harness.reset()
        channels = cycle(stored_channels(session.set, range(CHANNELS_IN_FLIGHT)))
        latency = harness.description.latency(session.set.design)
        harness.traffic = traffic.stalled()
        for clocks in (latency * 3 // 4, latency // 2):
            await harness.send_channels(islice(channels, _FEW))
            await harness.wait(clocks)
        await harness.reset(1)
        harness.traffic = traffic.full_rate()
        # Channels that enter together finish on successive clocks, so one reset meets one at each step of the way out.
        good, flagged = next(stored_channels(session.set, {0})), flagged_channel(session.set)
        for clocks in (0, 1):
            await harness.send_channels([good, *[flagged] * (CHANNELS_IN_FLIGHT - 1)])
            await harness.until(lambda: harness.delivered > 0)
            await harness.wait(clocks)
            await harness.reset(1)
        await harness.send_channels([good, *islice(channels, _FEW)])
        await harness.flush()
        await harness.wait(latency // 4)
