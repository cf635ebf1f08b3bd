"""Drivers for the coefficient ports."""

import logging
import struct
from collections.abc import Sequence

from cocotb.triggers import RisingEdge
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

from bdvp.cocotb_tests.handshakes import Clocking, Handle, breach
from bdvp.fixedpoint.registers import coefficient_address

_CFG_DATA_MASK = (1 << 24) - 1


class CoefficientPort:
    """The `cfg_*` port of the block `dut`: one write per clock."""

    def __init__(self, dut: Handle) -> None:
        self._dut = dut
        dut.cfg_write.value = 0

    async def load(self, set_index: int, first: int, words: Sequence[int]) -> None:
        """Write `words` to coefficient set `set_index`, from index `first` up."""
        dut = self._dut
        for index, word in enumerate(words, first):
            dut.cfg_write.value = 1
            dut.cfg_set.value = set_index
            dut.cfg_index.value = index
            dut.cfg_data.value = word & _CFG_DATA_MASK
            await RisingEdge(dut.clk)
        # Garbage on an idle port shows up a block that ignores cfg_write.
        dut.cfg_write.value = 0
        dut.cfg_data.value = ~words[-1] & _CFG_DATA_MASK


class RegisterPort:
    """The AXI4-Lite port of the top `dut`, whose signals start with `prefix`. `master` is its cocotbext-axi driver."""

    def __init__(self, dut: Handle, prefix: str = "s_axil") -> None:
        # cocotbext-axi logs every transfer, which costs more than simulating it.
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        pins = Clocking(dut)
        self.master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, prefix), pins.clock, pins.reset, pins.is_active_high)

    async def load(self, set_index: int, first: int, words: Sequence[int]) -> None:
        """Write `words` to coefficient set `set_index`, from index `first` up."""
        await self.write(coefficient_address(set_index, first), words)

    async def write(self, address: int, words: Sequence[int]) -> None:
        """Write 32-bit `words` from the byte `address` up. Raises AssertionError unless all are answered OKAY."""
        answer = await self.master.write(address, struct.pack(f"<{len(words)}I", *words))
        if answer.resp != AxiResp.OKAY:
            raise breach(f"s_axil_bresp is {answer.resp.name}, not OKAY, for a write from address {address:#x} up")

    async def read(self, address: int, count: int = 1) -> list[int]:
        """Return `count` 32-bit words from the byte `address` up. Raises AssertionError unless all are OKAY."""
        answer = await self.master.read(address, 4 * count)
        if answer.resp != AxiResp.OKAY:
            raise breach(f"s_axil_rresp is {answer.resp.name}, not OKAY, for a read from address {address:#x} up")
        return list(struct.unpack(f"<{count}I", answer.data))
