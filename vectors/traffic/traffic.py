"""Seeded random traffic: all that a user may do to a block, on any clock."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bdvp.fixedpoint.description import CLEAR, REGISTER_BYTES, Path
from bdvp.fixedpoint.formats import Format
from bdvp.fixedpoint.ports import BUS_BITS, LOADER, MAIN, READ, STROBES, WRITE, WRITE_DATA, sink, source
from bdvp.fixedpoint.registers import coefficient_address
from bdvp.vectors.stored import Case, Stored
from bdvp.vectors.traffic.script import Script
from bdvp.vectors.traffic.steps import COUNTER_LAG, PACE_CLOCKS

# Of a long vector set, words are borrowed from this many vectors at the start and at the end, where the corners are.
_BORROWED = 256, 4096
# The share of all clocks on which a port goes.
_PACES = (1, 1, 1, 1, 0.9, 0.7, 0.5, 0.3)
_TRIED_VALUES, _TRIED_BEATS, _SIZE_STEP = 4, 16, 3
_SPOILT = 0.02


def is_slow(path: Path) -> bool:
    """Whether a beat takes so long that only a few hundred can be simulated, and many must be under way at once."""
    return path.burst > 1


class Traffic:
    """Adds random requests to `script`. It borrows corner cases from the words of this `user` in `stored`.

    holds_timing: the rate, and outputs that come from registers, are required.
    sets: the coefficient sets that it uses: one, those that differ from it in one bit, and the last.
    """

    def __init__(self, script: Script, stored: Stored, user: int, holds_timing: bool = True) -> None:
        self.script, self.stored, self.user, self.holds_timing = script, stored, user, holds_timing
        self.block, self.design, self.model, self.rng = script.block, script.design, script.model, script.rng
        self.paths = self.model.paths
        count = 1 << self.design.set_bits if self.block.settings else self.design.sets
        first = 0 if count & (count - 1) else self.rng.randrange(count)
        others = (first ^ 1 << bit for bit in range((count - 1).bit_length()))
        self.sets = list(dict.fromkeys((first, *others, count - 1)))
        # The path whose beats meet the words that the host writes.
        self.written_path = LOADER if self.block.loader else MAIN
        # The pages of addresses that take writes, and the next of the borrowed beats that `packets` sends.
        self.pages = self.sets if self.block.coefficients(self.design) else [0]
        self._place: int | None = None

    @cached_property
    def borrowed(self) -> dict[int, list[Case]]:
        """Some of the vector set's beats, for each path."""
        count = self.stored.vectors_for(self.block)
        vectors = np.union1d(np.arange(min(count, _BORROWED[0])), np.arange(max(0, count - _BORROWED[1]), count))
        lines = {"vector": vectors, "channel": np.unique(self.stored.channels_of(vectors))}
        return {n: self.stored.cases(self.block, path, lines[path.noun], self.user) for n, path in self.paths.items()}

    def examples(self, path: int) -> list[Case]:
        """For each counter that the vector set moves on `path`, the first beat that does."""
        bits = (1 << bit for bit in range(len(self.block.counters)))
        found = (next((case for case in self.borrowed[path] if case.events & bit), None) for bit in bits)
        return list(dict.fromkeys(case for case in found if case)) or self.borrowed[path][:1]

    def value(self, form: Format) -> int:
        """A word of any size, now and then at or next to an end of `form`."""
        if self.rng.random() < 0.1:
            return self.rng.choice((form.low, form.low + 1, 0, form.high - 1, form.high))
        return self.rng.randint(form.low, form.high) >> self.rng.choice(
            (0, 0, 1, 2, 2, 3, self.rng.randrange(form.bits))
        )

    def plain(self, path: int) -> int:
        """Random input words that are well inside their range."""
        word = 0
        for _, lsb, form in self.model.inputs[path].fields:
            word |= (self.rng.randint(form.low, form.high) >> 2 * form.signed) % (1 << form.bits) << lsb
        return word

    def full_scale(self, path: int) -> int:
        """Every input word at its top. As a channel it raises two flags at once."""
        return sum(form.high << lsb for _, lsb, form in self.model.inputs[path].fields)

    def stimulus(self, path: int) -> int:
        """A plain word, one of the vector set's, or one with a field of any size."""
        word = self.plain(path) if self.rng.random() < 0.6 else self.rng.choice(self.borrowed[path]).stimulus
        if self.rng.random() < 0.3:
            field = self.rng.choice(self.model.inputs[path].fields)
            word ^= (field.raw(word) ^ self.value(field.format) % (1 << field.format.bits)) << field.lsb
        return word

    def beats(self, path: int, count: int, sets: Sequence[int] = ()) -> None:
        """Queue `count` random beats, each for any of `sets`, by default of all."""
        for _ in range(count):
            self.script.send(path, self.stimulus(path), self.rng.choice(sets or self.sets))

    def packets(self, count: int, sets: Sequence[int]) -> None:
        """Queue the next `count` beats of the vector set's packets. Now and then one is spoilt, or cuts its packet."""
        cases = self.borrowed[MAIN]
        for _ in range(count):
            if self._place is None or self._place == len(cases):
                self._place = self.rng.choice([0, *(n + 1 for n, case in enumerate(cases[:-1]) if case.last)])
            case, is_spoilt = cases[self._place], self.rng.random() < _SPOILT
            last = bool(case.last) or (is_spoilt and self.rng.random() < 0.5)
            self.script.send(
                MAIN, self.stimulus(MAIN) if is_spoilt else case.stimulus, self.rng.choice(sets), last=last
            )
            self._place = None if last else self._place + 1

    def write_page(self, set_index: int, channel: int, in_order: bool = True) -> None:
        """Write the coefficients that the vector set has for `channel`, or those of its settings that differ."""
        if not self.model.names:
            return
        words = list(enumerate(self.stored.written(self.block, np.array([channel]), self.user)[0].tolist()))
        if self.block.settings:
            words = [(index, word) for index, word in words if word != self.model.page(0)[index]]
        if words and self.block.loader:
            self.script.wait(source(LOADER))
        for index, word in words if in_order else self.rng.sample(words, len(words)):
            self.script.write_word(set_index, index, word)

    def load(self, set_index: int, channel: int, case: Case | None = None) -> None:
        """Make a coefficient set that of the vector set's `channel`. With its `case`, expect the stored gains."""
        self.write_page(set_index, channel, in_order=self.rng.random() < 0.5)
        if self.block.loader:
            self.script.wait_for_writes()
            data = (case or next(each for each in self.borrowed[LOADER] if each.channel == channel)).stimulus
            self.script.send(LOADER, data, set_index, label=self.block.loader.output.name if case else "-", case=case)
            self.script.wait(source(LOADER))

    def load_all(self) -> None:
        """Fill each coefficient set that holds nothing yet."""
        for set_index in self.sets:
            if self.block.loader and len(self.script.loads.get(set_index, ())) < 2:
                self.script.send(LOADER, self.plain(LOADER), set_index)
            elif not self.block.settings and set_index not in self.model.pages:
                self.load(set_index, self.rng.choice(self.borrowed[MAIN][: _BORROWED[0]]).channel)
        if self.block.loader:
            self.script.wait(source(LOADER))

    def telling(self, set_index: int, index: int) -> tuple[int, int | None]:
        """A new value for a coefficient or a setting, and a beat whose answer shows it, if the model finds one."""
        page, path = self.model.page(set_index), self.written_path
        values = [page[index], *(self.value(self.model.formats[index]) for _ in range(_TRIED_VALUES))]
        if self.block.settings:
            # Most values of a setting saturate what it scales, so try it at every size.
            bits = self.model.formats[index].bits
            values += [self.rng.getrandbits(size) for size in range(bits, 0, -_SIZE_STEP)]
        beats = [self.plain(path) for _ in range(_TRIED_BEATS)]
        pages = [(*page[:index], value, *page[index + 1 :]) for value in values for _ in beats]
        words = self.model.words_out(path, beats * len(values), pages)
        shows = np.reshape([word != words[n % len(beats)] for n, word in enumerate(words)], (len(values), -1))
        if not shows.any():
            return values[-1], None
        # Other beats will meet the value too, so take the one that shows in most.
        best = shows.sum(axis=1).argmax()
        return values[best], beats[shows[best].argmax()]

    def write_word(self, set_index: int, index: int, value: int | None = None) -> None:
        """Write `value`, or a random one, with garbage in the bits above it."""
        form = self.model.formats[index]
        value = self.value(form) if value is None else value
        self.script.write_word(set_index, index, value % (1 << form.bits) | self.rng.getrandbits(BUS_BITS) << form.bits)

    def read_all(self) -> None:
        """Read every register, once all is still, so that the counters must be exact."""
        if self.script.has_bus:
            self.script.settle()
            self.script.pause(COUNTER_LAG + 1)
            self.read_registers()

    def read_registers(self) -> None:
        readable = [register.address for register in self.block.registers if "r" in register.access]
        for address in self.rng.sample(readable, len(readable)):
            self.script.read(address)
        self.script.wait(sink(READ))

    def stray_address(self) -> int:
        """An address in the map, or one bit away from one. A decoder that drops a bit takes that for the real thing."""
        word = coefficient_address(self.rng.choice(self.pages), self.rng.randrange(len(self.model.names) + 1))
        address = self.rng.choice((word, CLEAR.address, self.rng.choice(self.block.registers).address))
        return address ^ 1 << self.rng.randrange(self.script.ports[source(READ)].bits) & -REGISTER_BYTES

    def refused_write(self, address: int) -> None:
        strobes = self.rng.randrange(0b1111) if self.model.is_writable(address) else 0b1111
        self.script.write(address, self.rng.getrandbits(BUS_BITS), strobes)

    def vary(self, *ports: int) -> None:
        """Give these `ports` new paces, and new garbage for while they are idle."""
        for port in ports:
            share, run = self.rng.choice(_PACES), self.rng.choice((1, 1, 2, 7))
            goes = [self.rng.random() < share for _ in range(PACE_CLOCKS)]
            pattern = sum(goes[clock // run] << clock for clock in range(PACE_CLOCKS)) | 1
            is_sink = port % 2 == 0 and port != WRITE_DATA
            self.script.pace(port, pattern, waits=is_sink and self.rng.random() < 0.2)
            if not is_sink:
                self.litter(port)

    def calm(self) -> None:
        """Let every port go on every clock, so that the script alone decides when things happen."""
        for port in self.script.ports:
            self.script.pace(port)
            if port < sink(WRITE):
                self.litter(port)

    def litter(self, port: int) -> None:
        """An idle bus shows a write that would do harm. Garbage on a stream costs simulation time, so is rarer."""
        word = self.rng.getrandbits(self.script.ports[port].bits)
        if port < sink(WRITE) and self.model.names:
            set_index = 0 if self.block.settings else self.rng.choice(self.sets)
            word = self.script.write_request(set_index, self.rng.randrange(len(self.model.names)), word >> BUS_BITS)
            word = word if not self.script.has_bus or self.rng.random() < 0.7 else CLEAR.address | 0b1111 << STROBES
        self.script.step("litter", port, int(port < source(MAIN) or self.rng.random() < 0.4), word=word)

    def reset(self, clocks: int | None = None) -> None:
        """Reset for so many `clocks`, or any number, and send beats that show whatever is left over or lost.

        A reset that is aimed at one clock should last one: a second would mend what the first missed.
        """
        self.script.reset(clocks or self.rng.choice((1, 1, 1, 2, 3, 4 + self.design.levels)))
        self.script.pause(self.rng.choice((0, 0, 1, 2, 9)))
        # The channel goes to the set of the first vector, which then need not wait for it.
        sets = [*self.sets[1:], self.sets[0]]
        for path, about in self.paths.items():
            for set_index in sets[: 1 if is_slow(about) else None]:
                self.script.send(path, self.plain(path), set_index)
        if self.script.has_bus:
            self.read_registers()

    def mix(self, steps: int) -> None:
        """So many random steps, of all kinds but a reset."""
        self.load_all()
        # Vectors keep to some coefficient sets for a while, so that the others can be written meanwhile.
        busy = idle = self.sets
        earlier = self.script.sent.copy()
        for step in range(steps):
            if step % 8 == 0:
                if self.block.loader:
                    # A vector has an answer for each channel and setting that it might meet. This keeps them few.
                    self.script.wait(sink(WRITE), earlier[WRITE])
                    self.script.wait(source(LOADER), earlier[LOADER])
                    earlier = self.script.sent.copy()
                self.vary(*self.script.ports)
                busy = self.rng.sample(self.sets, self.rng.randint(1, len(self.sets)))
                idle = [each for each in self.sets if each not in busy] or busy
            kind = self.rng.random()
            if kind < 0.4 and self.block.path.pause:
                self.packets(self.rng.choice((1, 2, 5, 16, 32)), busy)
            elif kind < 0.4:
                self.beats(MAIN, 1 if is_slow(self.block.path) else self.rng.choice((1, 1, 2, 5, 16)), busy)
            elif kind < 0.5 and self.block.loader:
                self.beats(LOADER, self.rng.choice((1, 1, 2)))
            elif kind < 0.7:
                for _ in range(self.rng.choice((1, 1, 2, 6)) if self.model.names else 0):
                    self.write_word(self.rng.choice(idle), self.rng.randrange(len(self.model.names)))
            elif kind < 0.8:
                port = self.rng.choice([port for port, pins in self.script.ports.items() if pins.ready])
                self.script.hold(port, 0)
                self._access(idle)
                self.script.pause(self.rng.choice((3, 10, 40)))
                self.script.release(port)
            else:
                self._access(idle)
            self.script.wait_until_stalled(MAIN, self.rng.choice((1, 4, 16)) * self.design.fold)
            self.script.pause(self.rng.choice((0, 0, 0, 1, 2, 3, 7)))
        self.beats(MAIN, 1 if is_slow(self.block.path) else 8)
        self.read_all()

    def _access(self, idle: list[int]) -> None:
        """Reads and writes that change no coefficient."""
        if self.script.has_bus:
            for _ in range(self.rng.randint(1, 3)):
                self.script.read(
                    self.rng.choice((self.stray_address(), *(each.address for each in self.block.counters)))
                )
                if self.rng.random() < 0.15:
                    self.script.write(CLEAR.address, self.rng.getrandbits(BUS_BITS))
                elif self.rng.random() < 0.5:
                    self.refused_write(self.stray_address())
        elif source(WRITE) in self.script.ports:
            count = len(self.model.names)
            index = self.rng.randrange(count) | 1 << self.rng.randrange(12)
            self.script.write_word(self.rng.choice(idle), max(index, count), self.rng.getrandbits(BUS_BITS))
