"""The vector set through bdvp_station, and its AXI4-Lite port."""

from itertools import islice

import cocotb

from bdvp.cocotb_tests import lite_master, traffic
from bdvp.cocotb_tests.answers import WORD_MASK, check_identity, check_queued_answers, check_refusals
from bdvp.cocotb_tests.bursts import saturating
from bdvp.cocotb_tests.core_harness import (
    NOISE_AFTER_RESET,
    flagged_channel,
    stored_channels,
    with_noise,
)
from bdvp.cocotb_tests.core_session import clocked_station
from bdvp.cocotb_tests.counters import check_counters
from bdvp.cocotb_tests.drivers import Handle
from bdvp.cocotb_tests.job import channels_in_use
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint.blocks import STATION, STATUS_COUNTERS
from bdvp.fixedpoint.prepare_formats import REGULARISATION, SNR, NoiseWords
from bdvp.fixedpoint.registers import CLEAR_ADDRESS, coefficient_address

# Out of step with the phases of the vectors' traffic.
_CHANNEL_PHASE_CLOCKS = 97


@cocotb.test()
async def replay(dut: Handle) -> None:
    """Every channel and vector that the core prepares, with all four streams idling and stalling."""
    session = current()
    count = min(session.job.vectors, session.set.prepared_vectors)
    with clocked_station(dut, counts=True) as harness:
        await harness.reset()
        harness.channel_traffic = traffic.mixed(session.set.seed + 1, _CHANNEL_PHASE_CLOCKS)
        await harness.replay(count)

        status = harness.gains.layout.fields[-1]
        used = stored_channels(session.set, set(channels_in_use(session.set, count)))
        flags = [status.raw(channel.gains) for channel in used]
        counts = {kind.register: sum(islice(saturating(harness, kind), count)) for kind in STATION.saturations}
        counts |= {"UNWRITTEN": 0, "CHANNELS": len(flags), "CLEAR": 0}
        counts |= {name: sum(flag >> bit & 1 for flag in flags) for bit, name in enumerate(STATUS_COUNTERS)}
        await check_counters(harness, counts)
        await check_refusals(harness, WORD_MASK)
        await check_counters(harness, counts, "after refused writes")
        await harness.registers.write(CLEAR_ADDRESS, [0])
        await check_counters(harness, dict.fromkeys(counts, 0), "after CLEAR")


@cocotb.test()
async def registers(dut: Handle) -> None:
    """Identity and refusals under awkward masters. A channel's gains show the settings, from a reset on."""
    session = current()
    with clocked_station(dut) as harness:
        await harness.reset()
        channel = next(stored_channels(session.set, {0}))
        await harness.set_noise(NoiseWords(REGULARISATION.high, SNR.high))
        await harness.reset(1)
        harness.channel_traffic = traffic.stalled()
        for unset in (flagged_channel(session.set), channel):
            harness.offer_channel(with_noise(session.set, unset, NOISE_AFTER_RESET), 0)
        cocotb.start_soon(lite_master.litter(dut, lambda: (coefficient_address(0, 1), 0)))
        lite_master.wait_for_valid(harness.registers)
        await check_queued_answers(harness)
        lite_master.pause_at_random(harness.registers)
        await check_queued_answers(harness)
        await check_identity(harness)
        await harness.set_noise(channel.noise)
        for garbage in (0, WORD_MASK):
            await check_refusals(harness, garbage)
            harness.offer_channel(channel, 0)
        # A channel that is inside keeps the settings that it came with.
        await harness.set_noise(channel.noise._replace(snr=0, regularisation=0))
        await harness.until_gains_wait()
        await check_counters(harness, dict.fromkeys(STATION.counters, 0), "while the first gains wait")
        harness.channel_traffic = traffic.full_rate()
        await harness.until(lambda: not harness.gains.pending)
