"""cocotb benches, the runner that judges them, and their parts for users' own benches."""

from bdvp.cocotb_tests.drivers import CoefficientPort, RegisterPort
from bdvp.cocotb_tests.harness import Harness, start_clock
from bdvp.cocotb_tests.results import Regression
from bdvp.cocotb_tests.runner import regress
from bdvp.cocotb_tests.scoreboard import Beat, Scoreboard

__all__ = [
    "Beat",
    "CoefficientPort",
    "Harness",
    "RegisterPort",
    "Regression",
    "Scoreboard",
    "regress",
    "start_clock",
]
