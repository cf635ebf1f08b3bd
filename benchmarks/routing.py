"""The clock of each top on the ECP5-85k, by nextpnr. Each must reach the clock that it is designed for."""

from functools import partial

import bdvp
from bdvp import Design
from bdvp.fixedpoint.blocks import TOPS
from benchmarks.area import BUILT
from signoff.records import Figures, Part

SEEDS = range(3)


def clock(top: str, design: Design, seed: int) -> Figures:
    result = bdvp.synthesize(design, top, seed=seed)
    passed = result.fmax_mhz is not None and result.fmax_mhz >= (TOPS[top].target_mhz or 0)
    return {"passed": passed, "mhz": result.fmax_mhz, "path": result.critical_path, "note": result.note}


PARTS = {
    **{name: Part(partial(clock, *BUILT[name], 0), rtl=BUILT[name][:1]) for name in ("tx", "rx")},
    **{f"station-{seed}": Part(partial(clock, *BUILT["station"], seed), rtl=["station"]) for seed in SEEDS},
}


def summary(parts: dict[str, Figures]) -> Figures:
    clocks = sorted(own["mhz"] or 0 for name, own in parts.items() if name.startswith("station-"))
    return (
        {"station": " to ".join(map(str, dict.fromkeys([clocks[0], clocks[-1]]))), "seeds": len(clocks)}
        if clocks
        else {}
    )
