"""The wall time of the default `bdvp regress`, in turns with that of an earlier commit. Run it on an idle machine.

Usage: python benchmarks/regress.py [COMMIT]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RELEASE = "743280e"
ROUNDS = 3
ROOT = Path(__file__).resolve().parent.parent


def seconds(packages: Path | None, folder: Path, *flags: str) -> float:
    environment = os.environ | ({"PYTHONPATH": str(packages)} if packages else {})
    with tempfile.TemporaryDirectory(dir=folder) as work:
        start = time.perf_counter()
        command = [sys.executable, "-m", "bdvp", "regress", *flags]
        subprocess.run(command, cwd=work, env=environment, capture_output=True, check=True)
        return time.perf_counter() - start


def main(commit: str = RELEASE) -> None:
    with tempfile.TemporaryDirectory(prefix="bdvp-") as name:
        folder = Path(name)
        install = ["install", "--quiet", "--no-deps", "--target", str(folder / "old"), f"git+{ROOT.as_uri()}@{commit}"]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
        versions = {commit: folder / "old", "this checkout": None}
        for packages in versions.values():  # Compiles the kernels.
            seconds(packages, folder, "--bench", "mapper", "--stop-after", "1")
        rounds = [[seconds(packages, folder) for packages in versions.values()] for _ in range(ROUNDS)]
    for label, times in zip(versions, zip(*rounds, strict=True), strict=True):
        print(f"{label}: {statistics.median(times):.1f} s (median of {', '.join(f'{t:.1f}' for t in times)})")


if __name__ == "__main__":
    main(*sys.argv[1:2])
