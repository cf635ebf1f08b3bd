"""What every top must answer on its AXI4-Lite port: its identity, and SLVERR to all that is not in its map."""

import cocotb
from cocotbext.axi import AxiResp

from bdvp.cocotb_tests.drivers import Handle, breach
from bdvp.cocotb_tests.harness import Harness
from bdvp.cocotb_tests.lite_master import ALL_STROBES, write_with_strobes
from bdvp.fixedpoint.registers import (
    CLEAR_ADDRESS,
    COUNTERS_ADDRESS,
    IDENTITY_NAMES,
    SET_STRIDE,
    coefficient_address,
    identity,
    more_config_words,
)

WORD_MASK = 0xFFFF_FFFF
_WORD_BYTES = 4


async def require(kind: str, request: Handle, wanted: AxiResp, which: str) -> None:
    """`request`, a "read" or a "write" as `kind` says, must be answered `wanted`. `which` ends the message."""
    got = (await request).resp
    if got != wanted:
        signal = "s_axil_bresp" if kind == "write" else "s_axil_rresp"
        raise breach(f"{signal} is {got.name}, not {wanted.name}, for a {kind}, {which}")


async def check_identity(harness: Harness) -> None:
    design, top = harness.set.design, harness.description.top
    expected = {_WORD_BYTES * number: word for number, word in enumerate(identity(design, top))}
    after_counters = len(IDENTITY_NAMES) + len(top.counters)
    expected |= {
        _WORD_BYTES * number: word for number, word in enumerate(more_config_words(design, top), after_counters)
    }
    names = [*IDENTITY_NAMES, "CONFIG4", "CONFIG5"]
    reads = [cocotb.start_soon(harness.registers.read(address)) for address in expected]
    for name, wanted, read in zip(names, expected.values(), reads, strict=False):
        (got,) = await read
        if got != wanted:
            raise breach(f"register {name} expected {wanted:#010x}, got {got:#010x} on s_axil_rdata")


async def check_queued_answers(harness: Harness) -> None:
    """With good and bad requests queued behind one another, a waiting answer must not take the next one's."""
    master, verdicts = harness.registers.master, [AxiResp.OKAY, AxiResp.SLVERR] * 12
    writes = [cocotb.start_soon(master.write(address, bytes(4))) for address in [CLEAR_ADDRESS, 0] * 12]
    reads = [cocotb.start_soon(master.read(address, 4)) for address in [0, SET_STRIDE] * 12]
    for kind, requests in (("write", writes), ("read", reads)):
        for request, wanted in zip(requests, verdicts, strict=True):
            await require(kind, request, wanted, "one of a queue of good and bad ones")
    harness.keep_awake()


async def check_refusals(harness: Harness, garbage: int) -> None:
    """Make every kind of bad access, writing the word `garbage`. The caller checks that nothing has changed."""
    port, design, top = harness.registers, harness.set.design, harness.description.top
    address_bits = len(harness.dut.s_axil_awaddr)
    count = len(top.coefficient_range(design))
    # The station's writable words are its two settings, where a coefficient set would be.
    sets = 1 if top.is_core else design.sets
    registers = len(top.counters) + len(more_config_words(design, top))
    readable = range(0, COUNTERS_ADDRESS + _WORD_BYTES * registers, _WORD_BYTES)
    first, last = coefficient_address(0), coefficient_address(sets - 1, count - 1)

    def is_writable(address: int) -> bool:
        page, offset = divmod(address, SET_STRIDE)
        return address == CLEAR_ADDRESS or (1 <= page <= sets and offset < _WORD_BYTES * count)

    # A decoder that drops a bit takes a neighbour for the real thing.
    neighbours = {base ^ 1 << bit for base in (0, CLEAR_ADDRESS, first, last) for bit in range(2, address_bits)}
    edges = {first, coefficient_address(0, count), last + _WORD_BYTES, coefficient_address(sets)}
    edges |= {2 * SET_STRIDE - _WORD_BYTES, (1 << address_bits) - SET_STRIDE}
    candidates = neighbours | edges | set(range(0, max(CLEAR_ADDRESS, readable.stop) + 1, _WORD_BYTES))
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
