"""The two ends of an AXI4-Stream. The harness calls each once on every rising clock edge."""

import random
from collections import deque

from cocotb.triggers import FallingEdge, Timer
from cocotbext.axi import AxiStreamBus

from bdvp.cocotb_tests.drivers import Handle, breach, read, require_low_in_reset
from bdvp.cocotb_tests.scoreboard import Beat

# Every change of the input ripples through the whole pipeline, which is what a simulator's time goes on.
_GARBAGE_CHANCE = 0.25


class StreamSource:
    """Offers the beats in `queue` to the input `prefix` of `dut`, whose words have `bits` bits below the padding.

    cocotbext-axi's source holds its last beat while idle. This one puts garbage there, and in the padding.
    """

    def __init__(self, dut: Handle, prefix: str, bits: int, rng: random.Random) -> None:
        self.bus = AxiStreamBus.from_prefix(dut, prefix)
        self.queue: deque[Beat] = deque()
        self.is_valid = False
        self.offered = Beat(0, 0, 0, 0)
        self._bits, self._rng = bits, rng
        self._payload = (self.bus.tdata, self.bus.tid, self.bus.tuser, self.bus.tlast)
        self._padding_bits = max(0, len(self.bus.tdata) - bits)
        self.bus.tvalid.value = 0

    @property
    def is_busy(self) -> bool:
        """Whether any beat has yet to be taken."""
        return self.is_valid or bool(self.queue)

    def reset(self) -> None:
        self.queue.clear()
        self._set_valid(False)

    def tick(self, is_idle: bool) -> bool:
        """Return whether this edge took a beat, and offer the next one unless `is_idle`."""
        is_ready, was_valid = read(self.bus.tready), self.is_valid
        if was_valid and not is_ready:
            return False
        self._set_valid(bool(self.queue) and not is_idle)
        if self.is_valid:
            beat = self.offered = self.queue.popleft()
            # A vector file may hold more fields than the port takes.
            data = beat.data % (1 << self._bits) | self._rng.getrandbits(self._padding_bits) << self._bits
            for signal, value in zip(self._payload, beat._replace(data=data), strict=True):
                signal.value = value
        elif was_valid and self._rng.random() < _GARBAGE_CHANCE:
            for signal in self._payload:
                signal.value = self._rng.getrandbits(len(signal))
        return was_valid

    def _set_valid(self, is_valid: bool) -> None:
        if is_valid != self.is_valid:
            self.is_valid = is_valid
            self.bus.tvalid.value = is_valid


class StreamSink:
    """Takes beats from the output `prefix` of `dut`, and holds it to the rules. `held` is a beat that waits."""

    def __init__(self, dut: Handle, prefix: str) -> None:
        self.bus = AxiStreamBus.from_prefix(dut, prefix)
        self.held: Beat | None = None
        self.is_ready = False
        self._prefix = prefix
        self.bus.tready.value = 0

    def reset(self) -> None:
        self.held = None

    def check_reset(self) -> None:
        require_low_in_reset(self.bus.tvalid)

    def tick(self, ready: bool | None) -> Beat | None:
        """Return the beat that this edge took, if any. `ready` is for the next edge; None waits for tvalid."""
        bus = self.bus
        beat = Beat(read(bus.tdata), read(bus.tid), read(bus.tuser), read(bus.tlast)) if read(bus.tvalid) else None
        if self.held is not None and beat != self.held:
            changes = [("tvalid", 1, 0)] if beat is None else self.held.differences(beat)
            found = ", ".join(f"{self._prefix}_{name} went from {old:#x} to {new:#x}" for name, old, new in changes)
            raise breach(f"a stalled output beat changed while {self._prefix}_tready was 0: {found}")
        taken, self.held = (beat, None) if self.is_ready else (None, beat)
        is_ready = self.held is not None if ready is None else ready
        if is_ready != self.is_ready:
            self.is_ready = is_ready
            bus.tready.value = is_ready
        return taken


async def watch_for_path(clock: Handle, cause: Handle, effect: Handle) -> None:
    """Flip the input `cause` for a moment between clock edges. The output `effect` must not notice."""
    while True:
        await FallingEdge(clock)
        before, level = read(effect), read(cause)
        cause.value = not level
        await Timer(1, "ns")
        if read(effect) != before:
            raise breach(
                f"{effect._name} went from {before} to {1 - before} between clock edges, when {cause._name} became "
                f"{1 - level}: a combinational path crosses the module"
            )
        cause.value = level
