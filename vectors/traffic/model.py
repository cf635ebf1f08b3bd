"""The transaction-level model of a block: what it holds, and what it may answer to each request.

A bench cannot know beforehand which of two ports will be served first. So the model keeps every version of a
coefficient set, or of the settings, that a request might meet, and works out its answer for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bdvp.fixedpoint import transactions
from bdvp.fixedpoint.description import CLEAR, REGISTER_BYTES, SET_STRIDE, Block, Top
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.ports import BUS_BITS, LOADER, MAIN, OKAY, SLVERR
from bdvp.fixedpoint.registers import constants, writable_words
from bdvp.fixedpoint.signal_formats import signal_format
from bdvp.fixedpoint.transactions import Signals
from bdvp.vectors.hexfile import by_signal, pack_signals, unpack
from bdvp.vectors.layout import layout_of
from bdvp.vectors.stored import events
from bdvp.vectors.traffic.steps import NO_LIMIT

Page = tuple[int, ...]


class Answer(NamedTuple):
    """The `data` and counter `events` that are right after `first` to `last` requests of the governing path."""

    first: int
    last: int
    data: int
    events: int


class Version(NamedTuple):
    """What a beat meets once the governing path has done `first` requests: the words of a page, the beat that loaded
    its coefficient set, or None if none has."""

    first: int
    content: "Page | Beat | None"


@dataclass(eq=False)
class Beat:
    """A request on a stream. It is the `number`th since the reset, and might meet any of `versions`.

    last: its `tlast`. packet: for a channel, all those of its packet; they meet the settings that the first does.
    """

    path: int
    number: int
    data: int
    set_index: int
    versions: list[Version]
    last: bool
    answers: list[Answer] = field(default_factory=list)
    packet: "list[Beat]" = field(default_factory=list)


class Model:
    """`block` in `design`. `pages` has what a host wrote to each coefficient set, or the settings as page 0."""

    def __init__(self, block: Block, design: Design) -> None:
        self.block, self.design = block, design
        self.paths = dict(enumerate(block.paths, MAIN))
        self.names = writable_words(design, block)
        self.formats = [signal_format(design, name) for name in self.names]
        self.inputs = {number: layout_of(design, path.input) for number, path in self.paths.items()}
        self.outputs = {number: layout_of(design, path.output) for number, path in self.paths.items()}
        self.pages: dict[int, list[int]] = {}
        self._constants = constants(design, block) if isinstance(block, Top) else {}
        self._bits = {register: 1 << bit for bit, register in enumerate(block.counters)}
        self.reset()

    def reset(self) -> None:
        if self.block.settings:
            values = {register.name.lower(): register.reset for register in self.block.top.registers}
            self.pages = {0: [values[name] for name in self.names]}

    def page(self, set_index: int) -> list[int]:
        """The words that a beat for this coefficient set takes from the host."""
        return self.pages.setdefault(0 if self.block.settings else set_index, [0] * len(self.names))

    def value(self, index: int, data: int) -> int:
        """The coefficient or setting that a write of `data` to `index` leaves. The bits above it are ignored."""
        form = self.formats[index]
        return (data - form.low) % (1 << form.bits) + form.low

    def counter_mask(self, when: str) -> int:
        return sum(bit for register, bit in self._bits.items() if self.block.counters[register].when == when)

    def is_writable(self, address: int) -> bool:
        page, offset = divmod(address, SET_STRIDE)
        is_set = 1 <= page <= (1 if self.block.settings else self.design.sets)
        return address == CLEAR.address or (is_set and offset < REGISTER_BYTES * len(self.names))

    def write_answer(self, address: int, strobes: int) -> Answer:
        if strobes != 0b1111 or not self.is_writable(address):
            return Answer(0, NO_LIMIT, SLVERR, 0)
        cleared = sum(bit for register, bit in self._bits.items() if register.is_cleared)
        return Answer(0, NO_LIMIT, OKAY, cleared if address == CLEAR.address else 0)

    def read_answer(self, address: int) -> Answer:
        for register in self.block.registers:
            if register.address == address and "r" in register.access:
                return Answer(0, NO_LIMIT, self._constants.get(register, 0), self._bits.get(register, 0))
        return Answer(0, NO_LIMIT, SLVERR << BUS_BITS, 0)

    def words_out(self, path: int, data: list[int], pages: Sequence[Page]) -> list[int]:
        """What each word of `data` gives on `path`, with its own of `pages`."""
        return self._packed(path, self._outcome(path, data, self._by_name(pages) | {"last": np.ones(len(data), int)}))

    def answer(self, beats: list[Beat]) -> None:
        """Fill in the answers of `beats`, in one call of the kernels for each path."""
        # The rows of `loaded` that each beat of the loader may have given. Row 0 stands for an unwritten set.
        rows: dict[object, list[int]] = {None: [0]}
        loaded: Signals = {}
        for path in sorted({beat.path for beat in beats}, reverse=True):
            is_loaded = path == MAIN and self.block.loader is not None
            cases: list[tuple[Beat, int, int]] = []
            met: list[Any] = []
            for beat in (beat for beat in beats if beat.path == path):
                for version, following in pairwise([*beat.versions, Version(NO_LIMIT + 1, None)]):
                    met += rows[version.content] if is_loaded else [version.content]
                    cases += [(beat, version.first, following.first - 1)] * (len(met) - len(cases))
                    cases += [(later, 0, NO_LIMIT) for later in beat.packet[1:]]
                    met += [version.content] * (len(cases) - len(met))
            held = {name: words[met] for name, words in loaded.items()} if is_loaded else self._by_name(met)
            held["last"] = np.array([beat is beat.packet[-1] if beat.packet else beat.last for beat, _, _ in cases])
            held["follows_reset"] = np.array([beat.number == 1 for beat, _, _ in cases])
            found = self._outcome(path, [beat.data for beat, _, _ in cases], held)
            answers = zip(
                cases, self._packed(path, found), events(self.design, self.block, self.paths[path], found), strict=True
            )
            for row, ((beat, first, last), data, moved) in enumerate(answers, 1):
                beat.answers.append(Answer(first, last, data, moved))
                rows.setdefault(beat, []).append(row)
            if path == LOADER:
                loaded = transactions.loaded(self.design, found) | {"unwritten": np.zeros(len(cases), dtype=np.int32)}
                loaded = {name: np.insert(words, 0, name == "unwritten", axis=0) for name, words in loaded.items()}

    def _by_name(self, pages: Sequence[Page]) -> Signals:
        words, names = np.array(pages, dtype=np.int64), np.array(self.names)
        return {name: words[:, names == name] for name in set(self.names)}

    def _outcome(self, path: int, data: list[int], held: Signals) -> Signals:
        given = by_signal(self.design, self.paths[path].input, unpack(self.inputs[path], data))
        return transactions.outcome(self.design, self.paths[path], given | held)

    def _packed(self, path: int, found: Signals) -> list[int]:
        return pack_signals(self.design, self.paths[path].output, found)
