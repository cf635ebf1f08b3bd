"""bdvp_tx, the transmitter whose coefficients come from a host, and its three blocks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bdvp.fixedpoint.description import CLEAR, Block, Count, Path, Signal, Stream, Top, common_registers, counter
from bdvp.fixedpoint.folding import clog2, product_latency, search_latency

if TYPE_CHECKING:
    from bdvp.fixedpoint.design import Design

_U = Signal("u", "u", "u[{}][{}]", lambda design: (design.lattices, design.levels))
_X = Signal("x", "x", "x[{}].{}", lambda design: (design.antennas, "iq"))
_METRIC = Signal("metric", "metric", "metric[{}]", lambda design: (design.lattices,))
_U_SATURATED = Signal("u_saturated", None, "u_saturated[{}]", lambda design: (design.lattices,))
_X_SATURATED = Signal("x_saturated", None, "x_saturated")
_LATTICE = ("AXIS_BITS", "SET_BITS", "USER_BITS", "LATTICES", "LEVELS")
_SEARCH_LENGTHS = ("MU_BITS", "DISTANCE_BITS", "METRIC_BITS", "METRIC_INT_BITS", "U_INT_BITS")
_PRECODER_LENGTHS = ("PRECODER_BITS", "PRECODER_INT_BITS", "X_BITS", "X_INT_BITS")
CONFIG = (
    *("USERS", "STREAMS", "ANTENNAS", "AXIS_BITS", "SURVIVORS", "JOINT", "USER_BITS"),
    *_SEARCH_LENGTHS,
    *_PRECODER_LENGTHS,
)


def _search_coefficients(design: Design) -> list[str]:
    """For each level, its weight and then the feedback from each level above it."""
    levels = range(design.levels)
    return ["mu" if above > level else "r" for level in levels for above in levels[level:]] * design.lattices


MAPPER = Block(
    name="mapper",
    parameters=_LATTICE,
    path=Path(
        "vector",
        Stream("symbols", (Signal("sent", "symbol", "symbol[{}][{}]", lambda design: (design.users, design.streams)),)),
        Stream("mapper_out", (Signal("t", "t", "t[{}][{}]", _U.shape),)),
        steps=("mapper",),
        latency=lambda design: 4 + clog2(design.levels),
    ),
    coefficients=lambda design: ["t_inverse"] * (design.lattices * design.levels**2),
)
KBEST = Block(
    name="kbest",
    parameters=(*_LATTICE, "SURVIVORS", *_SEARCH_LENGTHS, "FOLD"),
    path=Path(
        "vector",
        MAPPER.path.output,
        Stream("kbest_out", (_U, _METRIC, _U_SATURATED)),
        steps=("kbest",),
        latency=lambda design: 3 + search_latency(design, is_complex=False),
        interval=lambda design: design.fold,
    ),
    coefficients=_search_coefficients,
)
PRECODER = Block(
    name="precoder",
    parameters=(*_LATTICE, "ANTENNAS", "U_INT_BITS", *_PRECODER_LENGTHS, "FOLD"),
    path=Path(
        "vector",
        Stream(KBEST.path.output.name, (_U,)),
        Stream("precoder_out", (_X, _X_SATURATED)),
        steps=("precoder",),
        latency=lambda design: 8 + product_latency(design, is_complex=False),
        interval=lambda design: design.fold,
    ),
    coefficients=lambda design: ["precoder"] * (2 * design.antennas * 2 * design.rx),
)
_PARTS = (MAPPER, KBEST, PRECODER)
SATURATIONS = (
    counter("U_SATURATED", 0x28, "vectors in which `u` saturated", Count("vector", _U_SATURATED, when="between")),
    counter("METRIC_SATURATED", 0x2C, "vectors in which a metric saturated", Count("vector", _METRIC, when="between")),
    counter("X_SATURATED", 0x30, "vectors in which `x` saturated", Count("vector", _X_SATURATED, when="between")),
)
TX = Top(
    name="tx",
    parameters=(*CONFIG, "SETS", "FOLD"),
    path=Path(
        "vector",
        MAPPER.path.input,
        Stream("tx_out", (_X,)),
        steps=tuple(part.name for part in _PARTS),
        latency=lambda design: sum(part.path.latency(design) for part in _PARTS),
        interval=lambda design: design.fold,
    ),
    coefficients=lambda design: [name for part in _PARTS for name in part.coefficients(design)],
    parts=_PARTS,
    inner=tuple(part.path.output for part in _PARTS),
    identity=b"BDVT",
    registers=(*common_registers(CONFIG), *SATURATIONS, CLEAR),
    target_mhz=100,
)
