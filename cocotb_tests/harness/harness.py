"""Drives one block or top and checks all that comes out, under a watchdog."""

import math
import random
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import cycle, repeat
from typing import NamedTuple

import cocotb
from cocotb.triggers import ClockCycles, Event, RisingEdge

from bdvp.cocotb_tests.handshakes import Clocking, Handle, Sink, Source, breach
from bdvp.cocotb_tests.harness.drivers import CoefficientPort, RegisterPort
from bdvp.cocotb_tests.harness.scoreboard import MAX_MISMATCHES, Beat, Scoreboard
from bdvp.fixedpoint.blocks import BLOCKS
from bdvp.fixedpoint.ports import MAIN, READ, WRITE, WRITE_DATA, ports_of, sink, source, watchdog_clocks
from bdvp.support.errors import check_choice
from bdvp.vectors.layout import Layout
from bdvp.vectors.manifest import VectorSet

_QUIET_CLOCKS = 100  # that `drain` waits for an extra beat, beyond twice the latency
_MOST_QUEUED = 256  # beats that wait at the input, so that a long vector set needs no memory
_WORDS_PER_WRITE = 256  # few enough to be written before the watchdog fires
_TLAST_CHANCE = _GARBAGE_CHANCE = 0.25
# The chance of idle input, and of ready output, in each phase of a replay. A ready of None waits for tvalid.
_PHASES = ((0, 1), (0.4, 1), (0, 0.5), (0.3, 0.7), (0, 0), (0, 1), (0.1, None), (0.5, 0.3), (0, 1))
_PHASE_CLOCKS = 150


class Vector(NamedTuple):
    """Line `number` of a vector set, from 0: its channel, and the words that go in and must come out."""

    number: int
    channel: int
    stimulus: int
    expected: int


