"""Plays a script on a block, and checks every answer. `hdl/bench/bdvp_replay.v` does the same in plain Verilog."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from operator import and_, or_

from cocotb.triggers import FallingEdge, RisingEdge, Timer

from bdvp.cocotb_tests.handshakes import Clocking, Handle, Sink, Source, breach, read
from bdvp.cocotb_tests.harness.scoreboard import MAX_MESSAGES, MAX_MISMATCHES, Beat, differences
from bdvp.cocotb_tests.player.counters import Counters
from bdvp.cocotb_tests.player.coverage import Coverage
from bdvp.cocotb_tests.runner.job import Outcome
from bdvp.fixedpoint.description import REGISTER_BYTES, SET_STRIDE, Block
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.ports import BUS_BITS, LOADER, MAIN, READ, STROBES, WRITE, WRITE_DATA, ports_of, sink, source, watchdog_clocks
from bdvp.vectors.layout import layout_of
from bdvp.vectors.traffic.steps import COUNTER_LAG, EVERY_CLOCK, NO_LIMIT, PACE_CLOCKS, Step

_TICK_CLOCKS = 16  # between calls of `on_tick`
_RESPONSES = ("OKAY", "EXOKAY", "SLVERR", "DECERR")


@dataclass
class Path:
    """One path's ends, its requests since the reset with their answers, and what was seen as each began."""

    noun: str
    source: Source
    sink: Sink | None
    answers: list[Step] = field(default_factory=list)
    requests: list[tuple[Step, list[Step]]] = field(default_factory=list)
    begun: deque[tuple[int, int, int]] = field(default_factory=deque)
    timed: Step | None = None
    times: list[int] = field(default_factory=list)


