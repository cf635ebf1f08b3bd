"""The cocotb test module of every bench. It has a test for each script of the job that the runner left."""

import gc
import os
import time
from dataclasses import replace
from pathlib import Path

import cocotb

from bdvp.cocotb_tests.handshakes import Handle, start_clock
from bdvp.cocotb_tests.harness.scoreboard import MAX_MISMATCHES
from bdvp.cocotb_tests.player.player import Player
from bdvp.cocotb_tests.runner.job import JOB_VARIABLE, Job, Outcome, script_file
from bdvp.fixedpoint.blocks import BLOCKS
from bdvp.fixedpoint.design import Design
from bdvp.vectors.traffic.steps import Step

_HEARTBEAT_SECONDS = 0.25
_FOLDER = Path(os.environ[JOB_VARIABLE])
_JOB = Job.load(_FOLDER)
_OUTCOME = Outcome()


def _add_test(name: str) -> None:
    @cocotb.test(name=name)
    async def play(dut: Handle) -> None:
        _check_parameters(dut)
        outcome, saved_at = Outcome(), 0.0
        player = Player(
            dut, BLOCKS[_JOB.block], Design.from_dict(_JOB.design), outcome, 1 if _JOB.fail_fast else MAX_MISMATCHES
        )

        def heartbeat() -> None:
            nonlocal saved_at
            outcome.clocks += 1
            if time.monotonic() - saved_at > _HEARTBEAT_SECONDS:
                Outcome.joined([_OUTCOME, outcome]).save(_FOLDER)
                saved_at = time.monotonic()

        player.on_tick = heartbeat
        start_clock(dut)
        try:
            with script_file(_FOLDER, name).open() as lines:
                await player.play(map(Step.parse, lines))
        except AssertionError as fault:
            lately = outcome.lately or player.coverage.lately()
            raise AssertionError(f"{fault}{f'. Just before: {lately}' if lately else ''}") from None
        finally:
            vars(_OUTCOME).update(vars(Outcome.joined([_OUTCOME, replace(outcome, coverage=player.coverage.hits())])))
            _OUTCOME.save(_FOLDER)

    globals()[name] = play


def _check_parameters(dut: Handle) -> None:
    """A simulator only warns of an override that matches no parameter. A module that cannot fold need not have FOLD."""
    fold = {"FOLD": 1} if "FOLD" in BLOCKS[_JOB.block].parameters else {}
    for name, wanted in (fold | _JOB.parameters).items():
        actual = int(getattr(dut, name).value) if hasattr(dut, name) else fold.get(name, "missing")
        if actual != wanted:
            meant = f"this run is for a fold of {wanted}" if name in fold else f"the vector set is for {wanted}"
            raise AssertionError(f"parameter {name} is {actual}, but {meant}")


for _name in _JOB.tests:
    _add_test(_name)
# Otherwise the collector walks through every imported module, again and again.
gc.freeze()
