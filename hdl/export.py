"""The files that carry one design into a hardware project. Only parameter values are generated."""

import re
from collections.abc import Sequence

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from bdvp.fixedpoint import registers
from bdvp.fixedpoint.blocks import BLOCKS, TOPS
from bdvp.fixedpoint.design import Design
from bdvp.hdl.modules import HDL_FOLDER, latency, parameters, rtl_files

FILE_LIST = "files.f"


def configured_rtl(design: Design) -> dict[str, str]:
    """Each RTL file by name, with the design as the parameter defaults of the two tops."""
    sources = {path.name: path.read_text() for path in rtl_files()}
    for top in TOPS:
        for name, value in parameters(design, top).items():
            pattern = rf"(parameter integer {name} *= )\d+"
            sources[f"bdvp_{top}.v"] = re.sub(pattern, rf"\g<1>{value}", sources[f"bdvp_{top}.v"], count=1)
    return sources


def export_files(design: Design, vector_files: Sequence[str], version: str) -> dict[str, str]:
    """The text of each file, by its path in the export."""
    rtl = {f"rtl/{name}": text for name, text in configured_rtl(design).items()}
    # The top of the bench comes first: its timescale then holds for every file.
    bench = {f"bench/{name}": (HDL_FOLDER / "bench" / name).read_text() for name in ("bdvp_tb.v", "bdvp_replay.v")}
    templates = Environment(
        loader=FileSystemLoader(HDL_FOLDER / "templates"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    context = {
        "version": version,
        "description": design.describe(),
        "rtl": rtl,
        "bench": bench,
        "vector_files": vector_files,
        "values": registers.parameter_values(design) | _derived_values(design),
        "registers": registers,
        "identity": {name: registers.identity(design, top) for name, top in TOPS.items()},
        "tops": TOPS,
        "ranges": {name: block.coefficient_range(design) for name, block in BLOCKS.items()},
    }
    filled = {name: templates.get_template(name).render(context) for name in templates.list_templates()}
    return rtl | bench | filled | {FILE_LIST: "".join(f"{name}\n" for name in rtl)}


def _derived_values(design: Design) -> dict[str, int]:
    formats = design.formats
    data_bits = {
        "TX_IN_BITS": design.bits_per_vector,
        "TX_OUT_BITS": 2 * design.antennas * formats.x.bits,
        "RX_IN_BITS": 2 * design.streams * formats.adc.bits,
        "RX_OUT_BITS": design.streams * formats.symbol.bits * (1 + formats.llr.bits),
    }
    return (
        {"ADDRESS_BITS": (registers.coefficient_address(design.sets) - 1).bit_length()}
        | {name: -(-bits // 8) * 8 for name, bits in data_bits.items()}
        | {f"{top.upper()}_LATENCY": latency(design, top) for top in TOPS}
    )
