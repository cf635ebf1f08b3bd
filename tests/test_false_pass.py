"""Each way in which a regression could pass when it should not."""

import re
import shlex
import xml.etree.ElementTree as ET

import pytest
from faults import FAULTS
from helpers import edit, play_only

from bdvp import Design, export_design

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_fails(cli, export, fault):
    module, old, new, bench, message = FAULTS[fault]
    edit(export / "rtl" / f"bdvp_{module}.v", old, new)
    timeout = 5 if "loop" in fault else 120
    # One job, or which script fails first would depend on the cores. The two quick benches run all of theirs.
    flags = ["--jobs", 1, *["--fail-fast"] * (bench not in ("mapper", "receiver"))]
    result = cli("regress", "--rtl", export, "--bench", bench, "--timeout", timeout, *flags, "--out", "o")
    assert result.status == 1 and message in result.out
    assert f"FAIL: {bench} failed" in result.out and " 0 mismatches" not in result.out
    assert list(ET.parse("o/junit.xml").iter("failure"))


@pytest.mark.parametrize("top", ["tx", "rx"])
@pytest.mark.parametrize("valid", ["m_axis_tvalid", "s_axil_bvalid", "s_axil_rvalid"])
def test_a_valid_that_is_high_in_reset_fails(cli, export, top, valid):
    path = export / "rtl" / f"bdvp_{top}.v"
    edit(path, f"({valid})", "(inner)")
    in_reset = f"reg was_rst;\nalways @(posedge clk) was_rst <= rst;\nassign {valid} = inner || (rst && was_rst === 1);"
    edit(path, "wire cfg_write;", f"wire cfg_write, inner;\n{in_reset}")
    result = cli("regress", "--rtl", export, "--bench", top, "--fail-fast", "--jobs", 1)
    assert result.status == 1 and f"{valid} is 1 after a clock with rst = 1" in result.out


def test_a_combinational_path_from_tready_to_tready_fails(cli, export):
    path = export / "rtl" / "bdvp_stream.v"
    edit(path, "output reg s_ready", "output wire s_ready")
    edit(
        path, "wire accept =", "reg room;\nassign s_ready = room || (used[BITS] && m_valid && m_ready);\nwire accept ="
    )
    edit(path, "s_ready <= 1'b0;", "room <= 1'b0;")
    edit(path, "s_ready <= !used", "room <= !used")
    result = cli("regress", "--rtl", export, "--bench", "mapper", "--fail-fast")
    assert result.status == 1 and "a combinational path crosses" in result.out


def test_a_stray_write_shows_where_the_llrs_saturate(cli, tmp_path):
    # With 4-QAM, a wrong gain seldom changes a word.
    export = export_design(Design(users=2, streams=1), tmp_path / "core", realizations=3, vectors=8)
    edit(export / "rtl" / "bdvp_registers.v", "cfg_write <= 1'b0;", "")
    result = cli("regress", "--rtl", export, "--bench", "rx", "--fail-fast")
    assert result.status == 1 and "differs" in result.out and "the last reset at" in result.out


@pytest.mark.parametrize(("in_reset", "status"), [("1'b0", 0), ("aw_full === 1'b1", 1)])
def test_a_port_may_take_the_address_early_if_reset_forgets_it(cli, export, in_reset, status):
    top = export / "rtl" / "bdvp_rx.v"
    stage = f"""
        reg aw_full;
        reg [ADDRESS_BITS-1:0] aw_held;
        wire aw_taken;
        assign s_axil_awready = !aw_full;
        always @(posedge clk) begin
          if (!aw_full) aw_held <= s_axil_awaddr;
          aw_full <= rst ? {in_reset} : aw_full ? !aw_taken : s_axil_awvalid;
        end
    """
    edit(top, "bdvp_registers #(", f"{stage} bdvp_registers #(")
    for port, inner in (("awaddr", "aw_held"), ("awvalid", "aw_full"), ("awready", "aw_taken")):
        edit(top, f"(s_axil_{port})", f"({inner})")
    result = cli("regress", "--rtl", export, "--bench", "rx", "--fail-fast")
    assert result.status == status and ("rx failed" in result.out) == bool(status)


@pytest.mark.parametrize("top", ["tx", "rx"])
def test_a_write_that_lands_after_its_answer_fails(cli, export, monkeypatch, top):
    play_only(monkeypatch, "writes")
    path = export / "rtl" / "bdvp_coefficients.v"
    late = """
        reg late;
        reg [SET_BITS-1:0] late_set;
        reg [WIDTH-1:0] late_data;
        always @(posedge clk) {late, late_set, late_data} <= {selected, cfg_set, cfg_data};
        always @(posedge clk) if (late) sets[late_set] <= late_data;
    """
    edit(path, "always @(posedge clk) if (selected) sets[cfg_set] <= cfg_data;", late)
    result = cli("regress", "--rtl", export, "--bench", top)
    assert result.status == 1 and "writes: " in result.out and "differs" in result.out


