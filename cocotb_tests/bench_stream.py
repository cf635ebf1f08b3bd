"""The tests of every block and top."""

import cocotb
from cocotb.triggers import ClockCycles

from bdvp.cocotb_tests import traffic
from bdvp.cocotb_tests.checks import check_counters, expected_saturations, load_burst
from bdvp.cocotb_tests.drivers import Handle, RegisterPort
from bdvp.cocotb_tests.harness import start_clock
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint.blocks import BLOCKS
from bdvp.fixedpoint.registers import CLEAR_ADDRESS

BURST = 256


@cocotb.test()
async def replay(dut: Handle) -> None:
    """Every vector, with idle input, backpressure, and coefficient writes between and beside them."""
    session = current()
    job = session.job
    with session.harness(dut, job.bench, counts=True) as harness:
        start_clock(dut)
        for user in range(session.set.design.users if job.bench in ("receiver", "rx") else 1):
            harness.user = user
            await harness.reset()
            await harness.replay(job.vectors)
            if isinstance(harness.port, RegisterPort):
                saturations = expected_saturations(harness, job.vectors)
                await check_counters(harness, [job.vectors, job.vectors, *saturations])
                await harness.port.write(CLEAR_ADDRESS, [0])
                await check_counters(harness, [job.vectors, job.vectors] + [0] * len(saturations))


@cocotb.test()
async def full_rate(dut: Handle) -> None:
    """One vector per clock, with the set changing freely."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        start_clock(dut)
        await harness.reset()
        burst = await load_burst(harness, BURST)
        delivered_at: list[int] = []
        harness.on_beat = lambda _: delivered_at.append(harness.clocks)
        await harness.send(burst)
        await harness.drain()
        clocks = delivered_at[-1] - delivered_at[0] + 1
        session.outcome.figures |= {"latency": harness.latency or 0, "vectors_per_clock": BURST / clocks}
        if session.job.needs_full_rate and clocks != BURST:
            raise AssertionError(f"{BURST} vectors took {clocks} clocks, not one each")


@cocotb.test()
async def reset_in_mid_stream(dut: Handle) -> None:
    """One clock of reset empties a full pipeline, flowing or stalled, and the next vectors are right."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        start_clock(dut)
        await harness.reset()
        burst = await load_burst(harness, BURST)
        for pattern, clocks in ((traffic.full_rate(), BURST // 2), (traffic.stalled(), BURST + 32)):
            harness.traffic = pattern
            await harness.send(burst)
            await ClockCycles(dut.clk, clocks)
            harness.coverage["reset_in_flight"] += harness.scoreboard.pending > 0
            await harness.reset(1)
            harness.traffic = traffic.full_rate()
            await check_counters(harness, [0] * len(BLOCKS[harness.block].top.counters))
            await harness.send(burst[:16])
            await harness.drain()
