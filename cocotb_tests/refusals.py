"""Accesses that a top must answer with SLVERR."""

from cocotbext.axi import AxiResp

from bdvp.cocotb_tests.drivers import breach
from bdvp.cocotb_tests.harness import Harness
from bdvp.cocotb_tests.lite_master import ALL_STROBES, write_with_strobes
from bdvp.fixedpoint.registers import CLEAR_ADDRESS, COUNTERS_ADDRESS, SET_STRIDE, coefficient_address

WORD_MASK = 0xFFFF_FFFF
_WORD_BYTES = 4


async def check_refusals(harness: Harness, garbage: int) -> None:
    """Make them all, writing the word `garbage`. The caller checks that nothing has changed."""
    port, design, top = harness.registers, harness.set.design, harness.description.top
    address_bits = len(harness.dut.s_axil_awaddr)
    count = len(top.coefficient_range(design))
    readable = range(0, COUNTERS_ADDRESS + _WORD_BYTES * len(top.counters), _WORD_BYTES)
    first, last = coefficient_address(0), coefficient_address(design.sets - 1, count - 1)

    def is_writable(address: int) -> bool:
        page, offset = divmod(address, SET_STRIDE)
        return address == CLEAR_ADDRESS or (1 <= page <= design.sets and offset < _WORD_BYTES * count)

    # A decoder that drops a bit takes a neighbour for the real thing.
    neighbours = {base ^ 1 << bit for base in (0, CLEAR_ADDRESS, first, last) for bit in range(2, address_bits)}
    edges = {first, coefficient_address(0, count), last + _WORD_BYTES, coefficient_address(design.sets)}
    edges |= {2 * SET_STRIDE - _WORD_BYTES, (1 << address_bits) - SET_STRIDE}
    candidates = neighbours | edges | set(range(0, CLEAR_ADDRESS + 1, _WORD_BYTES))
    addresses = sorted(address for address in candidates if address < 1 << address_bits)

    writes = [(address, ALL_STROBES) for address in addresses if not is_writable(address)]
    writes += [(address, strobes) for address in (first, CLEAR_ADDRESS) for strobes in range(ALL_STROBES)]
    for address, strobes in writes:
        answer = await write_with_strobes(port, address, garbage, strobes)
        if answer != AxiResp.SLVERR:
            raise breach(f"s_axil_bresp is {answer.name}, not SLVERR, for a write to {address:#x}, wstrb {strobes:04b}")
        harness.keep_awake()
    for address in (address for address in addresses if address not in readable):
        reading = await port.master.read(address, _WORD_BYTES)
        word = int.from_bytes(reading.data, "little")
        if reading.resp != AxiResp.SLVERR or word:
            raise breach(
                f"s_axil_rresp is {reading.resp.name} and s_axil_rdata {word:#x}, "
                f"not SLVERR and 0, for a read of {address:#x}"
            )
        harness.keep_awake()
