"""Every test of both tops, and the loopback, on Icarus, at the sizes that are too slow for `make test`."""

import shutil
import sys

import bdvp
from bdvp import Design
from signoff import BUILD

DESIGNS = [
    Design(users=3, streams=2, qam=16, survivors=3),
    Design(users=2, streams=3, qam=64, survivors=2, sets=3),
    Design(users=4, streams=1, qam=256, survivors=1, tx=5, sets=1),
    Design(users=2, streams=2, survivors=8, scope="joint", criterion="mmse"),
    Design(users=2, streams=4, qam=16),
    Design(users=4, streams=2, survivors=2, scope="joint"),
]
# With more antennas, loading the directed cases' many coefficient sets over AXI4-Lite takes a quarter of an hour.
MOST_DIRECTED_ANTENNAS = 6


def main() -> int:
    passed = True
    for seed, design in enumerate(DESIGNS, 1):
        folder = BUILD / f"sizes-{seed}"
        shutil.rmtree(folder, ignore_errors=True)
        directed = design.antennas <= MOST_DIRECTED_ANTENNAS
        written = bdvp.write_vectors(design, folder / "set", seed=seed, realizations=3, vectors=32, directed=directed)
        result = bdvp.regress(written, folder, benches=["tx", "rx", "loopback"])
        print(f"{design.describe()}: {result.verdict()}", flush=True)
        passed &= result.passed
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
