"""The Verilog refuses at elaboration exactly the values that Python refuses."""

import re
import subprocess

import pytest

from bdvp import BdvpError, Design, WordLengths
from bdvp.fixedpoint.blocks import BLOCKS, WRAPPERS
from bdvp.fixedpoint.design import HARDWARE_LIMITS, MAX_PREPARED_ANTENNAS, MAX_SETS, MAX_USER_BITS
from bdvp.fixedpoint.formats import PREPARE_LENGTHS, WORD_LENGTHS
from bdvp.hdl import parameters, rtl_files
from bdvp.model.link import QAM_ORDERS

SMALL = {"users": 1, "streams": 1, "survivors": 1}


def design_with(block, **settings):
    kinds = ({}, {"preparation": "core"}, {"packets": "20mhz"})
    return next(design for kind in kinds if block.is_in(design := Design(**SMALL | kind | settings)))


def edges(is_core):
    """(parameter, a design with it at a limit, the step that takes it past the limit)."""
    for name, (low, high, _) in (WORD_LENGTHS | PREPARE_LENGTHS).items():
        integer_part, whole = name.replace("_bits", "_int_bits"), name.replace("_int_bits", "_bits")
        room = {integer_part: WORD_LENGTHS[integer_part][0]} if integer_part in WORD_LENGTHS else {}
        if whole != name and whole in WORD_LENGTHS:
            room = {whole: WORD_LENGTHS[whole][1]}
            shortest = WORD_LENGTHS[whole][0]
            yield name, {"word_lengths": WordLengths(**{whole: shortest, name: shortest})}, 1
        yield name, {"word_lengths": WordLengths(**room, **{name: low})}, -1
        yield name, {"word_lengths": WordLengths(**room, **{name: high})}, 1
    highest = {name: HARDWARE_LIMITS[name] for name in ("users", "streams", "survivors")}
    for name, high in (highest | {"sets": MAX_SETS, "user_bits": MAX_USER_BITS}).items():
        yield name, {name: 1}, -1
        yield name, {name: high}, 1
    yield "antennas", {"users": 2}, -1
    yield "antennas", {"tx": MAX_PREPARED_ANTENNAS if is_core else HARDWARE_LIMITS["antennas"]}, 1
    yield "mmse", {"criterion": "zf"}, -1
    yield "mmse", {"criterion": "mmse"}, 1
    yield "fold", {"tx": 2, "fold": 2}, -2
    yield "tones", {"packets": "80mhz"}, 14  # A station takes any band of up to 255.
    yield "power_scale", {}, 4096
    yield "axis_bits", {"qam": min(QAM_ORDERS)}, -1
    yield "axis_bits", {"qam": max(QAM_ORDERS)}, 1
    yield "joint", {"scope": "user"}, -1
    yield "joint", {"scope": "joint"}, 1
    yield "set_bits", {"sets": 1}, -1
    yield "set_bits", {"sets": MAX_SETS}, 1
    yield "lattices", {}, -1
    yield "lattices", {"users": HARDWARE_LIMITS["users"], "tx": 8}, 1
    yield "levels", {}, -2
    yield "levels", {"tx": 2}, 1
    yield "levels", {"users": 2, "streams": HARDWARE_LIMITS["streams"], "tx": 10}, 2
    yield "levels", {"users": 2, "streams": HARDWARE_LIMITS["lattice_streams"] // 2, "scope": "joint", "tx": 9}, 2


def elaborate(module, values):
    overrides = [f"-P{module}.{name}={value}" for name, value in values.items()]
    command = ["iverilog", "-tnull", "-s", module, *overrides, *rtl_files()]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.slow
@pytest.mark.parametrize("block", BLOCKS.values(), ids=BLOCKS)
def test_each_limit_elaborates_and_one_step_past_it_does_not(block):
    walked = set()
    for name, settings, step in edges(bool(block.settings)):
        parameter = name.upper()
        if parameter not in block.parameters:
            continue
        walked.add(parameter)
        if (block.name, name) == ("client", "sets"):  # It needs no set for each subcarrier, as its station does.
            values = parameters(design_with(block), block.name) | {parameter: settings[name]}
        else:
            values = parameters(design_with(block, **settings), block.name)
        at_limit = elaborate(block.module, values)
        assert at_limit.returncode == 0, (parameter, values, at_limit.stderr)
        past = elaborate(block.module, values | {parameter: values[parameter] + step})
        assert past.returncode and "bdvp_error_" in past.stderr, (parameter, values, step, past.stderr)
    assert walked == set(block.parameters)


def test_both_refuse_too_many_streams_in_one_lattice():
    with pytest.raises(BdvpError, match="streams in one lattice"):
        parameters(Design(users=3, streams=3, scope="joint"), "tx")
    values = parameters(Design(users=3, streams=3, survivors=1), "tx")
    assert "bdvp_error_" in elaborate("bdvp_tx", values | {"JOINT": 1}).stderr


@pytest.mark.parametrize("name", BLOCKS | WRAPPERS)
def test_a_stale_derived_parameter_stops_elaboration_and_names_itself(name):
    block = (BLOCKS | WRAPPERS)[name]
    (source,) = (path for path in rtl_files() if path.stem == f"bdvp_{name}")
    declared = re.findall(r"parameter\s+integer (\w+)", source.read_text())
    # A design sets all the others, but for the place of a block's coefficients.
    derived = set(declared) - {*block.parameters, "BASE"}
    assert {"IN_BITS", "OUT_BITS"} <= derived
    values = parameters(design_with(block), block.name)
    for parameter in derived:
        stale = elaborate(source.stem, values | {parameter: 37})
        assert stale.returncode and f"bdvp_error_{parameter}_is_derived" in stale.stderr, (parameter, stale.stderr)


@pytest.mark.parametrize("sets", [1, 2, 3, 4, 5, 2047, 2048, 2049, MAX_SETS])
def test_a_wrapper_derives_the_same_widths_as_its_top(sets):
    assert elaborate("bdvp_rx_axi", {"SETS": sets}).returncode == 0
