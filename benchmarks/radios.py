"""The cheapest transmitter for each radio. It also writes their design files, in examples/radios.

`optimize` gives the word lengths and survivors. Then the fewest multipliers are tried first, until the routed clock
keeps up with the radio.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import bdvp
from bdvp import Design
from bdvp.files.design_file import design_text
from bdvp.fixedpoint.folding import allowed_folds
from bdvp.hdl.ecp5 import smallest_device
from signoff.records import ROOT, Figures, Part, remembered, table

FOLDER = "examples/radios"
MAX_LOSS_DB = 0.2
# The data subcarriers of 802.11ac in each bandwidth, in MHz, and its symbol with the short guard interval.
SUBCARRIERS = {20: 52, 80: 234, 160: 468}
SYMBOL_US = 3.6
# Few transmitters route faster on an ECP5, so a choice that needs more is not tried.
FASTEST_MHZ = 140
COLUMNS = {
    "cores": "cores",
    "fold": "fold",
    "needed_mhz": "MHz needed",
    "mhz": "MHz reached",
    "device": "smallest ECP5",
    "luts": "LUTs",
    "dsps": "DSPs",
    "brams": "BRAM18s",
    "loss_db": "loss, dB",
}


class Choice(NamedTuple):
    """So many `cores` of `design` share the subcarriers, and keep up at `needed_mhz`."""

    design: Design
    cores: int
    needed_mhz: float


def choices(base: Design, subcarriers: int) -> Iterator[Choice]:
    """The ways to serve `subcarriers`, each with a coefficient set of its own, fewest multipliers first."""
    for cores in count(1):
        sets = -(-subcarriers // cores)
        for fold in reversed(allowed_folds(base)) if cores == 1 else [1]:
            if (needed := sets / SYMBOL_US * fold) <= FASTEST_MHZ:
                yield Choice(replace(base, sets=sets, fold=fold), cores, needed)


def optimized() -> Figures:
    best = bdvp.optimize_design(Design(qam=16), MAX_LOSS_DB).best
    if best is None or best.loss is None:
        raise RuntimeError(f"no design was confirmed within {MAX_LOSS_DB} dB")
    return {"design": best.design.to_dict(), "loss_db": round(best.loss.db, 2)}


def built(design: Design) -> Figures:
    result = bdvp.synthesize(design, smallest=True)
    print(f"{design.sets} sets, fold {design.fold}: {result.fmax_mhz} MHz on the {result.device}", flush=True)
    if result.fmax_mhz is None:
        raise RuntimeError(result.note)
    return vars(result)


def cheapest(name: str, subcarriers: int) -> Figures:
    best = remembered(Part(optimized))
    for design, cores, needed in choices(Design.from_dict(best["design"]), subcarriers):
        if (result := remembered(Part(partial(built, design), rtl=["tx"])))["fmax_mhz"] >= needed:
            (ROOT / FOLDER / f"{name}.toml").write_text(design_text(design))
            figures = {"cores": cores, "fold": design.fold, "needed_mhz": round(needed), "mhz": result["fmax_mhz"]}
            figures["device"] = smallest_device(result["ecp5_cells"], cores) or "none"
            figures |= {kind: cores * result[kind] for kind in ("luts", "dsps", "brams")}
            return {"passed": True, **figures, "loss_db": best["loss_db"]}
    return {"passed": False}


PARTS = {f"{mhz}mhz": Part(partial(cheapest, f"{mhz}mhz", tones), rtl=["tx"]) for mhz, tones in SUBCARRIERS.items()}


def summary(parts: dict[str, Figures]) -> Figures:
    rows = [
        (f"[{name.removesuffix('mhz')} MHz](../{FOLDER}/{name}.toml)", *(own[column] for column in COLUMNS))
        for name, own in parts.items()
    ]
    return {"table": table(("radio", *COLUMNS.values()), rows)}
