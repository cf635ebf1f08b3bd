"""A design's area in 7-series LUTs, estimated from its structure in microseconds.

DSP blocks are left out: their number does not depend on the word lengths. benchmarks/cost_model.py holds
this estimate against Yosys, and fits the weights.

The station is the transmitter with its coefficients in block RAM, which is left out too, and bdvp_prepare.
"""

from math import ceil

from bdvp.fixedpoint import Design
from bdvp.fixedpoint.blocks import TOPS, sender_of
from bdvp.fixedpoint.folding import search_turns

# LUTs per unit of each feature, and under "fixed" the rest.
WEIGHTS = {
    "tx": {
        "memory": 1.049,
        "products": 2.009,
        "squares": 0.182,
        "paths": 0.45,
        "selection": 0.624,
        "sums": 0.968,
        "fixed": 306.0,
    },
    "rx": {"products": 1.457, "words": 2.219, "fixed": 80.0},
    # Not fitted: these rest on one Yosys figure, 5,360 LUTs for {2,2} 16-QAM. H waits in distributed memory, at four
    # LUTs for six bits. Half of the rest is assumed to grow with the bits of a row. Sweeps cost clocks, not LUTs.
    "prepare": {"channel": 0.667, "rows": 15.8, "fixed": 2740.0},
}


def estimate_luts(design: Design, top: str) -> int:
    """The LUTs of the `top`, "tx", "rx", "prepare" or "station", of `design`."""
    if top in TOPS and TOPS[top].loader:
        memory = WEIGHTS["tx"]["memory"] * features(design, "tx")["memory"]
        return estimate_luts(design, "tx") - round(memory) + estimate_luts(design, "prepare")
    return round(sum(WEIGHTS[top][name] * amount for name, amount in features(design, top).items()))


def link_cost(design: Design) -> int:
    """The LUTs of the transmitter of `design`, or with core preparation its station, and of every user's receiver."""
    return estimate_luts(design, sender_of(design).name) + design.users * estimate_luts(design, "rx")


def features(design: Design, top: str) -> dict[str, float]:
    """How much of each thing in WEIGHTS the `top` of `design` has."""
    return {"tx": _transmitter, "rx": _receiver, "prepare": _preparation}[top](design)


def _preparation(design: Design) -> dict[str, float]:
    entries = design.antennas + (design.lattice_streams if design.criterion == "mmse" else 0)
    return {
        "channel": 2 * design.rx * design.antennas * design.lengths["channel_bits"],
        "rows": 2 * entries * design.lengths["row_bits"],
        "fixed": 1,
    }


def _transmitter(design: Design) -> dict[str, float]:
    formats = design.formats
    mu, distance, metric, whole, t = (getattr(formats, name).bits for name in ("mu", "r", "metric", "whole", "t"))
    products = squares = paths = selection = 0.0
    for known in range(design.levels):
        parents = min(1 << known, design.survivors)
        keep = 1 if known == design.levels - 1 else min(2 * parents, design.survivors)
        candidates, width = parents * min(keep, 2), metric + 1 + (known + 1) * whole
        products += known * mu * (t + parents * whole) + parents * distance**2 + design.levels * t * t / 4
        squares += candidates * min(metric, 2 * distance) * 2.0 ** max(distance - 6, 0)
        paths += candidates * (width + distance)
        if candidates > keep:
            selection += candidates * (keep * width + (candidates - 1) * metric)
    search = {"products": products, "squares": squares, "paths": paths, "selection": selection}
    rows, axes = 2 * design.antennas, 2 * design.rx
    # A distributed memory holds six bits of 32 sets in four LUTs.
    products_at_once = rows * axes // design.fold
    precoder_cells = products_at_once * ceil(formats.precoder.bits / 6) * ceil(design.sets * design.fold / 32)
    lattice_cells = axes * design.levels * (1 + ceil(mu / 6) / 2) * ceil(design.sets / 32)
    searches = design.lattices // search_turns(design)
    return {name: searches * amount for name, amount in search.items()} | {
        "memory": 4 * (precoder_cells + lattice_cells),
        "sums": products_at_once * (formats.precoder.bits + formats.u.bits) + 3 * rows * formats.x.bits,
        "fixed": 1,
    }


def _receiver(design: Design) -> dict[str, float]:
    formats, axes = design.formats, 2 * design.streams
    llr_products = design.axis_bits * formats.llr_scale.bits * formats.phase.bits
    return {
        "products": axes * (formats.adc.bits * formats.gain.bits + llr_products),
        "words": axes * (formats.adc.bits + formats.gain.bits + design.axis_bits * formats.llr.bits),
        "fixed": 1,
    }
