"""What in bdvp_station depends on one clock: when a setting applies, and what a reset meets."""

from itertools import cycle, product

import cocotb
from cocotb.triggers import RisingEdge

from bdvp.cocotb_tests import lite_master, traffic
from bdvp.cocotb_tests.answers import WORD_MASK
from bdvp.cocotb_tests.core_harness import (
    NOISE_AFTER_RESET,
    flagged_channel,
    stored_channels,
    with_noise,
)
from bdvp.cocotb_tests.core_session import clocked_station
from bdvp.cocotb_tests.counters import check_counters
from bdvp.cocotb_tests.drivers import Handle
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint.blocks import STATION
from bdvp.fixedpoint.prepare_formats import REGULARISATION, SNR, NoiseWords
from bdvp.fixedpoint.registers import coefficient_address

_HIGHEST = NoiseWords(REGULARISATION.high, SNR.high)
_SNR_INDEX = NoiseWords._fields.index("snr")
# Clocks from a channel's handshake to a reset. They span a write, and the start of each of up to four lattices.
_RESET_STEPS = range(6)


@cocotb.test()
async def settings(dut: Handle) -> None:
    """A setting applies to a channel that follows its answer, whatever the idle bus shows."""
    session = current()
    with clocked_station(dut) as harness:
        await harness.reset()
        channel = next(stored_channels(session.set, {0}))
        noise = NOISE_AFTER_RESET
        cocotb.start_soon(lite_master.litter(dut, lambda: (coefficient_address(0, _SNR_INDEX), WORD_MASK)))

        # Each setting goes from one end to the other, in both directions.
        for (index, name), is_high in product(enumerate(NoiseWords._fields), (False, True, False)):
            noise = noise._replace(**{name: _HIGHEST[index] * is_high})
            write = cocotb.start_soon(harness.registers.load(0, index, [noise[index]]))
            # The next edge takes the answer, and the source raises tvalid on it.
            await RisingEdge(dut.s_axil_bvalid)
            harness.offer_channel(with_noise(session.set, channel, noise), 0)
            await write
            await harness.until_channels_are_taken()
        await harness.until(lambda: not harness.gains.pending)


@cocotb.test()
async def reset_at_each_step(dut: Handle) -> None:
    """A reset forgets a write and a channel at each step of their way in, and a channel at each step of its way out."""
    session = current()
    with clocked_station(dut) as harness:
        await harness.reset()
        # Two channels take turns, so that a result that is left over from the turn before is a wrong one.
        flagged, *others = (
            with_noise(session.set, channel, NOISE_AFTER_RESET)
            for channel in (flagged_channel(session.set), *stored_channels(session.set, range(2)))
        )
        harness.on_vector = lambda beat: harness.scoreboard.expect(0, beat._replace(data=0))
        for step, good in zip(_RESET_STEPS, cycle(others)):
            harness.offer_channel(flagged, 0)
            await harness.until(lambda: harness.channels_accepted > 0)
            harness.registers.master.init_write(coefficient_address(0, _SNR_INDEX), SNR.high.to_bytes(4, "little"))
            await harness.wait(step)
            await harness.reset(1)

            # The first channel shows what was left. The second, and a vector of an unwritten set, wait at the outputs.
            # The third is stored once those leave.
            harness.traffic, harness.channel_traffic = traffic.stalled(), traffic.waiting()
            harness.offer_vector(0, 1)
            for channel in (good, flagged, good):
                harness.offer_channel(channel, 0)
            await harness.until(lambda: harness.channels_delivered > 0)
            harness.channel_traffic = traffic.stalled()
            await harness.until_gains_wait()
            harness.traffic = harness.channel_traffic = traffic.full_rate()
            await harness.wait(step)
            await harness.reset(1)
            await check_counters(harness, dict.fromkeys(STATION.counters, 0), "after a reset as beats left")
