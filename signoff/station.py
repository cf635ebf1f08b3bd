"""bdvp_station equals the model on many designs and on 100,000 channels, and prepares channels fast enough."""

import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import bdvp
from bdvp import Design
from signoff import BUILD
from signoff.plain_bench import compile_bench, run_bench, verilate_bench


def core(**keys: int | str) -> Design:
    # With many coefficient sets, channels need not wait for one another, and a simulation is several times shorter.
    return Design.from_dict({"preparation": "core", "sets": 32} | keys)


# Under cocotb, each with the most clocks that a channel may take.
TIMED = {core(qam=16): 128, core(qam=16, scope="joint", criterion="mmse", survivors=2): 320}
# Under the plain bench, which is quicker.
OTHERS = (
    core(users=1, streams=1, sets=1, survivors=1),
    core(users=4, streams=1, qam=256, tx=5, survivors=3),
    core(users=2, streams=3, qam=64, criterion="mmse", survivors=2).with_lengths(
        channel_bits=12, row_bits=15, x_int_bits=2
    ),
    core(users=2, streams=4, qam=16, survivors=1),
)
# The largest lattice, and the long run, each with its channels. Icarus would take too long over them.
ON_VERILATOR = {
    core(users=4, streams=2, scope="joint", criterion="mmse", survivors=1): 64,
    core(qam=16, sets=64): 100_000,
}
_SECONDS = 3600


def exported(design: Design, realizations: int, vectors: int) -> Path:
    folder = BUILD / "station"
    shutil.rmtree(folder, ignore_errors=True)
    return bdvp.export_design(design, folder, realizations=realizations, vectors=vectors)


def verdicts() -> Iterator[tuple[Design, bool, str]]:
    for design, most_clocks in TIMED.items():
        folder = exported(design, 8, 8)
        result = bdvp.regress(folder / "vectors", folder / "out", rtl=folder, benches=["station"])
        clocks = result.benches[0].figures.get("clocks_per_channel", float("inf"))
        yield design, result.passed and clocks <= most_clocks, f"{result.verdict()}; {clocks:g} clocks per channel"
    for design in OTHERS:
        folder = exported(design, 8, 8)
        is_built = compile_bench(folder, sorted((folder / "rtl").glob("*.v")), folder / "bench.vvp")
        yield (
            design,
            *(run_bench(folder, folder / "bench.vvp", "station", _SECONDS) if is_built else (False, "no build")),
        )
    for design, channels in ON_VERILATOR.items():
        folder = exported(design, channels, 2)
        passed, output = run_bench(folder, verilate_bench(folder), "station", _SECONDS)
        yield (
            design,
            passed,
            f"{bdvp.VectorSet(folder / 'vectors').prepared_channels:,} channels on Verilator; {output}",
        )


def main() -> int:
    failures, start = 0, time.monotonic()
    for design, passed, text in verdicts():
        print(f"{design.describe()}: {' '.join(text.split())} ({time.monotonic() - start:.0f} s so far)", flush=True)
        failures += not passed
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
