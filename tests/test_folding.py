"""A folded transmitter gives the same words at the stated rate, and the benches fail one that does not."""

import re
import shutil
from dataclasses import replace

import pytest
from helpers import ROOT, edit, play_briefly, play_only
from test_plain_bench import plain_bench
from test_rtl_limits import elaborate

from bdvp import BdvpError, Design, VectorSet, export_design, load_design, regress, save_design, write_vectors
from bdvp.fixedpoint.folding import allowed_folds
from bdvp.hdl import latency, parameters
from bdvp.hdl.export import configured_rtl
from bdvp.vectors.traffic.corners import full_rate

# Its users share a search, and both the rows and the columns of P take turns.
FOLDED = Design(streams=1, tx=3, survivors=2, sets=3, fold=4)
SIZE = {"realizations": 3, "vectors": 8}


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    return export_design(FOLDED, tmp_path_factory.mktemp("folded"), **SIZE)


@pytest.fixture
def export(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "core")


@pytest.fixture(scope="module")
def unfolded_set(tmp_path_factory):
    return write_vectors(replace(FOLDED, fold=1), tmp_path_factory.mktemp("unfolded"), **SIZE).folder


@pytest.mark.parametrize(
    ("words", "allowed"),
    [
        (["--fold", 3], "1, 2, 4, 8, 16, 32, 64, not 3"),
        (["--fold", 0, "--users", 3, "--streams", 1], "1, 2, 3, 4, 6, 9, 12, 18, 36, not 0"),
        (["--fold", 32, "--preparation", "core"], "1, 2, 4, 8, 16, not 32"),
    ],
)
def test_a_fold_that_does_not_divide_the_work_is_refused_with_those_that_do(cli, words, allowed):
    result = cli("export", *words)
    assert result.status == 2 and allowed in result.err


@pytest.mark.parametrize("fold", [True, 2.0, "2", None])
def test_a_fold_must_be_a_whole_number(fold):
    with pytest.raises(BdvpError, match="choose from 1, 2, 4"):
        Design(fold=fold)


@pytest.mark.slow
@pytest.mark.parametrize(("block", "preparation"), [("tx", "host"), ("station", "core")])
def test_the_verilog_takes_the_same_folds(block, preparation):
    design = Design(users=2, streams=1, tx=3, survivors=1, preparation=preparation)
    values = parameters(design, block)
    taken = [fold for fold in range(10) if not elaborate(f"bdvp_{block}", values | {"FOLD": fold}).returncode]
    assert taken == [fold for fold in allowed_folds(design) if fold < 10]


def test_the_fold_is_stored_only_when_there_is_one(tmp_path):
    assert "fold" not in Design().to_dict() and "FOLD" not in parameters(Design(), "tx")
    save_design(FOLDED, tmp_path / "design.toml")
    assert load_design(tmp_path / "design.toml") == FOLDED


def test_no_word_of_a_vector_set_depends_on_the_fold(pristine, unfolded_set):
    assert VectorSet(pristine / "vectors").manifest["files"] == VectorSet(unfolded_set).manifest["files"]


def test_the_headers_state_the_rate(pristine):
    assert "`define BDVP_FOLD 4\n" in (pristine / "bdvp_parameters.vh").read_text()
    assert "#define BDVP_FOLD 4u\n" in (pristine / "bdvp_registers.h").read_text()
    assert "`bdvp_tx`: vectors, from `s_axis` to `m_axis` | 4 " in (pristine / "README.md").read_text()


@pytest.mark.parametrize(
    ("module", "place", "last_released"), [("tx", 20, "OUT_BITS"), ("station", 28, "GAIN_OUT_BITS")]
)
def test_parameters_given_by_position_keep_their_places(module, place, last_released):
    header = configured_rtl(Design(preparation="core"))[f"bdvp_{module}.v"].partition("\n) (")[0]
    names = re.findall(r"integer (\w+) += ", header)
    assert names[place : place + 2] == [last_released, "FOLD"]


def test_the_radios_of_the_manual_open():
    designs = [load_design(path) for path in (ROOT / "examples/radios").glob("*.toml")]
    assert len(designs) == 3 and any(design.fold > 1 for design in designs)


