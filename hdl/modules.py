"""The Verilog sources, and each block's parameters and latency."""

from importlib.resources import files
from pathlib import Path

from bdvp.fixedpoint.blocks import BLOCKS
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.registers import parameter_values
from bdvp.support.errors import BdvpError, check_choice

HDL_FOLDER = Path(str(files("bdvp.hdl")))


def rtl_files() -> list[Path]:
    return sorted((HDL_FOLDER / "rtl").glob("*.v"))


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
