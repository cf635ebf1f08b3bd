"""Builds and runs the job in the current folder. The runner starts this as a process that it can kill."""

import os
import shutil
from pathlib import Path

from cocotb_tools.runner import Verilog, get_runner

from bdvp.cocotb_tests.job import JOB_VARIABLE, RESULTS_FILE, Job


def main() -> None:
    folder = Path.cwd()
    job = Job.load(folder)
    sources = [Path(source) for source in job.sources]
    arguments = []
    if job.simulator == "verilator":
        sources = _copied(sources, folder)
        arguments = ["-Wno-fatal", "-Wno-lint", "-Wno-style", "--unroll-count", "4096"]
        arguments += ["--trace-fst"] * job.waves + ["--coverage-line", "--coverage-toggle"] * job.coverage
    runner = get_runner(job.simulator)
    runner.build(
        sources=[Verilog(source) for source in sources],
        includes=sorted({source.parent for source in sources}),
        hdl_toplevel=job.toplevel,
        parameters=job.parameters if job.overrides else {},
        build_args=arguments,
        build_dir=folder,
        timescale=("1ns", "1ps"),
        waves=job.waves,
        always=True,
    )
    os.environ[JOB_VARIABLE] = str(folder)
    runner.test(
        test_module=[f"bdvp.cocotb_tests.{module}" for module in job.tests],
        hdl_toplevel=job.toplevel,
        hdl_toplevel_lang="verilog",
        results_xml=str(folder / RESULTS_FILE),
        seed=1,
        waves=job.waves,
    )


def _copied(sources: list[Path], folder: Path) -> list[Path]:
    """Verilator's makefiles cannot name a path with a space, so it builds from copies."""
    parents = {parent: folder / f"source{n}" for n, parent in enumerate({s.parent: 0 for s in sources})}
    for parent, copy in parents.items():
        copy.mkdir()
        headers = [path for path in parent.iterdir() if path.suffix in (".vh", ".svh")]
        for path in headers + [source for source in sources if source.parent == parent]:
            shutil.copyfile(path, copy / path.name)
    return [parents[source.parent] / source.name for source in sources]


if __name__ == "__main__":
    main()
