"""The inside of one simulation: its job, and the outcome that its tests report to the runner."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

from bdvp.cocotb_tests.drivers import Handle
from bdvp.cocotb_tests.harness import Harness
from bdvp.cocotb_tests.job import JOB_VARIABLE, Job, Outcome
from bdvp.fixedpoint.blocks import BLOCKS, STATION
from bdvp.vectors.manifest import VectorSet

_HEARTBEAT_SECONDS = 0.25


class Session:
    """The job in `folder`, with its vector set."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.job = Job.load(folder)
        self.set = VectorSet(self.job.vector_set, verify=False)  # The runner has verified it.
        self.set.design = replace(self.set.design, fold=self.job.fold)
        self.outcome = Outcome()
        self._saved_at = 0.0

    @contextmanager
    def harness(self, dut: Handle, block: str, prefix: str = "", counts: bool = False) -> Iterator[Harness]:
        """A harness whose findings reach the runner however the test ends. `counts` marks the main replay."""
        self._check_parameters(dut)
        harness = _harness_class(block)(dut, self.set, block, prefix)
        wanted = harness.description.fold(self.set.design)
        if harness.fold != wanted:
            raise AssertionError(f"parameter FOLD is {harness.fold}, but this run is for a fold of {wanted}")
        if counts and self.job.fail_fast:
            harness.max_mismatches = 1
        outcome, board = self.outcome, harness.scoreboard

        def heartbeat() -> None:
            outcome.clocks += 1
            outcome.beats = board.checked if counts else outcome.beats
            if time.monotonic() - self._saved_at > _HEARTBEAT_SECONDS:
                self._save()

        harness.on_tick = heartbeat
        try:
            yield harness
        finally:
            heartbeat()
            if counts or not outcome.mismatches:
                outcome.mismatches = board.mismatches or outcome.mismatches
                outcome.messages = board.messages or outcome.messages
            if counts:
                outcome.first_failure = board.first_failure
            for name, count in harness.coverage.items():
                outcome.coverage[name] = outcome.coverage.get(name, 0) + count
            self._save()

    def _save(self) -> None:
        self.outcome.save(self.folder)
        self._saved_at = time.monotonic()

    def _check_parameters(self, dut: Handle) -> None:
        # A simulator only warns of an override that matches no parameter.
        for name, wanted in self.job.parameters.items():
            actual = int(getattr(dut, name).value) if hasattr(dut, name) else "missing"
            if actual != wanted and name != "FOLD":
                raise AssertionError(f"parameter {name} is {actual}, but the vector set is for {wanted}")


def _harness_class(block: str) -> type[Harness]:
    if not BLOCKS[block].is_core:
        return Harness
    from bdvp.cocotb_tests.core_harness import PrepareHarness, StationHarness  # Late, as it loads numba.

    return StationHarness if block == STATION.name else PrepareHarness


@cache
def current() -> Session:
    return Session(Path(os.environ[JOB_VARIABLE]))
