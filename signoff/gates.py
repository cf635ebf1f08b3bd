"""The 7-series netlist of each top, made of Yosys's cell models, must pass the plain bench."""

from functools import partial
from pathlib import Path

import bdvp
from bdvp import Design
from bdvp.hdl.tools import run_yosys
from signoff import DESIGN
from signoff.plain_bench import compile_bench, run_bench
from signoff.records import Figures, Part

_SECONDS = 4 * 3600
_LEAST_PACKETS = Design(users=1, streams=1, qam=16, survivors=1, packets="20mhz")
_LEAST_LATTICE = Design(users=1, streams=2, qam=16, survivors=1, criterion="mmse", preparation="core", sets=32)


def gates(top: str, design: Design, realizations: int, vectors: int) -> Figures:
    folder = bdvp.export_design(design, "core", realizations=realizations, vectors=vectors)
    rtl = " ".join((folder / "files.f").read_text().split())
    # Yosys has no model of what a block RAM does.
    run_yosys(
        folder,
        f"read_verilog -defer {rtl}; synth_xilinx -top bdvp_{top} -flatten -noiopad -noclkbuf -nobram; "
        f"splitnets; opt_clean -purge; write_verilog -noattr rtl/bdvp_{top}.v; "
        "write_file rtl/cells.v +/xilinx/cells_sim.v",
    )
    if not compile_bench(folder, sorted(folder.glob("rtl/*.v")), program := Path("gates.vvp")):
        raise RuntimeError("the netlist does not compile cleanly")
    passed, output = run_bench(folder, program, top, _SECONDS)
    print(output, end="")
    return {"passed": passed, "said": output.strip().splitlines()[-2:]}


PARTS = {
    **{top: Part(partial(gates, top, DESIGN, 4, 64), rtl=[top]) for top in ("rx", "tx")},
    **{top: Part(partial(gates, top, _LEAST_PACKETS, 1, 1), rtl=[top]) for top in ("client", "station")},
    "no-packets": Part(partial(gates, "station", _LEAST_LATTICE, 2, 2), rtl=["station"]),
}


def summary(parts: dict[str, Figures]) -> Figures:
    return {"netlists": len(parts)}
