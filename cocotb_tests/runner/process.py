"""One process that builds or simulates: starting it, watching it, and judging what it left."""

import os
import re
import signal
import subprocess
import sys
import time
import xml.etree.ElementTree as ET
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bdvp.cocotb_tests.runner.job import DISPLAY_FILE, LOG_FILE, RESULTS_FILE, Job, Outcome, script_file
from bdvp.cocotb_tests.runner.logs import first_build_error, first_reports
from bdvp.cocotb_tests.runner.results import NOT_RUN
from bdvp.support.progress import Progress

# A large design may take this many timeouts to compile.
_BUILD_TIMEOUTS = {"icarus": 3, "verilator": 30}
_POLL_SECONDS = 0.02


class Process:
    """Runs `job` in the new `folder`, so no build of an earlier run is ever used.

    scripts: what gives the text of each test's script. beats: how many of the vector set's it must check.
    build: the process that must have built its module; None if this is one.

    When it has ended, `verdicts` has each test's failure or None, and `warning` the Verilog's first $warning.
    """

    def __init__(
        self, job: Job, folder: Path, scripts: dict[str, Callable[[], str]], beats: int, build: "Process | None"
    ) -> None:
        self.job, self.folder, self.scripts, self.beats, self.build = job, folder, scripts, beats, build
        self.outcome = Outcome()
        self.verdicts: dict[str, str | None] = dict.fromkeys(job.tests, NOT_RUN)
        self.warning: str | None = None
        self.abort: str | None = None
        self.seconds = 0.0
        self.is_over = self._has_begun = False

    def start(self, environment: dict[str, str]) -> None:
        self.folder.mkdir()
        self.job.save(self.folder)
        for test, text in self.scripts.items():
            script_file(self.folder, test).write_text(text())
        self._started_at = self._moved_at = time.monotonic()
        with (self.folder / LOG_FILE).open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "bdvp.cocotb_tests.runner.launch"],
                cwd=self.folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                process_group=0,
            )

    def has_ended(self, timeout: float) -> bool:
        """Look at the process, and kill it if simulated time has stood still for `timeout` seconds."""
        status = self._process.poll()
        now = time.monotonic()
        self.seconds = now - self._started_at
        latest = Outcome.load(self.folder)
        if latest is not None and (latest != self.outcome or not self._has_begun):
            self.outcome, self._moved_at, self._has_begun = latest, now, True
        limit = timeout * (1 if self._has_begun else _BUILD_TIMEOUTS[self.job.simulator])
        if status is None and now - self._moved_at <= limit:
            return False
        if status is None:
            self.kill()
            self._judge(f"hang: simulated time stood still for {limit:g} s (a combinational loop?)")
        elif status:
            cause = self._with_real_paths(first_build_error(self.folder / LOG_FILE))
            self._judge(f"the build or the simulator failed: {cause}")
        else:
            self._judge(None)
        for test in self.scripts:
            script_file(self.folder, test).unlink()
        return True

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def _judge(self, abort: str | None) -> None:
        """cocotb and Icarus exit with 0 whatever happened, so this reads their results and what they printed."""
        self.abort, self.is_over = abort, True
        try:
            cases = {case.get("name"): case for case in ET.parse(self.folder / RESULTS_FILE).iter("testcase")}
        except (OSError, ET.ParseError):
            cases = {}
        for test in self.job.tests:
            case = cases.get(test)
            if case is not None and case.find("skipped") is None:
                fault = next((child for child in case if child.tag in ("failure", "error")), None)
                verdict = None if fault is None else fault.get("message") or "failed; see the log"
                # cocotb counts the tests that --fail-fast leaves out as failures.
                self.verdicts[test] = NOT_RUN if "Regression stopped after" in (verdict or "") else verdict
            elif abort:
                self.verdicts[test] = abort

        is_icarus = self.job.simulator == "icarus"
        error, self.warning = first_reports(self.folder / (DISPLAY_FILE if is_icarus else LOG_FILE))
        if error:
            self.verdicts["assertions"] = f"the Verilog reports {self._with_real_paths(error)}"
        if self.job.tests and not any(self.verdicts.values()):
            self.verdicts[self.job.tests[0]] = abort or self._shortfall()

    def _shortfall(self) -> str | None:
        checked = self.outcome.beats
        if self.outcome.mismatches:
            return f"{self.outcome.mismatches} vectors differ"
        return None if checked == self.beats else f"{checked} of {self.beats} output beats were checked"

    def _with_real_paths(self, message: str) -> str:
        """Verilator sees the sources through links in the work folder."""
        return re.sub(rf"{re.escape(self.job.build)}/source\d+", lambda link: str(Path(link[0]).resolve()), message)


def supervise(
    processes: list[Process], environment: dict[str, str], workers: int, timeout: float, progress: Progress | None
) -> None:
    """Run them in their order as far as their builds allow, `workers` at a time. After a failure that asks for it,
    no more are started."""
    waiting, running = list(processes), list[Process]()
    done, total = 0, sum(each.beats + 1 for each in processes)
    try:
        while waiting or running:
            ready = (each for each in list(waiting) if each.build is None or each.build.is_over)
            while len(running) < workers and (process := next(ready, None)):
                waiting.remove(process)
                if process.build and process.build.abort:
                    process.verdicts = dict.fromkeys(process.job.tests, process.build.abort)
                else:
                    process.start(environment)
                    running.append(process)
            time.sleep(_POLL_SECONDS)
            for process in [process for process in running if process.has_ended(timeout)]:
                running.remove(process)
                done += process.beats + 1
                if process.job.fail_fast and (process.abort or any(process.verdicts.values())):
                    waiting = [each for each in waiting if each.build is process]
            if progress:
                progress(done + sum(each.outcome.beats for each in running), total)
    finally:
        for process in running:
            process.kill()
