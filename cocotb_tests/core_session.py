"""How a test of bdvp_prepare or bdvp_station begins: with the session's harness, and the clock running."""

from collections.abc import Iterator
from contextlib import contextmanager

from bdvp.cocotb_tests.core_harness import PrepareHarness, StationHarness
from bdvp.cocotb_tests.drivers import Handle
from bdvp.cocotb_tests.harness import start_clock
from bdvp.cocotb_tests.session import current


@contextmanager
def clocked_prepare(dut: Handle, counts: bool = False) -> Iterator[PrepareHarness]:
    with current().harness(dut, "prepare", counts=counts) as harness:
        assert isinstance(harness, PrepareHarness)
        start_clock(dut)
        yield harness


@contextmanager
def clocked_station(dut: Handle, counts: bool = False) -> Iterator[StationHarness]:
    with current().harness(dut, "station", counts=counts) as harness:
        assert isinstance(harness, StationHarness)
        start_clock(dut)
        yield harness
