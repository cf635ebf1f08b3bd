"""Where perturbation pays against the best linear precoder. Each part leaves its plot in its folder of `build/`."""

import resource
import shutil
import sys
import time
from dataclasses import replace
from functools import partial
from typing import Any

import bdvp
from bdvp import ChannelModel, Design
from bdvp.studies.goodput.result import GoodputResult
from signoff.records import ROOT, Figures, Part, table

JOINT = Design(qam=64, scope="joint", criterion="mmse")
LINK = replace(JOINT, qam=256, packets="20mhz")
INDEPENDENT, OFFICE = {"subcarriers": 64, "taps": 64}, {"profile": "tgn-d"}
# The SNR in dB at which the information in the bits' LLRs carries 12 and 20 bit/s/Hz, in the best mode, for {2,2} on 4
# Rayleigh antennas. They come from a separate implementation, and are good to about 0.2 dB.
LIMITS_DB = {
    12: {"linear-rzf": 11.1, "linear-wmmse": 10.3, "vp": 10.0, "fixed": 10.0},
    20: {"linear-rzf": 20.6, "linear-wmmse": 19.4, "vp": 17.0, "fixed": 17.0},
}
MAX_ABOVE_LIMIT_DB = 3
# A rival that delivers less of what it expects is choosing badly, and the comparison would flatter perturbation.
LEAST_OF_EXPECTED = 0.97
# Three minutes of two cores.
MAX_DEFAULT_SECONDS, MAX_DEFAULT_MEGABYTES = 360, 1000


def _figures(result: GoodputResult) -> Figures:
    """Saves `result`. It passes if no scheme beats the capacity, and the rivals deliver what they expect."""
    bdvp.save_result(result, ".")
    curves = result.to_dict()["curves"]
    bound = curves.pop("sum-capacity")["goodput"]
    is_bounded = all(own < most for curve in curves.values() for own, most in zip(curve["goodput"], bound, strict=True))
    kept = min(sum(curves[name]["goodput"]) / sum(curves[name]["expected"]) for name in curves.keys() - result.gains)
    return {
        "passed": is_bounded and kept >= LEAST_OF_EXPECTED,
        "verdict": result.verdict(),
        "packets": result.experiment.max_realizations,
        "rivals_delivered_of_expected": round(kept, 3),
        **{f"most.{name}": round(max(curve["goodput"]), 1) for name, curve in curves.items()},
        **{
            f"{name}.{level}": gain.text(1).replace("+-", "±")
            for name, gains in result.gains.items()
            for level, gain in gains.items()
        },
    }


def compare(design: Design, channels: dict[str, Any], **settings: Any) -> Figures:
    return _figures(bdvp.measure_goodput(design, channels=ChannelModel(**channels), jobs=1, **settings))


def headline() -> Figures:
    figures = compare(LINK, OFFICE, realizations=200)
    shutil.copy("goodput.png", ROOT / "docs/figures/choosing.png")
    return figures


def default_run() -> Figures:
    start = time.process_time()
    figures = compare(Design(), {})
    seconds = round(time.process_time() - start)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (10**6 if sys.platform == "darwin" else 10**3)
    is_light = seconds <= MAX_DEFAULT_SECONDS and megabytes < MAX_DEFAULT_MEGABYTES
    return figures | {"passed": figures["passed"] and is_light, "seconds": seconds, "megabytes": megabytes}


def against_limits(level: int, qam: int) -> Figures:
    """How many dB above its limit each scheme delivers `level` bit/s/Hz. The bit-true design has this `qam`."""
    limits = LIMITS_DB[level]
    sweep = range(int(min(limits.values())) - 1, int(max(limits.values())) + MAX_ABOVE_LIMIT_DB + 2)
    design, channels = replace(JOINT, qam=qam), ChannelModel(subcarriers=64, taps=64)
    curves = bdvp.measure_goodput(design, channels=channels, snr_db=sweep, realizations=60, jobs=1).curves
    figures: Figures = {"passed": True}
    for name, limit in limits.items():
        found = curves[name].snr_at(level)
        figures[name] = found and round(found.db - limit, 2)
        figures["passed"] &= bool(found and found.ci95_db < found.db - limit <= MAX_ABOVE_LIMIT_DB - found.ci95_db)
    return figures


_SPARE, _LOWER = replace(JOINT, tx=8), range(-8, 29, 2)
PARTS = {
    "packets": Part(headline),
    "weak-user": Part(partial(compare, LINK, OFFICE, path_loss_db=(0, 15), snr_db=range(-2, 45, 2), realizations=80)),
    "tgn-d": Part(partial(compare, JOINT, OFFICE, realizations=100)),
    "csi-error": Part(partial(compare, JOINT, OFFICE | {"csi_error": 0.003}, realizations=100)),
    "tgn-d-8": Part(partial(compare, _SPARE, OFFICE, snr_db=_LOWER, realizations=80)),
    "rayleigh": Part(partial(compare, JOINT, INDEPENDENT, snr_db=range(-4, 31, 2), realizations=40)),
    "rayleigh-8": Part(partial(compare, _SPARE, INDEPENDENT, snr_db=range(-8, 23, 2), realizations=40)),
    "default": Part(default_run),
    "limit-12": Part(partial(against_limits, 12, 16)),
    "limit-20": Part(partial(against_limits, 20, 256)),
}
# The part, the scheme and the title of each row of the table.
_ROWS = (
    ("packets", "fixed", "**Bit-true link, with pilots:** TGn D"),
    ("weak-user", "fixed", "the same, one user 15 dB weaker"),
    ("tgn-d", "vp", "**Exact search, no pilots:** TGn D"),
    ("csi-error", "vp", "TGn D, CSI error 0.003"),
    ("tgn-d-8", "vp", "TGn D, 8 antennas"),
    ("rayleigh", "vp", "Rayleigh"),
    ("rayleigh-8", "vp", "Rayleigh, 8 antennas"),
    ("default", "vp", "the paper's scheme, flat Rayleigh"),
)
_LEVELS = range(4, 25, 4)


def summary(parts: dict[str, Figures]) -> Figures:
    rows = [
        [title, *(parts[part].get(f"{scheme}.{level}") for level in _LEVELS)]
        for part, scheme, title in _ROWS
        if part in parts
    ]
    above = [db for level in LIMITS_DB for db in parts.get(f"limit-{level}", {}).values() if db is not None]
    extent = {"above-limits": f"{min(above):.1f} to {max(above):.1f}"} if above else {}
    return {"table": table(["bit/s/Hz", *map(str, _LEVELS)], rows), **extent}
