"""Plays a script on a block, and checks every answer. `hdl/bench/bdvp_replay.v` does the same in plain Verilog."""

from collections.abc import Callable, Iterable, Iterator

from cocotb.triggers import FallingEdge, RisingEdge, Timer

from bdvp.cocotb_tests.handshakes import Clocking, Handle, Sink, Source, breach, read
from bdvp.cocotb_tests.player.counters import Counters
from bdvp.cocotb_tests.player.coverage import Coverage
from bdvp.cocotb_tests.player.paths import Answer, BusPath, Findings, Path, StreamPath, wrong_words
from bdvp.cocotb_tests.runner.job import Outcome
from bdvp.fixedpoint.description import REGISTER_BYTES, Block
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.ports import (
    BUS_BITS,
    LOADER,
    MAIN,
    READ,
    WRITE,
    WRITE_DATA,
    ports_of,
    sink,
    source,
    watchdog_clocks,
)
from bdvp.vectors.layout import layout_of
from bdvp.vectors.traffic.steps import COUNTER_LAG, EVERY_CLOCK, NO_LIMIT, PACE_CLOCKS, Step

_TICK_CLOCKS = 16  # between calls of `on_tick`


class Player:
    """Drives `dut`, which is `block` in `design`, and adds what it finds to `outcome`."""

    def __init__(self, dut: Handle, block: Block, design: Design, outcome: Outcome, max_mismatches: int) -> None:
        self.dut, self.block, self.design, self.outcome = dut, block, design, outcome
        self.on_tick: Callable[[], None] = lambda: None
        self.coverage, self._counters = Coverage(reach=max(COUNTER_LAG, design.fold)), Counters(len(block.counters))
        findings, ports = Findings(outcome, self.coverage, self._counters, max_mismatches), ports_of(block, design)
        self._sources = {n: Source(dut, port) for n, port in ports.items() if n % 2 or n == WRITE_DATA}
        self._sinks: dict[int, Sink] = {}
        # Vectors are sampled before channels and writes, so one of those on the same clock cannot affect them.
        self._paths: dict[int, Path] = {}
        for number in (each for each in (MAIN, LOADER, WRITE, READ) if source(each) in ports):
            sources = [end for port, end in self._sources.items() if port // 2 == number]
            sources.reverse()  # The address of a write comes before its data.
            if sink(number) in ports:
                self._sinks[sink(number)] = Sink(dut, ports[sink(number)], sources)
            if number >= MAIN:
                about = block.paths[number - MAIN]
                self._paths[number] = stream = StreamPath(about.noun, sources, self._sinks[sink(number)], findings)
                stream.layout, stream.is_main = layout_of(design, about.output), number == MAIN
            else:
                noun = "write" if number == WRITE else "read"
                self._paths[number] = bus = BusPath(noun, sources, self._sinks.get(sink(number)), findings)
                bus.registers = block.registers
        self._streams = [path for path in self._paths.values() if isinstance(path, StreamPath)]
        for stream, governor in zip(self._streams, (LOADER, WRITE) if block.loader else (), strict=False):
            stream.governor = self._paths[governor]
        self._patterns, self._waits = dict.fromkeys(ports, EVERY_CLOCK), dict.fromkeys(ports, 0)
        self._limits, self._watchdog_clocks = dict.fromkeys(ports, NO_LIMIT), watchdog_clocks(block, design)
        self._pins, self._clock, self._is_probing, self._in_reset = Clocking(dut), 0, False, True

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
            raise wrong_words(self.outcome)

    def _carry_out(self, steps: Iterable[Step]) -> Iterator[None]:
        """Yields whenever a clock must pass."""
        for step in steps:
            match step.verb:
                case "answer":
                    self._paths[step.at].answers.append(Answer(step.a, step.b, step.c, step.word))
                case "send":
                    self._paths[step.at].send(step)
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
                    self._counters.on_entry, self._counters.between = step.a, step.b
                case "preset":
                    self._preset(step.word)
                case _:
                    raise ValueError(f"a script has the unknown step {step}")

    def _wait(self, step: Step) -> Iterator[None]:
        end = self._sources.get(step.at) or self._sinks[step.at]
        limit, done, waited = self._watchdog_clocks, end.done, 0
        while 2 * end.done + end.is_valid < step.a and not 0 < step.b <= waited:
            yield
            waited, done = (waited + 1) * (done == end.done), end.done
            if waited > limit and all(self._clock - path.answered_at > limit for path in self._paths.values()):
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
        for path in self._paths.values():
            path.forget()
        self._limits = dict.fromkeys(self._limits, NO_LIMIT)
        self._counters.reset()

    def _sample(self) -> None:
        full = [path.noun for path in self._streams if path.source.waited > COUNTER_LAG + self.design.fold]
        for path in self._paths.values():
            path.sample(self._clock)
        self._counters.tick(self._clock)
        if self._in_reset:
            self.coverage.events.append("reset")
        if self._paths[MAIN].begun:
            self.coverage.counts["reset_in_flight"] += self._in_reset
            self.coverage.counts["written_while_flowing"] += "write" in self.coverage.events
        self.coverage.tick(self._clock, full)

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
            raise breach(
                f"{effect._name} follows {cause._name} between clock edges: a combinational path crosses the module"
            )
        cause.value = level
