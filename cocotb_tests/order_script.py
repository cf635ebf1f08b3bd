"""Stimulus for bdvp_station whose right answers follow from the handshakes."""

import random
from collections import Counter
from itertools import islice

import numpy as np

from bdvp.cocotb_tests.core_harness import StationHarness, stored_channels
from bdvp.cocotb_tests.counters import check_counters
from bdvp.cocotb_tests.scoreboard import Beat
from bdvp.fixedpoint import Transmitter
from bdvp.fixedpoint.blocks import PREPARE, STATION
from bdvp.fixedpoint.preparation import expand, prepare_words
from bdvp.vectors.hexfile import hex_lines, unpack

_CHANNELS, _SYMBOLS = 5, 16


class Order:
    """Offers a few channels and symbols in any order, and expects of each vector what the model gives for the last
    channel that its coefficient set accepted before it."""

    def __init__(self, harness: StationHarness) -> None:
        self.harness, vector_set, design = harness, harness.set, harness.set.design
        first, *others = stored_channels(vector_set, range(_CHANNELS))
        self.channels = [first, *(channel for channel in others if channel.noise == first.noise)]
        self.sets = sorted({0, min(1, design.sets - 1), design.sets - 1})
        self.symbols = list(islice(vector_set.words(STATION.input.name), _SYMBOLS))
        self.counts: Counter[str] = Counter()
        self.rng = random.Random(vector_set.seed)
        self._resident: dict[int, int] = {}
        self._answers: dict[tuple[int, int], tuple[int, list[str]]] = {}
        self._work_out_answers()
        harness.on_vector, harness.on_channel = self._expect, self._store

    async def reset(self, clocks: int) -> None:
        await self.harness.reset(clocks)
        self._resident.clear()
        self.counts.clear()
        await self.harness.set_noise(self.channels[0].noise)

    def vectors(self, count: int, sets: list[int] | None = None) -> None:
        for _ in range(count):
            self.harness.offer_vector(self.rng.choice(self.symbols), self.rng.choice(sets or self.sets))

    def channel(self, set_index: int, side_bits: bool | None = None) -> None:
        self.channels.append(self.channels.pop(0))
        self.harness.offer_channel(self.channels[0], set_index, side_bits)

    async def settle(self) -> None:
        """Wait for every beat, and check the counters."""
        await self.harness.flush()
        names = [*(kind.register for kind in STATION.saturations), "UNWRITTEN", "CHANNELS"]
        await check_counters(self.harness, {name: self.counts[name] for name in names})

    def _work_out_answers(self) -> None:
        design, layouts = self.harness.set.design, self.harness.set.layouts
        matrices = unpack(layouts[PREPARE.input.name], [channel.words for channel in self.channels])
        prepared = prepare_words(matrices.reshape(-1, design.rx, design.antennas, 2), design, self.channels[0].noise)
        symbols = np.tile(unpack(layouts[STATION.input.name], self.symbols), (len(self.channels), 1, 1))
        trace = Transmitter(design, expand(prepared, design)).trace(symbols)
        flags = (trace.u_saturated, trace.metric == design.formats.metric.high, trace.x_saturated)
        for c, v in np.ndindex(symbols.shape[:2]):
            word = int(hex_lines(layouts[STATION.output.name], trace.x[c, v]), 16)
            moved = [kind.register for kind, flag in zip(STATION.saturations, flags, strict=True) if flag[c, v].any()]
            self._answers[self.channels[c].words, self.symbols[v]] = word, moved

    def _expect(self, beat: Beat) -> None:
        is_written = beat.id in self._resident
        word, moved = self._answers[self._resident[beat.id], beat.data] if is_written else (0, ["UNWRITTEN"])
        self.counts.update(moved)
        self.harness.coverage["unwritten"] += not is_written
        self.harness.scoreboard.expect(self.symbols.index(beat.data), beat._replace(data=word))

    def _store(self, beat: Beat) -> None:
        self._resident[beat.id] = beat.data
        self.counts["CHANNELS"] += 1
