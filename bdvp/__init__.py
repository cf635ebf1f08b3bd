"""Block diagonalization and vector perturbation, from the equations to verified Verilog.

Each command of `bdvp` is one of the calls here. They load on first use, so that `bdvp --help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bdvp._version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from bdvp.ber.study import measure_ber
    from bdvp.check import check_capture
    from bdvp.cocotb_tests import regress
    from bdvp.export import export_design
    from bdvp.files.channels import load_channels
    from bdvp.files.design_file import load_design, save_design
    from bdvp.files.payload import load_payload
    from bdvp.fixedpoint import Design, WordLengths
    from bdvp.flow import run
    from bdvp.hdl.synthesis import synthesize
    from bdvp.model import BdvpError, ChannelModel
    from bdvp.optimize.search import optimize_design
    from bdvp.paper.reproduce import reproduce_paper
    from bdvp.rate import measure_rates
    from bdvp.saving import save_result
    from bdvp.vectors import VectorSet, write_vectors

__all__ = [
    "BdvpError",
    "ChannelModel",
    "Design",
    "VectorSet",
    "WordLengths",
    "check_capture",
    "export_design",
    "load_channels",
    "load_design",
    "load_payload",
    "measure_ber",
    "measure_rates",
    "optimize_design",
    "regress",
    "reproduce_paper",
    "run",
    "save_design",
    "save_result",
    "synthesize",
    "write_vectors",
]

_HOMES = {
    "ber.study": ["measure_ber"],
    "check": ["check_capture"],
    "cocotb_tests": ["regress"],
    "export": ["export_design"],
    "files.channels": ["load_channels"],
    "files.design_file": ["load_design", "save_design"],
    "files.payload": ["load_payload"],
    "fixedpoint": ["Design", "WordLengths"],
    "flow": ["run"],
    "hdl.synthesis": ["synthesize"],
    "model": ["BdvpError", "ChannelModel"],
    "optimize.search": ["optimize_design"],
    "paper.reproduce": ["reproduce_paper"],
    "rate": ["measure_rates"],
    "saving": ["save_result"],
    "vectors": ["VectorSet", "write_vectors"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"bdvp.{module}"), name)
        raise AttributeError(f"module 'bdvp' has no attribute {name!r}")
