"""The Verilog sources, and each block's parameters and latency."""

from importlib.resources import files
from pathlib import Path

from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.registers import CONFIG_BYTES, parameter_values
from bdvp.model.errors import check_choice

HDL_FOLDER = Path(str(files("bdvp.hdl")))
TOPS = ("tx", "rx")

_STREAM = ("AXIS_BITS", "SET_BITS", "USER_BITS")
_LATTICE = (*_STREAM, "LATTICES", "LEVELS")
_SEARCH = ("SURVIVORS", "MU_BITS", "DISTANCE_BITS", "METRIC_BITS", "METRIC_INT_BITS", "U_INT_BITS")
_PRECODER = ("ANTENNAS", "U_INT_BITS", "PRECODER_BITS", "PRECODER_INT_BITS", "X_BITS", "X_INT_BITS")
_PARAMETERS = {
    "mapper": _LATTICE,
    "kbest": (*_LATTICE, *_SEARCH),
    "precoder": (*_LATTICE, *_PRECODER),
    "receiver": (*CONFIG_BYTES["rx"], "SET_BITS"),
    "tx": (*CONFIG_BYTES["tx"], "SETS"),
    "rx": (*CONFIG_BYTES["rx"], "SETS"),
}
BLOCKS = tuple(_PARAMETERS)


def rtl_files() -> list[Path]:
    return sorted((HDL_FOLDER / "rtl").glob("*.v"))


def parameters(design: Design, block: str) -> dict[str, int]:
    """The parameters of module `bdvp_<block>` for this design."""
    check_choice("block", block, BLOCKS)
    values = parameter_values(design)
    return {name: values[name] for name in _PARAMETERS[block]}


def latency(design: Design, block: str) -> int:
    """Clocks from an input handshake to its output handshake, when nothing stalls."""
    check_choice("block", block, BLOCKS)
    if block == "tx":
        return sum(latency(design, part) for part in ("mapper", "kbest", "precoder"))
    if block == "mapper":
        return 4 + _clog2(design.levels)
    if block == "precoder":
        return 8 + _clog2(2 * design.rx)
    if block == "kbest":
        return 3 + sum(_level_latency(design, known) for known in range(design.levels))
    return 17


def _level_latency(design: Design, known: int) -> int:
    is_last = known == design.levels - 1
    drops_paths = design.survivors > 1 and (is_last or 2 << known > design.survivors)
    return 6 + (1 + _clog2(known) if known else 0) + 3 * drops_paths


def _clog2(value: int) -> int:
    return (value - 1).bit_length()
