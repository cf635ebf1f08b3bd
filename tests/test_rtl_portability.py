"""The RTL means the same in every tool, builds beside a user's own, and stands still when it has no work."""

import os
import re
import runpy
import subprocess

import pytest
from helpers import ROOT

from bdvp import Design
from bdvp.cocotb_tests.runner.simulators import verilator_folder
from bdvp.hdl import parameters, rtl_files

slang_accepts = runpy.run_path(ROOT / "scripts/lint_verilog.py")["slang_accepts"]

COLLISION = """
module bench;
  reg clk = 0;
  wire [7:0] word;
  bdvp_{} memory (.clk(clk), .write(1'b1), .write_address(1'b0), .write_data(8'h5a), .read_address(1'b0),
      .read_data(word){});
  initial begin
    repeat (8) #1 clk = !clk;
    $display("%h", word);
  end
endmodule
"""
# It writes both coefficient sets and sends vectors. At REST the valids fall, and at STILL all other inputs stop.
IDLE = """
module bench;
  localparam integer REST = 500, STILL = 2000;
  reg clk = 0;
  integer now = 0, address = 0;
  reg [127:0] junk = 0;
  wire busy = now > 4 && now < REST;
  bdvp_{top} #({parameters}) dut (
      .clk(clk), .rst(now < 4), .s_axil_awvalid(busy), .s_axil_wvalid(busy), .s_axil_wstrb(4'hf),
      .s_axil_awaddr(32'h4000 << address[0] | address[6:1] << 2), .s_axil_wdata(busy ? junk : 0),
      .s_axil_bready(1'b1), .s_axil_arvalid(1'b0), .s_axil_araddr(0), .s_axil_rready(1'b1),
      .s_axis_tdata(junk), .s_axis_tid(junk[99]), .s_axis_tuser(junk), .s_axis_tlast(junk[98]),
      .s_axis_tvalid(busy && now > 300), .m_axis_tready(1'b1){more});
  always #1 clk = !clk;
  always @(posedge clk) begin
    now <= now + 1;
    if (dut.s_axil_awready) address <= address + 1;
    if (now < STILL) junk <= {{$random, $random, $random, $random}};
    if (now == STILL - 40) $dumpvars(0, dut);
    if (dut.m_axis_tvalid && ^dut.m_axis_tdata !== 1'bx && dut.m_axis_tdata != 0) $display("delivered");
    if (now == STILL + 50) $finish;
  end
endmodule
"""
CHANNELS = """, .s_axis_channel_tdata(junk), .s_axis_channel_tid(now < 200 ? now[0] : junk[0]),
      .s_axis_channel_tuser(junk), .s_axis_channel_tlast(1'b0),
      .s_axis_channel_tvalid(now == 100 || now == 101), .m_axis_gain_tready(1'b1)"""


def simulate(folder, bench, *options):
    (folder / "bench.v").write_text(bench)
    build = ["iverilog", "-s", "bench", *options, *rtl_files(), "bench.v"]
    subprocess.run(build, cwd=folder, capture_output=True, check=True)
    return subprocess.run(["vvp", "a.out"], cwd=folder, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(("memory", "ports"), [("ram", ""), ("prepare_memory", ", .read(1'b1)")])
def test_only_a_bench_that_asks_gets_a_poisoned_collision(tmp_path, memory, ports):
    bench = COLLISION.format(f"{memory} #(.WIDTH(8), .ADDRESS_BITS(1))", ports)
    assert simulate(tmp_path, bench).split() == ["5a"]
    assert simulate(tmp_path, bench, "-DBDVP_POISON_COLLISIONS").split() == ["a5"]


def test_no_tools_macro_changes_the_logic_and_only_yosys_keeps_a_process():
    harmless = r"`ifndef VERILATOR\n`timescale .*\n`endif|`ifdef YOSYS\n *\(\* keep \*\)\n`endif|`ifdef BDVP_POISON_"
    for path in rtl_files():
        assert not re.search(r"`ifn?def|\*\)\s*always", re.sub(harmless, "", path.read_text())), path.name


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize("timescale", ["`timescale 1ps / 1ps", ""])
def test_a_users_top_builds_before_or_after_the_rtl(tmp_path, timescale, is_first):
    top = tmp_path / "mine.v"
    top.write_text(f"{timescale}\nmodule mine (input a, output b);\n  bdvp_delay delay (a, a, b);\nendmodule\n")
    files = [top, *rtl_files()] if is_first else [*rtl_files(), top]
    # IEEE 1800 wants a timescale on every module or on none, so a top without one needs a default.
    assert slang_accepts("mine", files, *([] if timescale else ["--timescale", "1ns/1ps"]))
    verilator = [verilator_folder() / "verilator_bin", "--lint-only", "--quiet", "-Wall", "--top-module"]
    variables = os.environ | {"VERILATOR_ROOT": str(verilator_folder().parent)}
    for command in (["iverilog", "-tnull", "-s"], verilator):
        done = subprocess.run([*command, "mine", *files], env=variables, capture_output=True, text=True, check=False)
        assert (done.returncode, done.stderr) == (0, "")


def test_slang_refuses_mixed_timescales(tmp_path):
    (tmp_path / "mine.v").write_text("module mine;\nendmodule\n")
    assert not slang_accepts("mine", [tmp_path / "mine.v", *rtl_files()])


@pytest.mark.slow
@pytest.mark.parametrize(("top", "fold"), [("rx", 1), ("tx", 1), ("tx", 8), ("station", 1), ("station", 4)])
def test_an_idle_top_stands_still(tmp_path, top, fold):
    preparation = "core" if top == "station" else "host"
    design = Design(streams=1, survivors=2, sets=2, fold=fold, preparation=preparation)
    values = ", ".join(f".{name}({value})" for name, value in parameters(design, top).items())
    bench = IDLE.format(top=top, parameters=values, more=CHANNELS if top == "station" else "")
    assert "delivered" in simulate(tmp_path, bench)
    header, _, changes = (tmp_path / "dump.vcd").read_text().partition("$dumpvars")
    signals = re.findall(r"\$var (\w+) \d+ (\S+) (\w+)", header)
    edges = changes.partition("$end")[2].split("\n#")

    def changed(edges):
        codes = set(re.findall(r"^(?:[01xz]|b\w+ )(\S+)$", "\n".join(edge.partition("\n")[2] for edge in edges), re.M))
        return {(kind, name) for kind, code, name in signals if code in codes and name not in ("clk", "unused_clk")}

    assert changed(edges[-80:]) == set()
    # Until then the idle streams carried junk. Of the registers, only the station's look-up follows it.
    look_up = {"read_data", "found_ticket", "note_set", "noted_set"}
    assert {name for kind, name in changed(edges) if kind == "reg"} <= (look_up if top == "station" else set())