def test_the_metric_counter_needs_only_one_lattice_to_saturate(cli, tmp_path):
    # The default formats cannot saturate a winner's metric.
    design = Design(survivors=1).with_lengths(metric_bits=3, metric_int_bits=0)
    export = export_design(design, tmp_path / "core", realizations=1, vectors=8)
    edit(export / "rtl" / "bdvp_tx.v", "|metric_saturated", "&metric_saturated")
    result = cli("regress", "--rtl", export, "--bench", "tx", "--fail-fast", "--jobs", 1)
    assert result.status == 1 and "replay: " in result.out and "counter METRIC_SATURATED" in result.out


def test_a_failure_names_its_place_and_replays_with_waves(cli, export, tmp_path):
    edit(export / "rtl" / "bdvp_receiver.v", "position ^ (position >> 1)", "position")
    result = cli("regress", "--rtl", export, "--bench", "receiver", "--json")
    (bench,) = result.data["benches"]
    assert result.status == 1 and result.data["passed"] is False and result.data["mismatches"] > 0
    assert bench["messages"][0].startswith("vector ") and "receiver_out_0.hex line" in bench["messages"][0]
    again = cli(*shlex.split(bench["replay"])[1:], "--json")
    assert again.data["benches"][0]["messages"] == bench["messages"]
    assert (tmp_path / "bdvp-out/regress/receiver.fst").stat().st_size > 10_000


def test_a_failure_in_random_traffic_says_what_came_before_and_replays_from_its_seed(cli, export):
    edit(export / "rtl" / "bdvp_registers.v", "&s_axil_wstrb", "s_axil_wstrb[3] && &s_axil_wstrb[1:0]")
    flags = ("regress", "--rtl", export, "--bench", "rx", "--stop-after", 1, "--json")
    (bench,), (other,) = (cli(*flags, "--traffic-seed", seed).data["benches"] for seed in (7, 8))
    assert re.search(r"Just before: .*the last write at \d+ ns, of 0x.*the last reset at", bench["tests"]["writes"])
    (again,) = cli(*shlex.split(bench["replay"])[1:], "--json").data["benches"]
    assert "--traffic-seed 7" in bench["replay"] and again["tests"] == bench["tests"] != other["tests"]


def test_more_rounds_play_more_traffic_and_jobs_change_nothing(cli, export):
    flags = ("regress", "--rtl", export, "--bench", "mapper", "--stop-after", 1, "--json")
    runs = ((), ("--rounds", 2, "--jobs", 1), ("--rounds", 2, "--jobs", 2))
    once, serial, parallel = (cli(*flags, *more).data["benches"][0] | {"seconds": 0} for more in runs)
    assert serial == parallel and serial["passed"]
    assert all(0 < count < serial["coverage"][goal] for goal, count in once["coverage"].items())


def test_a_bench_that_fail_fast_left_out_is_not_blamed(cli, export):
    edit(export / "rtl" / "bdvp_rx.v", "GAIN_BITS = 10", "GAIN_BITS = 11")
    result = cli("regress", "--rtl", export, "--bench", "rx,mapper", "--fail-fast", "--jobs", 1)
    assert result.status == 1 and "FAIL: rx failed on icarus; mapper did not run" in result.out
    assert "mapper failed" not in result.out


@pytest.mark.parametrize("chosen", ["nothing-has-this-name", "mix"])
def test_tests_that_do_not_run_fail(cli, export, monkeypatch, chosen):
    monkeypatch.setenv("COCOTB_TEST_FILTER", chosen)
    result = cli("regress", export / "vectors", "--bench", "mapper")
    assert result.status == 1 and "did not run" in result.out


def test_a_truncated_vector_file_is_refused(cli, export):
    path = export / "vectors" / "tx_out.hex"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    result = cli("regress", export / "vectors")
    assert result.status == 2 and "tx_out.hex is truncated" in result.err


def test_a_missing_simulator_is_an_error(cli, export, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = cli("regress", export / "vectors")
    assert result.status == 2 and "apt-get install iverilog" in result.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["--bench", ""], "no bench"), (["--rtl", "."], "no Verilog"), (["--qam", "4"], "its own design")],
)
def test_a_run_that_would_test_something_else_is_refused(cli, export, words, cause):
    result = cli("regress", export / "vectors", *words)
    assert result.status == 2 and cause in result.err


def test_a_replacement_must_replace_something(cli, export, tmp_path):
    (tmp_path / "mine.v").write_text("// module bdvp_kbest\nmodule my_kbest; endmodule\n")
    result = cli("regress", export / "vectors", "--replace", "mine.v")
    assert result.status == 2 and "replace nothing" in result.err
