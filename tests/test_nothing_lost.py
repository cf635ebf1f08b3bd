"""No result is thrown away, and no old one passes for new."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import bdvp
from bdvp import flow
from bdvp.cocotb_tests.runner.results import BenchResult, Regression
from bdvp.studies.ber.curve import Estimate
from bdvp.studies.ber.scene import Scene
from bdvp.studies.optimize.result import Optimization, Trial
from bdvp.support.output import publishing

SMALL = ("--users", 1, "--streams", 1, "--snr", "0,10", "--realizations", 4, "--vectors", 2, "--out", "o")
PASSED = Regression("icarus", 9, [BenchResult("tx", {"replay": None}, 9, 0, [], {}, {}, 1.0, "bdvp regress s")])


def interrupt(*_, **__):
    raise KeyboardInterrupt


def files():
    return {str(path.relative_to("o")) for path in Path("o").rglob("[!.]*") if path.is_file()}


@pytest.fixture
def no_simulator(monkeypatch):
    """`run` gets a regression that passes at once."""

    def regress(_, out, **__):
        with publishing(out) as staging:
            (staging / "regression.json").write_text("{}")
        return replace(PASSED, warnings=["the latency differs"], not_exercised=["no x saturated"])

    monkeypatch.setattr(flow, "regress", regress)


@pytest.mark.parametrize("name", ["vectors/tx_out.hex", "regress/rx.log", "regress", "report.html", "ber.csv"])
def test_a_users_file_stops_run_before_the_study(cli, monkeypatch, name):
    monkeypatch.setattr(Scene, "run", interrupt)
    Path("o", name).parent.mkdir(parents=True)
    Path("o", name).write_text("mine")
    result = cli("run", *SMALL)
    assert result.status == 2 and name in result.err and files() == {name}


@pytest.mark.slow
def test_an_interrupted_run_keeps_its_own_results_and_none_of_an_earlier_run(cli, monkeypatch, no_simulator):
    data = cli("run", *SMALL, "--users", 2, "--json").data
    assert (data["warnings"], data["not_exercised"]) == (["the latency differs"], ["no x saturated"])
    assert data["verdict"] == PASSED.verdict()
    Path("o/regress/notes.txt").write_text("mine")
    whole = files()
    with monkeypatch.context() as patch:
        patch.setattr(Scene, "run", interrupt)
        assert cli("run", *SMALL).status == 130 and files() == whole
    assert "does not describe these results" in cli("ber", *SMALL).err

    monkeypatch.setattr(flow, "regress", interrupt)
    assert cli("run", *SMALL, "--qam", 16).status == 130
    assert {"report.html", "regress/regression.json", "vectors/adc_1.hex"} <= whole - files()
    assert "regress/notes.txt" in files() and bdvp.load_design("o/design.toml").qam == 16
    assert json.loads(Path("o/ber.json").read_text())["design"]["qam"] == bdvp.VectorSet("o/vectors").design.qam == 16


def test_a_study_whose_result_was_not_saved_is_not_run_again(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(bdvp, "save_result", interrupt)
        assert cli("ber", *SMALL).status == 130
    monkeypatch.setattr(Scene, "run", interrupt)
    assert cli("ber", *SMALL).status == 0 and "ber.json" in files() and not list(Path("o").glob(".bdvp-checkpoint*"))


@pytest.mark.slow
@pytest.mark.parametrize("earlier", ["ours", "given", "edited"])
def test_a_failed_search_withdraws_only_our_own_earlier_design(cli, monkeypatch, earlier):
    trial, design = Trial(bdvp.Design(), 100, Estimate(0.1, 0.01)), Path("o/design.toml")
    found = Optimization(0.2, 1e-3, trial, trial, 1, [trial], {"x_bits": [trial]})
    failed = replace(found, best=None)
    bdvp.save_result(found, "o")
    if earlier == "edited":
        design.write_text("qam = 16")
        bdvp.save_result(failed, "o")
    else:
        monkeypatch.setattr(bdvp, "optimize_design", lambda *_, **__: failed)
        given = ["--design", design.absolute()] if earlier == "given" else []
        result = cli("optimize", "--max-loss", 0.2, "--out", "o", *given)
        assert result.status == 1 and ("not a result" in result.err) == (earlier == "given")
    assert not json.loads(Path("o/optimization.json").read_text())["passed"]
    assert design.exists() == (earlier != "ours")


def test_no_interval_reads_as_zero():
    assert str(Estimate(-0.0001, 0.0002)) == "0.000 +- 0.001 dB" and Estimate(3.2, 0).text(2) == "3.20 +- 0.01"
