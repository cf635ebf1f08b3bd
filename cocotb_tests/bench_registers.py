"""The AXI4-Lite port of a top."""

import random
from collections.abc import Iterator
from itertools import product

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiResp

from bdvp.cocotb_tests.checks import load_burst
from bdvp.cocotb_tests.drivers import Handle, RegisterPort, read
from bdvp.cocotb_tests.harness import Harness, Vector, start_clock
from bdvp.cocotb_tests.lite_monitor import watch_answers
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint import registers as register_map
from bdvp.fixedpoint.blocks import TOPS
from bdvp.fixedpoint.registers import CLEAR_ADDRESS, COUNTERS_ADDRESS, coefficient_address


@cocotb.test()
async def registers(dut: Handle) -> None:
    """Identity, refusals and the protocol, under masters that wait, are reset, and pause at random."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        port = harness.port
        assert isinstance(port, RegisterPort)
        start_clock(dut)
        await harness.reset()
        cocotb.start_soon(watch_answers(dut, ("aw", "w"), "b", ("resp",)))
        cocotb.start_soon(watch_answers(dut, ("ar",), "r", ("resp", "data")))
        await check_waiting_master(port)
        await check_reset_in_transfer(harness, port)

        for seed, channel in enumerate(channels(port).values()):
            channel.set_pause_generator(pauses(seed))
        await check_identity(harness, port)
        burst = await load_burst(harness, 32)
        await check_answers_stay_apart(port)
        await check_refusals(harness, port)
        # The last refused write is still on the bus. Had any landed, then or in reset, these would differ.
        await harness.reset(2)
        await harness.send(burst)
        await harness.drain()

        stop_pausing(port)
        await check_use_upon_answer(harness, port, [vector for vector in burst if vector.channel == 0][:4])


def channels(port: RegisterPort) -> dict[str, Handle]:
    writer, reader = port.master.write_if, port.master.read_if
    return {
        "aw": writer.aw_channel,
        "w": writer.w_channel,
        "b": writer.b_channel,
        "ar": reader.ar_channel,
        "r": reader.r_channel,
    }


def pauses(seed: int) -> Iterator[bool]:
    rng = random.Random(seed)
    while True:
        yield from [rng.random() < 0.3] * rng.choice((1, 1, 2, 5))


def stop_pausing(port: RegisterPort) -> None:
    for channel in channels(port).values():
        channel.clear_pause_generator()
        channel.pause = False


def until_high(signal: Handle) -> Iterator[bool]:
    while True:
        yield not read(signal)


async def check_identity(harness: Harness, port: RegisterPort) -> None:
    expected = register_map.identity(harness.set.design, TOPS[harness.block])
    actual = await port.read(0, len(expected))
    for name, wanted, got in zip(register_map.IDENTITY_NAMES, expected, actual, strict=True):
        if got != wanted:
            raise AssertionError(f"register {name} expected {wanted:#010x}, got {got:#010x}")


async def check_waiting_master(port: RegisterPort) -> None:
    """A master may raise ready only once it sees valid. A slave that waits for that ready hangs."""
    for sink in (channels(port)[name] for name in ("b", "r")):
        sink.set_pause_generator(until_high(sink.valid))
    await ClockCycles(port.master.write_if.clock, 4)
    await check_answers_stay_apart(port)
    stop_pausing(port)


async def check_reset_in_transfer(harness: Harness, port: RegisterPort) -> None:
    """A reset at any step of a transfer leaves neither an answer nor half a request behind."""
    master, by_name = port.master, channels(port)
    for paused, clocks in product((("b", "r"), ("aw",), ("w",)), range(2, 8)):
        for name in paused:
            by_name[name].pause = True
        master.init_write(0, bytes(3))
        master.init_read(CLEAR_ADDRESS, 4)
        await ClockCycles(harness.dut.clk, clocks)
        await harness.reset(1)
        for name in paused:
            by_name[name].pause = False
        # The lost requests were bad ones, so anything left of them turns these answers into SLVERR.
        await port.write(CLEAR_ADDRESS, [0])
        await port.read(0)
        harness.keep_awake()


async def check_use_upon_answer(harness: Harness, port: RegisterPort, vectors: list[Vector]) -> None:
    """A vector may follow a write's answer by one clock. Coefficient 0 is the first that it meets."""
    name = "tx_coefficients" if harness.block == "tx" else f"rx_coefficients_{harness.user}"
    word = next(harness.set.words(name))
    for vector in vectors:
        await port.load(0, 0, [~word & 0xFFFFFF])
        await ClockCycles(harness.dut.clk, 8)
        write = cocotb.start_soon(port.load(0, 0, [word]))
        # The next edge takes the answer, and the source raises tvalid on it.
        await RisingEdge(harness.dut.s_axil_bvalid)
        await harness.send([vector])
        await write
        while harness.scoreboard.pending:
            await RisingEdge(harness.dut.clk)
    if harness.scoreboard.mismatches:
        raise AssertionError(f"a write was answered before it took effect: {harness.scoreboard.messages[0]}")


async def check_answers_stay_apart(port: RegisterPort) -> None:
    """With good and bad requests queued behind one another, a waiting answer must not take the next one's."""
    master, verdicts = port.master, [AxiResp.OKAY, AxiResp.SLVERR] * 12
    writes = [cocotb.start_soon(master.write(address, bytes(4))) for address in [CLEAR_ADDRESS, 0] * 12]
    reads = [cocotb.start_soon(master.read(address, 4)) for address in [0, CLEAR_ADDRESS] * 12]
    for kind, requests in (("write", writes), ("read", reads)):
        if [(await request).resp for request in requests] != verdicts:
            raise AssertionError(f"a queued {kind} got the answer of its neighbour")


async def check_refusals(harness: Harness, port: RegisterPort) -> None:
    design, master = harness.set.design, port.master
    count = len(TOPS[harness.block].coefficient_range(design))
    space = 1 << len(master.write_if.aw_channel.bus.awaddr)
    readable = COUNTERS_ADDRESS + 4 * len(TOPS[harness.block].counters)
    garbage = bytes([0xA5, 0x5A, 0xC3, 0xFF])
    writes = [(address, garbage) for address in (0, COUNTERS_ADDRESS, CLEAR_ADDRESS - 4, CLEAR_ADDRESS + 4)]
    writes += [(coefficient_address(0, index), garbage) for index in (count, 4095)]
    writes += [(coefficient_address(design.sets), garbage), (CLEAR_ADDRESS, garbage[:2])]
    writes += [(coefficient_address(0, count - 1) + byte, garbage[byte : byte + 1]) for byte in range(4)]
    writes += [(coefficient_address(0, 0), garbage[:3])]
    reads = [readable, CLEAR_ADDRESS, *(1 << bit for bit in range(6, space.bit_length() - 1))]
    for address, data in writes:
        if address < space and (await master.write(address, data)).resp != AxiResp.SLVERR:
            raise AssertionError(f"a write of {len(data)} bytes to {address:#x} was not answered SLVERR")
    for address in reads:
        answer = await master.read(address, 4)
        if answer.resp != AxiResp.SLVERR or any(answer.data):
            raise AssertionError(f"a read of {address:#x} was not answered SLVERR with zero data")
