"""Long regressions of each top, whole and folded."""

from dataclasses import replace

from bdvp import Design
from signoff import DESIGN, PACKETS
from signoff.records import Figures, Part, totals
from signoff.sizes import regression_part


def _run(seed: int, design: Design, simulator: str, benches: list[str], channels: int, vectors: int = 2000) -> Part:
    return regression_part(design, simulator, benches, seed=seed, realizations=channels, vectors=vectors)


PARTS = {
    "verilator": _run(1, DESIGN, "verilator", ["tx", "rx"], 500),
    "icarus": _run(2, DESIGN, "icarus", ["tx", "rx"], 50),
    # Both users share a search, and both the rows and the columns of P take turns.
    "folded": _run(3, replace(DESIGN, tx=5, fold=4), "verilator", ["tx"], 125),
    "folded-station": _run(4, replace(DESIGN, tx=6, fold=4, sets=8, preparation="core"), "verilator", ["station"], 50),
    # Packets, and the data symbols of each.
    "packet-station": _run(5, PACKETS, "verilator", ["station"], 40, 40),
    "client": _run(6, PACKETS, "verilator", ["client"], 100, 20),
}


def summary(parts: dict[str, Figures]) -> Figures:
    return totals(parts, "beats", "mismatches") | {"peak_mb": max(own["peak_mb"] for own in parts.values())}
