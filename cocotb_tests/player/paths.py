"""The checks on each kind of path: beats through a stream, and writes and reads on the bus."""

from collections import deque
from functools import reduce
from itertools import pairwise
from operator import and_, or_
from typing import NamedTuple

from bdvp.cocotb_tests.handshakes import Sink, Source, breach, read
from bdvp.cocotb_tests.harness.scoreboard import MAX_MESSAGES, Beat, differences
from bdvp.cocotb_tests.player.counters import Counters
from bdvp.cocotb_tests.player.coverage import Coverage
from bdvp.cocotb_tests.runner.job import Outcome
from bdvp.fixedpoint.description import SET_STRIDE, Register
from bdvp.fixedpoint.ports import BUS_BITS, STROBES
from bdvp.vectors.layout import Layout
from bdvp.vectors.traffic.steps import Step

_RESPONSES = ("OKAY", "EXOKAY", "SLVERR", "DECERR")


class Findings(NamedTuple):
    """What the paths of one block share. A replay stops after `max_mismatches` wrong beats."""

    outcome: Outcome
    coverage: Coverage
    counters: Counters
    max_mismatches: int


class Answer(NamedTuple):
    first: int
    last: int
    events: int
    word: int


class Request(NamedTuple):
    word: int
    line: int
    label: str
    answers: list[Answer]


class Path:
    """Requests go into `sources`, and their answers come out of `sink`. A block's coefficient port has no sink.

    begun: for each request that has no answer yet, the clock on which it began, and two counts from then.
    """

    def __init__(self, noun: str, sources: list[Source], sink: Sink | None, findings: Findings) -> None:
        self.noun, self.sources, self.source, self.sink = noun, sources, sources[0], sink
        self.outcome, self.coverage, self.counters, self._max_mismatches = findings
        self.answers: list[Answer] = []
        self.answered_at = 0
        self.forget()

    def forget(self) -> None:
        self.requests: list[Request] = []
        self.begun: deque[tuple[int, int, int]] = deque()
        self.timed: Step | None = None
        self.times: list[int] = []
        for source in self.sources:
            source.reset()
        if self.sink:
            self.sink.reset()

    def send(self, step: Step) -> None:
        self.requests += [Request(step.word, step.b, step.label, self.answers)] * step.a
        self.answers = []
        for source in self.sources:
            source.queue += [step.word] * step.a

    def progress(self) -> tuple[int, int]:
        """How many of its requests have taken effect, at least and at most."""
        return self.source.done, self.source.done

    def sample(self, clock: int) -> None:
        raise NotImplementedError


class BusPath(Path):
    """The writes or the reads of a block, whose map is `registers`."""

    registers: tuple[Register, ...] = ()
    _last_taken = 0

    def progress(self) -> tuple[int, int]:
        return (self.sink or self.source).done, self.source.done + self.source.is_valid

    def sample(self, clock: int) -> None:
        # An answer may not come on the clock of its request, so it is sampled first.
        word = self.sink.sample() if self.sink else None
        if self.source.is_valid and not self.source.waited:
            self._begin(clock, self.requests[self.source.done])
        if self.source.sample():
            self._last_taken, word = clock, word if self.sink else 0
        for source in self.sources[1:]:
            source.sample()
        if word is not None:
            self.answered_at, request = clock, self.requests[(self.sink or self.source).done - 1]
            _, *at_start = self.begun.popleft()
            if self.noun == "write":
                self._end_write(clock, request, word)
            else:
                self._end_read(request, word, *at_start)

    def _begin(self, clock: int, request: Request) -> None:
        events, is_write = request.answers[0].events, self.noun == "write"
        self.begun.append((clock, *(self.counters.begin_read(events.bit_length() - 1) if events else (0, 0))))
        self.coverage.events.append("CLEAR" if is_write and events else self.noun)
        if not is_write:
            return
        if events:
            self.counters.begin_clear(events)
        before, data = self.requests[self.source.done - 1], request.word % (1 << STROBES) >> BUS_BITS
        if self._last_taken == clock - 1 and _address(before) // SET_STRIDE != _address(request) // SET_STRIDE:
            self.coverage.counts[f"{before.label} written as the set changes"] += 1
        self.coverage.remember("write", f", of {data:#x} to {_address(request):#x} ({request.label})")

    def _end_write(self, clock: int, request: Request, response: int) -> None:
        (answer,) = request.answers
        if response != answer.word:
            wrong = f"s_axil_bresp is {_RESPONSES[response]}, not {_RESPONSES[answer.word]}"
            raise breach(f"{wrong}, for a write to {_address(request):#x}, wstrb {request.word >> STROBES:04b}")
        if answer.events:
            self.counters.end_clear(clock)
        self.coverage.events.append(f"answer to {request.label}")

    def _end_read(self, request: Request, word: int, least: int, removed: int) -> None:
        (answer,) = request.answers
        name = next((each.name for each in self.registers if each.address == request.word), hex(request.word))
        (response, value), (wanted, expected) = divmod(word, 1 << BUS_BITS), divmod(answer.word, 1 << BUS_BITS)
        if response != wanted:
            raise breach(f"s_axil_rresp is {_RESPONSES[response]}, not {_RESPONSES[wanted]}, for a read of {name}")
        if answer.events and (fault := self.counters.fault(answer.events.bit_length() - 1, least, removed, value)):
            raise breach(f"counter {name} {fault}")
        if not answer.events and value != expected:
            raise breach(f"register {name} expected {expected:#x}, got {value:#x}")


