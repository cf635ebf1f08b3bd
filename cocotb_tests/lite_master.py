"""Ways for an AXI4-Lite master to be awkward while it stays within the rules."""

import random
from collections.abc import Callable, Iterator

from cocotb.triggers import FallingEdge
from cocotbext.axi import AxiResp
from cocotbext.axi.axil_channels import AxiLiteAWTransaction, AxiLiteWTransaction

from bdvp.cocotb_tests.drivers import Handle, RegisterPort, read

ALL_STROBES = 0b1111
_PAUSE_CHANCE = 0.3
_PAUSE_CLOCKS = (1, 1, 2, 5)


def channels(port: RegisterPort) -> dict[str, Handle]:
    """cocotbext-axi's driver of each of the five channels."""
    writer, reader = port.master.write_if, port.master.read_if
    return {
        "aw": writer.aw_channel,
        "w": writer.w_channel,
        "b": writer.b_channel,
        "ar": reader.ar_channel,
        "r": reader.r_channel,
    }


def pause_at_random(port: RegisterPort) -> None:
    def pauses(rng: random.Random) -> Iterator[bool]:
        while True:
            yield from [rng.random() < _PAUSE_CHANCE] * rng.choice(_PAUSE_CLOCKS)

    for seed, channel in enumerate(channels(port).values()):
        channel.set_pause_generator(pauses(random.Random(seed)))


def wait_for_valid(port: RegisterPort) -> None:
    """Raise `bready` and `rready` only once their valid is seen."""

    def until_high(signal: Handle) -> Iterator[bool]:
        while True:
            yield not read(signal)

    for sink in (channels(port)[name] for name in ("b", "r")):
        sink.set_pause_generator(until_high(sink.valid))


def stop_pausing(port: RegisterPort) -> None:
    for channel in channels(port).values():
        channel.clear_pause_generator()
        channel.pause = False


async def write_with_strobes(port: RegisterPort, address: int, word: int, strobes: int) -> AxiResp:
    """One write with any `wstrb`; the master's own calls make only runs of bytes."""
    by_name = channels(port)
    await by_name["aw"].send(AxiLiteAWTransaction(awaddr=address))
    await by_name["w"].send(AxiLiteWTransaction(wdata=word, wstrb=strobes))
    return AxiResp(int((await by_name["b"].recv()).bresp))


async def litter(dut: Handle, garbage: Callable[[], tuple[int, int]]) -> None:
    """Whenever a channel's valid is low, put on it the address or the word that `garbage()` gives."""
    while True:
        await FallingEdge(dut.clk)
        address, word = garbage()
        if not read(dut.s_axil_awvalid):
            dut.s_axil_awaddr.value = address
        if not read(dut.s_axil_wvalid):
            dut.s_axil_wdata.value = word
            dut.s_axil_wstrb.value = ALL_STROBES
        if not read(dut.s_axil_arvalid):
            dut.s_axil_araddr.value = address