@pytest.mark.slow
def test_a_stored_vector_set_passes_a_folded_export(export, unfolded_set):
    result = regress(unfolded_set, export / "out", rtl=export, benches=["tx", "loopback", "tx_axi"], jobs=1)
    assert result.passed and not result.warnings, [bench.failures() for bench in result.benches]
    assert result.benches[0].figures == {"latency": latency(FOLDED, "tx"), "vectors_per_clock": 1 / 4}
    assert "a fold of 4, which the export's headers state; the vector set was made with 1" in result.notes[0]
    shutil.copytree(unfolded_set, export / "vectors", dirs_exist_ok=True)
    assert plain_bench(export, "tx").stdout.endswith("PASS\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        Design(qam=16, survivors=2, fold=2),
        Design(users=4, streams=1, survivors=1, fold=2),
        Design(users=3, streams=1, survivors=2, sets=1, fold=9),
        Design(users=1, streams=1, tx=2, survivors=1, fold=8),
    ],
    ids=Design.describe,
)
def test_folded_blocks_equal_the_model_at_their_rate(design, tmp_path, monkeypatch):
    play_briefly(monkeypatch, full_rate)
    written = write_vectors(design, tmp_path / "set", **SIZE, directed=False)
    for bench in regress(written, tmp_path, benches=["kbest", "precoder"], jobs=1).benches:
        assert bench.passed and bench.beats == written.vectors
        assert bench.figures == {"latency": latency(design, bench.name), "vectors_per_clock": 1 / design.fold}


@pytest.mark.slow
def test_a_folded_station_equals_the_model_inside_its_wrapper_and_out(tmp_path):
    design = Design(streams=1, survivors=2, sets=8, fold=4, preparation="core")
    export = export_design(design, tmp_path / "core", realizations=3, vectors=4)
    result = regress(export / "vectors", tmp_path / "out", rtl=export, benches=["station", "station_axi"], jobs=1)
    assert result.passed and not result.warnings, [bench.failures() for bench in result.benches]
    figures = result.benches[0].figures
    assert (figures["latency"], figures["vectors_per_clock"]) == (latency(design, "station"), 1 / 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "old", "new", "by_regress", "by_plain_bench"),
    [
        ("stream", "REST = INTERVAL - 2", "REST = INTERVAL - 1", "came 5 apart", "m_axis has gaps"),
        ("tx", "FOLD == 1", "FOLD > 0", "came 1 apart", "faster than BDVP_FOLD"),
    ],
)
def test_a_wrong_rate_fails_both_benches(export, monkeypatch, module, old, new, by_regress, by_plain_bench):
    play_briefly(monkeypatch, full_rate)
    edit(export / "rtl" / f"bdvp_{module}.v", old, new)
    (bench,) = regress(export / "vectors", export / "out", rtl=export, benches=["tx"], jobs=1).benches
    assert by_regress in bench.tests["brief"] and by_plain_bench in plain_bench(export, "tx").stdout


@pytest.mark.slow
def test_the_fold_that_is_asked_for_is_the_one_tested(cli, export, unfolded_set):
    asked = cli("regress", unfolded_set, "--fold", 2, "--bench", "precoder")
    assert asked.status == 0 and "precoder: 2 clocks per vector" in asked.out
    other = cli("regress", "--rtl", export, "--fold", 2, "--bench", "tx", "--fail-fast", "--jobs", 1)
    assert other.status == 1 and "parameter FOLD is 4, but this run is for a fold of 2" in other.out


def test_headers_that_disagree_on_the_fold_are_refused(cli, export):
    edit(export / "bdvp_registers.h", "BDVP_FOLD 4u", "BDVP_FOLD 2u")
    result = cli("regress", "--rtl", export)
    assert result.status == 2 and "4 in bdvp_parameters.vh and 2 in bdvp_registers.h" in result.err


