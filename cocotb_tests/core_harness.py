"""Harnesses for the blocks that take channels: bdvp_prepare and bdvp_station."""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from bdvp.cocotb_tests import traffic as patterns
from bdvp.cocotb_tests.drivers import Handle, breach
from bdvp.cocotb_tests.harness import Harness, Vector
from bdvp.cocotb_tests.scoreboard import Beat, Scoreboard
from bdvp.cocotb_tests.streams import StreamSink
from bdvp.fixedpoint.blocks import GAINS, NOISE, PREPARE, RECEIVER
from bdvp.fixedpoint.preparation import prepare_words
from bdvp.fixedpoint.prepare_formats import SNR, NoiseWords, Status
from bdvp.vectors.hexfile import hex_lines, unpack
from bdvp.vectors.manifest import VectorSet

NOISE_AFTER_RESET = NoiseWords(regularisation=0, snr=1 << SNR.frac)
UNKNOWN_GAINS = -1  # in place of a channel's number: only its side-band is checked
_MOST_QUEUED = 4  # channels that wait at the input


class Channel(NamedTuple):
    """Channel `number` of a vector set: the words that go in, and those of the prepare and the gain stream."""

    number: int
    words: int
    noise: NoiseWords
    prepared: int
    gains: int


def stored_channels(vector_set: VectorSet, numbers: Collection[int]) -> Iterator[Channel]:
    """The channels with these `numbers`, in rising order."""
    fields = vector_set.layouts[NOISE.name].fields
    files = (vector_set.words(stream.name) for stream in (PREPARE.input, NOISE, PREPARE.output, GAINS))
    for number, (words, noise, prepared, gains) in enumerate(zip(*files, strict=True)):
        if number in numbers:
            yield Channel(number, words, NoiseWords(*(field.raw(noise) for field in fields)), prepared, gains)


def flagged_channel(vector_set: VectorSet) -> Channel:
    """The first singular channel, whose flag silences any that it leaks into; or else the first with the most flags."""
    status = vector_set.layouts[GAINS.name].fields[-1]
    flags = [status.raw(word) for word in vector_set.words(GAINS.name)]
    number = max(range(len(flags)), key=lambda n: (flags[n] & Status.SINGULAR, flags[n].bit_count()))
    return next(stored_channels(vector_set, {number}))


def with_noise(vector_set: VectorSet, channel: Channel, noise: NoiseWords) -> Channel:
    """`channel`, with the gains that the model gives it under other settings."""
    design = vector_set.design
    words = unpack(vector_set.layouts[PREPARE.input.name], [channel.words]).reshape(1, design.rx, design.antennas, 2)
    prepared = prepare_words(words, design, noise)._asdict()
    gains = np.concatenate([prepared[signal.name].ravel() for signal in GAINS.signals])
    return channel._replace(noise=noise, gains=int(hex_lines(vector_set.layouts[GAINS.name], gains), 16))


class PrepareHarness(Harness):
    """For bdvp_prepare, whose beats are channels. It has no coefficients, but two noise inputs beside its stream."""

    def __init__(self, dut: Handle, vector_set: VectorSet, block: str, prefix: str = "") -> None:
        super().__init__(dut, vector_set, block, prefix)
        self.watchdog_clocks += 2 * PREPARE.latency(vector_set.design)
        self._first_unloaded = math.inf
        self._noise: deque[NoiseWords] = deque()
        self._shown: NoiseWords | None = None

    async def send_channels(self, channels: Iterable[Channel]) -> None:
        for channel in channels:
            self._noise.append(channel.noise)
            await self.send([Vector(channel.number, channel.number, channel.words, channel.prepared)])

    def _forget(self) -> None:
        super()._forget()
        self._noise.clear()

    def _watch_input(self, is_idle: bool) -> None:
        before = self.accepted
        super()._watch_input(is_idle)
        if self.accepted > before:
            self._noise.popleft()
        # The inputs count only at a handshake.
        noise = self._noise[0] if self._source.is_valid else NoiseWords(1, 1)
        if noise != self._shown:
            self.dut.regularisation.value, self.dut.snr.value = self._shown = noise