class StreamPath(Path):
    """Beats whose output has the fields of `layout`. The progress of `governor` decides which answer is right."""

    sink: Sink
    layout: Layout
    governor: Path | None = None
    is_main = False
    _last_set = 0

    def sample(self, clock: int) -> None:
        was_valid = self.source.is_valid
        if self.source.sample():
            self._enter(clock, self.requests[self.source.done - 1])
        elif self.is_main and (was_valid or self.source.queue):
            self.coverage.counts["input_stalled" if was_valid else "input_idle"] += 1
        word = self.sink.sample()
        if word is None and not self.sink.is_valid:
            return
        _, least, most = self.begun[0]
        request = self.requests[self.sink.done - (word is not None)]
        allowed = [answer for answer in request.answers if answer.first <= most and least <= answer.last]
        if isinstance(self.governor, StreamPath):
            # The gain port has not been sampled on this edge yet, so its valid is read directly.
            gains = self.governor.sink
            if allowed[0].first > gains.done and allowed[0].first > gains.done + read(gains.valid):
                raise breach(f"{self.sink.valid._name} is 1 for a vector whose channel's gains are yet to come")
        if word is None:
            self.coverage.counts["output_stalled"] += 1
        else:
            self._leave(clock, request, allowed, word)

    def _enter(self, clock: int, request: Request) -> None:
        self.begun.append((clock, *(self.governor.progress() if self.governor else (0, 0))))
        self.counters.enter(clock, request.answers[0].events)
        self.coverage.events.append(f"{self.noun} in")
        if request.line < 0 and request.label != "-":
            self.coverage.events.append(f"{request.label} {self.noun} in")
        set_index = list(self.source.pins)[1].of(request.word)
        if not self.is_main:
            self.coverage.remember(self.noun, f", for set {set_index}")
        elif set_index != self._last_set:
            self.coverage.counts["set_switched"] += 1
            self.coverage.remember("change of set", f", from {self._last_set} to {set_index}")
            self._last_set = set_index

    def _leave(self, clock: int, request: Request, allowed: list[Answer], word: int) -> None:
        entered_at, _, _ = self.begun.popleft()
        self.answered_at = clock
        self.coverage.events.append(f"{self.noun} out")
        events = [answer.events for answer in allowed if answer.word == word]
        if self.is_main:
            self.outcome.beats += request.line >= 0
            self.outcome.note_figure("latency", clock - entered_at)
        if not events:
            self._note_wrong_word(request, allowed[0].word, word)
            events = [allowed[0].events]
        self.counters.leave(clock, reduce(or_, events), reduce(and_, events))
        if self.timed and self.timed.a <= self.sink.done <= self.timed.b:
            self.times.append(clock)
            if self.sink.done == self.timed.b:
                self._check_rate(self.times, self.timed.c, is_pause=bool(self.timed.word))

    def _note_wrong_word(self, request: Request, expected: int, actual: int) -> None:
        """A vector set's wrong words are counted, to tell one from many. In random traffic the first one stops it."""
        outcome, beats = self.outcome, (Beat(*(pin.of(word) for pin in self.sink.pins)) for word in (expected, actual))
        place = f"{request.line} ({request.label}.hex line {request.line + 1})"
        place = place if request.line >= 0 else f"{self.sink.done} since the reset"
        outcome.lately = outcome.lately or self.coverage.lately()
        outcome.mismatches += 1
        if len(outcome.messages) < MAX_MESSAGES:
            outcome.messages.append(f"{self.noun} {place}: {differences(self.layout, *beats)}")
        if request.line < 0 or outcome.mismatches >= self._max_mismatches:
            raise wrong_words(outcome)

    def _check_rate(self, times: list[int], interval: int, is_pause: bool) -> None:
        """A beat that comes sooner than its `interval` was not folded as stated."""
        gaps, clocks = len(times) - 1, times[-1] - times[0]
        if self.noun != "vector":
            self.outcome.note_figure("clocks_per_channel", clocks / gaps)
        elif not is_pause:
            self.outcome.note_figure("vectors_per_clock", gaps / clocks)
        for before, after in pairwise(times if interval else ()):
            if after - before != interval:
                took = f"{gaps + 1} {self.noun}s took {clocks + 1} clocks, not {'one' if interval == 1 else interval}"
                raise breach(f"{took} each: two of them came {after - before} apart")


def wrong_words(outcome: Outcome) -> AssertionError:
    count = f"{outcome.mismatches} beats differ" if outcome.mismatches > 1 else "a beat differs"
    return breach(f"{count}; {outcome.messages[0]}")


def _address(request: Request) -> int:
    return request.word % (1 << BUS_BITS)
