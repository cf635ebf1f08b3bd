"""The CPU time of `bdvp regress` beside that of the last release, and the share that its longest process takes."""

import os
import re
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median_low

from signoff.records import ROOT, Figures, Part

RELEASE = "daa386d"
MOST_SHARE = 0.25
# One run's CPU time varies by a tenth on a shared machine, so the two take turns, and each gives its median.
TURNS = 3
# Each adds a line with its own CPU time to the file that TIMES names: one wraps a simulator, the other is bdvp.
_SIMULATOR = '#!/bin/bash\nTIMEFORMAT="%U %S"\n{ time "$@" 2>&3; } 3>&2 2>>"$TIMES"\n'
_BDVP = """import atexit, os, runpy
atexit.register(lambda: print(*os.times()[:2], file=open(os.environ["TIMES"], "a"), flush=True))
runpy.run_module("bdvp", run_name="__main__")"""


def measure(packages: Path | None, flags: list[str]) -> tuple[float, float]:
    """The CPU seconds of a whole run, and of its longest process."""
    times, wrapper = Path("times").resolve(), Path("simulator.sh").resolve()
    times.write_text("")
    wrapper.write_text(_SIMULATOR)
    # pip compiles the release's bytecode, so the checkout must be allowed to keep its own.
    environment = os.environ | {"TIMES": str(times), "SIM_CMD_PREFIX": f"bash {wrapper}", "PYTHONDONTWRITEBYTECODE": ""}
    environment |= {"PYTHONPATH": str(packages)} if packages else {}
    before = sum(os.times()[2:4])
    subprocess.run([sys.executable, "-c", _BDVP, "regress", *flags], env=environment, capture_output=True, check=True)
    each = [sum(map(float, re.findall(r"[\d.]+", line))) for line in times.read_text().splitlines()]
    return sum(os.times()[2:4]) - before, max(each)


def compare(flags: list[str], most_ratio: float | None = None) -> Figures:
    release = Path("release").resolve()
    install = ["install", "--quiet", "--no-deps", "--target", str(release), f"git+{ROOT.as_uri()}@{RELEASE}"]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    rivals, flags = {"release_": release, "": None}, [*flags, "--jobs", "1"]
    # A short run first, so that neither pays for compiling its kernels.
    for label, packages in rivals.items():
        measure(packages, [*flags, "--bench", "mapper", "--stop-after", "1", "--out", f"{label}warm"])
    turns = [
        [measure(packages, [*flags, "--out", f"{label}{turn}"]) for label, packages in rivals.items()]
        for turn in range(TURNS)
    ]
    figures: Figures = {}
    for label, runs in zip(rivals, zip(*turns, strict=True), strict=True):
        whole, longest = median_low(runs)
        figures |= {f"{label}seconds": round(whole, 1), f"{label}share": round(longest / whole, 3)}
    ratio = round(figures["seconds"] / figures["release_seconds"], 2)
    return figures | {"ratio": ratio, "passed": figures["share"] <= MOST_SHARE and ratio <= (most_ratio or ratio)}


_RUNNER = ["bdvp/cli/commands/regress.py", "cocotb_tests/**/*.py", "vectors/**/*.py"]
PARTS = {
    "default": Part(partial(compare, []), ["tx_axi", "rx_axi"], _RUNNER),
    "station": Part(
        partial(compare, ["--preparation", "core", "--qam", "16", "--bench", "station"], 0.7), ["station"], _RUNNER
    ),
}