class Player:
    """Drives `dut`, which is `block` in `design`, and adds what it finds to `outcome`."""

    def __init__(self, dut: Handle, block: Block, design: Design, outcome: Outcome) -> None:
        self.dut, self.block, self.design, self.outcome = dut, block, design, outcome
        self.on_tick: Callable[[], None] = lambda: None
        self.max_mismatches = MAX_MISMATCHES
        self.coverage = Coverage(reach=max(COUNTER_LAG, design.fold))
        self._pins, self._ports = Clocking(dut), ports_of(block, design)
        self._sources = {n: Source(dut, port) for n, port in self._ports.items() if n % 2 or n == WRITE_DATA}
        self._sinks: dict[int, Sink] = {}
        self._paths: dict[int, Path] = {}
        for number, noun in enumerate(("write", "read", *(path.noun for path in block.paths))):
            if sink(number) in self._ports:
                sources = [self._sources[port] for port in (source(number), *[WRITE_DATA] * (number == WRITE))]
                self._sinks[sink(number)] = Sink(dut, self._ports[sink(number)], sources)
            if source(number) in self._ports:
                self._paths[number] = Path(noun, self._sources[source(number)], self._sinks.get(sink(number)))
        self._patterns, self._waits = dict.fromkeys(self._ports, EVERY_CLOCK), dict.fromkeys(self._ports, 0)
        self._clock = self._moved_at = self._enters = self._between = self._last_set = 0
        self._is_probing, self._in_reset = False, True
        self._last_write = Step(""), -1
        self._forget()

    async def play(self, steps: Iterable[Step]) -> None:
        edge, script, was_in_reset = RisingEdge(self._pins.clock), self._carry_out(steps), False
        for _ in script:
            self._drive()
            if self._is_probing:
                await self._probe()
            await edge
            self._clock += 1
            for each in self._sinks.values() if was_in_reset else ():
                each.check_reset()
            if not (self._in_reset and (was_in_reset or self._clock == 1)):
                self._sample()
            if was_in_reset := self._in_reset:
                self._forget()
            if self._clock % _TICK_CLOCKS == 0:
                self.on_tick()
        if self.outcome.mismatches:
            self._fail_on_words()

    def _carry_out(self, steps: Iterable[Step]) -> Iterator[None]:
        """Yields whenever a clock must pass."""
        for step in steps:
            match step.verb:
                case "answer":
                    self._paths[step.at].answers.append(step)
                case "send":
                    path = self._paths[step.at]
                    path.requests += [(step, path.answers)] * step.a
                    path.answers = []
                    for each in path.sink.sources if path.sink else [path.source]:
                        each.queue += [step.word] * step.a
                case "wait":
                    yield from self._wait(step)
                case "hold":
                    self._limits[step.at] = step.a
                case "pace":
                    self._patterns[step.at], self._waits[step.at] = step.word, step.a
                case "litter":
                    self._sources[step.at].litter = step.word if step.a else None
                case "pause":
                    yield from [None] * step.a
                case "reset":
                    self._pins.in_reset = self._in_reset = True
                    yield from [None] * step.a
                    self._pins.in_reset = self._in_reset = False
                    self.coverage.remember("reset")
                    yield
                case "time":
                    self._paths[step.at].timed, self._paths[step.at].times = step, []
                case "probe":
                    self._is_probing = bool(step.a)
                case "counters":
                    self._enters, self._between = step.a, step.b
                case "preset":
                    self._preset(step.word)
                case _:
                    raise ValueError(f"a script has the unknown step {step}")

    def _wait(self, step: Step) -> Iterator[None]:
        end = self._sources.get(step.at) or self._sinks[step.at]
        limit, done, self._moved_at = watchdog_clocks(self.block, self.design), end.done, self._clock
        waited = 0
        while 2 * end.done + end.is_valid < step.a and not 0 < step.b <= waited:
            yield
            waited, done = (waited + 1) * (done == end.done), end.done
            if min(waited, self._clock - self._moved_at) > limit:
                ends = sorted(self._sinks.items(), key=lambda item: abs(item[0] - step.at - 0.5))
                cause = next(filter(None, (each.hang() for _, each in ends)), "a port hangs")
                raise breach(f"watchdog: no progress for {limit} clocks; {cause}")

    def _drive(self) -> None:
        phase, patterns, limits = self._clock % PACE_CLOCKS, self._patterns, self._limits
        for port, end in self._sources.items():
            end.drive(patterns[port] >> phase & 1 == 1 and end.done < limits[port])
        for port, taker in self._sinks.items():
            may_go = taker.is_valid if self._waits[port] else patterns[port] >> phase & 1 == 1
            taker.drive(may_go and taker.done < limits[port])

    def _forget(self) -> None:
        for end in (*self._sources.values(), *self._sinks.values()):
            end.reset()
        for path in self._paths.values():
            path.requests, path.begun, path.timed = [], deque(), None
        self._limits = dict.fromkeys(self._ports, NO_LIMIT)
        self._counters = Counters(len(self.block.counters))

    def _sample(self) -> None:
        """Each path is sampled before the one that governs it, so what that takes on the same clock comes too late."""
        full = []
        for number in range(MAIN, MAIN + len(self.block.paths)):
            path = self._paths[number]
            if path.source.waited > COUNTER_LAG + self.design.fold:
                full.append(path.noun)
            self._sample_stream(number, path)
        for number in (WRITE, READ):
            if number in self._paths:
                self._sample_bus(number, self._paths[number])
        self._counters.tick(self._clock)
        if self._in_reset:
            self.coverage.events.append("reset")
            self.coverage.counts["reset_in_flight"] += bool(self._paths[MAIN].begun)
        self.coverage.tick(self._clock, full)

    def _sample_stream(self, number: int, path: Path) -> None:
        counts, was_valid = self.coverage.counts, path.source.is_valid
        if path.source.sample():
            request, answers = path.requests[path.source.done - 1]
            least = most = 0
            if number == LOADER:
                writes = self._paths[WRITE]
                least, most = self._sinks[sink(WRITE)].done, writes.source.done + writes.source.is_valid
            elif LOADER in self._paths:
                least = most = self._paths[LOADER].source.done
            path.begun.append((self._clock, least, most))
            self._counters.count(self._clock, answers[0].c & (self._enters | self._between), answers[0].c & self._enters)
            self._note_beat(number, path, request)
        elif number == MAIN and (was_valid or path.source.queue):
            counts["input_stalled" if was_valid else "input_idle"] += 1
        assert path.sink
        word = path.sink.sample()
        if word is not None or path.sink.is_valid:
            self._check_beat(number, path, word)

    def _note_beat(self, number: int, path: Path, request: Step) -> None:
        self.coverage.events.append(f"{path.noun} in")
        if request.b < 0 and request.label != "-":
            self.coverage.events.append(f"{request.label} {path.noun} in")
        set_index = self._ports[source(number)].pins[1].of(request.word)
        if number == LOADER:
            self.coverage.remember(path.noun, f", for set {set_index}")
        elif set_index != self._last_set:
            self.coverage.counts["set_switched"] += 1
            self.coverage.remember("change of set", f", from {self._last_set} to {set_index}")
            self._last_set = set_index

    def _check_beat(self, number: int, path: Path, word: int | None) -> None:
        """`word` is None for a beat that is on offer, and stalled."""
        assert path.sink
        entered_at, least, most = path.begun[0]
        request, answers = path.requests[path.sink.done - (word is not None)]
        allowed = [answer for answer in answers if answer.a <= most and least <= answer.b]
        if number == MAIN and (loader := self._sinks.get(sink(LOADER))):
            # Its sample for this edge is still to come.
            if allowed[0].a > loader.done + (allowed[0].a > loader.done and read(loader.valid)):
                raise breach(f"{path.sink.valid._name} is 1 for a vector whose channel's gains are yet to come")
        if word is None:
            self.coverage.counts["output_stalled"] += 1
            return
        path.begun.popleft()
        self._moved_at = self._clock
        self.coverage.events.append(f"{path.noun} out")
        self.outcome.beats += number == MAIN and request.b >= 0
        events = [answer.c for answer in allowed if answer.word == word]
        if not events:
            self._note_wrong_word(number, path, request, allowed[0].word, word)
        may, must = reduce(or_, events or [0]), reduce(and_, events or [0])
        self._counters.count(self._clock, may & ~(self._enters | self._between), must & ~self._enters)
        if number == MAIN:
            self.outcome.note_figure("latency", self._clock - entered_at)
        if path.timed and path.timed.a <= path.sink.done <= path.timed.b:
            path.times.append(self._clock)
            if path.sink.done == path.timed.b:
                self._check_rate(path, path.timed.c)

    def _note_wrong_word(self, number: int, path: Path, request: Step, expected: int, actual: int) -> None:
        """A vector set's wrong words are counted, to tell one from many. In random traffic the first one stops it."""
        assert path.sink
        layout = layout_of(self.design, self.block.paths[number - MAIN].output)
        found = differences(layout, *(Beat(*(pin.of(word) for pin in path.sink.pins)) for word in (expected, actual)))
        is_stored, outcome = request.b >= 0, self.outcome
        place = f"{request.b} ({request.label}.hex line {request.b + 1})" if is_stored else f"{path.sink.done} since the reset"
        if not outcome.mismatches:
            outcome.lately = self.coverage.lately()
        outcome.mismatches += 1
        outcome.messages += [f"{path.noun} {place}: {found}"] * (len(outcome.messages) < MAX_MESSAGES)
        if not is_stored or outcome.mismatches >= self.max_mismatches:
            self._fail_on_words()

    def _fail_on_words(self) -> None:
        count = self.outcome.mismatches
        raise breach(f"{f'{count} beats differ' if count > 1 else 'a beat differs'}; {self.outcome.messages[0]}")

    def _check_rate(self, path: Path, interval: int) -> None:
        """A beat that comes sooner than its `interval` was not folded as stated."""
        gaps, clocks = len(path.times) - 1, path.times[-1] - path.times[0]
        is_vector = path.noun == "vector"
        self.outcome.note_figure(*(("vectors_per_clock", gaps / clocks) if is_vector else ("clocks_per_channel", clocks / gaps)))
        for before, after in pairwise(path.times if interval else ()):
            if after - before != interval:
                raise breach(
                    f"{gaps + 1} {path.noun}s took {clocks + 1} clocks, not {'one' if interval == 1 else interval} each: "
                    f"two of them came {after - before} apart"
                )

    def _sample_bus(self, number: int, path: Path) -> None:
        """An answer may not come on the clock of its request, so it is sampled first."""
        word = path.sink.sample() if path.sink else None
        if path.source.is_valid and not path.source.waited:
            self._begin_access(number, path, *path.requests[path.source.done])
        is_taken = path.source.sample()
        if number == WRITE and path.sink:
            self._sources[WRITE_DATA].sample()
        if is_taken and number == WRITE:
            self._last_write = path.requests[path.source.done - 1][0], self._clock
        if word is not None or (is_taken and not path.sink):
            request, (answer,) = path.requests[(path.sink or path.source).done - 1]
            self._end_access(number, request, answer, word or 0, path.begun.popleft()[1:])

    def _begin_access(self, number: int, path: Path, request: Step, answers: list[Step]) -> None:
        events = answers[0].c
        path.begun.append((self._clock, *(self._counters.begin_read(events.bit_length() - 1) if events else (0, 0))))
        self.coverage.events.append("CLEAR" if number == WRITE and events else path.noun)
        if number == WRITE:
            if events:
                self._counters.begin_clear(events)
            address, before = request.word % (1 << BUS_BITS), self._last_write[0]
            if self._last_write[1] == self._clock - 1 and before.word % (1 << BUS_BITS) // SET_STRIDE != address // SET_STRIDE:
                self.coverage.counts[f"{before.label} written as the set changes"] += 1
            self.coverage.counts["written_while_flowing"] += bool(self._paths[MAIN].begun)
            data = request.word % (1 << STROBES) >> BUS_BITS
            self.coverage.remember("write", f", of {data:#x} to {address:#x} ({request.label})")

    def _end_access(self, number: int, request: Step, answer: Step, word: int, at_start: tuple[int, int]) -> None:
        self._moved_at, address = self._clock, request.word % (1 << BUS_BITS)
        if number == WRITE:
            if word != answer.word:
                wrong = f"s_axil_bresp is {_RESPONSES[word]}, not {_RESPONSES[answer.word]}"
                raise breach(f"{wrong}, for a write to {address:#x}, wstrb {request.word >> STROBES:04b}")
            if answer.c:
                self._counters.end_clear(self._clock)
            self.coverage.events.append(f"answer to {request.label}")
            return
        name = next((each.name for each in self.block.registers if each.address == address), hex(address))
        (response, value), (wanted, expected) = divmod(word, 1 << BUS_BITS), divmod(answer.word, 1 << BUS_BITS)
        if response != wanted:
            raise breach(f"s_axil_rresp is {_RESPONSES[response]}, not {_RESPONSES[wanted]}, for a read of {name}")
        if answer.c and (fault := self._counters.fault(answer.c.bit_length() - 1, at_start, value)):
            raise breach(f"counter {name} {fault}")
        if not answer.c and value != expected:
            raise breach(f"register {name} expected {expected:#x}, got {value:#x}")

    def _preset(self, value: int) -> None:
        """No simulation is long enough to count to 2^32. This finds the counters where the packaged tops keep them."""
        counts = getattr(getattr(self.dut, "registers", None), "counts", None)
        addresses = [register.address for register in self.block.counters]
        lanes = [BUS_BITS * (address - addresses[0]) // REGISTER_BYTES for address in addresses]
        if counts is not None and len(counts) == lanes[-1] + BUS_BITS:
            counts.value = sum(value << lane for lane in lanes)
            self._counters.preset(value)
            self.coverage.counts["counters wrap"] += 1

    async def _probe(self) -> None:
        """Flip the output's ready for a moment between clock edges. The input's ready must not notice."""
        cause, effect = self._sinks[sink(MAIN)].ready, self._sources[source(MAIN)].ready
        await FallingEdge(self._pins.clock)
        before, level = read(effect), read(cause)
        cause.value = not level
        await Timer(1, "ns")
        if read(effect) != before:
            raise breach(f"{effect._name} follows {cause._name} between clock edges: a combinational path crosses the module")
        cause.value = level
