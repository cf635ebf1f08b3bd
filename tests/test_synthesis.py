import json
from dataclasses import replace

import pytest

from bdvp import BdvpError, Design, synthesize
from bdvp.hdl import ecp5
from bdvp.hdl.dsp_registers import pack_multiplier_registers
from bdvp.hdl.export import configured_rtl
from bdvp.hdl.modules import HDL_FOLDER
from bdvp.hdl.tools import run_yosys

pytestmark = pytest.mark.slow
# The tools' time goes with the area.
TINY = Design(users=1, streams=1, survivors=1)
BLOCKS_OF_TX = ["mapper", "kbest", "precoder", "registers", "glue"]


@pytest.mark.long
def test_a_folded_design_with_too_few_multipliers_routes_on_the_smallest_device(monkeypatch):
    monkeypatch.setitem(ecp5.DEVICES["85k"], ecp5.MULTIPLIERS, 2)
    result = synthesize(replace(TINY, tx=2, fold=2), smallest=True)
    assert (result.dsps, result.latches, result.bits_per_clock, result.device) == (4, 0, 2, "12k")
    assert list(result.luts_by_block) == BLOCKS_OF_TX
    assert result.luts == sum(result.luts_by_block.values()) > 200 and result.ffs > 200
    assert result.ecp5_cells["MULT18X18D"] == 2 and "2 multipliers are in LUTs" in result.note
    assert result.fmax_mhz > 0 and result.gbit_per_s == pytest.approx(result.fmax_mhz / 1000, abs=1e-3)
    assert " -> " in result.critical_path


def test_area_alone_gives_no_clock():
    result = synthesize(TINY, "rx", route=False)
    assert (result.dsps, result.fmax_mhz, result.note) == (0, None, "not routed") and result.luts > 200


@pytest.mark.parametrize(
    ("logic", "multipliers", "rams", "copies", "device"),
    [
        (10_200, 28, 32, 1, "12k"),
        (10_201, 28, 32, 1, "25k"),
        (100, 29, 0, 1, "45k"),
        (100, 0, 55, 2, "85k"),
        (100, 79, 0, 2, None),
    ],
)
def test_the_smallest_device_has_room_for_every_kind_of_cell(logic, multipliers, rams, copies, device):
    cells = {ecp5.LOGIC: logic, ecp5.MULTIPLIERS: multipliers, ecp5.BLOCK_RAMS: rams}
    assert ecp5.smallest_device(cells, copies) == device


def write_rtl(design, top, folder):
    """Returns the Yosys commands that read it."""
    sources = configured_rtl(design)
    for name, text in sources.items():
        (folder / name).write_text(text)
    return f"read_verilog -defer {' '.join(sources)}; hierarchy -top bdvp_{top}"


@pytest.mark.parametrize(("top", "room", "hard", "soft"), [("station", 24, 24, 6), ("tx", 5, 4, 12)])
def test_the_products_past_the_last_multiplier_are_found(monkeypatch, tmp_path, top, room, hard, soft):
    monkeypatch.setitem(ecp5.DEVICES["85k"], ecp5.MULTIPLIERS, room)
    design = Design(users=2, streams=1, survivors=1, preparation="core")
    selection, count = ecp5.spilled_products(design, top)
    run_yosys(
        tmp_path,
        f"{write_rtl(design, top, tmp_path)}; proc; flatten; opt_expr; opt_clean; "
        f"select -assert-count {soft} {selection}; select -assert-count {hard + soft} t:$mul r:A_SIGNED=1 %i",
    )
    assert count == soft


@pytest.mark.long
def test_a_design_that_does_not_fit_is_not_placed(monkeypatch, tmp_path):
    monkeypatch.setattr(ecp5, "LARGEST", "25k")
    monkeypatch.setitem(ecp5.DEVICES["25k"], ecp5.MULTIPLIERS, 32)
    design = replace(TINY, tx=8)
    routing = ecp5.route_top(tmp_path, write_rtl(design, "tx", tmp_path), design, "tx", 0, smallest=False)
    assert (routing.fmax_mhz, routing.note) == (None, "does not fit an ECP5-25k: it needs 32 of 28 MULT18X18D")


