"""The files that carry one design into a hardware project. Only parameter values are generated."""

import re
from collections.abc import Sequence

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from bdvp.fixedpoint import registers
from bdvp.fixedpoint.blocks import BLOCKS, TOPS
from bdvp.fixedpoint.design import Design
from bdvp.hdl.file_list import FILE_LIST
from bdvp.hdl.modules import HDL_FOLDER, parameters, rtl_files


def configured_rtl(design: Design) -> dict[str, str]:
    """Each RTL file by name, with the design as the parameter defaults of the two tops."""
    sources = {path.name: path.read_text() for path in rtl_files()}
    for top in TOPS:
        for name, value in parameters(design, top).items():
            pattern = rf"(parameter integer {name} *= )\d+"
            sources[f"bdvp_{top}.v"] = re.sub(pattern, rf"\g<1>{value}", sources[f"bdvp_{top}.v"], count=1)
    return sources


def export_files(design: Design, vector_files: Sequence[str], version: str) -> dict[str, str]:
    """The text of each file of an export of `design`, by its path there, but for the `vector_files` of its vector
    set. `version` is bdvp's."""
    rtl = {f"rtl/{name}": text for name, text in configured_rtl(design).items()}
    # The top of the bench comes first: under FuseSoC its timescale then holds for every file.
    bench = {f"bench/{path.name}": path.read_text() for path in sorted((HDL_FOLDER / "bench").iterdir(), reverse=True)}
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
    return (
        rtl
        | bench
        | filled
        | {"file_list.py": (HDL_FOLDER / "file_list.py").read_text(), FILE_LIST: "".join(f"{name}\n" for name in rtl)}
    )


def _derived_values(design: Design) -> dict[str, int]:
    values = {"ADDRESS_BITS": (registers.coefficient_address(design.sets) - 1).bit_length()}
    for top in TOPS.values():
        for port, stream in (("IN", top.input), ("OUT", top.output)):
            bits = stream.bits(design)
            # A port is padded to whole bytes.
            values |= {
                f"{top.name.upper()}_{port}_BITS": -(-bits // 8) * 8,
                f"{top.name.upper()}_{port}_DATA_BITS": bits,
            }
        values[f"{top.name.upper()}_LATENCY"] = top.latency(design)
    return values
