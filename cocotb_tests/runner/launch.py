"""Builds or runs the job in the current folder. The runner starts this as a process that it can kill."""

import os
from pathlib import Path
from zlib import crc32

from cocotb_tools import config
from cocotb_tools.runner import Verilog, get_runner

from bdvp.cocotb_tests.runner.job import DISPLAY_FILE, JOB_VARIABLE, RESULTS_FILE, WAVES_FILE, Job, script_file
from bdvp.cocotb_tests.runner.simulators import linked_verilator


def main() -> None:
    folder = Path.cwd()
    job = Job.load(folder)
    if job.tests:
        _run(job, folder)
    else:
        _build(job, folder)


def _build(job: Job, folder: Path) -> None:
    is_icarus = job.simulator == "icarus"
    arguments = [] if is_icarus else _verilator_arguments(job, folder)
    get_runner(job.simulator).build(
        sources=[Verilog(Path(source)) for source in job.sources if is_icarus],
        includes=job.includes if is_icarus else [],
        defines=job.defines,
        hdl_toplevel=job.module,
        parameters=job.parameters if job.overrides else {},
        build_args=arguments,
        build_dir=folder,
        timescale=("1ns", "1ps"),
        waves=job.waves,
        always=True,
    )


def _run(job: Job, folder: Path) -> None:
    is_icarus = job.simulator == "icarus"
    os.environ[JOB_VARIABLE] = str(folder)
    os.environ["COCOTB_MAX_FAILURES"] = str(int(job.fail_fast))
    get_runner(job.simulator).test(
        test_module="bdvp.cocotb_tests.player.bench",
        hdl_toplevel=job.module,
        hdl_toplevel_lang="verilog",
        test_args=["-n", "-l", DISPLAY_FILE] if is_icarus else [],
        plusargs=[f"+dumpfile_path={WAVES_FILE}"] if is_icarus else _random_power_up(job, folder),
        build_dir=job.build,
        test_dir=folder,
        results_xml=str(folder / RESULTS_FILE),
        seed=1,
        waves=job.waves,
    )


def _random_power_up(job: Job, folder: Path) -> list[str]:
    """Verilator has no X, so its registers start from random values, which the first script picks."""
    with script_file(folder, job.tests[0]).open("rb") as script:
        return ["+verilator+rand+reset+2", f"+verilator+seed+{crc32(script.read(1 << 20)) // 2 or 1}"]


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
