"""Running an export's own bench in Icarus."""

import subprocess
from collections.abc import Sequence
from pathlib import Path


def compile_bench(export: Path, sources: Sequence[Path], program: Path) -> bool:
    """Whether the bench of `export` compiles with `sources` into `program`, without a warning."""
    bench = [export / "bench" / name for name in ("bdvp_tb.v", "bdvp_replay.v")]
    command: list[str | Path] = ["iverilog", "-o", program, "-s", "bdvp_tb", "-I", export, *bench, *sources]
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=600)
    return done.returncode == 0 and not done.stderr


def run_bench(export: Path, program: Path, top: str, timeout: float) -> tuple[bool, str]:
    """Run `program` on one `top` of `export`. Returns whether it passed in `timeout` seconds, and what it printed."""
    command: list[str | Path] = ["vvp", "-n", program, f"+vectors={export / 'vectors'}", f"+only={top}"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=timeout)
    except subprocess.TimeoutExpired:
        return False, "hang"
    return done.returncode == 0 and "vectors match\nPASS" in done.stdout, done.stdout
