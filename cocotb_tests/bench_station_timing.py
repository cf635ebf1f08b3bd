"""What in bdvp_station depends on one clock: when a setting applies, events that meet, and what a reset meets."""

from itertools import cycle, product

import cocotb
from cocotb.triggers import RisingEdge

from bdvp.cocotb_tests import lite_master, traffic
from bdvp.cocotb_tests.answers import WORD_MASK
from bdvp.cocotb_tests.core_harness import (
    NOISE_AFTER_RESET,
    UNKNOWN_GAINS,
    flagged_channel,
    stored_channels,
    with_noise,
)
from bdvp.cocotb_tests.core_session import clocked_station
from bdvp.cocotb_tests.counters import COUNTER_LAG, check_counters, read_counters
from bdvp.cocotb_tests.drivers import Handle, breach
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint.blocks import PREPARE, STATION, STATUS_COUNTERS
from bdvp.fixedpoint.prepare_formats import REGULARISATION, SNR, NoiseWords
from bdvp.fixedpoint.registers import CLEAR_ADDRESS, coefficient_address

_HIGHEST = NoiseWords(REGULARISATION.high, SNR.high)
_SNR_INDEX = NoiseWords._fields.index("snr")
# Clocks from a channel's handshake to a reset. They span a write, and the start of each of up to four lattices.
_RESET_STEPS = range(6)
# Clocks from the start of a write of CLEAR to a gain beat. They span the write.
_CLEAR_STEPS = range(6)
_FEW = 8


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

        # With several rows this channel is both clipped and singular, which a vector set's seldom are.
        words = sum(field.format.high << field.lsb for field in session.set.layouts[PREPARE.input.name].fields)
        harness.offer_channel(with_noise(session.set, channel._replace(words=words), noise), 0)
        await harness.until(lambda: not harness.gains.pending)


@cocotb.test()
async def coincidences(dut: Handle) -> None:
    """Neither is lost of two things that meet on a clock: a channel and a setting, a count and CLEAR, a channel that
    enters and one that is stored."""
    session = current()
    with clocked_station(dut) as harness:
        await harness.reset()
        channel = next(stored_channels(session.set, {0}))
        either_setting = flagged_channel(session.set)._replace(number=UNKNOWN_GAINS, gains=0)
        harness.channel_traffic = traffic.stalled()
        harness.offer_channel(with_noise(session.set, channel, NOISE_AFTER_RESET), 0)
        await harness.until_channels_are_taken()
        for _ in range(2 * len(_CLEAR_STEPS) + _FEW):
            harness.offer_channel(either_setting, 0)
        await harness.registers.load(0, 0, channel.noise)
        harness.offer_channel(channel, 0)

        for step in _CLEAR_STEPS:
            await harness.until_gains_wait()
            harness.channel_traffic = traffic.stalled(after=1)
            await harness.wait(2 * COUNTER_LAG)
            await harness.until_gains_wait()
            harness.channel_traffic = traffic.trickle(traffic.LONG_STALL_CLOCKS, first=step)
            await harness.registers.write(CLEAR_ADDRESS, [0])
            counts = await read_counters(harness)
            harness.channel_traffic = traffic.stalled()
            for name in ("CHANNELS", *STATUS_COUNTERS):
                if counts[name] > 1:
                    raise breach(f"counter {name} expected at most 1, got {counts[name]} after a CLEAR as gains left")

        harness.channel_traffic = traffic.full_rate()
        for _ in range(_FEW):
            harness.offer_channel(channel, 0)
        await harness.until(lambda: not harness.gains.pending)
        harness.offer_channel(channel, 0)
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
