"""Legal edits run, and a pass says what it left out."""

import json
from pathlib import Path

import pytest
from helpers import edit

from bdvp import BdvpError, Design, regress, write_vectors
from bdvp.cocotb_tests.runner.logs import first_build_error, first_reports
from bdvp.cocotb_tests.runner.sources import gather
from bdvp.hdl.file_list import Sources, read_file_list


def test_a_file_list_is_read_as_simulators_read_it(tmp_path, monkeypatch):
    for name in ("a.v", "my b.sv", "c.v", "d.v", "lib/e.v", "sub/f.v", "in c/x.vh", "i1/x.vh", "i2/x.vh"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "sub/more.f").write_text("f.v\n")
    monkeypatch.setenv("HERE", str(tmp_path))
    lines = [
        "\ufeff// the list",
        "a.v // top",
        "my b.sv",
        "/* gone.v",
        "   gone.v */ c.v ${HERE}/d.v  # two",
        "+incdir+i1+i2",
        "+incdir+in c",
        "+define+A+B=8'hff -DC=3 -sv",
        "-y lib +libext+.v",
        "-F sub/more.f",
    ]
    (tmp_path / "files.f").write_text("\r\n".join(lines))
    assert read_file_list(tmp_path / "files.f") == Sources(
        [tmp_path / name for name in ("a.v", "my b.sv", "c.v", "d.v", "lib/e.v", "sub/f.v")],
        [tmp_path / name for name in ("i1", "i2", "in c")],
        {"A": "1", "B": "8'hff", "C": "3"},
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [("gone.v", "line 2: .*gone.v does not exist"), ("+cover", r"line 2: \+cover is not"), ("-f files.f", "itself")],
)
def test_a_line_that_cannot_be_followed_is_named(tmp_path, line, cause):
    (tmp_path / "files.f").write_text(f"\n{line}\n")
    with pytest.raises(BdvpError, match=cause):
        gather(tmp_path, [])


def test_reports_are_told_from_other_output(tmp_path):
    log = tmp_path / "log"
    log.write_text("error_size is 3\nno errors\nWARNING: a.v:1: hm\n  Time: 5000 Scope: top\n")
    assert first_reports(log) == (None, "WARNING: a.v:1: hm (at 5 ns, in top)")
    log.write_text("[70] %Error: a.v:3: Assertion failed in top\n[80] %Error: a.v:4: later\n")
    assert first_reports(log) == ("[70] %Error: a.v:3: Assertion failed in top", None)
    log.write_text("INFO: Running iverilog error.v\nerror.v:1: warning: odd\nb.v:2: syntax error\nb.v:2: error: more\n")
    assert first_build_error(log) == "b.v:2: syntax error"


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
def test_includes_and_macros_reach_the_simulator_and_so_does_an_assertion(export, simulator):
    (export / "my inc").mkdir()
    (export / "my inc" / "mine.vh").write_text("`define LOWEST (`BDVP_SETS - `TWO)\n")
    file_list = export / "files.f"
    file_list.write_text(f"+incdir+my inc\n+define+TWO=2 // a comment\n{file_list.read_text()}")
    mapper = export / "rtl" / "bdvp_mapper.v"
    edit(mapper, "module bdvp_mapper", '`include "bdvp_parameters.vh"\n`include "mine.vh"\nmodule bdvp_mapper')
    edit(mapper, "integer BASE = 0", "integer BASE = `LOWEST")
    # Only the last test resets a stalled pipeline.
    edit(
        mapper,
        "endmodule",
        'always @(posedge clk) if (rst && m_axis_tvalid && !m_axis_tready) $error("mine");\nendmodule',
    )
    (bench,) = regress(export / "vectors", export / "out", simulator=simulator, benches=["mapper"], rtl=export).benches
    assert bench.beats > 0 and not bench.mismatches and not bench.passed
    assert "bdvp_mapper.v:" in bench.tests["assertions"] and "mine" in bench.tests["assertions"]


@pytest.mark.slow
def test_a_latency_that_the_headers_do_not_state_is_a_warning(cli, export):
    edit(export / "bdvp_registers.h", "BDVP_RX_LATENCY 17u", "BDVP_RX_LATENCY 16u")
    result = cli("regress", "--rtl", export, "--bench", "rx", "--stop-after", 20)
    warnings = [line for line in result.out.splitlines() if line.startswith("warning")]
    assert result.status == 0 and warnings == [
        "warning: the latency of bdvp_rx is 17 clocks, but bdvp_registers.h says 16"
    ]


@pytest.mark.slow
def test_a_pass_lists_what_it_never_reached(cli):
    write_vectors(Design(users=1, streams=1, sets=8), "set", realizations=2, vectors=8, directed=False)
    result = cli("regress", "set", "--bench", "precoder", "--stop-after", 10)
    gaps = json.loads(Path("bdvp-out/regress/regression.json").read_text())["not_exercised"]
    assert result.status == 0 and all(f"not exercised: {gap}" in result.out for gap in gaps)
    for words in ("benches not run: tx", "the last 6 of", "coefficient set", "saturat"):
        assert any(words in gap for gap in gaps), words


@pytest.mark.slow
def test_a_block_leaves_random_vectors_to_its_top_and_says_so(tmp_path):
    written = write_vectors(Design(users=1, streams=1), tmp_path / "set", realizations=2, vectors=150, directed=False)
    both = regress(written, tmp_path / "both", benches=["rx", "receiver"], jobs=1)
    assert both.passed and [bench.beats for bench in both.benches] == [300, 256] and "44 of the random" in both.notes[0]
    alone = regress(written, tmp_path / "alone", benches=["receiver"])
    assert alone.benches[0].beats == 300 and not alone.notes
