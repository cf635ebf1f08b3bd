"""The packet station and the client of the widest band: their area on xc7, and their clock on the ECP5-85k."""

from functools import partial

import bdvp
from bdvp import Design
from signoff.records import Figures, Part

DESIGN = Design(packets="80mhz", qam=256, scope="joint", criterion="mmse", survivors=2)
MOST_LUTS_AND_DSPS = {"client": (7_000, 32), "station": (20_000, 128)}
LEAST_MHZ = 100


def build(top: str) -> Figures:
    result, (most_luts, most_dsps) = bdvp.synthesize(DESIGN, top), MOST_LUTS_AND_DSPS[top]
    fits = result.luts <= most_luts and result.dsps <= most_dsps and not result.latches
    counts = {name: getattr(result, name) for name in ("luts", "ffs", "dsps", "brams", "latency")}
    clock = {"mhz": result.fmax_mhz, "path": result.critical_path, "note": result.note}
    return {"passed": fits and (result.fmax_mhz or 0) >= LEAST_MHZ, **counts, **clock}


PARTS = {top: Part(partial(build, top), rtl=[top]) for top in MOST_LUTS_AND_DSPS}
