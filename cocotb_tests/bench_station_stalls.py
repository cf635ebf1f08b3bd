"""What stalls what in bdvp_station, and what must go on meanwhile."""

import cocotb

from bdvp.cocotb_tests import traffic
from bdvp.cocotb_tests.core_harness import NOISE_AFTER_RESET, StationHarness, with_noise
from bdvp.cocotb_tests.core_session import clocked_station
from bdvp.cocotb_tests.drivers import Handle, breach
from bdvp.cocotb_tests.order_script import Order
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint.blocks import PREPARE, STATION

_FEW = 6
_FULL_QUEUE = 32  # vectors; more than wait inside for a channel
_MOST_CHANNELS = 96  # that are sent to fill the core, which holds 34


@cocotb.test()
async def what_goes_on(dut: Handle) -> None:
    """Waiting vectors, a stalled output and stalled gains each hold up only what depends on them."""
    session = current()
    with clocked_station(dut) as harness:
        script, design = Order(harness), session.set.design
        await script.reset(4)
        first, second = script.sets[0], script.sets[-1]

        script.channel(first)
        await harness.until_channels_are_taken()
        script.vectors(_FULL_QUEUE, [first])
        await harness.wait(_FULL_QUEUE)
        script.channel(second)
        await harness.until(lambda: harness.channels_delivered > 0)
        # A module in place of bdvp_prepare may take one channel at a time.
        if harness.has_waiting_channel and session.job.holds_timing:
            raise breach("s_axis_channel_tready stayed 0 for as long as vectors waited for an earlier channel")
        await script.settle()

        # The gains of an earlier channel come while vectors fill the stalled output.
        harness.traffic = traffic.stalled()
        script.channel(second)
        await harness.until_channels_are_taken()
        script.vectors(_FULL_QUEUE + 2 * STATION.latency(design) // design.fold, [first])
        await harness.until(lambda: not harness.gains.pending)
        harness.traffic = traffic.full_rate()
        await script.settle()

        # While a channel's gains wait, its vectors flow. Those of the next channel, whose side-band differs, do not.
        harness.channel_traffic = traffic.stalled()
        script.channel(first, side_bits=False)
        await harness.until_gains_wait()
        delivered = harness.delivered
        script.vectors(_FEW, [first, second])
        await harness.until(lambda: harness.delivered == delivered + _FEW)
        script.channel(second, side_bits=True)
        await harness.until_channels_are_taken()
        script.vectors(_FEW, [second])
        await harness.wait(PREPARE.latency(design) * 5 // 4 + STATION.latency(design))
        harness.channel_traffic = traffic.full_rate()
        await script.settle()


@cocotb.test()
async def full_input(dut: Handle) -> None:
    """With the gains stalled and the core full of channels, a vector waits for the last that got in, and new settings
    apply to the one that did not."""
    session = current()
    with clocked_station(dut) as harness:
        script = Order(harness)
        await script.reset(4)
        stored, later = script.channels[-1], script.channels[0]
        harness.channel_traffic = traffic.stalled()
        harness.offer_channel(stored, 0)
        await harness.until_gains_wait()
        offered = harness.offer_words(later, 0)
        while await _is_taken(harness):
            harness.expect_gains(later, offered)
            if harness.channels_accepted == _MOST_CHANNELS:
                return
            offered = harness.offer_words(later, 0)

        script.vectors(1, [0])
        await harness.until(lambda: harness.accepted > 0)
        await harness.wait(2 * STATION.latency(session.set.design))
        await harness.registers.load(0, 0, NOISE_AFTER_RESET)
        changed = with_noise(session.set, later, NOISE_AFTER_RESET)
        # If a slow core took the channel just now, nobody can tell which settings it has.
        if harness.has_waiting_channel and changed.gains != later.gains:
            harness.coverage["set_while_waiting"] += 1
            harness.expect_gains(changed, offered)
            harness.channel_traffic = traffic.full_rate()
            await script.settle()


async def _is_taken(harness: StationHarness) -> bool:
    """Whether the channel on offer is taken before a long stall is over."""
    for _ in range(traffic.LONG_STALL_CLOCKS):
        await harness.wait(1)
        if not harness.has_waiting_channel:
            return True
    return False