@pytest.mark.parametrize("stated", ["FOUR", "3'd4", "4 * 2", ""])
def test_a_fold_that_is_not_a_plain_number_is_not_guessed(cli, export, stated):
    edit(export / "bdvp_parameters.vh", "BDVP_FOLD 4", f"BDVP_FOLD {stated}")
    result = cli("regress", "--rtl", export)
    assert result.status == 2 and f"BDVP_FOLD is {stated!r}, not a plain number" in result.err


@pytest.mark.slow
def test_a_module_that_cannot_fold_still_serves_an_unfolded_design(unfolded_set, tmp_path):
    mine = tmp_path / "mine.v"
    text = configured_rtl(Design())["bdvp_kbest.v"]
    mine.write_text(re.sub(r",( +//.*\n){2} +parameter integer FOLD.*\n\) \(", "\n) (", text).replace("FOLD", "1"))
    options = {"replace": [mine], "benches": ["tx_axi"], "fail_fast": True}
    assert regress(unfolded_set, tmp_path / "out", **options).passed
    assert "FOLD" not in (tmp_path / "out/tx_axi.log").read_text()
    (bench,) = regress(unfolded_set, tmp_path / "out", **options | {"benches": ["kbest"]}, fold=2).benches
    assert "parameter FOLD is 1" in bench.tests["replay"]


@pytest.mark.slow
@pytest.mark.parametrize(("stage", "clocks"), [("kbest", 16), ("precoder", 25)])
def test_a_coefficient_bus_that_is_too_slow_fails(tmp_path, monkeypatch, stage, clocks):
    play_only(monkeypatch, "writes")
    export = export_design(Design(users=1, streams=1, qam=16, survivors=2), tmp_path / "core", **SIZE)
    bus = ", ".join(f"{stage}_{name}" for name in ("write", "set", "index", "data"))
    late = f"""
        wire kbest_write, precoder_write, early_write;
        wire [36+SET_BITS-1:0] early;
        bdvp_delay #(37 + SET_BITS, {clocks}) slow (clk, {{early_write, early}}, {{{bus}}});
    """
    top = export / "rtl/bdvp_tx.v"
    edit(top, "wire kbest_write, precoder_write;", "")
    edit(top, "bdvp_cfg_stage #(", f"{late} bdvp_cfg_stage #(")
    for port, net in {"write": "_write", "set": "[36+:SET_BITS]", "index": "[35:24]", "data": "[23:0]"}.items():
        edit(top, f".late_{port}({stage}_{port})", f".late_{port}(early{net})")
    (bench,) = regress(export / "vectors", export / "out", rtl=export, benches=["tx"], jobs=1).benches
    assert "differs" in bench.tests["writes"] and "differs from the model" in plain_bench(export, "tx").stdout


# The module, the edit, and the test of the tx bench that must fail.
REGISTER_FAULTS = {
    "a reset drops a write of P": ("precoder", ".cfg_write(tile_write)", ".cfg_write(tile_write && !rst)", "writes"),
    "a reset drops a write of mu": ("kbest", ".cfg_write(tile_write)", ".cfg_write(tile_write && !rst)", "writes"),
    "CLEAR writes the last set": ("registers", "&& is_coefficient;", "&& (is_coefficient || is_clear);", "writes"),
    "a count beats CLEAR": ("registers", "clear && i >= 2", "clear && i >= 2 && !seen[i]", "coincidences"),
    "CLEAR drops a beat's count": (
        "registers",
        "seen <= events;",
        "seen <= clear ? 0 : events;",
        "coincidences",
    ),
}


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("fault", REGISTER_FAULTS)
def test_a_fault_of_a_folded_tops_registers_fails(tmp_path, monkeypatch, fault):
    module, old, new, test = REGISTER_FAULTS[fault]
    play_only(monkeypatch, test)
    export = export_design(Design(users=1, qam=16, survivors=2, sets=8, fold=2), tmp_path / "core", **SIZE)
    edit(export / f"rtl/bdvp_{module}.v", old, new)
    (bench,) = regress(export / "vectors", export / "out", rtl=export, benches=["tx"], jobs=1).benches
    assert " ns: " in bench.tests[test]
    assert "FAIL at " in plain_bench(export, "tx").stdout
