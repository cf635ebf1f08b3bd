"""The Verilog sources, and each block's parameters and latency."""

import re
from importlib.resources import files
from pathlib import Path

from bdvp.fixedpoint.blocks import BLOCKS
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.registers import parameter_values
from bdvp.support.errors import BdvpError, check_choice

HDL_FOLDER = Path(str(files("bdvp.hdl")))
# In our benches, a memory word that is read as it is written comes out wrong, as it may in a vendor's macro.
SIMULATION_DEFINES = {"BDVP_POISON_COLLISIONS": "1"}
_OPTIONAL = {"FOLD": 1, "TONES": 0}
# With parameters or without. A bdvp_error module is meant not to exist.
_INSTANCE = re.compile(r"^ +(bdvp_(?!error_)\w+) (?:#|\w+ )\(", re.MULTILINE)


def rtl_files() -> list[Path]:
    """The paths of all synthesizable Verilog files, one module in each, sorted by name."""
    return sorted((HDL_FOLDER / "rtl").glob("*/*.v"), key=lambda path: path.name)


def files_under(rtl: dict[str, str], file: str) -> set[str]:
    """The name `file`, and that of the file of every module below it. `rtl` has the text of each file by its name."""
    children = {f"{module}.v" for module in _INSTANCE.findall(rtl[file])}
    return {file}.union(*(files_under(rtl, child) for child in children))


def parameters(design: Design, block: str) -> dict[str, int]:
    """The values by name that `design` gives the parameters of `bdvp_<block>`. `block` is a name such as "tx".

    FOLD is left out if it is 1, and TONES if it is 0, since a module without that feature need not have it.
    """
    check_choice("block", block, BLOCKS)
    if not BLOCKS[block].is_in(design):
        raise BdvpError(f"this design has no bdvp_{block}: that needs {BLOCKS[block].option}")
    values = parameter_values(design)
    return {name: values[name] for name in BLOCKS[block].parameters if values[name] != _OPTIONAL.get(name)}


def latency(design: Design, block: str) -> int:
    """Clocks from an input handshake to its output handshake, when nothing stalls.

    design: the link and its word lengths. block: the module's name after `bdvp_`, such as "tx", "rx" or "kbest".
    """
    check_choice("block", block, BLOCKS)
    return BLOCKS[block].path.latency(design)