class Harness:
    """A bench that plays `vector_set` through `dut`. Call `start_clock` and `reset`, then `replay`.

    `dut` has the ports of `bdvp_<block>`, each name after `prefix`. From the first reset on, every port is held
    to the rules of AXI, and a breach fails the test.

    Set `user` to pick whose words a receiver gets. `coverage` counts what the traffic reached, `latency` is the
    least seen, and `accepted` and `delivered` count the beats in and out since the last reset. `fold` is the clocks
    per vector that the parameters of `dut` give.
    """

    def __init__(self, dut: Handle, vector_set: VectorSet, block: str, prefix: str = "") -> None:
        check_choice("block", block, BLOCKS)
        self.dut, self.set, self.block = dut, vector_set, block
        self.description = BLOCKS[block]
        self.user = 0
        self.fold = int(dut.FOLD.value) if "FOLD" in self.description.parameters and hasattr(dut, "FOLD") else 1
        self._pins = Clocking(dut)
        self._ports = ports_of(self.description, vector_set.design)
        if source(WRITE) in self._ports:
            self.port = RegisterPort(dut, f"{prefix}s_axil") if self.description.registers else CoefficientPort(dut)
        self.watchdog_clocks = watchdog_clocks(self.description, vector_set.design)
        self.scoreboard = Scoreboard(self._output_layout())
        self.max_mismatches = MAX_MISMATCHES
        self.coverage: Counter[str] = Counter()
        self.latency: int | None = None
        self.clocks = self.accepted = self.delivered = 0
        # For each clock: whether the input idles, and whether the output is ready.
        self.traffic: Iterator[tuple[bool, bool | None]] = repeat((False, True))
        self.on_beat: Callable[[Beat], None] = lambda beat: None
        self._rng = random.Random(vector_set.seed)
        self._source = Source(dut, self._ports[source(MAIN)], prefix)
        self._sink = Sink(dut, self._ports[sink(MAIN)], [self._source], prefix)
        self._bus: list[Sink] = []
        for path, more in ((WRITE, [WRITE_DATA]), (READ, [])) if self.description.registers else ():
            sources = [Source(dut, self._ports[port], prefix, is_watched=True) for port in (source(path), *more)]
            self._bus.append(Sink(dut, self._ports[sink(path)], sources, prefix, is_watched=True))
        self._changed = Event()
        self._accepted_at: deque[int] = deque()
        self._last_progress = self._last_set = 0
        self._first_unloaded: float = 0
        self._is_loading = self._is_watching = False

    @property
    def registers(self) -> RegisterPort:
        """The AXI4-Lite port, which only a top has."""
        assert isinstance(self.port, RegisterPort), f"bdvp_{self.block} has no AXI4-Lite port"
        return self.port

    async def reset(self, clocks: int = 4) -> None:
        """Hold the reset for `clocks` clocks; whatever was in flight must vanish."""
        self._pins.in_reset = True
        if not self._is_watching:
            self._is_watching = True
            cocotb.start_soon(self._watch())
        await ClockCycles(self._pins.clock, clocks)
        self._pins.in_reset = False
        await RisingEdge(self._pins.clock)

    def vectors(self, count: int | None = None) -> Iterator[Vector]:
        """The first `count` vectors of the vector set, or all of them."""
        block = self.description
        names = ("channel", block.file(block.path.input.name, self.user), block.file(block.path.output.name, self.user))
        columns = zip(range(count or self.set.vectors), *map(self.set.words, names), strict=False)
        return map(Vector._make, columns)

    def coefficients(self, channels: Collection[int]) -> Iterator[tuple[int, list[int]]]:
        """Each of these `channels` in rising order, with the coefficient words that this block takes."""
        own = self.description.coefficient_range(self.set.design)
        stored = self.set.per_channel(self.description.coefficient_file(self.user))
        numbered = zip(range(max(channels, default=-1) + 1), stored, strict=False)
        return ((n, words[own.start : own.stop]) for n, words in numbered if n in channels)

    async def replay(self, count: int | None = None) -> None:
        """Play the vector set, or its first `count` vectors, through mixed traffic. Raises unless all match."""
        chance = random.Random(self.set.seed).random
        phases = (phase for phase in cycle(_PHASES) for _ in range(_PHASE_CLOCKS))
        self.traffic = ((chance() < idle, None if ready is None else chance() < ready) for idle, ready in phases)
        await self.play(lambda: self.vectors(count))

    async def play(self, vectors: Callable[[], Iterable[Vector]]) -> None:
        """Play what `vectors()` gives, rewriting each coefficient set as soon as its last vector is out."""
        self.scoreboard.layout = self._output_layout()
        done = self.scoreboard.checked
        last_use = {vector.channel: position for position, vector in enumerate(vectors(), done + 1)}
        self._first_unloaded = 0
        loader = cocotb.start_soon(self._load_in_turn(last_use))
        await self.send(vectors())
        await loader
        await self.drain()

    async def load(self, channels: int | Collection[int]) -> None:
        """Write the coefficients of these `channels`, or of the first so many; at most one per coefficient set."""
        await self._load_in_turn(dict.fromkeys(range(channels) if isinstance(channels, int) else channels, 0))

    async def send(self, vectors: Iterable[Vector]) -> None:
        """Queue `vectors`, each once its coefficients are written, with a random `tuser` and `tlast`."""
        design, pins = self.set.design, self._ports[source(MAIN)].pins
        bits = self.description.path.input.bits(design)
        for vector in vectors:
            while vector.channel >= self._first_unloaded or len(self._source.queue) > _MOST_QUEUED:
                await self._next_change()
            # A vector file may hold more fields than the port takes. The padding gets garbage.
            data = vector.stimulus % (1 << bits) | self._rng.getrandbits(pins[0].bits - bits) << bits
            user, is_last = self._rng.getrandbits(design.user_bits), self._rng.random() < _TLAST_CHANCE
            beat = Beat(data, vector.channel % design.sets, user, int(is_last))
            self._source.queue.append(sum(value << pin.lsb for value, pin in zip(beat, pins, strict=False)))
            self.scoreboard.expect(vector.number, beat._replace(data=vector.expected))

    async def flush(self) -> None:
        """Wait for every expected beat. Raises unless all have matched."""
        await self.until(lambda: not self.scoreboard.pending)
        self.scoreboard.finish()

    async def drain(self) -> None:
        """`flush`, then wait long enough to see an extra beat."""
        await self.flush()
        self.traffic = repeat((False, True))
        await self.wait(_QUIET_CLOCKS + 2 * (self.latency or 0))

    async def until(self, condition: Callable[[], bool]) -> None:
        """Wait, under the watchdog, for a beat after which `condition()` holds."""
        while not condition():
            await self._next_change()

    async def wait(self, clocks: int) -> None:
        """Let `clocks` clocks pass without alarming the watchdog."""
        for _ in range(clocks):
            self.keep_awake()
            await RisingEdge(self._pins.clock)

    def keep_awake(self) -> None:
        """Tell the watchdog of progress that it cannot see."""
        self._last_progress = self.clocks

    def _output_layout(self) -> Layout:
        return self.set.layouts[self.description.file(self.description.path.output.name, self.user)]

    async def _next_change(self) -> None:
        self._changed.clear()
        await self._changed.wait()

    async def _load_in_turn(self, last_use: dict[int, int]) -> None:
        """`last_use` has, for each channel, how many beats will have been checked when its last one is out."""
        busy_until: dict[int, int] = {}
        for channel, words in self.coefficients(last_use):
            set_index = channel % self.set.design.sets
            while self.scoreboard.checked < busy_until.get(set_index, 0):
                await self._next_change()
            self._is_loading = True
            for first in range(0, len(words), _WORDS_PER_WRITE):
                await self.port.load(set_index, first, words[first : first + _WORDS_PER_WRITE])
                self.keep_awake()
            self._is_loading = False
            busy_until[set_index] = last_use[channel]
            self._first_unloaded = max(self._first_unloaded, channel + 1)
            self._changed.set()
        self._first_unloaded = math.inf

    async def _watch(self) -> None:
        edge, was_in_reset = RisingEdge(self._pins.clock), False
        while True:
            await edge
            self.clocks += 1
            for each in (self._sink, *self._bus) if was_in_reset else ():
                each.check_reset()
            if was_in_reset := self._pins.in_reset:
                self._forget()
                continue
            for each in self._bus:
                each.sample()
                for end in each.sources:
                    end.sample()
            self._watch_streams()
            is_idle, ready = next(self.traffic)
            self._source.drive(not is_idle)
            self._sink.drive(self._sink.is_valid if ready is None else ready)
            if self.clocks - self._last_progress > self.watchdog_clocks:
                cause = next(filter(None, (each.hang() for each in (self._sink, *self._bus))), "a port hangs")
                raise breach(f"watchdog: no progress for {self.watchdog_clocks} clocks; {cause}")

    def _forget(self) -> None:
        for each in (self._sink, *self._bus):
            each.reset()
            for end in each.sources:
                end.reset()
        self._source.drive(False)
        self._accepted_at.clear()
        self.scoreboard.forget()
        self.accepted = self.delivered = 0

    def _watch_streams(self) -> None:
        was_valid = self._source.is_valid
        if self._source.sample():
            self._accepted_at.append(self.clocks)
            self.coverage["written_while_flowing"] += self._is_loading
            has_garbage = self._rng.random() < _GARBAGE_CHANCE
            self._source.litter = self._rng.getrandbits(self._ports[source(MAIN)].bits) if has_garbage else None
        elif was_valid or self._source.queue:
            self.coverage["input_stalled" if was_valid else "input_idle"] += 1
        word = self._sink.sample()
        self.accepted, self.delivered = self._source.done, self._sink.done
        self.coverage["output_stalled"] += self._sink.is_valid
        if word is None:
            return
        beat = Beat(*(pin.of(word) for pin in self._sink.pins))
        self.coverage["set_switched"] += beat.id != self._last_set
        self._last_set = beat.id
        waited = self.clocks - self._accepted_at.popleft()
        self.latency = waited if self.latency is None else min(self.latency, waited)
        self.scoreboard.check(beat)
        if self.scoreboard.mismatches >= self.max_mismatches:
            self.scoreboard.finish()
        self.on_beat(beat)
        self.keep_awake()
        self._changed.set()