class StationHarness(Harness):
    """For bdvp_station. Where bdvp_tx is written coefficients, this sends channels and checks the gain stream.

    channel_traffic: when the channel input idles and the gain output stalls.
    on_vector, on_channel: called with each beat that an input takes; on the same clock, the vector comes first.
    """

    def __init__(self, dut: Handle, vector_set: VectorSet, block: str, prefix: str = "") -> None:
        super().__init__(dut, vector_set, block, prefix)
        self.watchdog_clocks += 2 * PREPARE.latency(vector_set.design)
        self.gains = Scoreboard(vector_set.layouts[GAINS.name])
        self.channel_traffic: patterns.Traffic = patterns.full_rate()
        self.on_vector: Callable[[Beat], None] = lambda beat: None
        self.on_channel: Callable[[Beat], None] = lambda beat: None
        self.on_gains: Callable[[int, Beat], None] = lambda channel, beat: None
        self.channels_accepted = self.channels_delivered = 0
        self._channel_source = self._source_of(f"{prefix}s_axis_channel", PREPARE.input)
        self._gain_sink = StreamSink(dut, f"{prefix}m_axis_gain")
        self._noise: NoiseWords | None = None
        self._received: dict[int, int] = {}
        # The gain beats that must have been offered before a word can be: by coefficient set, and by vector in flight.
        self._gains_before_set: dict[int, int] = {}
        self._gains_before_vector: deque[int] = deque()

    def offer_vector(self, symbols: int, set_index: int) -> None:
        """Queue a vector whose answer depends on when it is taken: `on_vector` must tell the scoreboard."""
        self._source.queue.append(self._beat(symbols, set_index))

    def offer_channel(self, channel: Channel, set_index: int, side_bits: bool | None = None) -> None:
        self.expect_gains(channel, self.offer_words(channel, set_index, side_bits))

    def offer_words(self, channel: Channel, set_index: int, side_bits: bool | None = None) -> Beat:
        """Queue a channel; `expect_gains` must follow. `side_bits` fills `tuser` and `tlast`, or else chance does."""
        beat = self._beat(channel.words, set_index)
        if side_bits is not None:
            beat = Beat(beat.data, beat.id, side_bits * ((1 << self.set.design.user_bits) - 1), int(side_bits))
        self._channel_source.queue.append(beat)
        return beat

    def expect_gains(self, channel: Channel, offered: Beat) -> None:
        self.gains.expect(channel.number, offered._replace(data=channel.gains))

    @property
    def has_waiting_channel(self) -> bool:
        return self._channel_source.is_busy

    async def until_channels_are_taken(self) -> None:
        await self.until(lambda: not self.has_waiting_channel)

    async def set_noise(self, noise: NoiseWords) -> None:
        """Write the two settings, once the channels that were offered under the old ones are taken."""
        if noise != self._noise:
            await self.until_channels_are_taken()
            await self.registers.load(0, 0, noise)
            self._noise = noise

    async def play(self, vectors: Callable[[], Iterable[Vector]]) -> None:
        """Play what `vectors()` gives. Each channel goes in as soon as the last vector that needs the one before it
        in its coefficient set has been taken, without waiting for any output."""
        last_use = {vector.channel: position for position, vector in enumerate(vectors(), self.accepted + 1)}
        self._first_unloaded = 0
        numbers = iter(sorted(last_use))

        def release_vectors(_: Beat) -> None:
            self._first_unloaded = next(numbers) + 1

        self.on_channel = release_vectors
        loader = cocotb.start_soon(self._send_in_turn(last_use))
        await self.send(vectors())
        await loader
        await self.drain()

    async def flush(self) -> None:
        await self.until(lambda: not (self._source.is_busy or self.gains.pending))
        await super().flush()

    async def until_gains_wait(self) -> None:
        """Wait, under the watchdog, until the gain output holds a beat that is not taken."""
        while self._gain_sink.held is None:
            await RisingEdge(self._pins.clock)

    def receiver_words(self, channel: int, user: int) -> list[int]:
        """The coefficients of this `user`'s bdvp_rx, as the gain stream gave them for `channel`."""
        fields = {field.name: field for field in self.gains.layout.fields}
        return [
            fields[f"{name}[{user}]"].raw(self._received[channel]) for name in RECEIVER.coefficients(self.set.design)
        ]

    async def _send_in_turn(self, last_use: dict[int, int]) -> None:
        busy_until: dict[int, int] = {}
        for channel in stored_channels(self.set, last_use):
            set_index = channel.number % self.set.design.sets
            while self.accepted < busy_until.get(set_index, 0) or len(self._channel_source.queue) > _MOST_QUEUED:
                await self._next_change()
            await self.set_noise(channel.noise)
            self.offer_channel(channel, set_index)
            busy_until[set_index] = last_use[channel.number]

    def _check_reset(self) -> None:
        super()._check_reset()
        self._gain_sink.check_reset()

    def _forget(self) -> None:
        super()._forget()
        self._channel_source.reset()
        self._gain_sink.reset()
        self.gains.forget()
        self._gains_before_set.clear()
        self._gains_before_vector.clear()
        self._noise, self.channels_accepted, self.channels_delivered = None, 0, 0

    def _watch_input(self, is_idle: bool) -> None:
        vector, channel, before = self._source.offered, self._channel_source.offered, self.accepted
        super()._watch_input(is_idle)
        is_channel_idle, is_gain_ready = next(self.channel_traffic)
        has_vector, has_channel = self.accepted > before, self._channel_source.tick(is_channel_idle)
        if has_vector:
            self._gains_before_vector.append(self._gains_before_set.get(vector.id, 0))
            self.on_vector(vector)
        if has_channel:
            self.channels_accepted += 1
            self._gains_before_set[channel.id] = self.channels_accepted
            self.coverage["same_clock_and_set"] += has_vector and vector.id == channel.id
            self.on_channel(channel)
        if has_vector or has_channel:
            self._changed.set()
        self._watch_gains(is_gain_ready)

    def _watch_output(self, ready: bool | None) -> None:
        before = self.delivered
        super()._watch_output(ready)
        if self.delivered > before or self._sink.held:
            if self._gains_before_vector[0] > self.channels_delivered + bool(self._gain_sink.held):
                raise breach(f"{self._sink.bus.tvalid._name} is 1 for a vector whose channel's gains are yet to come")
            if self.delivered > before:
                self._gains_before_vector.popleft()

    def _watch_gains(self, ready: bool | None) -> None:
        beat = self._gain_sink.tick(ready)
        if (beat or self._gain_sink.held) and self.channels_delivered == self.channels_accepted:
            raise breach(f"extra beat: {self._gain_sink.bus.tvalid._name} is 1, but no channel is in flight")
        self.coverage["gains_stalled"] += self._gain_sink.held is not None
        if beat is not None:
            channel = self.gains.next_vector or 0
            self.channels_delivered += 1
            self.gains.check(beat._replace(data=0) if channel == UNKNOWN_GAINS else beat)
            if self.gains.mismatches:
                raise breach(f"m_axis_gain is wrong for {self.gains.messages[0].replace('vector', 'channel', 1)}")
            self._received[channel] = beat.data
            self.on_gains(channel, beat)
            self.keep_awake()
            self._changed.set()

    def _hang(self) -> str:
        if self.channels_delivered < self.channels_accepted and self._gain_sink.held is None:
            valid, ready = self._gain_sink.bus.tvalid._name, int(self._gain_sink.is_ready)
            return f"the gains of channel {self.gains.next_vector} are missing: {valid} stays 0, with tready {ready}"
        if self._channel_source.is_valid and self.channels_delivered == self.channels_accepted:
            return f"{self._channel_source.bus.tready._name} stays 0 while no channel is in flight"
        return super()._hang()
