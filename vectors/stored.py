"""Reading chosen lines of a vector set, as the tops' descriptions lay them out."""

from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint.description import Block, Path, Stream
from bdvp.fixedpoint.design import Design
from bdvp.model.arrays import Complexes, Flags, Integers
from bdvp.vectors.hexfile import by_signal, pack, read_fields
from bdvp.vectors.layout import layout_of
from bdvp.vectors.manifest import VectorSet


class Case(NamedTuple):
    """One beat of a vector set: its line, from 0, and its channel, and the words that go in and must come out.

    events: a bit for each counter of the top that it moves. last: its `tlast`, where that ends a packet.
    """

    line: int
    channel: int
    stimulus: int
    expected: int
    events: int
    last: bool | None = None


class Stored:
    """The files of `vector_set`. Lines that are not asked for are not read."""

    def __init__(self, vector_set: VectorSet) -> None:
        self.vector_set, self.design = vector_set, vector_set.design

    def vectors_for(self, block: Block) -> int:
        """How many of the vectors `block` can play. The later ones have coefficients that no channel gives."""
        return self.vector_set.prepared_vectors if block.settings else self.vector_set.vectors

    def fields(self, name: str, lines: Integers) -> Integers:
        layout = self.vector_set.layouts[name]
        return read_fields(self.vector_set.folder / layout.file, layout, lines)

    def signals(self, block: Block, stream: Stream, lines: Integers, user: int = 0) -> dict[str, Integers]:
        """Each signal of `stream` by name, with an axis for these `lines` in front."""
        return by_signal(self.design, stream, self._own_fields(block, stream, lines, user))

    def channels_of(self, vectors: Integers) -> Integers:
        return self.fields("channel", vectors)[:, 0]

    def matrices(self, channels: Integers) -> Complexes:
        """H for each of these `channels`, `(channels, rx, tx)`."""
        size = 2 * self.design.rx * self.design.antennas
        floats = self.fields("channel_matrix", (channels[:, None] * size + np.arange(size)).ravel()).astype(np.uint32)
        return floats.reshape(len(channels), self.design.rx, -1).view(np.complex64).astype(np.complex128)

    def written(self, block: Block, channels: Integers, user: int = 0) -> Integers:
        """The coefficients or the settings that a host gives `block` for each of these `channels`, by index."""
        if block.settings:
            return self.fields(block.settings.name, channels)
        lines = channels[:, None] * len(block.top.coefficients(self.design)) + block.coefficient_range(self.design)
        return self.fields(block.coefficient_file(user), lines.ravel()).reshape(lines.shape)

    def cases(self, block: Block, path: Path, lines: Integers, user: int = 0) -> list[Case]:
        """These `lines` of the files of `path`."""
        streams = (path.input, path.output)
        words = (pack(layout_of(self.design, each), self._own_fields(block, each, lines, user)) for each in streams)
        inner = block.inner if path is block.path else ()
        # No vector of a vector set comes before its channel.
        signals: dict[str, Integers] = {"unwritten": np.zeros(len(lines), dtype=np.int32)}
        for stream in (*inner, path.output):
            signals |= self.signals(block, stream, lines, user)
        channels = lines if path.noun == "channel" else self.channels_of(lines)
        columns = [lines.tolist(), channels.tolist(), *words, events(self.design, block, path, signals)]
        if path.has_packets(self.design):
            columns.append(self.lasts(block, path, lines, user).tolist())
        return [Case(*values) for values in zip(*columns, strict=True)]

    def lasts(self, block: Block, path: Path, lines: Integers, user: int = 0) -> Flags:
        """Which of these `lines` of the input of `path` end a packet. Without packets, each stands alone."""
        if not path.has_packets(self.design):
            return np.ones(len(lines), dtype=np.bool_)
        return np.asarray(self.fields(block.file(path.lasts.name, user), lines)[:, 0] != 0)

    def packets_of(self, block: Block, channels: Integers) -> Integers:
        """The number of the packet in which each of these `channels` reaches `block`. Without packets it is its own."""
        if not block.loader or not block.loader.has_packets(self.design):
            return channels
        lasts = self.lasts(block, block.loader, np.arange(self.vector_set.prepared_channels))
        return np.asarray((lasts.cumsum() - lasts)[channels])

    def whole_packets(self, block: Block, channels: Integers) -> Integers:
        """These rising `channels`, and all that share a packet with one."""
        every = np.arange(self.vector_set.prepared_channels if block.loader else self.vector_set.channels)
        return every[np.isin(self.packets_of(block, every), self.packets_of(block, channels))]

    def _own_fields(self, block: Block, stream: Stream, lines: Integers, user: int) -> Integers:
        """A file may hold more fields than the port that it feeds."""
        return self.fields(block.file(stream.name, user), lines)[:, : len(layout_of(self.design, stream).fields)]


def events(design: Design, block: Block, path: Path, signals: dict[str, Integers]) -> list[int]:
    """For each beat of `path`, a bit for each counter of `block` that its `signals` move."""
    masks = np.zeros(len(signals[path.output.signals[0].name]), dtype=np.int64)
    for bit, count in enumerate(block.counters.values()):
        if count.noun == path.noun:
            masks |= np.where(count.hits(design, signals), 1 << bit, 0)
    return list(masks.tolist())
