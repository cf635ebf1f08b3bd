"""A user's own cocotb bench, built from bdvp's harness. Run it with `python receiver_bench.py`."""

import os
import sys
from pathlib import Path
from typing import Any

import cocotb
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

import bdvp
from bdvp.cocotb_tests import Harness, start_clock
from bdvp.hdl import latency, parameters, rtl_files


@cocotb.test()
async def second_user_decodes(dut: Any) -> None:
    vector_set = bdvp.VectorSet(os.environ["VECTOR_SET"])
    harness = Harness(dut, vector_set, "rx")
    harness.user = 1
    start_clock(dut)
    await harness.reset()
    await harness.replay()
    assert harness.scoreboard.checked == vector_set.vectors
    assert harness.latency == latency(vector_set.design, "rx")


def main() -> int:
    design = bdvp.Design(qam=16)
    build = Path("bdvp-out/own-bench").absolute()
    vector_set = bdvp.write_vectors(design, build / "vectors", realizations=4, vectors=32)
    runner = get_runner("icarus")
    runner.build(
        sources=rtl_files(),
        hdl_toplevel="bdvp_rx",
        parameters=parameters(design, "rx"),
        build_dir=build,
        timescale=("1ns", "1ps"),
        always=True,
    )
    results = runner.test(Path(__file__).stem, "bdvp_rx", extra_env={"VECTOR_SET": str(vector_set.folder)})
    # cocotb's runner returns normally when a test fails, and when none ran.
    tests, failures = get_results(results)
    return 0 if tests == 1 and failures == 0 else 1


if __name__ == "__main__":
    sys.exit(main())
