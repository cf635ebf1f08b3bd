"""Moves the register after each ECP5 multiplier into it, which Yosys does not do.

Otherwise one clock must cover the way to the multiplier and the way back, and the placer often makes both long.
"""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

Cell = dict[str, Any]
MULTIPLIERS = "MULT18X18D"


def pack_product_registers(netlist: Path, module: str) -> None:
    """Rewrite `module` in Yosys's JSON `netlist`. A product that is also used unregistered is left as it is."""
    whole = json.loads(netlist.read_bytes())
    cells, ports = (whole["modules"][module][part] for part in ("cells", "ports"))
    # The cells that read each net. A port of the module reads as None.
    readers: dict[int, list[str | None]] = defaultdict(list, {bit: [None] for p in ports.values() for bit in p["bits"]})
    for name, cell in cells.items():
        for pin, bits in cell["connections"].items():
            for bit in bits if cell["port_directions"][pin] == "input" else ():
                readers[bit].append(name)

    for name in [name for name, cell in cells.items() if cell["type"] == MULTIPLIERS]:
        pins = cells[name]["connections"]
        used = {pin: readers[bits[0]] for pin, bits in pins.items() if re.fullmatch(r"P\d+", pin) and readers[bits[0]]}
        controls = {
            _controls(cells.get(names[0]), pins[pin]) if len(names) == 1 else None for pin, names in used.items()
        }
        if len(controls) == 1 and (shared := controls.pop()):
            pins |= {pin: cells.pop(register)["connections"]["Q"] for pin, (register,) in used.items()}
            pins |= {"CLK0": [shared[0]], "CE0": [shared[1]], "RST0": ["0"]}
            cells[name]["port_directions"] |= dict.fromkeys(("CLK0", "CE0", "RST0"), "input")
            cells[name]["parameters"]["REG_OUTPUT_CLK"] = "CLK0"
            # A timing report then names the register, as the RTL does.
            cells[next(iter(used.values()))[0]] = cells.pop(name)
    netlist.write_text(json.dumps(whole))


def _controls(cell: Cell | None, net: list[int]) -> tuple[int, int | str] | None:
    """The clock and the enable of `cell`, if it is a flip-flop that takes `net`, and has no other feature."""
    if cell is None or cell["type"] != "TRELLIS_FF":
        return None
    pins, modes = cell["connections"], [cell["parameters"][each].strip() for each in ("CLKMUX", "REGSET", "CEMUX")]
    is_plain = pins["DI"] == net and pins["LSR"] == ["0"] and modes in (["CLK", "RESET", "1"], ["CLK", "RESET", "CE"])
    return (pins["CLK"][0], pins.get("CE", ["1"])[0]) if is_plain else None
