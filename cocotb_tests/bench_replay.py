"""The vector set through a block or a top."""

from itertools import islice

import cocotb

from bdvp.cocotb_tests import traffic
from bdvp.cocotb_tests.bursts import saturating
from bdvp.cocotb_tests.counters import check_counters
from bdvp.cocotb_tests.drivers import Handle, RegisterPort
from bdvp.cocotb_tests.harness import start_clock
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint.registers import CLEAR_ADDRESS


@cocotb.test()
async def replay(dut: Handle) -> None:
    """Every vector, with idle input, backpressure, and coefficient writes between and beside them."""
    session = current()
    job, left_out = session.job, range(*session.job.left_out)
    with session.harness(dut, job.bench, counts=True) as harness:
        start_clock(dut)
        for user in harness.description.users(session.set.design):
            harness.user = user
            await harness.reset()
            harness.traffic = traffic.mixed(session.set.seed)
            await harness.play(lambda: (v for v in harness.vectors(job.vectors) if v.number not in left_out))
            if isinstance(harness.port, RegisterPort):
                saturations = harness.description.top.saturations
                counts = {kind.register: sum(islice(saturating(harness, kind), job.vectors)) for kind in saturations}
                await check_counters(harness, counts)
                await harness.port.write(CLEAR_ADDRESS, [0])
                await check_counters(harness, dict.fromkeys(counts, 0))
