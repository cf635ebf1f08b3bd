"""Every top, block and bench by name. The vectors, benches, export, synthesis and command line all read these."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from bdvp.fixedpoint.description import Block, Top
from bdvp.fixedpoint.tops.client import CLIENT
from bdvp.fixedpoint.tops.rx import RX
from bdvp.fixedpoint.tops.station import STATION
from bdvp.fixedpoint.tops.tx import TX

if TYPE_CHECKING:
    from bdvp.fixedpoint.design import Design


class Bench(NamedTuple):
    """A bench of `bdvp regress`. A design has it if it has `block`.

    plan: the function, as "module:name" within `bdvp.vectors.traffic`, that says what to simulate.
    """

    block: Block
    plan: str


TOPS: dict[str, Top] = {top.name: top for top in (TX, RX, STATION, CLIENT)}
BLOCKS: dict[str, Block] = {part.name: part for top in TOPS.values() for part in top.parts} | dict(TOPS)
# What an export configures, and `synth` builds.
STANDALONE = {name: block for name, block in BLOCKS.items() if block.target_mhz}
# Each top, by the name of its AXI wrapper.
WRAPPERS = {top.wrapper: top for top in TOPS.values()}
BENCHES = {
    **{name: Bench(block, "plans:whole") for name, block in (dict(TOPS) | BLOCKS).items()},
    **{name: Bench(top, "plans:wiring") for name, top in WRAPPERS.items()},
    "loopback": Bench(RX, "loopback:loopback"),
    "link": Bench(CLIENT, "link:link"),
}


def tops_of(design: Design) -> dict[str, Top]:
    """The tops that `design` has, by name."""
    return {name: top for name, top in TOPS.items() if top.is_in(design)}


def sender_of(design: Design) -> Top:
    """The top that transmits in `design`."""
    return STATION if STATION.is_in(design) else TX


def benches_of(design: Design) -> list[str]:
    """The benches, and so the blocks, tops and wrappers, that `design` has."""
    return [name for name, bench in BENCHES.items() if bench.block.is_in(design)]