def test_a_design_too_full_to_place_keeps_its_area(monkeypatch):
    monkeypatch.setattr(ecp5, "MOST_FILL", 0.005)
    result = synthesize(TINY)
    assert result.fmax_mhz is None and result.note.startswith("too full to place")
    assert (result.dsps, list(result.luts_by_block), result.device) == (4, BLOCKS_OF_TX, "85k")


def prove_soft_multiplier(folder, rule, a_bits, b_bits):
    (folder / "rule.v").write_text(rule)
    ports = f"input signed [{a_bits - 1}:0] a, input signed [{b_bits - 1}:0] b, output [{a_bits + b_bits - 1}:0] y"
    (folder / "hard.v").write_text(f"module hard({ports}); assign y = a * b; endmodule\n")
    run_yosys(
        folder,
        "read_verilog hard.v; wreduce; copy hard soft; techmap -map rule.v soft; select -assert-none soft/t:$mul; "
        "miter -equiv -flatten hard soft miter; sat -verify -prove trigger 0 miter",
    )


@pytest.mark.parametrize(("a_bits", "b_bits"), [(7, 6), (6, 2), (6, 3), (4, 4), (6, 5), (6, 7), (5, 8), (4, 9)])
def test_the_soft_multiplier_equals_a_multiplication(tmp_path, a_bits, b_bits):
    rule = ecp5.SOFT_MULTIPLIER.read_text()
    prove_soft_multiplier(tmp_path, rule, a_bits, b_bits)
    with pytest.raises(BdvpError, match="proof did fail"):
        prove_soft_multiplier(tmp_path, rule.replace("3'b100", "3'b101"), a_bits, b_bits)


def prove_ram_delay(folder, stand_in, cycles):
    """For 70 clocks, in which the ring wraps twice or more. Neither has an output until the first word is through."""
    (folder / "stand_in.v").write_text(stand_in.replace("module bdvp_delay", "module stand_in"))
    (folder / "rtl.v").write_text((HDL_FOLDER / "rtl/common/bdvp_delay.v").read_text())
    run_yosys(
        folder,
        f"read_verilog rtl.v stand_in.v; chparam -set CYCLES {cycles} bdvp_delay stand_in; proc; memory; "
        "miter -equiv -flatten bdvp_delay stand_in miter; "
        f"sat -verify -seq 70 -prove-skip {cycles} -prove trigger 0 miter",
    )


@pytest.mark.parametrize("cycles", [0, 1, 9, 10, 11, 18, 19, 34])
def test_the_delay_in_ram_equals_the_shift_register(tmp_path, cycles):
    stand_in = ecp5.RAM_DELAY.read_text()
    prove_ram_delay(tmp_path, stand_in, cycles)
    if cycles >= 10:
        with pytest.raises(BdvpError, match="proof did fail"):
            prove_ram_delay(tmp_path, stand_in.replace("CYCLES - 3", "CYCLES - 2"), cycles)


def packed_registers(netlist):
    pack_multiplier_registers(netlist, "top")
    cells = json.loads(netlist.read_text())["modules"]["top"]["cells"].values()
    (modes,) = (cell["parameters"] for cell in cells if cell["type"] == ecp5.MULTIPLIERS)
    return sorted(name.split("_")[1] for name in modes if name.endswith("_CLK"))


