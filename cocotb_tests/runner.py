"""Runs a vector set through the RTL, one simulator process per bench."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bdvp.cocotb_tests import simulators, sources
from bdvp.cocotb_tests.job import Job, Outcome
from bdvp.cocotb_tests.results import BenchResult, Regression, judge_tests
from bdvp.fixedpoint.blocks import TOPS
from bdvp.hdl.modules import parameters
from bdvp.support.errors import BdvpError, check_choice, check_integer, check_number
from bdvp.support.output import PathLike, json_text, publishing
from bdvp.support.progress import Progress
from bdvp.support.workers import worker_count
from bdvp.vectors.manifest import VectorSet

# Slowest first, so that parallel runs end together.
BENCHES = ("tx", "kbest", "rx", "precoder", "receiver", "loopback", "mapper")
# A large design may take this many timeouts to compile.
_BUILD_TIMEOUTS = {"icarus": 3, "verilator": 30}


def regress(
    vector_set: VectorSet | PathLike,
    out: PathLike,
    *,
    simulator: str = "icarus",
    benches: Sequence[str] = BENCHES,
    rtl: PathLike | None = None,
    replace: Sequence[PathLike] = (),
    waves: bool = False,
    coverage: bool = False,
    stop_after: int | None = None,
    timeout: float = 60.0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Regression:
    """Run the benches, and write `junit.xml`, `regression.json`, logs and waves to `out`.

    rtl: an edited export, in place of the packaged RTL. replace: files whose modules displace those of the
    same name. coverage: keep Verilator's line and toggle counts. stop_after: play only that many vectors.
    timeout: seconds that a simulation may stand still before it is killed.
    """
    checked = VectorSet(vector_set.folder if isinstance(vector_set, VectorSet) else vector_set)
    environment = simulators.environment(simulator, waves)
    check_number("timeout", timeout, 1, 86_400)
    workers = worker_count(jobs)
    for bench in benches:
        check_choice("a bench", bench, BENCHES)
    if not benches:
        raise BdvpError(f"no bench was chosen; there are {', '.join(BENCHES)}")
    if coverage and simulator != "verilator":
        raise BdvpError("code coverage needs the verilator simulator")
    vectors = checked.vectors
    if stop_after is not None:
        vectors = min(vectors, check_integer("stop_after", stop_after, 1, 2**31))
    files = sources.gather(None if rtl is None else Path(rtl), [Path(path) for path in replace])
    # An export's tops carry the design as their defaults, and those are what its user will build.
    is_export = rtl is not None and sources.is_export(Path(rtl))

    command = ["bdvp", "regress", os.fspath(checked.folder), "--sim", simulator]
    command += ["--rtl", os.fspath(rtl)] if rtl else []
    command += [word for path in replace for word in ("--replace", os.fspath(path))]
    names = ["junit.xml", "regression.json", *(f"{bench}.log" for bench in benches)]
    with publishing(out, names) as staging, tempfile.TemporaryDirectory(prefix="bdvp-") as work:
        runs = []
        for bench in (bench for bench in BENCHES if bench in benches):
            is_loopback = bench == "loopback"
            blocks = TOPS if is_loopback else (bench,)
            job = Job(
                bench=bench,
                vector_set=str(checked.folder.absolute()),
                vectors=vectors,
                simulator=simulator,
                sources=[*map(str, files), *[str(Path(__file__).with_name("bdvp_loopback.v"))] * is_loopback],
                parameters={k: v for block in blocks for k, v in parameters(checked.design, block).items()},
                overrides=not (is_export and bench in TOPS),
                needs_full_rate=not replace,
                waves=waves,
                coverage=coverage,
            )
            passes = checked.design.users if bench in ("receiver", "rx") else 1
            runs.append(_Run(job, Path(work) / bench, vectors * passes))
        _supervise(runs, environment, workers, timeout, progress)
        regression = Regression(simulator, vectors, [run.collect(staging, command) for run in runs])
        (staging / "junit.xml").write_bytes(regression.junit())
        (staging / "regression.json").write_text(json_text(regression.to_dict()))
    return regression


class _Run:
    """One bench's process. Each has a new folder, so no build is ever reused."""

    def __init__(self, job: Job, folder: Path, beats: int) -> None:
        self.job, self.folder, self.beats = job, folder, beats
        self.outcome = Outcome()
        self.abort: str | None = None
        self.seconds = 0.0
        self._has_begun = False

    def start(self, environment: dict[str, str]) -> None:
        self.folder.mkdir()
        self.job.save(self.folder)
        self._started_at = self._moved_at = time.monotonic()
        with (self.folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "bdvp.cocotb_tests.launch"],
                cwd=self.folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def has_ended(self, timeout: float) -> bool:
        status = self._process.poll()
        now = time.monotonic()
        self.seconds = now - self._started_at
        latest = Outcome.load(self.folder)
        if latest is not None and (latest != self.outcome or not self._has_begun):
            self.outcome, self._moved_at, self._has_begun = latest, now, True
        limit = timeout * (1 if self._has_begun else _BUILD_TIMEOUTS[self.job.simulator])
        if status is None and now - self._moved_at > limit:
            self.kill()
            self.abort = f"hang: simulated time stood still for {limit:g} s (a combinational loop?)"
            return True
        if status:
            self.abort = f"the build or the simulator failed: {self._first_error()}"
        return status is not None

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def collect(self, out: Path, command: list[str]) -> BenchResult:
        bench, outcome = self.job.bench, self.outcome
        kept = {
            "log": "log",
            f"{self.job.toplevel}.fst": "fst",
            "dump.fst": "fst",
            "coverage.dat": "coverage",
        }
        for name, suffix in kept.items():
            if (self.folder / name).exists():
                shutil.move(self.folder / name, out / f"{bench}.{suffix}")
        replay = [*command, "--bench", bench, "--waves"]
        if outcome.first_failure is not None:
            # The margin keeps the traffic up to the failure as it was.
            replay += ["--stop-after", str(outcome.first_failure + 2000)]
        return BenchResult(
            name=bench,
            tests=judge_tests(self.job, self.folder, outcome, self.beats, self.abort),
            beats=outcome.beats,
            mismatches=outcome.mismatches,
            messages=outcome.messages,
            coverage=outcome.coverage,
            figures=outcome.figures,
            seconds=round(self.seconds, 2),
            replay=shlex.join(replay),
        )

    def _first_error(self) -> str:
        with (self.folder / "log").open(errors="replace") as log:
            return next((line.strip() for line in log if "error" in line.lower()), "see the log")


def _supervise(
    runs: list[_Run], environment: dict[str, str], workers: int, timeout: float, progress: Progress | None
) -> None:
    waiting, running = list(runs), list[_Run]()
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                waiting[0].start(environment)
                running.append(waiting.pop(0))
            time.sleep(0.05)
            running = [run for run in running if not run.has_ended(timeout)]
            if progress:
                done = sum(run.outcome.beats if run in waiting + running else run.beats for run in runs)
                progress(done, sum(run.beats for run in runs))
    finally:
        for run in running:
            run.kill()
