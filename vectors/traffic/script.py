"""Writing a script that only does what a user may do."""

from collections import Counter
from collections.abc import Iterator
from random import Random

from bdvp.fixedpoint.description import REGISTER_BYTES, SET_STRIDE, Block
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.ports import BUS_BITS, LOADER, MAIN, READ, STROBES, WRITE, WRITE_DATA, ports_of, sink, source
from bdvp.fixedpoint.registers import coefficient_address
from bdvp.vectors.stored import Case
from bdvp.vectors.traffic.model import Answer, Beat, Model, Version
from bdvp.vectors.traffic.steps import EVERY_CLOCK, NO_LIMIT, Step

_TLAST_CHANCE = 0.25
_QUIET_CLOCKS = 100  # after the last answer, in which an extra one would show


class Script:
    """The steps for `block` in `design`, from power-up. `rng` fills the side-bands and the padding.

    Requests are only queued, so all ports work side by side. Where a rule of the manual demands it, such as not to
    write a coefficient set that is in use, the script waits, and no longer than it must.

    sent: requests since the reset, by path. done: the handshakes that have been waited for, by port.
    """

    def __init__(self, block: Block, design: Design, rng: Random) -> None:
        self.block, self.design, self.rng = block, design, rng
        self.model, self.ports = Model(block, design), ports_of(block, design)
        self.has_bus = sink(WRITE) in self.ports
        self._answered = sink(WRITE) if self.has_bus else source(WRITE)
        self._steps: list[Step | tuple[Beat, int, Step]] = []
        self._beats: list[Beat] = []
        self._paces: dict[int, tuple[int, int]] = {}
        self._changes: list[tuple[int, int, int]] = []
        pause, fields = block.path.pause, self.model.inputs[MAIN].fields
        # The bit of an input word that starts a pause.
        self.pause_flag = sum(1 << field.lsb for field in fields if pause and field.name == pause.flag.label)
        self.done: Counter[int] = Counter()
        self.step("counters", 0, self.model.counter_mask("enters"), self.model.counter_mask("between"))
        for port in self.ports:
            self.pace(port)
        # The shortest reset leaves X in any register that needs longer.
        self.reset()

    def step(self, verb: str, at: int = 0, a: int = 0, b: int = 0, c: int = 0, word: int = 0, label: str = "-") -> None:
        self._steps.append(Step(verb, at, a, b, c, word, label))

    def pause(self, clocks: int) -> None:
        if clocks > 0:
            self.step("pause", 0, clocks)

    def reset(self, clocks: int = 1) -> None:
        """A write that it cuts short may land or not, so that word is written again."""
        unsure = {
            (set_index, index) for number, set_index, index in self._changes if number > self.done[self._answered]
        }
        self.step("reset", 0, clocks)
        self.model.reset()
        self.sent: Counter[int] = Counter()
        self.done, self._changes = Counter(), []
        self.limits: dict[int, int] = {}
        # For each coefficient set: the last beat that uses it, the last write to it, and the beats that load it.
        self._last_use: Counter[int] = Counter()
        self._last_write: Counter[int] = Counter()
        self.loads: dict[int, list[Version]] = {}
        self._settings = [Version(0, tuple(self.model.page(0)))] if self.block.settings else []
        self._untaken: list[Beat] = []
        # The channels of a packet that has not ended, and whether the last of them may still be made to end it.
        self._packet: list[Beat] = []
        self._may_end = False
        self._may_pause = True
        for set_index, index in sorted(unsure):
            self.write_word(set_index, index, self.model.page(set_index)[index])

    def pace(self, port: int, pattern: int = EVERY_CLOCK, waits: bool = False) -> None:
        if self._paces.get(port) != (pattern, waits):
            self._paces[port] = pattern, waits
            self.step("pace", port, int(waits), word=pattern)

    def hold(self, port: int, limit: int) -> None:
        self.limits[port] = limit
        self.step("hold", port, limit)

    def release(self, *ports: int) -> None:
        for port in ports:
            if self.limits.pop(port, None) is not None:
                self.step("hold", port, NO_LIMIT)

    def wait(self, port: int, count: int | None = None, *, is_offered: bool = False, stays_held: bool = False) -> None:
        """Wait for `count` handshakes on `port`, by default for all; or until the last of them `is_offered`.

        Whatever might hold that up is released, unless the design must manage while it `stays_held`.
        """
        path = (port - 1) // 2
        count = self.sent[path] if count is None else count
        if count <= self.done[port]:
            return
        if path >= MAIN and port != source(LOADER):
            self._end_packet()
        if not stays_held:
            paths = [path] if path < MAIN else list(self.model.paths)
            self.release(*(end(each) for each in paths for end in (source, sink)), *[WRITE_DATA] * (path == WRITE))
        self.step("wait", port, 2 * count - is_offered)
        self.done[port] = count - is_offered
        self.done[source(path)] = max(self.done[source(path)], self.done[port])

    def wait_until_stalled(self, path: int, patience: int) -> None:
        """Wait until the requests of `path` are all taken, or none has been for `patience` clocks."""
        self.step("wait", source(path), 2 * self.sent[path], patience)

    def wait_for_writes(self) -> None:
        self.wait(self._answered)

    def settle(self) -> None:
        """Wait for every answer, and for the end of any pause."""
        self.wait_for_writes()
        for path in (READ, *self.model.paths):
            self.wait(sink(path))
        if self.block.path.pause and self._may_pause:
            self.pause(self.block.path.pause.clocks)
        self._may_pause = False

    def read(self, address: int) -> None:
        self._request(READ, self.model.read_answer(address), address, "read")

    def write(self, address: int, data: int, strobes: int = 0b1111) -> None:
        """Any write on the AXI4-Lite port."""
        answer = self.model.write_answer(address, strobes)
        if answer.data or answer.events:
            word = address | data << BUS_BITS | strobes << STROBES
            self._request(WRITE, answer, word, "CLEAR" if answer.events else "refused")
        else:
            self.write_word(address // SET_STRIDE - 1, address % SET_STRIDE // REGISTER_BYTES, data)

    def write_word(self, set_index: int, index: int, data: int) -> None:
        """Write a coefficient or a setting. A block ignores an index that is not its own."""
        is_own, page = index < len(self.model.names), self.model.page(set_index)
        is_changed = is_own and page[index] != self.model.value(index, data)
        if is_changed:
            page[index] = self.model.value(index, data)
        if source(WRITE) not in self.ports:
            self._settings = [Version(0, tuple(page))]
            return
        if self.block.settings:
            set_index, version = 0, Version(self.sent[WRITE] + 1, tuple(page))
            self._add_version(self._settings, version, LOADER)
        else:
            self.wait(sink(MAIN), self._last_use[set_index])
            self._last_write[set_index] = self.sent[WRITE] + 1
            self._changes += [(self.sent[WRITE] + 1, set_index, index)] * is_changed
        word = self.write_request(set_index, index, data)
        self._request(WRITE, Answer(0, NO_LIMIT, 0, 0), word, self.model.names[index] if is_own else "refused")

    def write_request(self, set_index: int, index: int, data: int) -> int:
        """The word on the write ports that writes `data` there. A block's port has no page of registers."""
        address = coefficient_address(set_index - (not self.has_bus), index)
        return address | data % (1 << BUS_BITS) << BUS_BITS | 0b1111 << STROBES

    def send(
        self,
        path: int,
        data: int,
        set_index: int,
        times: int = 1,
        label: str = "-",
        case: Case | None = None,
        last: bool | None = None,
    ) -> None:
        """Queue a beat on a stream. A `case` of a vector set brings its own answer, and is sent once what it needs
        is surely there. Unless that or `last` gives its `tlast`, chance does; or if the path pauses, the beat is
        made to start no pause, so that the script knows its timing."""
        last = case.last if case else last
        if self.model.paths[path].pause:
            data, last = (data & ~self.pause_flag, False) if last is None else (data, last)
            self._may_pause |= bool(last or data & self.pause_flag)
            # Each repeat has an answer of its own.
            for _ in range(times - 1):
                self.send(path, data, set_index, label=label, last=last)
            times = 1
        versions = self._versions(path, set_index, is_certain=case is not None)
        self.sent[path] += times
        beat = Beat(
            path,
            self.sent[path],
            data,
            set_index,
            versions,
            self.rng.random() < _TLAST_CHANCE if last is None else last,
        )
        if path == LOADER and case is None and self.model.paths[path].has_packets(self.design):
            self._join_packet(beat, may_end=last is None)
        if case is None:
            self._beats.append(beat)
            self._untaken.append(beat)
        else:
            beat.answers.append(Answer(versions[-1].first, NO_LIMIT, case.expected, case.events))
        if path == MAIN:
            self._last_use[set_index] = beat.number
        else:
            self._add_version(self._loads_of(set_index), Version(beat.number, beat), MAIN, set_index)

        data_pin, _, _, _, *setting_pins = self.ports[source(path)].pins
        side = set_index | self.rng.getrandbits(self.design.user_bits) << self.design.set_bits
        used = self.model.inputs[path].bits
        word = data | self.rng.getrandbits(data_pin.bits - used) << used | side << data_pin.bits
        word |= sum(self.model.page(0)[index] << pin.lsb for index, pin in enumerate(setting_pins))
        self._steps.append((beat, side, Step("send", path, times, case.line if case else -1, 0, word, label)))

    def text(self) -> str:
        """End the script, and return its lines."""
        self.settle()
        self.pause(_QUIET_CLOCKS + min(2 * self.block.path.latency(self.design), 4 * _QUIET_CLOCKS))
        self.model.answer(self._beats)
        return "".join(map(str, self._lines()))

    def _lines(self) -> Iterator[Step]:
        for step in self._steps:
            if isinstance(step, Step):
                yield step
            else:
                beat, side, send = step
                before, after = (self.ports[end(beat.path)].pins for end in (source, sink))
                side = side << after[0].bits | beat.last << after[3].lsb
                for first, last, data, events in beat.answers:
                    yield Step("answer", beat.path, first, last, events, data | side)
                yield send._replace(word=send.word | beat.last << before[3].lsb)

    def _join_packet(self, beat: Beat, may_end: bool) -> None:
        """A later channel of a packet meets no settings of its own."""
        beat.packet, self._may_end = self._packet, may_end
        if beat.packet:
            beat.versions = []
        beat.packet.append(beat)
        if beat.last or len(beat.packet) == len(self.design.band.tones):
            self._packet = []

    def _end_packet(self) -> None:
        """Nothing comes of a packet until it ends, so a wait gives the last channel its `tlast` after all."""
        if self._packet and self._may_end:
            self._packet[-1].last, self._packet = True, []

    def _request(self, path: int, answer: Answer, word: int, label: str) -> None:
        self.sent[path] += 1
        self.step("answer", path, answer.first, answer.last, answer.events, answer.data)
        self.step("send", path, 1, -1, word=word, label=label)

    def _loads_of(self, set_index: int) -> list[Version]:
        return self.loads.setdefault(set_index, [Version(0, None)])

    def _versions(self, path: int, set_index: int, is_certain: bool) -> list[Version]:
        """What a beat that is queued now might meet, as far as the script has come."""
        if not self.block.settings:
            self.wait(self._answered, self._last_write[set_index])
            return [Version(0, None if is_certain else tuple(self.model.page(set_index)))]
        is_loaded = path == MAIN and self.block.loader
        history, port = (self._loads_of(set_index), source(LOADER)) if is_loaded else (self._settings, self._answered)
        if is_certain:
            self.wait(port, history[-1].first)
        surely = max(n for n, version in enumerate(history) if version.first <= self.done[port])
        return history[surely:]

    def _add_version(self, history: list[Version], version: Version, path: int, set_index: int | None = None) -> None:
        """The beats of `path` that may still be waiting might meet it too."""
        history.append(version)
        self._untaken = [beat for beat in self._untaken if beat.number > self.done[source(beat.path)]]
        for beat in self._untaken:
            if beat.path == path and beat.versions and set_index in (None, beat.set_index):
                beat.versions.append(version)
