"""Builds and runs the job in the current folder. The runner starts this as a process that it can kill."""

import os
from pathlib import Path

from cocotb_tools import config
from cocotb_tools.runner import Verilog, get_runner

from bdvp.cocotb_tests.job import DISPLAY_FILE, JOB_VARIABLE, RESULTS_FILE, Job
from bdvp.cocotb_tests.simulators import linked_verilator


def main() -> None:
    folder = Path.cwd()
    job = Job.load(folder)
    sources, includes = [Path(path) for path in job.sources], [Path(path) for path in job.includes]
    build_arguments, test_arguments = [], ["-n", "-l", DISPLAY_FILE]
    if job.simulator == "verilator":
        build_arguments, test_arguments = _verilator_arguments(job, folder), []
        sources, includes = [], []
    runner = get_runner(job.simulator)
    runner.build(
        sources=[Verilog(source) for source in sources],
        includes=includes,
        defines=job.defines,
        hdl_toplevel=job.toplevel,
        parameters=job.parameters if job.overrides else {},
        build_args=build_arguments,
        build_dir=folder,
        timescale=("1ns", "1ps"),
        waves=job.waves,
        always=True,
    )
    os.environ[JOB_VARIABLE] = str(folder)
    os.environ["COCOTB_MAX_FAILURES"] = str(int(job.fail_fast))
    runner.test(
        test_module=[f"bdvp.cocotb_tests.{module}" for module in job.modules],
        hdl_toplevel=job.toplevel,
        hdl_toplevel_lang="verilog",
        test_args=test_arguments,
        results_xml=str(folder / RESULTS_FILE),
        seed=1,
        waves=job.waves,
    )


def _verilator_arguments(job: Job, folder: Path) -> list[str]:
    """Verilator's makefiles cannot name a path with a space, so all that they name is reached through links.

    The sources go in as arguments, because cocotb would resolve their links again.
    """

    def link(name: str, target: Path) -> Path:
        (folder / name).symlink_to(target)
        return folder / name

    config.share_dir, config.libs_dir = link("cocotb-share", config.share_dir), link("cocotb-libs", config.libs_dir)
    os.environ |= linked_verilator(folder)

    arguments = ["-Wno-fatal", "-Wno-lint", "-Wno-style", "--assert", "--no-MMD", "--unroll-count", "4096"]
    if job.waves:
        arguments.append("--trace-fst")
    if job.coverage:
        arguments += ["--coverage-line", "--coverage-toggle"]
    links = {include: link(f"source{number}", Path(include)) for number, include in enumerate(job.includes)}
    arguments += [f"-I{path}" for path in links.values()]
    return arguments + [str(links[str(source.parent)] / source.name) for source in map(Path, job.sources)]


if __name__ == "__main__":
    main()
