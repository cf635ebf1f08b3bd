"""bdvp_station equals the model on many designs and on 100,000 channels, and prepares channels fast enough."""

from functools import partial
from pathlib import Path

import bdvp
from bdvp import Design
from signoff.plain_bench import compile_bench, run_bench, verilate_bench
from signoff.records import Figures, Part, totals

_SECONDS = 7200


def core(**keys: int | str) -> Design:
    # With many coefficient sets, channels need not wait for one another, and a simulation is several times shorter.
    return Design.from_dict({"preparation": "core", "sets": 32} | keys)


def timed(design: Design, most_clocks: int) -> Figures:
    """Under cocotb, which measures the clocks that a channel takes."""
    written = bdvp.write_vectors(design, "set", realizations=8, vectors=8)
    result = bdvp.regress(written, ".", benches=["station"])
    print(result.verdict(), *result.benches[0].failures(), sep="\n")
    clocks = round(result.benches[0].figures["clocks_per_channel"])
    return {"passed": result.passed and clocks <= most_clocks, "channels": written.prepared_channels, "clocks": clocks}


def plain(design: Design, simulator: str, channels: int, vectors: int) -> Figures:
    """Under the plain bench, which is quicker."""
    folder, program = bdvp.export_design(design, "core", realizations=channels, vectors=vectors), Path("bench.vvp")
    if simulator == "verilator":
        program = verilate_bench(folder)
    elif not compile_bench(folder, sorted(folder.glob("rtl/*.v")), program):
        raise RuntimeError("the bench does not compile cleanly")
    passed, output = run_bench(folder, program, "station", _SECONDS)
    print(output, end="")
    return {"passed": passed, "channels": bdvp.VectorSet(folder / "vectors").prepared_channels}


_SHORT = core(streams=3, qam=64, criterion="mmse", survivors=2).with_lengths(channel_bits=12, row_bits=15, x_int_bits=2)
# Named as streams x users.
_RUNS = {
    "2x2": partial(timed, core(qam=16), 128),
    "joint": partial(timed, core(qam=16, scope="joint", criterion="mmse", survivors=2), 320),
    "1x1": partial(plain, core(users=1, streams=1, sets=1, survivors=1), "icarus", 8, 8),
    "1x4": partial(plain, core(users=4, streams=1, qam=256, tx=5, survivors=3), "icarus", 8, 8),
    "3x2": partial(plain, _SHORT, "icarus", 8, 8),
    "4x2": partial(plain, core(streams=4, qam=16, survivors=1), "icarus", 8, 8),
    # Icarus would take too long over the largest lattice, and over the long run.
    "2x4-joint": partial(plain, core(users=4, scope="joint", criterion="mmse", survivors=1), "verilator", 64, 2),
    "many-channels": partial(plain, core(qam=16, sets=64), "verilator", 100_000, 2),
}
PARTS = {name: Part(run, rtl=["station"]) for name, run in _RUNS.items()}


def summary(parts: dict[str, Figures]) -> Figures:
    return {"designs": len(parts), **totals(parts, "channels")}
