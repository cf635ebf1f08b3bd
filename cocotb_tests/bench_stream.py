"""The streams and the reset of every block and top, under the traffic that a replay leaves to chance."""

from itertools import cycle, islice

import cocotb

from bdvp.cocotb_tests import traffic
from bdvp.cocotb_tests.bursts import fill, resident_channels, start_loaded
from bdvp.cocotb_tests.counters import check_counters
from bdvp.cocotb_tests.drivers import Handle
from bdvp.cocotb_tests.harness import start_clock
from bdvp.cocotb_tests.rate import require_rate, vectors_per_clock
from bdvp.cocotb_tests.session import current
from bdvp.cocotb_tests.streams import watch_for_path
from bdvp.fixedpoint.blocks import TOPS

BURST = 256
_FEW = 8


@cocotb.test()
async def full_rate(dut: Handle) -> None:
    """One vector per clock, or per fold, with the coefficient set changing freely."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        vectors = await start_loaded(harness)
        delivered_at: list[int] = []
        harness.on_beat = lambda _: delivered_at.append(harness.clocks)
        await harness.send(islice(vectors, BURST))
        await harness.drain()
        rate = vectors_per_clock(delivered_at)
        session.outcome.figures |= {"latency": harness.latency or 0, "vectors_per_clock": rate}
        if session.job.holds_timing:
            require_rate(harness, delivered_at)


@cocotb.test()
async def backpressure(dut: Handle) -> None:
    """A sink that waits for tvalid gets every beat, and full buffers lose none however they are drained."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        vectors = await start_loaded(harness)
        if session.job.holds_timing:
            cocotb.start_soon(watch_for_path(dut.clk, dut.m_axis_tready, dut.s_axis_tready))
        harness.traffic = traffic.waiting()
        for count in (1, 1, 2, _FEW):
            await harness.send(islice(vectors, count))
            await harness.flush()
        await fill(harness, vectors)
        await harness.wait(traffic.LONG_STALL_CLOCKS)
        for beats in range(1, _FEW):
            harness.traffic = traffic.stalled(after=beats)
            await harness.wait(3 * _FEW)
        harness.traffic = traffic.waiting()
        await harness.drain()


@cocotb.test()
async def write_while_flowing(dut: Handle) -> None:
    """Writing one coefficient set does not disturb the vectors of another, at any stage of the pipeline."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        start_clock(dut)
        await harness.reset()
        (first, own), *others = resident_channels(harness).items()
        await harness.load([first])
        flow = cocotb.start_soon(harness.send(cycle(own)))
        await harness.until(lambda: harness.delivered > 0)
        for channel, vectors in others[-1:]:
            await harness.load([channel])
            own = vectors
        flow.cancel()
        await harness.send(own[:_FEW])
        await harness.drain()


@cocotb.test()
async def reset_in_mid_stream(dut: Handle) -> None:
    """A reset empties the pipeline, filling, flowing or stalled, and the next vectors are right."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        vectors = await start_loaded(harness)
        await harness.send(islice(vectors, 1))
        await harness.flush()
        latency = harness.latency or 0
        # Clocks of flow before the reset (None fills the buffers), and the length of the reset.
        for flow, length in ((3, 1), (latency + 5, 1), (None, 1), (latency + 10, 3)):
            if flow is None:
                await fill(harness, vectors)
            else:
                await harness.send(islice(vectors, min(flow + 2, BURST)))
                await harness.wait(flow)
            harness.coverage["reset_in_flight"] += harness.scoreboard.pending > 0
            await harness.reset(length)
            harness.traffic = traffic.full_rate()
            if harness.block in TOPS:
                zeros = dict.fromkeys(TOPS[harness.block].counters, 0)
                await check_counters(harness, zeros, "after a reset")
            await harness.send(islice(vectors, _FEW))
            await harness.drain()
