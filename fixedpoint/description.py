"""The terms in which a Verilog block or top is described. The descriptions themselves are in `tops/`.

Nothing heavy is imported here or there, so that `bdvp --help` can list them at once.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from bdvp.fixedpoint.design import Design
    from bdvp.fixedpoint.formats import Format
    from bdvp.model.arrays import Flags, Integers

REGISTER_BYTES = 4
# Coefficient set n has the page of addresses from SET_STRIDE * (n + 1) up. The registers have the page before them.
SET_STRIDE = 0x4000


class Signal(NamedTuple):
    """Equal fields that lie side by side in a stream's word.

    format: its name in `Formats`; None for a one-bit flag.
    label, shape: a field for each index of `shape(design)`, named by filling the index into `label`.
    """

    name: str
    format: str | None
    label: str
    shape: Callable[[Design], tuple[int | str, ...]] = lambda design: ()

    def sizes(self, design: Design) -> tuple[int, ...]:
        """The length of each axis of `shape`."""
        return tuple(axis if isinstance(axis, int) else len(axis) for axis in self.shape(design))

    def form(self, design: Design) -> Format:
        """The format of each field."""
        from bdvp.fixedpoint.signal_formats import signal_format

        return signal_format(design, self.format)


class Stream(NamedTuple):
    """The words of one AXI4-Stream port, from bit 0 up. `name` is that of their vector file."""

    name: str
    signals: tuple[Signal, ...]

    def bits(self, design: Design) -> int:
        """The width of its word, before any padding."""
        return sum(signal.form(design).bits * prod(signal.sizes(design)) for signal in self.signals)


class Pause(NamedTuple):
    """The input takes nothing for so many `clocks` after a beat with this `flag` or with `tlast`, and after a reset."""

    flag: Signal
    clocks: int


class Path(NamedTuple):
    """A way through a block. Each beat of `input` gives one of `output`, in order, with its `tid`, `tuser` and `tlast`.

    noun: what one beat is, such as "vector". ports: what the names of the two streams' signals start with.
    steps: the functions in `transactions.py` that work out the output.
    latency: clocks from an input handshake to its output handshake, when nothing stalls.
    interval: the mean clocks from one beat to the next at the full rate. burst: the beats that may leave together.
    has_packets: whether `tlast` ends a packet, and so decides words. room: the beats inside, if that is far more.
    pause: of a path that stops to learn. Its answers then depend on the earlier beats of their packet.
    """

    noun: str
    input: Stream
    output: Stream
    steps: tuple[str, ...]
    latency: Callable[[Design], int]
    interval: Callable[[Design], int] = lambda design: 1
    burst: int = 1
    ports: tuple[str, str] = ("s_axis", "m_axis")
    has_packets: Callable[[Design], bool] = lambda design: False
    room: Callable[[Design], int] = lambda design: 0
    pause: Pause | None = None

    @property
    def lasts(self) -> Stream:
        """The vector file that holds the `tlast` of each input beat, if it has packets."""
        return Stream(f"{self.input.name}_last", (Signal("last", None, "tlast"),))

    def inputs(self, design: Design) -> tuple[Stream, ...]:
        """The vector files of its input."""
        return (self.input, self.lasts) if self.has_packets(design) else (self.input,)


class Count(NamedTuple):
    """What a counter counts: the beats of the path `noun` in which a field of `signal` has every one of `bits` set.

    signal: None counts every beat. bits: None stands for all of the field's.
    when: as the beat "enters", as it "leaves", or at any time "between".
    """

    noun: str
    signal: Signal | None = None
    bits: int | None = None
    when: str = "leaves"

    def hits(self, design: Design, signals: Mapping[str, Integers]) -> Flags | bool:
        """Which beats count. `signals` has a row for each beat, by name."""
        if self.signal is None:
            return True
        bits, words = self.bits or self.signal.form(design).high, signals[self.signal.name]
        hits: Flags = (words.reshape(len(words), -1) & bits == bits).any(axis=1)
        return hits


class Register(NamedTuple):
    """A 32-bit register at the byte `address`. `access` is "r", "w" or "rw".

    fields: for a constant, the parameters that it shows, each with its bits, from bit 0 up.
    counts, is_cleared: for a counter, what it counts, and whether CLEAR zeroes it.
    reset: for a setting, its value after a reset.
    """

    name: str
    address: int
    meaning: str
    access: str = "r"
    fields: tuple[tuple[str, int], ...] = ()
    counts: Count | None = None
    is_cleared: bool = False
    reset: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Block:
    """The module `bdvp_<name>`: a pipeline, `path`, between two streams.

    parameters: the Verilog parameters that a design sets.
    coefficients: the format of each word of a coefficient set, by its name in `Formats`, in the order of the indices.
    settings: values that each channel takes with it: input pins of a block, and registers of a top.
    loader: a second path, whose beats fill the coefficient sets in place of writes. Every `tid` then names a set.
    inner: the streams inside it that have vector files.
    registers: a top's register map, by address, without the coefficients.
    per_user: each user has one of its own, and vector files of its own.
    is_in: whether a design has it. option: the flags that give a design it.
    target_mhz: the clock that the placer aims for; None if it is not built alone.
    """

    name: str
    parameters: tuple[str, ...]
    path: Path
    coefficients: Callable[[Design], list[str]] = lambda design: []
    settings: Stream | None = None
    loader: Path | None = None
    inner: tuple[Stream, ...] = ()
    registers: tuple[Register, ...] = ()
    per_user: bool = False
    is_in: Callable[[Design], bool] = lambda design: design.packets is None
    option: str = "no --packets"
    target_mhz: int | None = None

    @property
    def module(self) -> str:
        return f"bdvp_{self.name}"

    @property
    def paths(self) -> tuple[Path, ...]:
        return (self.path, self.loader) if self.loader else (self.path,)

    @property
    def counters(self) -> dict[Register, Count]:
        """Its counters, in the order of their addresses."""
        return {register: register.counts for register in self.registers if register.counts}

    @property
    def top(self) -> Top:
        """The top that this is, or is part of."""
        from bdvp.fixedpoint.blocks import TOPS

        return next(top for top in TOPS.values() if self is top or self in top.parts)

    def fold(self, design: Design) -> int:
        """The clocks that it takes for each vector."""
        return design.fold if "FOLD" in self.parameters else 1

    def users(self, design: Design) -> range:
        """The users that have vector files of their own; just 0 if all share them."""
        return range(design.users if self.per_user else 1)

    def file(self, stem: str, user: int) -> str:
        """The name of the vector file `stem` for this user."""
        return f"{stem}_{user}" if self.per_user else stem

    def coefficient_file(self, user: int) -> str:
        return self.file(f"{self.top.name}_coefficients", user)

    def coefficient_range(self, design: Design) -> range:
        """The indices that it reads within one coefficient set of its top."""
        parts = self.top.parts
        before = parts[: parts.index(self)] if self in parts else ()
        first = sum(len(part.coefficients(design)) for part in before)
        return range(first, first + len(self.coefficients(design)))


@dataclass(frozen=True, kw_only=True, eq=False)
class Top(Block):
    """Blocks, `parts`, behind an AXI4-Lite port. Its ID register reads the four letters of `identity`."""

    parts: tuple[Block, ...]
    identity: bytes

    @property
    def wrapper(self) -> str:
        """The name, after `bdvp_`, of the module that wraps it for a vendor's tools, and of that module's bench."""
        return f"{self.name}_axi"

    def address_bits(self, design: Design) -> int:
        """The width of its AXI4-Lite address. Settings take the page of one coefficient set."""
        pages = design.sets if self.coefficients(design) else 1
        return (SET_STRIDE * (pages + 1) - 1).bit_length()


CLEAR = Register("CLEAR", 0x3C, "any write zeroes the counters, but for `ACCEPTED` and `DELIVERED`", "w")


def common_registers(config: tuple[str, ...]) -> tuple[Register, ...]:
    """The registers that every top starts with. Its CONFIG registers show the parameters `config`."""
    in_bytes = [(name, 8) for name in config]
    return (
        Register("ID", 0x00, "four letters in ASCII that name the top", fields=(("ID", 32),)),
        Register("VERSION", 0x04, "the version of this map", fields=(("VERSION", 32),)),
        Register("SETS", 0x08, "coefficient sets", fields=(("SETS", 32),)),
        Register("COEFFICIENTS", 0x0C, "words in a coefficient set, or settings", fields=(("COEFFICIENTS", 32),)),
        *(config_register(n, 0x10 + REGISTER_BYTES * n, *in_bytes[4 * n : 4 * n + 4]) for n in range(4)),
        Register("ACCEPTED", 0x20, "vectors taken since the reset", counts=Count("vector", when="enters")),
        Register("DELIVERED", 0x24, "vectors given out since the reset", counts=Count("vector")),
    )


def config_register(number: int, address: int, *fields: tuple[str, int]) -> Register:
    meaning = ", ".join(f"`{name}` ({bits} bits)" if bits != 8 else f"`{name}`" for name, bits in fields)
    return Register(f"CONFIG{number}", address, meaning or "zero", fields=fields)


def counter(name: str, address: int, meaning: str, counts: Count) -> Register:
    """A counter that CLEAR zeroes."""
    return Register(name, address, meaning, counts=counts, is_cleared=True)
