"""The files that carry one design into a hardware project. Values and wiring are generated, never logic."""

import re
from collections.abc import Sequence
from itertools import groupby

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from bdvp.fixedpoint.blocks import BLOCKS, STANDALONE, WRAPPERS, benches_of, tops_of
from bdvp.fixedpoint.description import SET_STRIDE, Top
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.ports import MAIN, ports_of, sink, source, watchdog_clocks
from bdvp.fixedpoint.registers import constants, parameter_values, shown_values, writable_words
from bdvp.fixedpoint.signal_formats import signal_format
from bdvp.hdl.file_list import FILE_LIST
from bdvp.hdl.modules import HDL_FOLDER, files_under, parameters, rtl_files


def configured_rtl(design: Design) -> dict[str, str]:
    """Each RTL file that `design` needs, by name, with the design as the parameter defaults of its tops and
    their wrappers."""
    sources = {path.name: path.read_text() for path in rtl_files()}
    needed: set[str] = set()
    configured = STANDALONE | WRAPPERS
    for module in (name for name in benches_of(design) if name in configured):
        file = f"bdvp_{module}.v"
        needed |= files_under(sources, file)
        for name, value in parameters(design, configured[module].name).items():
            sources[file] = re.sub(rf"(parameter integer {name} *= )\d+", rf"\g<1>{value}", sources[file], count=1)
    return {file: text for file, text in sources.items() if file in needed}


def export_files(design: Design, vector_files: Sequence[str], version: str) -> dict[str, str]:
    """The text of each file of an export of `design`, by its path there, but for the `vector_files` of its vector
    set. `version` is bdvp's."""
    rtl = {f"rtl/{name}": text for name, text in configured_rtl(design).items()}
    bench = {f"bench/{path.name}": path.read_text() for path in sorted((HDL_FOLDER / "bench").iterdir())}
    tops = tops_of(design)
    templates = Environment(
        loader=FileSystemLoader(HDL_FOLDER / "templates"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    context = {
        "version": version,
        "description": design.describe(),
        "bench": bench,
        "vector_files": vector_files,
        "design": design,
        "tops": tops,
        "values": parameter_values(design) | _derived_values(design),
        "register_macros": _register_macros(design),
        "stride": SET_STRIDE,
        "watchdog_clocks": watchdog_clocks,
        "ports": {name: ports_of(top, design) for name, top in tops.items()},
        "shown": {name: shown_values(design, top) for name, top in tops.items()},
        "runs": {name: _runs(top.coefficients(design)) for name, top in tops.items()},
        "formats": {name: _word_bits(design, top) for name, top in tops.items()},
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
    """The latency of each top and block, and the width of every port. A stream's `DATA_BITS` lie below its padding."""
    values = {"CORE": 1} if design.preparation == "core" else {}
    for name, block in STANDALONE.items():
        values |= {f"{name.upper()}_LATENCY": block.path.latency(design)} if block.is_in(design) else {}
    for name, top in tops_of(design).items():
        values.setdefault("ADDRESS_BITS", top.address_bits(design))
        values[f"{name.upper()}_ADDRESS_BITS"] = top.address_bits(design)
        ports = ports_of(top, design)
        for number, path in enumerate(top.paths, MAIN):
            ends = zip(
                path.ports, ("IN", "OUT"), (source(number), sink(number)), (path.input, path.output), strict=True
            )
            for prefix, end, port, stream in ends:
                # s_axis_channel has CHANNEL_IN_BITS, which a second stream also gets without the name of its top.
                label = f"{prefix.partition('axis')[2]}_{end}".upper()
                for macro in (name.upper() + label, *[label[1:]] * (number > MAIN)):
                    values |= {f"{macro}_BITS": ports[port].pins[0].bits, f"{macro}_DATA_BITS": stream.bits(design)}
    return values


def _register_macros(design: Design) -> dict[str, list[tuple[str, int, str]]]:
    """Groups of macros by their titles. Each has its name after BDVP_, its value and its meaning."""
    first, *others = tops = tops_of(design).values()
    everywhere = [
        each for each in first.registers if all(each[:2] in [own[:2] for own in top.registers] for top in others)
    ]
    groups = {"The registers that every top has.": [(f"REG_{each.name}", each.address, "") for each in everywhere]}
    for top in tops:
        name = top.name.upper()
        groups[f"{top.module}: its registers, and what the constant ones read."] = [
            *((f"{name}_REG_{each.name}", each.address, each.meaning.replace("`", "")) for each in top.registers),
            *(
                (f"{name}_{each.name}", value, "")
                for each, value in constants(design, top).items()
                if each.access == "r"
            ),
        ]
    return groups


def _runs(kinds: list[str]) -> list[tuple[str, int, int]]:
    """Each run of equal `kinds`, with its first index and its length."""
    runs = ((kind, [index for index, _ in run]) for kind, run in groupby(enumerate(kinds), lambda item: item[1]))
    return [(kind, indices[0], len(indices)) for kind, indices in runs]


def _word_bits(design: Design, top: Top) -> dict[str, int]:
    return {"clear": 32} | {name: signal_format(design, name).bits for name in writable_words(design, top)}
