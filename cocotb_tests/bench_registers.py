"""The AXI4-Lite port of a top. Coefficients cannot be read back, so vectors show whether one has changed."""

from collections.abc import Iterator
from itertools import cycle, islice, product

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiResp

from bdvp.cocotb_tests import lite_master
from bdvp.cocotb_tests.answers import WORD_MASK, check_identity, check_queued_answers, check_refusals, require
from bdvp.cocotb_tests.bursts import resident_channels, start_loaded
from bdvp.cocotb_tests.drivers import Handle, breach
from bdvp.cocotb_tests.harness import Harness, Vector
from bdvp.cocotb_tests.scoreboard import Scoreboard
from bdvp.cocotb_tests.session import current
from bdvp.fixedpoint.blocks import KBEST, PRECODER, TX
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.registers import CLEAR_ADDRESS, SET_STRIDE, coefficient_address

_LONG_PAUSE_CLOCKS = 40
# A reset strikes this many clocks after a request is queued: from before its valid to after its answer.
_TRANSFER_STEPS = range(1, 8)
# Or so many clocks after its answer, while the word is on its way to a memory.
_LANDING_STEPS = range(4)
# Vectors that show a wrong first coefficient, and that show any wrong coefficient.
_FEW, _MANY = 6, 32
# Whatever a coefficient's width, one of these flips its top bit.
_FLIPPED_BITS = (0xAAAAAA, 0x555555)


