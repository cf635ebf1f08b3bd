"""Long regressions of both tops, with the peak memory of any one process."""

import resource
import shutil
import sys

import bdvp
from signoff import BUILD, DESIGN

VECTORS_PER_CHANNEL = 2000
RUNS = {"verilator": 1_000_000, "icarus": 100_000}


def main() -> int:
    passed = True
    for seed, (simulator, vectors) in enumerate(RUNS.items(), 1):
        folder = BUILD / f"soak-{simulator}"
        shutil.rmtree(folder, ignore_errors=True)
        written = bdvp.write_vectors(
            DESIGN,
            folder / "vectors",
            seed=seed,
            realizations=vectors // VECTORS_PER_CHANNEL,
            vectors=VECTORS_PER_CHANNEL,
        )
        result = bdvp.regress(written, folder, simulator=simulator, benches=["tx", "rx"])
        for bench in result.benches:
            verdict = "pass" if bench.passed else f"FAIL {bench.failures()}"
            counts = f"{bench.beats:,} beats, {bench.mismatches} mismatches"
            print(f"{simulator} {bench.name}: {counts}, {bench.seconds:.0f} s, {verdict}", flush=True)
        passed &= result.passed
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(f"largest process, the C++ compiler included: {peak / 1024:.0f} MB")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
