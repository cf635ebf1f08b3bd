"""The manual's tables that come from the descriptions of the tops or the records' states, and not from a figure."""

from bdvp import Design
from bdvp.fixedpoint.blocks import BLOCKS, TOPS
from signoff.records import STATES, states_of, table
from signoff.targets import TARGETS

_ACCESS = {"r": "", "w": "write only; ", "rw": ""}


def registers(name: str) -> str:
    """The registers that are the top `name`'s own, or for "common" those that every top has."""
    first, *others = (top.registers for top in TOPS.values())
    common = [each for each in first if all(each in own for own in others)]
    shown = common if name == "common" else [each for each in TOPS[name].registers if each not in common]
    rows = [(f"{each.address:#04x}", f"`{each.name}`", _ACCESS[each.access] + each.meaning) for each in shown]
    return table(("address", "register", "meaning"), rows)


def latency(name: str) -> str:
    """The latency of the block `name` in the default design."""
    return str(BLOCKS[name].path.latency(Design()))


def timing(name: str) -> str:
    """The rate and latency of the block `name`, which takes channels, for each scope of a {2,2} design."""
    path = BLOCKS[name].path
    designs = {"{2,2}": Design(preparation="core"), "{2,2} joint": Design(preparation="core", scope="joint")}
    rows = [(label, path.interval(design), path.latency(design)) for label, design in designs.items()]
    return table(("design", "clocks per channel, sustained", "latency in clocks"), rows)


def status(_: str) -> str:
    """Every target, under the worst state of its parts."""
    states = {target: states_of(target)[""] for target in TARGETS}
    rows = [(state, ", ".join(f"`{target}`" for target in TARGETS if states[target] == state)) for state in STATES]
    return table(("state", "targets"), [row for row in rows if row[1]])
