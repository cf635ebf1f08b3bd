"""Drivers for the coefficient ports, and reading signals that may be X."""

import logging
import struct
from collections.abc import Sequence
from typing import Any

from cocotb.triggers import RisingEdge
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

from bdvp.fixedpoint.registers import coefficient_address

Handle = Any  # cocotb finds a design's signals at run time.


def read(signal: Handle) -> int:
    """The signal's value; AssertionError, with its name, if a bit is X or Z."""
    bits = str(signal.value)
    try:
        return int(bits, 2)
    except ValueError:
        raise AssertionError(f"{signal._name} is X or Z: {bits}") from None


def quieten(dut: Handle) -> None:
    """cocotbext-axi logs every frame, which costs more than simulating it."""
    logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)


class CoefficientPort:
    """The `cfg_*` port of a block: one write per clock."""

    def __init__(self, dut: Handle) -> None:
        self._dut = dut
        dut.cfg_write.value = 0

    async def load(self, set_index: int, first: int, words: Sequence[int]) -> None:
        dut = self._dut
        for index, word in enumerate(words, first):
            dut.cfg_write.value = 1
            dut.cfg_set.value = set_index
            dut.cfg_index.value = index
            dut.cfg_data.value = word & 0xFFFFFF
            await RisingEdge(dut.clk)
        # Garbage on an idle port shows up a block that ignores cfg_write.
        dut.cfg_write.value = 0
        dut.cfg_data.value = ~words[-1] & 0xFFFFFF


class RegisterPort:
    """The AXI4-Lite port of a top. `master` is its cocotbext-axi driver."""

    def __init__(self, dut: Handle, prefix: str = "s_axil") -> None:
        self.master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, prefix), dut.clk, dut.rst)

    async def load(self, set_index: int, first: int, words: Sequence[int]) -> None:
        await self.write(coefficient_address(set_index, first), words)

    async def write(self, address: int, words: Sequence[int]) -> None:
        answer = await self.master.write(address, struct.pack(f"<{len(words)}I", *words))
        if answer.resp != AxiResp.OKAY:
            raise AssertionError(f"the write from address {address:#x} was answered {answer.resp.name}")

    async def read(self, address: int, count: int = 1) -> list[int]:
        answer = await self.master.read(address, 4 * count)
        if answer.resp != AxiResp.OKAY:
            raise AssertionError(f"the read from address {address:#x} was answered {answer.resp.name}")
        return list(struct.unpack(f"<{count}I", answer.data))
