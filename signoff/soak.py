"""Long regressions of both tops, whole and folded, with the peak memory of any one process.

A regular expression on the command line chooses among the runs.
"""

import re
import resource
import shutil
import sys
from dataclasses import replace

import bdvp
from bdvp.fixedpoint.blocks import sender_of
from signoff import BUILD, DESIGN

VECTORS_PER_CHANNEL = 2000
RUNS = {
    "verilator": ("verilator", DESIGN, 1_000_000),
    "icarus": ("icarus", DESIGN, 100_000),
    # Both users share a search, and both the rows and the columns of P take turns.
    "folded": ("verilator", replace(DESIGN, tx=5, fold=4), 250_000),
    "folded-station": ("verilator", replace(DESIGN, tx=6, fold=4, sets=8, preparation="core"), 100_000),
}


def main(runs: str = "") -> int:
    passed = any(re.search(runs, name) for name in RUNS)
    for seed, (name, (simulator, design, vectors)) in enumerate(RUNS.items(), 1):
        if not re.search(runs, name):
            continue
        folder = BUILD / f"soak-{name}"
        shutil.rmtree(folder, ignore_errors=True)
        written = bdvp.write_vectors(
            design,
            folder / "vectors",
            seed=seed,
            realizations=vectors // VECTORS_PER_CHANNEL,
            vectors=VECTORS_PER_CHANNEL,
        )
        benches = [sender_of(design).name, *["rx"] * (design.fold == 1)]
        result = bdvp.regress(written, folder, simulator=simulator, benches=benches)
        for bench in result.benches:
            verdict = "pass" if bench.passed else f"FAIL {bench.failures()}"
            counts = f"{bench.beats:,} beats, {bench.mismatches} mismatches"
            print(f"{name} {bench.name}: {counts}, {bench.seconds:.0f} s, {verdict}", flush=True)
        passed &= result.passed
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(f"largest process, the C++ compiler included: {peak / 1024:.0f} MB")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
