"""Moves the registers before and after each ECP5 multiplier into it, which Yosys does not do.

Otherwise one clock must cover the product, the way to it and the way back, and the placer often makes those long.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

Cell = dict[str, Any]
Net = int | str  # Yosys numbers the nets, and writes a constant as text.
MULTIPLIERS, BLOCK_RAMS, _FLIP_FLOP = "MULT18X18D", "DP16KD", "TRELLIS_FF"


def pack_multiplier_registers(netlist: Path, module: str) -> None:
    """Rewrite `module` in Yosys's JSON `netlist`, which has one clock. Registers with a reset stay outside."""
    whole = json.loads(netlist.read_bytes())
    cells, ports = (whole["modules"][module][part] for part in ("cells", "ports"))
    multipliers = {name: cell for name, cell in cells.items() if cell["type"] == MULTIPLIERS}
    readers = _readers(cells, ports)
    for name, cell in multipliers.items():
        # A product that is also used unregistered has a second reader.
        after = {pin: readers[net] for pin, net in _word(cell, "P").items() if readers[net]}
        registers = {pin: cells.get(names[0]) if len(names) == 1 else None for pin, names in after.items()}
        controls = _shared_controls(registers.values())
        if controls and all(cells[each]["connections"]["DI"] == cell["connections"][p] for p, (each,) in after.items()):
            cell["connections"] |= {pin: cells.pop(each)["connections"]["Q"] for pin, (each,) in after.items()}
            _switch_on(cell, "OUTPUT", "CE0", *controls)
            # A timing report then names a register of the RTL.
            cells[next(iter(after.values()))[0]] = cells.pop(name)

    # A block RAM's read takes most of a clock, so the register after one stays near it.
    late = _outputs(cell for cell in cells.values() if cell["type"] == BLOCK_RAMS)
    late |= _outputs(cells[n] for net in late for n in readers[net] if cells.get(n, {}).get("type") == "LUT4")
    flip_flops = (cell for cell in cells.values() if cell["type"] == _FLIP_FLOP)
    drivers = {cell["connections"]["Q"][0]: cell for cell in flip_flops if cell["connections"]["DI"][0] not in late}
    for cell in multipliers.values():
        a, b = ({pin: drivers.get(net) for pin, net in _word(cell, operand).items()} for operand in "AB")
        # nextpnr can time neither operand's register without the other's.
        if (of_a := _shared_controls(a.values())) and (of_b := _shared_controls(b.values())):
            cell["connections"] |= {pin: each["connections"]["DI"] for pin, each in (a | b).items() if each}
            _switch_on(cell, "INPUTA", "CE1", *of_a)
            _switch_on(cell, "INPUTB", "CE2", *of_b)

    readers = _readers(cells, ports)
    for name in [name for name, cell in cells.items() if cell["type"] == _FLIP_FLOP]:
        if not readers[cells[name]["connections"]["Q"][0]]:
            del cells[name]
    netlist.write_text(json.dumps(whole))


def _readers(cells: dict[str, Cell], ports: dict[str, Any]) -> dict[Net, list[str]]:
    """The names of the cells that read each net. A port of the module counts as one named ""."""
    readers: dict[Net, list[str]] = defaultdict(list, {net: [""] for port in ports.values() for net in port["bits"]})
    for name, cell in cells.items():
        for pin, nets in cell["connections"].items():
            for net in nets if cell["port_directions"][pin] == "input" else ():
                readers[net].append(name)
    return readers


def _outputs(cells: Iterable[Cell]) -> set[Net]:
    pins = ((cell["port_directions"][pin], nets) for cell in cells for pin, nets in cell["connections"].items())
    return {net for direction, nets in pins if direction == "output" for net in nets}


def _word(cell: Cell, letter: str) -> dict[str, Net]:
    """The net on each pin of that word of a multiplier, but for constants."""
    pins = cell["connections"].items()
    return {pin: nets[0] for pin, nets in pins if re.fullmatch(rf"{letter}\d+", pin) and isinstance(nets[0], int)}


def _shared_controls(cells: Iterable[Cell | None]) -> tuple[Net, Net] | None:
    """The clock and the enable of these `cells`, if they are flip-flops that share both and have no other feature."""
    found = set()
    for cell in cells:
        if cell is None or cell["type"] != _FLIP_FLOP:
            return None
        pins, modes = cell["connections"], [cell["parameters"][each].strip() for each in ("CLKMUX", "REGSET", "CEMUX")]
        if pins["LSR"] != ["0"] or modes not in (["CLK", "RESET", "1"], ["CLK", "RESET", "CE"]):
            return None
        found.add((pins["CLK"][0], pins.get("CE", ["1"])[0]))
    return found.pop() if len(found) == 1 else None


def _switch_on(multiplier: Cell, register: str, enable_pin: str, clock: Net, enable: Net) -> None:
    pins = {"CLK0": [clock], enable_pin: [enable], "RST0": ["0"]}
    multiplier["connections"] |= pins
    multiplier["port_directions"] |= dict.fromkeys(pins, "input")
    multiplier["parameters"] |= {f"REG_{register}_CLK": "CLK0", f"REG_{register}_CE": enable_pin}
