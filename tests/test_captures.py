"""Captures as tools write them, and the ways in which a wrong one could pass."""

import subprocess
import tracemalloc

import pytest

from bdvp import BdvpError, Design, check_capture, write_vectors
from bdvp.files.captures import check, columns, read, text
from bdvp.vectors.hexfile import unpack


@pytest.fixture(scope="module")
def tiny_set(tmp_path_factory):
    folder = tmp_path_factory.mktemp("captures") / "set"
    return write_vectors(Design(users=1, streams=2, qam=16), folder, realizations=2, vectors=6, directed=False)


@pytest.fixture
def words(tiny_set):
    return list(tiny_set.words("tx_out"))


@pytest.fixture
def checked(tiny_set, tmp_path):
    def run(text, **options):
        (tmp_path / "capture").write_text(text)
        return check_capture(tiny_set, tmp_path / "capture", **options)

    return run


def each(form, words):
    """`form` for each word: w is the word, bad a wrong one, s its signed value and n its number."""
    values = ({"w": w, "bad": w ^ 1, "s": w - (w >> 55 << 56), "n": n} for n, w in enumerate(words))
    return "".join(form.format(**value) + "\n" for value in values)


def signal_tap(words):
    names = ", ".join(f"core:u|tdata[{bit}]" for bit in range(56))
    rows = "".join(f"{n}, {', '.join(reversed(f'{w:056b}'))}, 1, \n" for n, w in enumerate(words))
    return f"Groups:\n\nData:\ntime unit: ns, {names}, core:u|tvalid, \n0, {'X, ' * 57}\n{rows}"


def modelsim_list(words):
    head = "  ns   /tb/clk               /tb/out_data\n   delta   /tb/out_valid\n  0 +0 1'h0 1'hx 56'hxx\n"
    rows = "{n}1 +0 1'h0 1'h1 56'h{bad:x}\n{n}1 +1 1'h0 1'h1 56'h{w:x}\n{n}5 +0 1'h1 1'h1 56'h{bad:x}"
    return head + each(rows, words)


def vcd(words):
    port = '$var wire 1 ! clk $end $var wire 1 " {0}valid $end $var wire 56 # {0}data [55:0] $end\n'
    head = f"$scope module tb $end {port.format('out_')} $scope module u $end {port.format('m_axis_t')}"
    edges = each('#{n}0\n1"\nb{w:b} #\n1!\n#{n}5\n0!', words)
    return f'{head} $upscope $end $upscope $end $enddefinitions $end\n{edges}#990\n0"\n1!\n'


ILA = "Sample in Buffer,Sample in Window,TRIGGER,"
TOOLS = {
    "ila signed": lambda words: (
        f"{ILA}u/x[55:0]\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,SIGNED\n" + each("{n},{n},0,{s}", words)
    ),
    "ila slices": lambda words: (
        f"{ILA}tdata[55:32],tdata[31:0]\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,OCTAL,HEX\n"
        + "".join(f"0,0,0,{w >> 32:o},{w % 2**32:x}\n" for w in words)
    ),
    "signaltap": signal_tap,
    "signaltap bus": lambda words: (
        "Data:\ntime unit: ns, u|data[55..0], u|valid,\n" + each("{n}, {w:014X}h, 1,", words)
    ),
    "status bit": lambda words: "id,data,overflow\n" + each("{n},{w:x},0", words) + "99,0,1\n",
    "list": modelsim_list,
    "list of beats": lambda words: "ns delta /tb/data\n" + each("{n}0 +0 {bad:x}\n{n}0 +1 {w:x}", words),
    "transcript": lambda words: (
        "vsim -c tb\n# Loading work.tb\n# run -all\n"
        + each("# {w:014x}", words)
        + "# ** Note: $finish : tb.v(9)\n#    Time: 90 ns  Iteration: 0\n# Errors: 0, Warnings: 0\n"
    ),
    "labelled": lambda words: each("# {n}0 ns: valid=0 data={bad:x}\n# {n}5 ns: valid=1 data={w:x}", words),
    "log": lambda words: each("exp: {bad:x}\ngot: {w:x}", words) + "tb.v:9: $finish called at 90 (1ns)\n",
    "mem": lambda words: each("@{n:04x} {w:014x}", words),
    "coe": lambda words: (
        "; dump\nmemory_initialization_radix=10;\nmemory_initialization_vector=\n" + ",\n".join(map(str, words)) + ";\n"
    ),
    "savetxt": lambda words: "# ref,dout\n" + each("{bad:x},{w:x}", words),
    "clock": lambda words: "clk,data\n" + each("0,{w:x}\n1,{w:x}", words),
    "reset": lambda words: "rst_n,valid,data\nx,x,x\n0,1,5\n0,0,x\n" + each("1,1,{w:x}", words),
    "long idle": lambda words: "0\n" * 4200 + each("{w}", words),
    "vcd": vcd,
}