@cocotb.test()
async def registers(dut: Handle) -> None:
    """Identity, refusals and writes, under masters that wait, pause, and leave garbage on an idle bus."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        port = await Port.start(harness)
        lite_master.wait_for_valid(port.driver)
        await check_queued_answers(harness)

        lite_master.pause_at_random(port.driver)
        await check_queued_answers(harness)
        loading = cocotb.start_soon(harness.load(port.first_words))
        await check_identity(harness)
        while not loading.done():
            await check_identity(harness)
        await port.check_coefficients("writes under a pausing master did not all land", _MANY)
        # Whatever coefficient a refused write might reach, one of these differs from it.
        for garbage in (0, WORD_MASK):
            await check_refusals(harness, garbage)
            await port.driver.write(CLEAR_ADDRESS, [garbage])
            await port.check_coefficients("a refused write, a read or CLEAR changed a coefficient", _MANY)
            lite_master.stop_pausing(port.driver)
        await port.check_late_channels()
        await port.check_use_upon_answer()
        await harness.drain()


@cocotb.test()
async def reset_in_transfer(dut: Handle) -> None:
    """A reset at any step of a transfer leaves no answer, no half request and no stray write behind."""
    session = current()
    with session.harness(dut, session.job.bench) as harness:
        port = await Port.start(harness)
        master, by_name = port.driver.master, lite_master.channels(port.driver)
        # The write that is cut short changes nothing, so it may land or not.
        channel, word = next(iter(port.first_words.items()))
        lengths = cycle((1, 1, 3))
        for paused, clocks in product(((), ("b", "r"), ("aw",), ("w",)), _TRANSFER_STEPS):
            for name in paused:
                by_name[name].pause = True
            master.init_write(port.address(channel), word.to_bytes(4, "little"))
            master.init_read(SET_STRIDE, 4)
            await ClockCycles(dut.clk, clocks)
            await harness.reset(next(lengths))
            lite_master.stop_pausing(port.driver)
            # The lost write was a good one and the lost read a bad one, so a leftover turns these answers round.
            await require("write", master.write(0, bytes(4)), AxiResp.SLVERR, "the first after a reset")
            await require("read", master.read(0, 4), AxiResp.OKAY, "the first after a reset")
            await port.check_coefficients("a reset during a write changed a coefficient", _FEW)
        await port.check_coefficients("a reset during a write changed a coefficient", _MANY)
        await harness.drain()


def spoilt(word: int) -> int:
    """Another value for coefficient 0. Zero shows in every vector; a gain that is merely wrong may not."""
    return 0 if word else 1


def first_met_later(design: Design) -> tuple[int, ...]:
    """The indices of the first r and the first mu that a search uses, and of the first word of P."""
    second_lattice = KBEST.coefficient_range(design)[0] + design.levels * (design.levels + 1) // 2
    return second_lattice - 1, second_lattice - 2, PRECODER.coefficient_range(design)[0]


class Port:
    """The checks of one loaded top. `first_words` has coefficient 0 of each loaded channel: every vector meets it
    first, and shows whether it is right."""

    def __init__(self, harness: Harness, vectors: Iterator[Vector]) -> None:
        self.harness, self.driver, self._vectors = harness, harness.registers, vectors
        self._channels = resident_channels(harness)
        self.first_words = {channel: words[0] for channel, words in harness.coefficients(self._channels)}

    @classmethod
    async def start(cls, harness: Harness) -> "Port":
        """Load the top. From then on its idle bus shows writes that would spoil coefficient 0."""
        port = cls(harness, await start_loaded(harness))
        await port.check_coefficients("the coefficients were not written", _FEW)
        spoilers = cycle([(port.address(channel), spoilt(word)) for channel, word in port.first_words.items()])
        cocotb.start_soon(lite_master.litter(harness.dut, lambda: next(spoilers)))
        return port

    def address(self, channel: int, index: int = 0) -> int:
        return coefficient_address(channel % self.harness.set.design.sets, index)

    async def check_coefficients(self, cause: str, count: int) -> None:
        await self.harness.send(islice(self._vectors, count))
        await self._flush(cause)

    async def check_late_channels(self) -> None:
        """Address long before data, data long before address, and answers that are left waiting."""
        for name, (channel, word) in zip(("aw", "w", "b", "r"), cycle(self.first_words.items())):
            late = lite_master.channels(self.driver)[name]
            await self.driver.write(self.address(channel), [spoilt(word)])
            late.pause = True
            requests = [cocotb.start_soon(self.driver.write(self.address(channel), [word])) for _ in range(2)]
            requests.append(cocotb.start_soon(check_identity(self.harness)))
            await self.harness.wait(_LONG_PAUSE_CLOCKS)
            late.pause = False
            for request in requests:
                await request
            await self.check_coefficients(f"a write went astray while the master paused on {name.upper()}", _FEW)

    async def check_use_upon_answer(self) -> None:
        """A vector may follow a write's answer by one clock, and a reset that follows it does not undo the write."""
        for channel, word in self.first_words.items():
            for vector in self._channels[channel][:2]:
                await self._use_upon_answer(vector, 0, spoilt(word), word)
        # A later block may get its writes later, but not after the vector.
        channel, words = next(self.harness.coefficients(self._channels))
        await self._reset_upon_answer(self._channels[channel][0], 0, spoilt(words[0]), words[0])
        for index in first_met_later(self.harness.set.design) if self.harness.description is TX else ():
            for wrong in (words[index] ^ flipped for flipped in _FLIPPED_BITS):
                if telling := await self._changed_by(channel, index, wrong):
                    await self._use_upon_answer(telling, index, wrong, words[index])
                    await self._reset_upon_answer(telling, index, wrong, words[index])
                    break
            await self.driver.write(self.address(channel, index), [words[index]])

    async def _changed_by(self, channel: int, index: int, wrong: int) -> Vector | None:
        """Write a `wrong` coefficient, and return a vector that shows it, if any does."""
        harness, vectors = self.harness, self._channels[channel][:_MANY]
        await self.driver.write(self.address(channel, index), [wrong])
        await harness.wait(_LONG_PAUSE_CLOCKS)
        own, trial = harness.scoreboard, Scoreboard(harness.scoreboard.layout)
        harness.scoreboard = trial
        await harness.send(vectors)
        await harness.until(lambda: not trial.pending)
        harness.scoreboard = own
        return next((vector for vector in vectors if vector.number == trial.first_failure), None)

    async def _use_upon_answer(self, vector: Vector, index: int, wrong: int, word: int) -> None:
        address = self.address(vector.channel, index)
        await self.driver.write(address, [wrong])
        await self.harness.wait(_FEW)
        write = cocotb.start_soon(self.driver.write(address, [word]))
        # The next edge takes the answer, and the source raises tvalid on it.
        await RisingEdge(self.harness.dut.s_axil_bvalid)
        await self.harness.send([vector])
        await write
        await self._flush("a write was answered before it took effect")

    async def _reset_upon_answer(self, vector: Vector, index: int, wrong: int, word: int) -> None:
        for clocks in _LANDING_STEPS:
            for value in (wrong, word):
                await self.driver.write(self.address(vector.channel, index), [value])
            await self.harness.wait(clocks)
            await self.harness.reset(1)
            await self.harness.send([vector])
            await self._flush("a reset undid a write that had been answered")

    async def _flush(self, cause: str) -> None:
        board = self.harness.scoreboard
        await self.harness.until(lambda: not board.pending)
        if board.mismatches:
            raise breach(f"s_axil: {cause}, or the data path is wrong: {board.messages[0]}")
