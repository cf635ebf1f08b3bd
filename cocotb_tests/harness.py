"""Drives one block or top and checks all that comes out, under a watchdog."""

import random
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Event, RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSource

from bdvp.cocotb_tests import traffic as patterns
from bdvp.cocotb_tests.drivers import CoefficientPort, Handle, RegisterPort, quieten, read
from bdvp.cocotb_tests.scoreboard import Beat, Scoreboard
from bdvp.fixedpoint.blocks import BLOCKS, TOPS
from bdvp.support.errors import check_choice
from bdvp.vectors.manifest import VectorSet

WATCHDOG_CLOCKS = 10_000
MAX_MISMATCHES = 1000


class Vector(NamedTuple):
    number: int
    channel: int
    stimulus: int
    expected: int


def start_clock(dut: Handle) -> None:
    """Start `clk`, in reset."""
    dut.rst.value = 1
    Clock(dut.clk, 10, unit="ns").start(start_high=False)


class Harness:
    """A bench for `dut`, which has the ports of `bdvp_<block>`, each name after `prefix`.

    Call `start_clock` and `reset`, then `replay`. `user` picks whose words a receiver gets.
    `coverage` counts what the traffic reached, and `latency` is the least seen.
    """

    def __init__(self, dut: Handle, vector_set: VectorSet, block: str, prefix: str = "") -> None:
        check_choice("block", block, BLOCKS)
        quieten(dut)
        self.dut, self.set, self.block = dut, vector_set, block
        self.user = 0
        self.port = RegisterPort(dut, f"{prefix}s_axil") if block in TOPS else CoefficientPort(dut)
        self.scoreboard = Scoreboard(vector_set.layouts[self._file(f"{block}_out")])
        self.coverage: Counter[str] = Counter()
        self.latency: int | None = None
        self.clocks = 0
        self.traffic: patterns.Traffic = patterns.full_rate()
        self.on_beat: Callable[[Beat], None] = lambda beat: None
        self.on_tick: Callable[[], None] = lambda: None
        self._input = AxiStreamBus.from_prefix(dut, f"{prefix}s_axis")
        self._output = AxiStreamBus.from_prefix(dut, f"{prefix}m_axis")
        self._output.tready.value = 0
        self._source = AxiStreamSource(self._input, dut.clk, dut.rst, byte_lanes=1)
        self._rng = random.Random(vector_set.seed)
        self._changed = Event()
        self._accepted_at: deque[int] = deque()
        self._last_progress = 0
        self._loaded = 0
        self._is_loading = False
        self._is_watching = False

    async def reset(self, clocks: int = 4) -> None:
        """Assert `rst`; whatever was in flight must vanish."""
        self.dut.rst.value = 1
        self._source.clear()
        await ClockCycles(self.dut.clk, clocks)
        self.dut.rst.value = 0
        if not self._is_watching:
            self._is_watching = True
            cocotb.start_soon(self._watch())
        await RisingEdge(self.dut.clk)

    def vectors(self, count: int | None = None) -> Iterator[Vector]:
        """The first `count` vectors of the set, or all of them."""
        names = ("channel", self._file(BLOCKS[self.block].input.name), self._file(f"{self.block}_out"))
        columns = zip(range(count or self.set.vectors), *map(self.set.words, names), strict=False)
        return map(Vector._make, columns)

    async def replay(self, count: int | None = None) -> None:
        """Play the set, or its first `count` vectors, through mixed traffic. Raises unless all match."""
        self.traffic = patterns.mixed(self.set.seed)
        await self.play(lambda: self.vectors(count))

    async def play(self, vectors: Callable[[], Iterable[Vector]]) -> None:
        """Play what `vectors()` gives, rewriting each coefficient set as soon as its last vector is out."""
        self.scoreboard.layout = self.set.layouts[self._file(f"{self.block}_out")]
        done = self.scoreboard.checked
        last_use = {vector.channel: position for position, vector in enumerate(vectors(), done + 1)}
        self._loaded = 0
        loader = cocotb.start_soon(self._load_in_turn(last_use))
        await self.send(vectors())
        await loader
        await self.drain()

    async def load(self, channels: int) -> None:
        """Write the coefficients of the first `channels` channels, at most one per set."""
        self._loaded = 0
        await self._load_in_turn(dict.fromkeys(range(channels), 0))

    async def send(self, vectors: Iterable[Vector]) -> None:
        """Queue vectors in frames of random length, each once its coefficients are written."""
        frame: list[Vector] = []
        for vector in vectors:
            if vector.channel >= self._loaded or (frame and self._rng.random() < 0.1):
                self._queue(frame)
                frame = []
                while vector.channel >= self._loaded or self._source.count() > 64:
                    await self._next_change()
            frame.append(vector)
        self._queue(frame)

    async def drain(self) -> None:
        """Wait for every expected beat, then long enough to see an extra one."""
        while self.scoreboard.pending:
            await self._next_change()
        self.traffic = patterns.full_rate()
        for _ in range(100 + 2 * (self.latency or 0)):
            self._last_progress = self.clocks
            await RisingEdge(self.dut.clk)
        self.scoreboard.finish()

    def keep_awake(self) -> None:
        """Tell the watchdog of progress that it cannot see."""
        self._last_progress = self.clocks

    def _file(self, stem: str) -> str:
        return BLOCKS[self.block].file(stem, self.user)

    def _queue(self, frame: Sequence[Vector]) -> None:
        if not frame:
            return
        design = self.set.design
        sets = [vector.channel % design.sets for vector in frame]
        users = [self._rng.getrandbits(design.user_bits) for _ in frame]
        for position, vector in enumerate(frame):
            is_last = int(position == len(frame) - 1)
            self.scoreboard.expect(vector.number, Beat(vector.expected, sets[position], users[position], is_last))
        self._source.send_nowait(AxiStreamFrame([vector.stimulus for vector in frame], tid=sets, tuser=users))

    async def _next_change(self) -> None:
        self._changed.clear()
        await self._changed.wait()

    async def _load_in_turn(self, last_use: dict[int, int]) -> None:
        design = self.set.design
        own = BLOCKS[self.block].coefficient_range(design)
        name = BLOCKS[self.block].coefficient_file(self.user)
        for channel, words in zip(range(max(last_use) + 1), self.set.per_channel(name), strict=False):
            while self.scoreboard.checked < last_use.get(channel - design.sets, 0):
                await self._next_change()
            self._is_loading = True
            for first in range(0, len(own) if channel in last_use else 0, 256):
                part = own[first : first + 256]
                await self.port.load(channel % design.sets, first, words[part.start : part.stop])
                self.keep_awake()
            self._is_loading = False
            self._loaded = channel + 1
            self._changed.set()

    async def _watch(self) -> None:
        edge, output = RisingEdge(self.dut.clk), self._output
        held: Beat | None = None
        ready = False
        last_set = 0
        while True:
            await edge
            self.clocks += 1
            if read(self.dut.rst):
                held = None
                self._accepted_at.clear()
                self.scoreboard.forget()
                continue
            self._watch_input()
            beat = self._sample() if read(output.tvalid) else None
            if held is not None and beat != held:
                change = "dropped tvalid" if beat is None else "changed"
                raise AssertionError(f"the stalled output beat of vector {self.scoreboard.next_vector} {change}")
            held = None if ready else beat
            if held is not None:
                self.coverage["output_stalled"] += 1
            elif beat is not None:
                self.coverage["set_switched"] += beat.id != last_set
                last_set = beat.id
                self._deliver(beat)
            self._check_progress()
            self._source.pause, wanted = next(self.traffic)
            if ready != (ready := held is not None if wanted is None else wanted):
                output.tready.value = ready

    def _watch_input(self) -> None:
        is_ready = read(self._input.tready)
        if not read(self._input.tvalid):
            self.coverage["input_idle"] += self._source.active
        elif is_ready:
            self._accepted_at.append(self.clocks)
            self.coverage["written_while_flowing"] += self._is_loading
        else:
            self.coverage["input_stalled"] += 1

    def _sample(self) -> Beat:
        output = self._output
        try:
            return Beat(read(output.tdata), read(output.tid), read(output.tuser), read(output.tlast))
        except AssertionError as error:
            raise AssertionError(f"vector {self.scoreboard.next_vector}: {error}") from None

    def _deliver(self, beat: Beat) -> None:
        if not self._accepted_at:
            raise AssertionError(f"extra output beat after {self.scoreboard.checked} vectors: none is in flight")
        waited = self.clocks - self._accepted_at.popleft()
        self.latency = waited if self.latency is None else min(self.latency, waited)
        self.scoreboard.check(beat)
        if self.scoreboard.mismatches >= MAX_MISMATCHES:
            self.scoreboard.finish()
        self.on_beat(beat)
        self.keep_awake()
        self._changed.set()

    def _check_progress(self) -> None:
        if self.clocks % 16 == 0:
            self.on_tick()
        if self.clocks - self._last_progress > WATCHDOG_CLOCKS:
            board = self.scoreboard
            what = f"the output beat of vector {board.next_vector} is missing" if board.pending else "a port hangs"
            raise AssertionError(f"watchdog: no progress for {WATCHDOG_CLOCKS} clocks; {what}")