@pytest.mark.parametrize("tool", TOOLS)
def test_a_tools_capture_passes_and_one_wrong_bit_fails(checked, words, tool):
    assert checked(TOOLS[tool](words)).passed
    words[3] ^= 1 << 40
    result = checked(TOOLS[tool](words))
    assert (result.passed, result.mismatches) == (False, 1) and result.messages[0].startswith("vector 3 ")


@pytest.mark.parametrize(
    ("header", "row", "used"),
    [
        ("ref_data,dut_out", "{bad:x},{w:x}", {"data": "dut_out"}),
        ("din,expected,y", "{bad:x},{bad:x},{w:x}", {"data": "y"}),
        ("tb/model/data,tb/dut/data", "{bad:x},{w:x}", {"data": "tb/dut/data"}),
        ("in_valid,out_valid,data", "1,0,5\n0,1,{w:x}", {"valid": "out_valid"}),
        ("out_vld,out_rdy,dout", "0,1,5\n1,0,{w:x}\n1,1,{w:x}", {"valid": "out_vld", "ready": "out_rdy"}),
        ("dv,data,count", "0,,1\n1,{w:x},{n}", {"valid": "dv"}),
        ("outValid_n,outData", "1,5\n0,{w:x}", {"valid": "~outValid_n"}),
        ("o_data,o_valid,i_ready", "{w:x},1,0\n{w:x},1,1", {"valid": "o_valid", "ready": "i_ready"}),
        ("a_data[7:0],a_valid,b_data[55:0],b_strobe", "7,1,5,0\n7,0,{w:x},1", {"valid": "b_strobe"}),
        ("clk,rst,data", "{n},0,{w:x}", {"clock": None, "reset": "rst"}),
    ],
)
def test_columns_are_paired_by_name(checked, words, header, row, used):
    result = checked(f"{header}\n{each(row, words)}")
    assert result.passed and used.items() <= result.columns.items()


@pytest.mark.parametrize(
    ("header", "row", "flag", "choice"),
    [
        ("data,y", "{w:x},{bad:x}", "column", "data"),
        ("data,dut_out", "{w:x},0", "column", "1"),
        ("time,golden", "{n},{w:x}", "column", "golden"),
        ("data,valid,out_vld", "{w:x},1,0", "valid", "valid"),
        ("data,in_valid", "{w:x},1", "valid", "none"),
        ("m_axis_tdata,cfg_valid", "{w:x},1", "valid", "cfg_valid"),
        ("data,valid,stall", "{w:x},1,1\n{w:x},1,0", "ready", "~stall"),
        ("data,valid,grant", "{w:x},1,0\n{w:x},1,1", "ready", "grant"),
        ("data,gueltig", "0,0\n{w:x},1", "valid", "gueltig"),
        ("data,set", "{w:x},3", "tid", "none"),
        ("rom_data,i0,q0,i1,q1", "{w:x},1,2,3,4", "column", "rom_data"),
        ("data_out,valid_out,ready_out,ready_in", "{w:x},1,0,1", "ready", "ready_in"),
    ],
)
def test_a_doubtful_column_is_refused_and_its_flag_settles_it(checked, words, header, row, flag, choice):
    text = f"{header}\n{each(row, words)}"
    with pytest.raises(BdvpError, match=f"--{flag}"):
        checked(text)
    assert checked(text, **{flag: choice}).passed


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("0,1,0,0,5", "", "stalled beat changed"),
        ("0,1,0,1,{w:x}", "", "stalled beat changed"),
        ("0,1,0,0,{w:x}\n0,0,0,0,{w:x}", "", "withdrawn"),
        ("0,0,1,0,0\n0,x,0,0,0", "", "valid is X"),
        ("0,1,z,0,{w:x}", "", "ready is X"),
        ("1,1,1,0,0\n1,1,1,0,0", "", "during reset"),
        ("", "0,1,0,0,5", "never taken"),
    ],
)
def test_a_broken_stream_rule_fails(checked, words, before, after, message):
    beats = each("0,1,1,0,{w:x}", words)
    result = checked(f"rst,valid,ready,tlast,data\n{each(before, words[:1])}{beats}{after}")
    assert not (result.passed or result.mismatches or result.extra) and message in result.messages[0]


