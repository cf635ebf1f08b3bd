"""Unbounded proofs, by k-induction, of the stream stage, the selector and the AXI4-Lite port.

Two checks guard against a proof that says nothing: every cover statement must be reached, and each planted
bug must be refuted.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

from bdvp.hdl import rtl_files
from bdvp.hdl.synthesis import run_yosys
from signoff import BUILD

PROPERTIES = Path(__file__).with_name("properties")
# The latencies of the default mapper, precoder, receiver and encoder; 5 and 13 fill their rings exactly.
PROOFS = (
    *(("stream", {"LATENCY": latency, "WIDTH": 2, "SIDE_BITS": 1}) for latency in (2, 4, 5, 9, 13, 15, 37)),
    ("select", {"COUNT": 2, "KEEP": 1, "METRIC_BITS": 9}),
    ("select", {"COUNT": 4, "KEEP": 1, "METRIC_BITS": 9}),
    # Metrics are only compared, and three bits give eight of them every order and every tie.
    ("select", {"COUNT": 6, "KEEP": 3, "METRIC_BITS": 3}),
    ("select", {"COUNT": 8, "KEEP": 4, "METRIC_BITS": 3}),
    # The default tops, then the fewest sets, sets that fill the address space, and a set per subcarrier.
    ("registers", {"SETS": 2, "COEFFICIENTS": 116, "COUNTERS": 5}),
    ("registers", {"SETS": 2, "COEFFICIENTS": 3, "COUNTERS": 4}),
    ("registers", {"SETS": 1, "COEFFICIENTS": 16, "COUNTERS": 5}),
    ("registers", {"SETS": 3, "COEFFICIENTS": 456, "COUNTERS": 5}),
    ("registers", {"SETS": 64, "COEFFICIENTS": 3, "COUNTERS": 4}),
)
BUGS = {
    "stream": [("wire advance = !m_valid || m_ready;", "wire advance = 1'b1;")],
    "select": [("METRIC_BITS] <", "METRIC_BITS] <=")],
    "registers": [
        ("(!s_axil_bvalid || s_axil_bready)", "s_axil_bready"),
        ("index < COEFFICIENTS", "index <= COEFFICIENTS"),
        ("clear && i >= 2", "clear && i >= 1"),
        ("counts[32*i+:32] <= counts[32*i+:32] + 1'b1", "counts[32*i+:31] <= counts[32*i+:31] + 1'b1"),
    ],
}
# Every byte differs, so that a word read from the wrong place shows.
_IDENTITY = {"registers": {"ID": "32'h42445654", "CONFIG": "128'h1f1e1d1c1b1a19181716151413121110"}}
# The selector holds three clocks of history; the others' invariants need next to none.
_DEPTHS = {"stream": 2, "select": 4, "registers": 4}


def main() -> int:
    passed = True
    for module, parameters in PROOFS:
        started = time.monotonic()
        folder = BUILD / "formal" / "-".join([module, *map(str, parameters.values())])
        build_model(folder / "rtl", module, parameters, None)
        bugs = [folder / f"bug-{number}" for number in range(len(BUGS[module]))]
        for bug_folder, bug in zip(bugs, BUGS[module], strict=True):
            build_model(bug_folder, module, parameters, bug)
        reach = 2 * parameters.get("LATENCY", 0) + 12
        checks = {
            "proved": all(
                "Status: PASSED" in solve(folder / "rtl", "proof", _DEPTHS[module], *mode) for mode in ((), ("-i",))
            ),
            "covers reached": "Status: PASSED" in solve(folder / "rtl", "trace", reach, "-c"),
            "planted bugs refuted": all("Assert failed" in solve(bug, "trace", reach) for bug in bugs),
        }
        passed &= all(checks.values())
        verdicts = ", ".join(name if holds else f"NOT {name}" for name, holds in checks.items())
        print(f"bdvp_{module} {parameters}: {verdicts} ({time.monotonic() - started:.0f} s)", flush=True)
    return 0 if passed else 1


def build_model(folder: Path, module: str, parameters: dict[str, int], bug: tuple[str, str] | None) -> None:
    """Registers and memories start at any value."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    sources = {path.stem: path.read_text() for path in rtl_files()}
    text = sources[f"bdvp_{module}"].replace(*bug) if bug else sources[f"bdvp_{module}"]
    if module == "select":
        top, text = "select", sources["bdvp_delay"] + text + (PROPERTIES / "select.v").read_text()
    else:
        top, text = f"bdvp_{module}", text.replace("endmodule", (PROPERTIES / f"{module}.vh").read_text() + "endmodule")
    (folder / "design.v").write_text(text)
    settings = " ".join(f"-set {name} {value}" for name, value in (parameters | _IDENTITY.get(module, {})).items())
    for model, defines in (("proof", "-DINDUCTION"), ("trace", "")):
        run_yosys(
            folder,
            f"read_verilog -sv -formal {defines} design.v; chparam {settings} {top}; prep -flatten -top {top}; "
            f"memory_map; opt -fast -keepdc; dffunmap; write_smt2 {model}.smt2",
        )


def solve(folder: Path, model: str, steps: int, *mode: str) -> str:
    path = f"{Path(sys.executable).parent.absolute()}{os.pathsep}{os.environ['PATH']}"
    command = ["yosys-smtbmc", "-s", "yices", "--unroll", "--noprogress", *mode, "-t", str(steps), f"{model}.smt2"]
    environment = os.environ | {"PATH": path}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False).stdout


if __name__ == "__main__":
    sys.exit(main())
