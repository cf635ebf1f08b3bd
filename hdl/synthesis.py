"""Area from Yosys `synth_xilinx` (7-series), and the routed clock from nextpnr on an ECP5."""

import json
import re
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from bdvp.fixedpoint.blocks import STANDALONE, TOPS
from bdvp.fixedpoint.design import Design
from bdvp.hdl.ecp5 import LARGEST, Routing, route_top
from bdvp.hdl.export import configured_rtl
from bdvp.hdl.modules import latency, parameters
from bdvp.hdl.tools import NEXTPNR, find_tool, run_yosys
from bdvp.support.errors import check_choice, check_integer

# nextpnr is given the seed plus 1, as a signed 32-bit number.
_MAX_SEED = 2**31 - 2
# LUTs that each cell occupies. Memories and shift registers count, as in a vendor's report.
_LUTS = (
    {f"LUT{inputs}": 1 for inputs in range(1, 7)}
    | dict.fromkeys(("INV", "SRL16E", "SRLC32E", "RAM32X1S", "RAM64X1S"), 1)
    | dict.fromkeys(("RAM32X1D", "RAM64X1D", "RAM128X1S"), 2)
    | dict.fromkeys(("RAM32M", "RAM64M", "RAM128X1D", "RAM256X1S"), 4)
)


@dataclass(frozen=True)
class Synthesis:
    """The area and speed of module `bdvp_<top>`.

    luts, ffs, dsps, brams, latches: cells of a Xilinx 7-series part. `brams` counts 18 kb halves.
    luts_by_block: the LUTs of each block within the top; "glue" has the rest.
    latency: clocks from input to output. bits_per_clock: the data bits of one vector at this top; a
        folded one takes them only on every `fold`th clock.
    fmax_mhz, gbit_per_s, critical_path: the routed clock on the ECP5, the data rate at that clock, and the two ends
        of the slowest path. They are None if the design was not routed; `note` then says why.
    ecp5_cells: the cells used on the ECP5, by kind. yosys: the version of Yosys.
    device: that ECP5, such as "85k".
    """

    top: str
    luts: int
    ffs: int
    dsps: int
    brams: int
    latches: int
    luts_by_block: dict[str, int]
    latency: int
    bits_per_clock: int
    fmax_mhz: float | None
    gbit_per_s: float | None
    critical_path: str | None
    ecp5_cells: dict[str, int]
    note: str | None
    yosys: str
    device: str = LARGEST


def synthesize(
    design: Design, top: str = "tx", *, route: bool = True, seed: int = 0, smallest: bool = False
) -> Synthesis:
    """Synthesize one top of `design`, and return its area and speed as a `Synthesis`.

    top: the module's name after `bdvp_`, such as "tx" or "rx".
    route: also place and route it on an ECP5, to find its clock. That takes minutes; False gives the area alone.
    seed: the placer's. Another seed gives a slightly different clock.
    smallest: route on the smallest ECP5 that the top fits, not on the 85k.
    """
    check_choice("top", top, STANDALONE)
    parameters(design, top)  # Refuses a top that the design does not have.
    check_integer("the placer's seed", seed, 0, _MAX_SEED)
    if route:
        find_tool(NEXTPNR)
    with tempfile.TemporaryDirectory(prefix="bdvp-") as name:
        folder = Path(name)
        sources = configured_rtl(design)
        for file, text in sources.items():
            (folder / file).write_text(text)
        prologue = f"read_verilog -defer {' '.join(sources)}; hierarchy -check -top bdvp_{top}"
        yosys, by_block = _xilinx_cells(folder, prologue, top)
        routing = Routing(note="not routed")
        if route:
            routing = route_top(folder, prologue, design, top, seed, smallest=smallest)
    cells = sum(by_block.values(), Counter[str]())
    bits = design.bits_per_vector // len(STANDALONE[top].users(design))
    fmax, fold = routing.fmax_mhz, STANDALONE[top].fold(design)
    return Synthesis(
        top=top,
        luts=_count_luts(cells),
        ffs=sum(count for kind, count in cells.items() if kind.startswith("FD")),
        dsps=cells["DSP48E1"],
        brams=cells["RAMB18E1"] + 2 * cells["RAMB36E1"],
        latches=sum(count for kind, count in cells.items() if kind.startswith("LD")),
        luts_by_block={block: _count_luts(own) for block, own in by_block.items()},
        latency=latency(design, top),
        bits_per_clock=bits,
        fmax_mhz=fmax,
        gbit_per_s=None if fmax is None else round(fmax * bits / fold / 1000, 3),
        critical_path=routing.critical_path,
        ecp5_cells=routing.cells,
        note=routing.note,
        yosys=yosys,
        device=routing.device,
    )


def _count_luts(cells: Counter[str]) -> int:
    return sum(_LUTS.get(kind, 0) * count for kind, count in cells.items())


def _xilinx_cells(folder: Path, prologue: str, top: str) -> tuple[str, dict[str, Counter[str]]]:
    instances = re.findall(r"^ +\) (\w+) \($", (folder / f"bdvp_{top}.v").read_text(), re.MULTILINE)
    # The registers on the coefficient bus count as glue.
    blocks = [name for name in dict.fromkeys(instances) if top in TOPS and not name.endswith("_cfg")]
    # Each block is flattened within itself, so that its cells can be told from the others'.
    keep = "".join(f"setattr -mod -set keep_hierarchy 1 bdvp_{top}/c:*{block} %M; " for block in blocks)
    run_yosys(
        folder,
        f"{prologue}; {keep}synth_xilinx -top bdvp_{top} -flatten -noiopad -noclkbuf; write_json xilinx.json",
    )
    netlist = json.loads((folder / "xilinx.json").read_bytes())

    def cells_of(module: str) -> Counter[str]:
        return Counter(cell["type"] for cell in netlist["modules"][module]["cells"].values())

    # An instance in a generate block has that block's name in front.
    cells = {name.split(".")[-1]: cell for name, cell in netlist["modules"][f"bdvp_{top}"]["cells"].items()}
    by_block = {block: cells_of(cells[block]["type"]) for block in blocks if block in cells}
    return " ".join(netlist["creator"].split()[:2]), by_block | {"glue": cells_of(f"bdvp_{top}")}