def test_tid_is_compared(checked, tiny_set, words):
    rows = [f"{word:x},{channel % 2}" for word, channel in zip(words, tiny_set.words("channel"), strict=True)]
    assert checked("\n".join(["tdata,tid", *rows])).passed
    assert "tid expected 1, got 0" in checked("tdata,tid\n" + each("{w:x},0", words)).messages[0]


def test_an_offset_hides_no_repeat_and_its_limit_is_named(checked, words, monkeypatch):
    assert checked(each("{w:x}", words[:1] + words)).extra == 1
    monkeypatch.setattr(check, "MAX_OFFSET", 10)
    assert "limit of the latency offset, 10 " in checked("0\n" * 300 + each("{w:x}", words)).messages[0]


def test_an_x_digit_is_not_a_prefix(checked, words):
    assert "X, Z" in checked("0x" + each("{w:016x}", words)[2:]).messages[0]


def test_a_signed_field_does_not_wrap(checked, tiny_set, words):
    layout = tiny_set.layouts["tx_out"]
    rows = unpack(layout, words).tolist()
    row = min(rows)
    row[0] += 1 << layout.fields[0].format.bits
    assert checked("".join(",".join(map(str, row)) + "\n" for row in rows)).mismatches == 1


def test_fields_are_picked_from_beside_a_word(checked, tiny_set, words):
    rows = "".join(f"{'f' * 14},{','.join(map(str, row))}\n" for row in unpack(tiny_set.layouts["tx_out"], words))
    assert checked(f"rom_data,i0,q0,i1,q1\n{rows}", column="fields").passed


@pytest.mark.parametrize(
    ("head", "row", "cause"),
    [
        ("", "@{n}0 {w:x}", "does not follow on"),
        ("data[31:0]\n", "{w:x}", "has 32 bits"),
        ("ns delta /tb/valid /tb/data\n", "{n}{n}0 +0 1 {w:x}", "add the clock"),
        ("", "# a: {w:x}\n# y: {bad:x}", "several forms"),
    ],
)
def test_a_capture_that_could_hide_a_beat_is_refused(checked, words, head, row, cause):
    with pytest.raises(BdvpError, match=cause):
        checked(head + each(row, words))


def test_the_console_and_json_say_what_was_read(cli, tiny_set, words, tmp_path):
    (tmp_path / "c").write_text("go,data,note\n" + each("1,{w:x},7", words))
    out = cli("check", tiny_set.folder, "c", "--valid", "go").out
    for said in ("data = data; valid = go", "radix hex (inferred)", "offset 0", "no ready", "no tid", "read: note"):
        assert said in out
    data = cli("check", tiny_set.folder, "c", "--json").data
    assert (data["columns"]["valid"], data["radix"]) == (None, "hex") and "no valid" in data["not_covered"][0]


def test_a_big_capture_takes_less_memory_than_its_size(tiny_set, words, tmp_path, monkeypatch):
    for module in (read, columns, text):
        monkeypatch.setattr(module, "PREVIEW_ROWS", 32)
    idle = f"0,0,{'n' * 4000}\n"
    (tmp_path / "c").write_text("valid,data,note\n" + each("1,{w:x},n", words) + idle * 600)
    tracemalloc.start()
    passed = check_capture(tiny_set, tmp_path / "c").passed
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert passed and peak < (tmp_path / "c").stat().st_size


BENCH = """
module core (input clk, input m_axis_tready, output reg m_axis_tvalid = 0, output reg [55:0] m_axis_tdata);
  reg [55:0] words[0:11];
  integer sent = 0;
  initial $readmemh("words.hex", words);
  always @(posedge clk)
    if (!m_axis_tvalid || m_axis_tready) begin
      m_axis_tvalid <= sent < 12;
      m_axis_tdata <= words[sent];
      sent <= sent + 1;
    end
endmodule
module tb;
  reg clk = 0, slow_clk = 0, out_ready = 0;
  wire out_valid;
  wire [55:0] out_data;
  core dut (clk, out_ready, out_valid, out_data);
  always #5 clk = !clk;
  always @(posedge clk) out_ready <= $random;
  initial begin $dumpfile("dump.vcd"); $dumpvars; #900 $finish; end
endmodule
"""


@pytest.mark.parametrize("flip", [0, 1])
def test_a_dump_that_icarus_wrote(tiny_set, words, tmp_path, flip):
    words[-1] ^= flip
    (tmp_path / "words.hex").write_text(each("{w:x}", words))
    (tmp_path / "tb.v").write_text(BENCH)
    for command in (["iverilog", "-o", "tb", "tb.v"], ["vvp", "tb"]):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    result = check_capture(tiny_set, tmp_path / "dump.vcd")
    assert (result.passed, result.mismatches) == (not flip, flip) and result.columns["ready"].endswith("ready")