def multiplier_model():
    """An unsigned MULT18X18D, with those of its registers and enables that the packer uses."""
    a, b, c, p = (
        ", ".join(f"{x}{n}" for n in range(bits)[::-1]) for x, bits in {"A": 18, "B": 18, "C": 18, "P": 36}.items()
    )
    registers = ", ".join(f'REG_{x}_CLK = "NONE", REG_{x}_CE = "CE0"' for x in ("INPUTA", "INPUTB", "OUTPUT"))
    stages = "".join(
        f'reg [35:0] {x}_Q; wire [35:0] {x} = REG_{x}_CLK == "CLK0" ? {x}_Q : {value};\n'
        f'always @(posedge CLK0) if (REG_{x}_CE == "CE0" ? CE0 : REG_{x}_CE == "CE1" ? CE1 : CE2) {x}_Q <= {value};\n'
        for x, value in {"INPUTA": f"{{{a}}}", "INPUTB": f"{{{b}}}", "OUTPUT": "INPUTA[2:0] * INPUTB[2:0]"}.items()
    )
    return (
        f"module MULT18X18D #(parameter {registers}) (input CLK0, CE0, CE1, CE2, RST0, SIGNEDA, SIGNEDB, SOURCEA, "
        f"SOURCEB, {a}, {b}, {c}, output {p});\n{stages}assign {{{p}}} = OUTPUT; endmodule\n"
    )


@pytest.mark.parametrize(
    ("statements", "inside"),
    [
        ("x <= a; y <= b; p <= product;", "INPUTA INPUTB OUTPUT"),
        ("if (go[0]) x <= a; if (go[1]) y <= b; if (go[2]) p <= product; q <= ^x;", "INPUTA INPUTB OUTPUT"),
        ("x <= a; y <= b; if (!go[0]) p <= product;", "INPUTA INPUTB"),
        ("x <= a; y <= b; p <= product; q <= ^product;", "INPUTA INPUTB"),
        ("x <= a; y <= b; p[2:0] <= product[2:0]; if (go[0]) p[5:3] <= product[5:3];", "INPUTA INPUTB"),
        ("x <= a; y <= go[0] ? 0 : b; p <= product;", "OUTPUT"),
        ("x <= a; y[0] <= b[0]; if (go[0]) y[2:1] <= b[2:1]; p <= go[1] ? 0 : product;", ""),
    ],
)
def test_registers_move_into_a_multiplier_only_if_nothing_changes(tmp_path, statements, inside):
    (tmp_path / "model.v").write_text(multiplier_model())
    (tmp_path / "top.v").write_text(
        "module top(input clk, input [2:0] go, a, b, output reg [5:0] p, output reg q = 0); reg [2:0] x, y;\n"
        f"wire [5:0] product = x * y; always @(posedge clk) begin {statements} end endmodule\n"
    )
    run_yosys(tmp_path, "read_verilog top.v; synth_ecp5 -json top.json")
    assert packed_registers(tmp_path / "top.json") == inside.split()
    run_yosys(
        tmp_path,
        "read_json top.json; delete =A:blackbox =A:whitebox; rename top packed; read_verilog top.v; "
        "read_verilog -defer +/ecp5/cells_sim.v; read_verilog -overwrite model.v; "
        "miter -equiv packed top miter; hierarchy -top miter; proc; flatten -wb; "
        "sat -verify -seq 5 -set-init-zero -prove trigger 0 miter",
    )


@pytest.mark.parametrize("operand", ["fetched", "go ? a : fetched"])
def test_the_register_after_a_block_ram_stays_out_of_its_multiplier(tmp_path, operand):
    (tmp_path / "top.v").write_text(
        "module top(input clk, go, input [9:0] a, b, output reg [19:0] p);\n"
        "(* no_rw_check *) reg [9:0] words[0:1023]; reg [9:0] fetched, x, y;\n"
        "always @(posedge clk) begin if (go) words[a] <= b; fetched <= words[b];\n"
        f"x <= {operand}; y <= b; p <= x * y; end endmodule\n"
    )
    run_yosys(tmp_path, "read_verilog top.v; synth_ecp5 -json top.json")
    assert packed_registers(tmp_path / "top.json") == ["OUTPUT"]
