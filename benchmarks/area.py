"""The area of each top on xc7, by Yosys."""

from dataclasses import replace
from functools import partial

import bdvp
from bdvp import Design
from signoff import DESIGN, STATION
from signoff.records import Figures, Part

# Each top and design that the manual quotes.
BUILT = {
    "tx": ("tx", DESIGN),
    "tx-folded": ("tx", replace(DESIGN, survivors=2, fold=4)),
    "rx": ("rx", DESIGN),
    "station": ("station", STATION),
}


def area(top: str, design: Design) -> Figures:
    result = bdvp.synthesize(design, top, route=False)
    counts = {name: getattr(result, name) for name in ("luts", "ffs", "dsps", "brams", "latency")}
    return {"passed": not result.latches, **counts, **{f"luts.{k}": n for k, n in result.luts_by_block.items()}}


PARTS = {name: Part(partial(area, top, design), rtl=[top]) for name, (top, design) in BUILT.items()}
