"""Every test of each top, and the benches that join them, at the sizes that are too slow for `make test`."""

import resource
from functools import partial
from typing import Any

import bdvp
from bdvp import Design
from bdvp.fixedpoint.blocks import TOPS, WRAPPERS
from signoff.records import Figures, Part, totals


def regression(design: Design, simulator: str, benches: list[str], **recipe: Any) -> Figures:
    """Write a vector set with the arguments `recipe`, and play it. `peak_mb` is that of the largest process."""
    result = bdvp.regress(bdvp.write_vectors(design, "set", **recipe), ".", simulator=simulator, benches=benches)
    print(result.verdict(), *(failure for bench in result.benches for failure in bench.failures()), sep="\n")
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    figures = {"beats": sum(bench.beats for bench in result.benches), "mismatches": result.mismatches}
    return {"passed": result.passed, **figures, "peak_mb": peak // 1024}


def tops_in(benches: list[str]) -> list[str]:
    """The modules that these `benches` build. One that joins tops always runs beside their own."""
    return [bench for bench in benches if bench in TOPS or bench in WRAPPERS]


def regression_part(design: Design, simulator: str, benches: list[str], **recipe: Any) -> Part:
    return Part(partial(regression, design, simulator, benches, **recipe), rtl=tops_in(benches))


def _host(seed: int, design: Design) -> Part:
    # With more antennas, loading the directed cases' many coefficient sets over AXI4-Lite takes a quarter of an hour.
    recipe = {"seed": seed, "realizations": 3, "vectors": 32, "directed": design.antennas <= 6}
    return regression_part(design, "icarus", ["tx", "rx", "loopback"], **recipe)


def _packets(seed: int, design: Design) -> Part:
    return regression_part(design, "verilator", ["station", "client", "link"], seed=seed, realizations=1, vectors=2)


# Named as streams x users.
PARTS = {
    "2x3": _host(1, Design(users=3, streams=2, qam=16, survivors=3)),
    "3x2": _host(2, Design(users=2, streams=3, qam=64, survivors=2, sets=3)),
    "1x4": _host(3, Design(users=4, streams=1, qam=256, survivors=1, tx=5, sets=1)),
    "2x2-joint": _host(4, Design(users=2, streams=2, survivors=8, scope="joint", criterion="mmse")),
    "4x2": _host(5, Design(users=2, streams=4, qam=16)),
    "2x4-joint": _host(6, Design(users=4, streams=2, survivors=2, scope="joint")),
    "1x3-40mhz": _packets(7, Design(users=3, streams=1, qam=64, survivors=2, tx=4, fold=2, packets="40mhz")),
    "4x1-80mhz": _packets(8, Design(users=1, streams=4, qam=16, survivors=1, criterion="mmse", packets="80mhz")),
}


def summary(parts: dict[str, Figures]) -> Figures:
    return {"designs": len(parts), **totals(parts, "beats", "mismatches")}
