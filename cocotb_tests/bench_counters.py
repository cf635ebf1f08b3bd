"""The counters of a top, while vectors flow and stall. Firmware waits on them before it rewrites coefficients."""

from itertools import islice, repeat
from math import ceil

import cocotb
from cocotb.triggers import RisingEdge

from bdvp.cocotb_tests import lite_master, traffic
from bdvp.cocotb_tests.answers import WORD_MASK, check_refusals
from bdvp.cocotb_tests.bursts import by_channel, fill, repeated, saturating, start_loaded, survey
from bdvp.cocotb_tests.counters import COUNTER_LAG, check_counters, read_counters
from bdvp.cocotb_tests.drivers import Handle, breach
from bdvp.cocotb_tests.harness import Harness, Vector, start_clock
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint.registers import CLEAR_ADDRESS, COUNTERS_ADDRESS

_PHASE_CLOCKS = 20
# A pipelined counter is most often cut at a byte. Reads repeat at most this many clocks apart.
_CARRY, _READ_CLOCKS = 256, 4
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
        # An answer that is left waiting must not move on with its counter.
        harness.traffic = traffic.full_rate()
        await harness.send(repeat(next(vectors), 2 * _BURST))
        await harness.until(lambda: harness.scoreboard.pending < 2 * _BURST)
        lite_master.wait_for_valid(harness.registers)
        await read_counters(harness)
        await harness.drain()
        await read_counters(harness)


@cocotb.test()
async def counter_carries(dut: Handle) -> None:
    """ACCEPTED and DELIVERED are read on each clock around a carry, and never show half of it."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        vectors = await start_loaded(harness)
        # The same vector again and again costs the simulator next to nothing.
        flow = cocotb.start_soon(harness.send(repeat(next(vectors))))
        beats_early = ceil(COUNTER_LAG / harness.fold)
        for turn in range(2 * _READ_CLOCKS):
            counter, phase = divmod(turn, _READ_CLOCKS)
            name = harness.description.top.counters[counter]
            start = (turn + 1) * _CARRY - beats_early
            while getattr(harness, name.lower()) < start:
                await RisingEdge(dut.clk)
            await harness.wait(beats_early * harness.fold - COUNTER_LAG + phase)
            least = getattr(harness, name.lower()) - COUNTER_LAG
            reads = [cocotb.start_soon(harness.registers.read(COUNTERS_ADDRESS + 4 * counter)) for _ in range(6)]
            for read in reads:
                (value,), most = await read, getattr(harness, name.lower())
                if not least <= value <= most:
                    raise breach(f"counter {name} expected {least} to {most}, got {value} at a carry")
        flow.cancel()
        await harness.flush()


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
    harness.traffic = traffic.waiting()
    await harness.send(repeated(vectors, _BURST))
    await harness.drain()
    await check_counters(harness, {name: _BURST}, "after stalled vectors")
    if with_refusals:
        littering = cocotb.start_soon(lite_master.litter(harness.dut, lambda: (CLEAR_ADDRESS, WORD_MASK)))
        lite_master.pause_at_random(harness.registers)
        await check_refusals(harness, WORD_MASK)
        lite_master.stop_pausing(harness.registers)
        await harness.load([vectors[0].channel])
        littering.cancel()
        await check_counters(
            harness, {name: _BURST}, "after reads, refused writes and coefficient writes, with CLEAR on the idle bus"
        )

    # The counter is counting on every clock when CLEAR comes, and again when the reset does.
    in_flight = min(harness.latency or 0, 4 * _BURST) + _BURST // 2
    # Only after a stall does a folded core give a beat on every clock.
    harness.traffic = traffic.stalled()
    await harness.send(repeated(vectors, in_flight))
    await harness.wait((harness.latency or 0) + COUNTER_LAG * harness.fold)
    harness.traffic = traffic.full_rate()
    most = harness.scoreboard.pending + COUNTER_LAG
    await harness.registers.write(CLEAR_ADDRESS, [WORD_MASK])
    await harness.flush()
    value = (await read_counters(harness))[name]
    if value > most:
        raise breach(f"counter {name} expected at most {most}, got {value} after a CLEAR while it was counting")
    delivered = harness.delivered
    await harness.send(repeated(vectors, in_flight))
    await harness.until(lambda: harness.delivered > delivered)
    await harness.reset(1)
    await check_counters(harness, dict.fromkeys(harness.description.top.counters, 0), "after a reset")
