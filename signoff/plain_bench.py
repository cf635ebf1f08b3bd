"""Running an export's own bench in Icarus, or in Verilator."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from bdvp.cocotb_tests.runner.simulators import environment, linked_verilator


def compile_bench(export: Path, sources: Sequence[Path], program: Path, tops: Sequence[str] = ("tb",)) -> bool:
    """Whether the bench of `export`, or other `tops`, compile with `sources` into `program` without a warning."""
    bench = [export / "bench" / name for name in ("bdvp_tb.v", "bdvp_replay.v")]
    command: list[str | Path] = ["iverilog", "-g2012", "-o", program, "-I", export]
    command += [*(f"-sbdvp_{top}" for top in tops), *bench, *sources]
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=600)
    return done.returncode == 0 and not done.stderr


def verilate_bench(export: Path) -> Path:
    """Build the bench of `export` with Verilator, and return the program."""
    with tempfile.TemporaryDirectory(prefix="bdvp-") as name:
        folder = Path(name)
        shutil.copytree(export, folder / "core", ignore=shutil.ignore_patterns("vectors"))
        variables = environment("verilator") | linked_verilator(folder)
        options = ["--binary", "--timing", "-j", str(os.cpu_count()), "-Wno-fatal", "-Wno-lint", "-Wno-style", "-I."]
        # The wheel's makefile lacks the flag that --timing needs.
        options += ["-CFLAGS", "-fcoroutines"]
        sources = ["--top-module", "bdvp_tb", "bench/bdvp_tb.v", "bench/bdvp_replay.v", "-f", "files.f"]
        subprocess.run(
            [folder / "verilator", *options, *sources],
            cwd=folder / "core",
            env=variables,
            capture_output=True,
            check=True,
        )
        return Path(shutil.copy(folder / "core/obj_dir/Vbdvp_tb", export))


def run_bench(export: Path, program: Path, top: str, timeout: float) -> tuple[bool, str]:
    """Run `program` on one `top` of `export`. Returns whether it passed in `timeout` seconds, and what it printed."""
    command: list[str | Path] = ["vvp", "-n", program] if program.suffix == ".vvp" else [program.absolute()]
    command += [f"+vectors={export / 'vectors'}", f"+only={top}"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=timeout)
    except subprocess.TimeoutExpired:
        return False, "hang"
    return done.returncode == 0 and "vectors match\nPASS" in done.stdout, done.stdout
