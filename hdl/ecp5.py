"""Placing and routing on a Lattice ECP5, the largest family that open tools can route."""

import json
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from bdvp.fixedpoint.blocks import STANDALONE
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.folding import precoder_tiles
from bdvp.hdl.dsp_registers import BLOCK_RAMS, MULTIPLIERS, pack_multiplier_registers
from bdvp.hdl.modules import HDL_FOLDER, latency
from bdvp.hdl.tools import run_nextpnr, run_yosys

LOGIC = "TRELLIS_COMB"
# The room in each device, smallest first. nextpnr takes the 12k for a 25k, so its row is the data sheet's.
DEVICES = {
    "12k": {LOGIC: 12_000, MULTIPLIERS: 28, BLOCK_RAMS: 32},
    "25k": {LOGIC: 24_288, MULTIPLIERS: 28, BLOCK_RAMS: 56},
    "45k": {LOGIC: 43_848, MULTIPLIERS: 72, BLOCK_RAMS: 108},
    "85k": {LOGIC: 83_640, MULTIPLIERS: 156, BLOCK_RAMS: 208},
}
LARGEST = "85k"
MULTIPLIER_BITS = 18
# At 90% of the logic cells, the placer's search for legal sites had not ended after an hour.
MOST_FILL = 0.85
SOFT_MULTIPLIER = HDL_FOLDER / "techmap" / "bdvp_booth.v"
RAM_DELAY = HDL_FOLDER / "techmap" / "bdvp_delay.v"
# From this latency, delays in flip-flops crowd the placer. Below it, delays in RAM would only crowd the router.
LONG_LATENCY = 80


@dataclass(frozen=True)
class Routing:
    """What became of a design on `device`. Without a clock, `note` says why."""

    device: str = LARGEST
    cells: dict[str, int] = field(default_factory=dict)
    fmax_mhz: float | None = None
    critical_path: str | None = None
    note: str | None = None


def smallest_device(cells: dict[str, int], copies: int = 1) -> str | None:
    """The smallest device with room for so many `copies` of these `cells`, and for the placer to work."""
    fitting = (
        device
        for device, room in DEVICES.items()
        if copies * cells.get(LOGIC, 0) <= MOST_FILL * room[LOGIC]
        and all(copies * cells.get(kind, 0) <= most for kind, most in room.items())
    )
    return next(fitting, None)


def route_top(folder: Path, prologue: str, design: Design, top: str, seed: int, *, smallest: bool) -> Routing:
    """Route `bdvp_<top>`, which the Yosys commands `prologue` read in `folder`, on the largest or `smallest` device."""
    spilled, soft_products = spilled_products(design, top)
    shutil.copy(SOFT_MULTIPLIER, folder)
    if latency(design, top) >= LONG_LATENCY:
        shutil.copy(RAM_DELAY, folder)  # over the RTL of that name
    spill = f"proc; flatten; wreduce; techmap -map {SOFT_MULTIPLIER.name} {spilled}; " if spilled else ""
    # The script's last step gives every cell a name, which takes most of its time. Only the registers need one.
    finish = "rename -wire -suffix _REGISTER t:TRELLIS_FF; hierarchy -check; blackbox =A:whitebox; write_json ecp5.json"
    # Yosys turns `x ? 0 : y` into a reset, which would keep an operand's register out of its multiplier.
    steps = f"-top bdvp_{top} -run :map_ffs; dffunmap -srst-only t:{MULTIPLIERS} %ci2; synth_ecp5 -run map_ffs:check"
    run_yosys(folder, f"{prologue}; {spill}synth_ecp5 {steps}; {finish}")
    pack_multiplier_registers(folder / "ecp5.json", f"bdvp_{top}")
    # The placer does not give up on a design that is too large, so the packer is asked first.
    usage = re.findall(r"(\w+): +(\d+)/ *(\d+) ", _nextpnr(folder, LARGEST, "--pack-only"))
    cells = {kind: int(used) for kind, used, _ in usage if int(used)}
    excess = [f"{used} of {room} {kind}" for kind, used, room in usage if kind.isupper() and int(used) > int(room)]
    if excess:
        return Routing(LARGEST, cells, note=f"does not fit an ECP5-{LARGEST}: it needs {', '.join(excess)}")
    fill = cells[LOGIC] / DEVICES[LARGEST][LOGIC]
    if fill > MOST_FILL:
        return Routing(
            LARGEST, cells, note=f"too full to place: it takes {fill:.0%} of an ECP5-{LARGEST}'s logic cells"
        )
    device = (smallest_device(cells) if smallest else None) or LARGEST
    timing = ["--freq", str(STANDALONE[top].target_mhz), "--timing-allow-fail", "--report", "report.json"]
    # The default placer leaves registers far from their multipliers, which costs a tenth of the clock.
    _nextpnr(folder, device, *timing, "--placer", "static", "--seed", str(seed + 1))
    report = json.loads((folder / "report.json").read_bytes())
    path = next(p["path"] for p in report["critical_paths"] if p["from"] == p["to"] and p["to"] != "<async>")
    ends = (re.sub(r"(_REGISTER|\$DPRAM|\$RAMW).*", "", step["to"]["cell"]) for step in (path[0], path[-1]))
    return Routing(
        device,
        cells,
        fmax_mhz=round(min(clock["achieved"] for clock in report["fmax"].values()), 1),
        critical_path=" -> ".join(ends),
        note=f"{soft_products} multipliers are in LUTs on the ECP5" if spilled else None,
    )


def spilled_products(design: Design, top: str) -> tuple[str, int]:
    """The precoder's rows past the last hard multiplier, as a Yosys selection, and how many products they have."""
    if "FOLD" not in STANDALONE[top].parameters:  # It has no precoder.
        return "", 0
    is_complex, room = STANDALONE[top].loader is not None, DEVICES[LARGEST][MULTIPLIERS]
    tiles, bits = precoder_tiles(design, is_complex=is_complex), design.formats.precoder.bits
    # How wide the word of P is in each multiplier of one entry.
    widths = (bits, bits, bits + 1) if is_complex else (bits,)
    if is_complex:
        entries = design.antennas + (design.lattice_streams if design.criterion == "mmse" else 0)
        # bdvp_prepare has four multipliers per entry in its inner product, four in its update, and two for scalars.
        # Packets take one more to level the channels, and one or two to level P.
        levelling = 0 if design.packets is None else 1 + (1 if bits <= MULTIPLIER_BITS else 2)
        room = max(0, room - 8 * entries - 2 - levelling)
    per_row = tiles.columns * sum(1 if width <= MULTIPLIER_BITS else 2 for width in widths)
    rows, scope = range(room // per_row, tiles.rows), "g_antenna" if is_complex else "g_row"
    return " ".join(f"c:*precoder.*{scope}?{row}?.*$mul*" for row in rows), len(rows) * tiles.columns * len(widths)


def _nextpnr(folder: Path, device: str, *options: str) -> str:
    part = [f"--{device}", "--package", "CABGA381", "--out-of-context"]
    return run_nextpnr(folder, *part, "--json", "ecp5.json", *options)
