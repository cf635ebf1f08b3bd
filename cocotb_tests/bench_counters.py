"""The counters of a top, while vectors flow and stall. Firmware waits on them before it rewrites coefficients."""

from itertools import islice

import cocotb

from bdvp.cocotb_tests import traffic
from bdvp.cocotb_tests.bursts import by_channel, fill, repeated, saturating, start_loaded, survey
from bdvp.cocotb_tests.counters import COUNTER_LAG, check_counters, read_counters
from bdvp.cocotb_tests.drivers import Handle, RegisterPort, breach
from bdvp.cocotb_tests.harness import Harness, Vector, start_clock
from bdvp.cocotb_tests.refusals import WORD_MASK, check_refusals
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint.registers import CLEAR_ADDRESS

_PHASE_CLOCKS = 20
# Behind a waiting sink, enough vectors for the stall to reach back through the last block.
_BURST = 48


@cocotb.test()
async def counters_in_flight(dut: Handle) -> None:
    """ACCEPTED and DELIVERED are exact while the streams stand still, and never ahead while they move."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        vectors = await start_loaded(harness)
        harness.traffic = traffic.stalled()
        await harness.send(islice(vectors, 1))
        await read_counters(harness)
        await harness.wait(2 * harness.description.latency(session.set.design))
        await read_counters(harness)
        await fill(harness, vectors)
        for beats in (0, 1, 2, 5):
            harness.traffic = traffic.stalled(after=beats)
            await harness.wait(2 * COUNTER_LAG)
            await read_counters(harness)
        harness.traffic = traffic.mixed(session.set.seed, _PHASE_CLOCKS)
        while harness.scoreboard.pending:
            await read_counters(harness)
        await harness.drain()
        await read_counters(harness)


@cocotb.test()
async def saturation_counters(dut: Handle) -> None:
    """Each counts a vector once, however long it stalls, and only CLEAR and a reset take it back to 0."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        start_clock(dut)
        await harness.reset()
        surveyed = survey(harness)
        is_first = True
        for saturation in harness.description.top.saturations:
            flags = bytes(saturating(harness, saturation))
            groups = by_channel(vector for vector in surveyed if flags[vector.number])
            if groups:  # The result names a saturation that the vector set never reaches.
                channel, vectors = min(groups.items())
                await harness.load([channel])
                await check_saturation_counter(harness, saturation.register, vectors, with_refusals=is_first)
                is_first = False


async def check_saturation_counter(harness: Harness, name: str, vectors: list[Vector], with_refusals: bool) -> None:
    """Each of `vectors` moves the counter `name`, which is 0 before and after."""
    assert isinstance(harness.port, RegisterPort)
    harness.traffic = traffic.waiting()
    await harness.send(repeated(vectors, _BURST))
    await harness.drain()
    await check_counters(harness, {name: _BURST}, "after stalled vectors")
    if with_refusals:
        await check_refusals(harness, WORD_MASK)
        await harness.load([vectors[0].channel])
        await check_counters(harness, {name: _BURST}, "after reads, refused writes and coefficient writes")

    # The counter is counting on every clock when CLEAR comes, and again when the reset does.
    in_flight = min(harness.latency or 0, 4 * _BURST) + _BURST // 2
    await harness.send(repeated(vectors, in_flight))
    await harness.until(lambda: harness.delivered > _BURST)
    most = harness.scoreboard.pending + COUNTER_LAG
    await harness.port.write(CLEAR_ADDRESS, [WORD_MASK])
    await harness.flush()
    value = (await read_counters(harness))[name]
    if value > most:
        raise breach(f"counter {name} expected at most {most}, got {value} after a CLEAR while it was counting")
    delivered = harness.delivered
    await harness.send(repeated(vectors, in_flight))
    await harness.until(lambda: harness.delivered > delivered)
    await harness.reset(1)
    await check_counters(harness, dict.fromkeys(harness.description.top.counters, 0), "after a reset")
