"""One simulator process: starting it, watching it, and judging what it left."""

import os
import re
import signal
import subprocess
import sys
import time
import xml.etree.ElementTree as ET
from contextlib import suppress
from pathlib import Path

from bdvp.cocotb_tests.job import DISPLAY_FILE, LOG_FILE, RESULTS_FILE, Job, Outcome
from bdvp.cocotb_tests.logs import first_build_error, first_reports
from bdvp.cocotb_tests.results import NOT_RUN
from bdvp.support.progress import Progress

# A large design may take this many timeouts to compile.
_BUILD_TIMEOUTS = {"icarus": 3, "verilator": 30}
_POLL_SECONDS = 0.05


class Simulation:
    """Runs `job` in the new `folder`, so no build is ever reused. It must check `beats` output beats.

    When it has ended, `verdicts` has each test's failure or None, and `warning` the Verilog's first $warning.
    """

    def __init__(self, job: Job, folder: Path, beats: int) -> None:
        self.job, self.folder, self.beats = job, folder, beats
        self.outcome = Outcome()
        self.verdicts: dict[str, str | None] = dict.fromkeys(job.tests, NOT_RUN)
        self.warning: str | None = None
        self.seconds = 0.0
        self._has_begun = False

    def start(self, environment: dict[str, str]) -> None:
        self.folder.mkdir()
        self.job.save(self.folder)
        self._started_at = self._moved_at = time.monotonic()
        with (self.folder / LOG_FILE).open("wb") as log:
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
        return True

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def _judge(self, abort: str | None) -> None:
        """cocotb and Icarus exit with 0 whatever happened, so this reads their results and what they printed."""
        try:
            cases = {case.get("name"): case for case in ET.parse(self.folder / RESULTS_FILE).iter("testcase")}
        except (OSError, ET.ParseError):
            cases = {}
        for test in self.job.tests:
            case = cases.get(test)
            if case is not None and case.find("skipped") is None:
                fault = next((child for child in case if child.tag in ("failure", "error")), None)
                self.verdicts[test] = None if fault is None else fault.get("message") or "failed; see the log"
            elif abort:
                self.verdicts[test] = abort

        is_icarus = self.job.simulator == "icarus"
        error, self.warning = first_reports(self.folder / (DISPLAY_FILE if is_icarus else LOG_FILE))
        if error:
            self.verdicts["assertions"] = f"the Verilog reports {self._with_real_paths(error)}"
        if not any(self.verdicts.values()):
            self.verdicts[self.job.tests[0]] = abort or self._shortfall()

    def _shortfall(self) -> str | None:
        checked = self.outcome.beats
        if self.outcome.mismatches:
            return f"{self.outcome.mismatches} vectors differ"
        return None if checked == self.beats else f"{checked} of {self.beats} output beats were checked"

    def _with_real_paths(self, message: str) -> str:
        """Verilator sees the sources through links in the work folder."""
        return re.sub(rf"{re.escape(str(self.folder))}/source\d+", lambda link: str(Path(link[0]).resolve()), message)


def supervise(
    simulations: list[Simulation], environment: dict[str, str], workers: int, timeout: float, progress: Progress | None
) -> None:
    """Run them in their order, `workers` at a time. After a failure that asks for it, no more are started."""
    waiting, running = list(simulations), list[Simulation]()
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                waiting[0].start(environment)
                running.append(waiting.pop(0))
            time.sleep(_POLL_SECONDS)
            for simulation in [simulation for simulation in running if simulation.has_ended(timeout)]:
                running.remove(simulation)
                if simulation.job.fail_fast and any(simulation.verdicts.values()):
                    waiting.clear()
            if progress:
                unfinished = waiting + running
                done = sum(each.outcome.beats if each in unfinished else each.beats for each in simulations)
                progress(done, sum(each.beats for each in simulations))
    finally:
        for simulation in running:
            simulation.kill()
