"""The two ends of a valid/ready handshake, and the rules of AXI that hold on them at every rising clock edge."""

from collections import deque
from typing import Any

from cocotb.clock import Clock
from cocotb.simtime import get_sim_time

from bdvp.fixedpoint.ports import Port

Handle = Any  # cocotb finds a design's signals at run time.


def breach(text: str) -> AssertionError:
    """A failure that says when it happened, so that it can be found in the waves."""
    return AssertionError(f"at {get_sim_time('ns'):.0f} ns: {text}")


def read(signal: Handle) -> int:
    """The signal's value; AssertionError, with its name, if a bit is X or Z."""
    # `signal.value` builds a LogicArray, which would double the time of a small bench.
    bits = signal._handle.get_signal_val_binstr()
    try:
        return int(bits, 2)
    except ValueError:
        raise breach(f"{signal._name} is X or Z: {bits}") from None


class Clocking:
    """The clock and the reset of `dut`: `clk` and `rst`, or in an AXI wrapper `aclk` and the active-low `aresetn`."""

    def __init__(self, dut: Handle) -> None:
        self.is_active_high = not (dut._name.endswith("_axi") and hasattr(dut, "aresetn"))
        self.clock, self.reset = (dut.clk, dut.rst) if self.is_active_high else (dut.aclk, dut.aresetn)

    @property
    def in_reset(self) -> bool:
        return bool(read(self.reset)) == self.is_active_high

    @in_reset.setter
    def in_reset(self, is_in_reset: bool) -> None:
        self.reset.value = is_in_reset == self.is_active_high


def start_clock(dut: Handle) -> None:
    """Start the clock of `dut` at 100 MHz, with its reset active."""
    pins = Clocking(dut)
    pins.in_reset = True
    Clock(pins.clock, 10, unit="ns", impl="gpi").start(start_high=False)


class _End:
    """`port` of `dut`, with `prefix` before each name. `done` counts its handshakes since the reset.

    One that `is_watched` is driven by something else.
    """

    def __init__(self, dut: Handle, port: Port, prefix: str = "", is_watched: bool = False) -> None:
        self.valid = getattr(dut, prefix + port.valid)
        self.ready: Handle = port.ready and getattr(dut, prefix + port.ready)
        self.pins = {pin: getattr(dut, prefix + pin.name) for pin in port.pins}
        self.is_watched = is_watched
        self.done = 0
        self.is_valid = False


class Source(_End):
    """Offers the words in `queue`. While it is idle it shows `litter`, if there is any.

    waited: the clocks for which the word on offer has not been taken.
    """

    def __init__(self, dut: Handle, port: Port, prefix: str = "", is_watched: bool = False) -> None:
        super().__init__(dut, port, prefix, is_watched)
        self.queue: deque[int] = deque()
        self.litter: int | None = None
        self.waited = 0
        self._shown: int | None = None
        self._is_driven_high = False
        if not is_watched:
            self.valid.value = 0

    def sample(self) -> bool:
        """Whether this edge took a word."""
        is_ready = self.ready is None or read(self.ready)
        if self.is_watched:
            self.is_valid = bool(read(self.valid))
        if self.is_valid and is_ready:
            self.done, self.is_valid, self.waited = self.done + 1, False, 0
            return True
        self.waited += self.is_valid
        return False

    def drive(self, may_go: bool) -> None:
        if self.is_valid:
            return
        self.is_valid = may_go and bool(self.queue)
        word = self.queue.popleft() if self.is_valid else self.litter
        if word is not None and word != self._shown:
            self._shown = word
            for pin, signal in self.pins.items():
                signal.value = pin.of(word)
        if self.is_valid != self._is_driven_high:
            self.valid.value = self._is_driven_high = self.is_valid

    def reset(self) -> None:
        self.queue.clear()
        self.done, self.is_valid, self.waited = 0, False, 0


class Sink(_End):
    """Takes the answers to the requests of `sources`. `held` is a word that is on offer, and was not taken."""

    def __init__(
        self, dut: Handle, port: Port, sources: list[Source], prefix: str = "", is_watched: bool = False
    ) -> None:
        super().__init__(dut, port, prefix, is_watched)
        self.sources = sources
        self.held: int | None = None
        self.is_ready = False
        if not is_watched:
            self.ready.value = 0

    def sample(self) -> int | None:
        """The word that this edge took, if any. An answer may be on offer once its sources have counted the request."""
        word = sum(read(signal) << pin.lsb for pin, signal in self.pins.items()) if read(self.valid) else None
        if self.held is not None and word != self.held:
            raise breach(f"a waiting beat changed while {self.ready._name} was 0: {self._change(self.held, word)}")
        if word is None:
            return None
        for source in self.sources:
            if source.done <= self.done:
                raise breach(
                    f"extra output beat after {self.done}: {self.valid._name} is 1 with {word:#x}, "
                    f"but {source.valid._name} has had no handshake that it could answer"
                )
        if self.is_watched:
            self.is_ready = bool(read(self.ready))
        self.held, self.is_valid = (None, False) if self.is_ready else (word, True)
        self.done += self.is_ready
        return word if self.is_ready else None

    def drive(self, is_ready: bool) -> None:
        if is_ready != self.is_ready:
            self.ready.value = self.is_ready = is_ready

    def reset(self) -> None:
        self.done, self.is_valid, self.held = 0, False, None

    def check_reset(self) -> None:
        """AXI wants each valid low in reset. The reset is synchronous, so call this one edge later."""
        if read(self.valid):
            raise breach(f"{self.valid._name} is 1 after a clock with rst = 1; it must be 0 in reset")

    def hang(self) -> str | None:
        """What this path is waiting for, if anything."""
        if all(source.done > self.done for source in self.sources) and self.held is None:
            missing = f"answer {self.done + 1} is missing: {self.valid._name} stays 0"
            return missing if self.is_ready else f"{missing} while {self.ready._name} is 0, which it must not wait for"
        stuck = next((source for source in self.sources if source.is_valid), None)
        return f"the port hangs: {stuck.ready._name} stays 0 while {stuck.valid._name} is 1" if stuck else None

    def _change(self, old: int, new: int | None) -> str:
        if new is None:
            return f"{self.valid._name} went from 0x1 to 0x0"
        changed = ((pin.name, pin.of(old), pin.of(new)) for pin in self.pins if pin.of(old) != pin.of(new))
        return ", ".join(f"{name} went from {before:#x} to {after:#x}" for name, before, after in changed)
