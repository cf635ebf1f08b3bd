"""The ports of a block, numbered alike for every block, so that one bench serves them all.

Each path has a source, where requests go in, and a sink, where their answers come out. AXI4-Lite writes and reads are
paths too. A port's pins are fields of one word.
"""

from typing import NamedTuple

from bdvp.fixedpoint.description import Block, Stream, Top
from bdvp.fixedpoint.design import Design

WRITE, READ, MAIN, LOADER = range(4)
# Writes have a second source, which carries the data and strobes of the same word.
WRITE_DATA = 0
# Where an address or the data read ends in its word, and where the strobes of a write start.
BUS_BITS, STROBES = 32, 64
OKAY, SLVERR = 0b00, 0b10


def source(path: int) -> int:
    return 2 * path + 1


def sink(path: int) -> int:
    return 2 * path + 2


class Pin(NamedTuple):
    name: str
    lsb: int
    bits: int

    def of(self, word: int) -> int:
        """Its value in the port's `word`."""
        return word >> self.lsb & (1 << self.bits) - 1


class Port(NamedTuple):
    """The names of a handshake's two signals, and the pins that it carries. `ready` is None if it never stalls."""

    valid: str
    ready: str | None
    pins: tuple[Pin, ...]

    @property
    def bits(self) -> int:
        return max(pin.lsb + pin.bits for pin in self.pins)


def ports_of(block: Block, design: Design) -> dict[int, Port]:
    """Each port of `block` in `design`, by its number."""
    ports = {}
    if isinstance(block, Top):
        address = ("addr", 0, block.address_bits(design))
        ports = {
            WRITE_DATA: _port("s_axil_w", ("data", BUS_BITS, BUS_BITS), ("strb", STROBES, 4)),
            source(WRITE): _port("s_axil_aw", address),
            sink(WRITE): _port("s_axil_b", ("resp", 0, 2)),
            source(READ): _port("s_axil_ar", address),
            sink(READ): _port("s_axil_r", ("data", 0, BUS_BITS), ("resp", BUS_BITS, 2)),
        }
    elif block.coefficients(design):
        pins = (Pin("cfg_index", 2, 12), Pin("cfg_set", 14, design.set_bits), Pin("cfg_data", BUS_BITS, 24))
        ports[source(WRITE)] = Port("cfg_write", None, pins)
    for number, path in enumerate(block.paths, MAIN):
        ports[source(number)] = _stream_port(block, design, path.ports[0], path.input)
        ports[sink(number)] = _stream_port(block, design, path.ports[1], path.output)
    for signal in block.settings.signals if block.settings and not isinstance(block, Top) else ():
        port = ports[source(MAIN)]
        ports[source(MAIN)] = port._replace(pins=(*port.pins, Pin(signal.name, port.bits, signal.form(design).bits)))
    return ports


def watchdog_clocks(block: Block, design: Design) -> int:
    """How long a port of `block` may stand still while a bench waits for it."""
    return 10_000 + 2 * max(path.latency(design) + path.room(design) * path.interval(design) for path in block.paths)


def _port(prefix: str, *pins: tuple[str, int, int]) -> Port:
    return Port(f"{prefix}valid", f"{prefix}ready", tuple(Pin(prefix + name, lsb, bits) for name, lsb, bits in pins))


def _stream_port(block: Block, design: Design, prefix: str, stream: Stream) -> Port:
    # A top's `tdata` is padded to whole bytes.
    data_bits = -(-stream.bits(design) // 8) * 8 if isinstance(block, Top) else stream.bits(design)
    widths = {"data": data_bits, "id": design.set_bits, "user": design.user_bits, "last": 1}
    sizes = list(widths.values())
    return _port(f"{prefix}_t", *((name, sum(sizes[:n]), sizes[n]) for n, name in enumerate(widths)))
