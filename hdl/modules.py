"""The Verilog sources, and each block's parameters and latency."""

import re
from importlib.resources import files
from pathlib import Path

from bdvp.fixedpoint.blocks import BLOCKS
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.registers import parameter_values
from bdvp.support.errors import BdvpError, check_choice

HDL_FOLDER = Path(str(files("bdvp.hdl")))


def rtl_files() -> list[Path]:
    return sorted((HDL_FOLDER / "rtl").glob("*.v"))


def files_under(rtl: dict[str, str], file: str) -> set[str]:
    """The name `file`, and that of the file of every module below it. `rtl` has the text of each file by its name."""
    children = {f"{module}.v" for module in re.findall(r"^ +(bdvp_\w+) #\(", rtl[file], re.MULTILINE)}
    return {file}.union(*(files_under(rtl, child) for child in children))


def parameters(design: Design, block: str) -> dict[str, int]:
    """The parameters of module `bdvp_<block>` for this design."""
    check_choice("block", block, BLOCKS)
    if BLOCKS[block].is_core and design.preparation != "core":
        raise BdvpError(f"bdvp_{block} needs a design with core preparation: add --preparation core")
    values = parameter_values(design)
    return {name: values[name] for name in BLOCKS[block].parameters}


def latency(design: Design, block: str) -> int:
    """Clocks from an input handshake to its output handshake, when nothing stalls."""
    check_choice("block", block, BLOCKS)
    return BLOCKS[block].latency(design)
