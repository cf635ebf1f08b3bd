import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import rayleigh

import bdvp
from bdvp.cocotb_tests.runner.results import NOT_RUN, BenchResult, Regression
from bdvp.report.page import report_html
from bdvp.report.paper.figures import FIGURES
from bdvp.studies.optimize.cost import link_cost


@pytest.mark.slow
def test_the_rate_study_loads_no_fixed_point_kernels(tmp_path):
    code = "import sys, bdvp.cli; sys.exit(bdvp.cli.main(sys.argv[1:]) or 'bdvp.fixedpoint.kernels' in sys.modules)"
    words = ["rate", "--realizations=4", "--snr=10", f"--out={tmp_path}"]
    assert subprocess.run([sys.executable, "-P", "-c", code, *words], check=False).returncode == 0
    assert (tmp_path / "rate.png").exists()


def test_every_public_name_loads():
    assert "run" in bdvp.__all__ and all(callable(getattr(bdvp, name)) for name in bdvp.__all__)


@pytest.mark.slow
def test_run_on_measured_channels_writes_an_offline_report(cli):
    np.save("<b>é x.npy", 1e-6 * rayleigh(1500, 2, 3))
    size = ("--streams", 1, "--realizations", 1500, "--vectors", 4)
    result = cli("run", "--channels", "<b>é x.npy", *size, "--out", "mes résultats", "--json")
    assert result.status == 0 and result.data["passed"] and result.data["mismatches"] == 0
    assert abs(result.data["loss"]["db"]) < 0.1
    page = Path("mes résultats/report.html").read_text(encoding="utf-8")
    assert page.index("PASS: the RTL") < page.index("<h2>") and page.count("data:image/png") == 2
    assert "linear-rzf" in result.data["ber"]["curves"] and "A regularised linear precoder" in page
    assert "&lt;b&gt;é x.npy" in page and "<b>" not in page and "http://" not in page and "https://" not in page


def test_a_failure_and_the_warnings_head_the_report(small_set):
    bench = BenchResult("tx", {"replay": "tvalid fell"}, 9, 0, ["at vector 3"], {}, {}, 1.0, "bdvp regress s")
    skipped = BenchResult("rx", {"replay": NOT_RUN}, 0, 0, [], {}, {}, 0.0, "bdvp regress s")
    regression = Regression(
        "icarus", 9, [bench, skipped], not_exercised=["no <x> saturated"], warnings=["a late answer"]
    )
    ber = bdvp.measure_ber(small_set.design, snr_db=[0, 2], realizations=10)
    page = report_html(small_set, regression, ber, ["read 9 channels", "warning: two readings"], None)
    assert "FAIL: the RTL" in page and "PASS" not in page and "0 mismatches" not in page
    head, _, body = page.partition("<h2>")
    assert regression.verdict() in head and "was not measured" in head and "<li>read 9 channels" in head
    assert "Warning:</strong> two readings" in head and "Warning:</strong> a late answer" in head
    assert "tvalid fell" in body and "at vector 3" in body and "no &lt;x&gt; saturated" in body
    assert '<td>tx</td><td class="fail">FAIL<' in body and '<td>rx</td><td class="fail">not run<' in body


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ber --tx 3", "too few transmit antennas"),
        ("ber --users 1000", "users must be"),
        ("ber --users 5 --streams 4 --scope joint", "the limit is 16"),
        ("vectors --users 3 --streams 3 --scope joint", "at most 8 streams in one lattice"),
        ("vectors --gain vector", "float model only"),
        ("vectors --realizations 10000000", "realizations must be"),
        ("vectors --axes n,rx,tx", "needs --channels"),
        ("vectors --seed -1", "seed must be"),
        ("ber --schemes vp,best", "a scheme must be one of"),
        ("ber --vectors 1000000000", "vectors must be"),
        ("ber --target-ber 0", "target BER"),
        ("ber --jobs 0", "jobs must be"),
        ("ber --subcarriers 4 --taps 5", "taps"),
        ("ber --gain-error 5", "a fraction such as 0.02"),
        ("per --phase-error nan", "phase error in degrees"),
        ("per --code-rate 0.75", "one of 1/2, 2/3, 3/4, 5/6"),
        ("per --code-length 1000", "one of 648"),
        ("per --schemes ml-rx", "a scheme must be one of"),
        ("per --schemes fixed --gain vector", "float model only"),
        ("per --target-per 1", "target PER"),
        ("per --realizations 1", "realizations must be"),
        ("rate --csi-error 0.1", "no CSI error"),
        ("optimize --max-loss -1", "maximum loss"),
        ("regress nowhere", "not a vector set"),
        ("paper --seed -1", "seed must be"),
    ],
)
def test_bad_flags_are_named_with_exit_2(cli, words, cause):
    result = cli(*words.split(), "--json")
    assert result.status == 2 and cause in result.err and not result.out


def test_a_users_file_stops_a_run_before_it_starts(cli):
    Path("ber.png").write_text("mine")
    result = cli("ber", "--out", ".")
    assert result.status == 2 and "will not be replaced" in result.err and Path("ber.png").read_text() == "mine"
    assert "is not a folder" in cli("vectors", "--out", "ber.png").err


def test_float_only_designs_run_without_the_fixed_scheme(cli):
    result = cli("ber", "--users", 5, "--snr", "0,10", "--realizations", 20)
    assert result.status == 0 and "fixed scheme is left out" in result.err and "power per user" in result.out


@pytest.mark.slow
def test_paper_writes_every_figure_and_judges_the_claims(cli):
    result = cli("paper", "--quick", "--out", "p", "--json")
    verdicts = {claim["claim"]: claim["verdict"] for claim in result.data["claims"]}
    assert verdicts["10 dB gain over zf-tx at BER 1e-2, {2,2}"] == "does not hold"
    assert verdicts["the idealised rate (eq. 24) approaches water-filling, {2,2}"] == "holds"
    for name in FIGURES:
        assert Path(f"p/{name}.png").stat().st_size > 20_000
        assert len(list(csv.DictReader(Path(f"p/{name}.csv").read_text().splitlines()))) > 10
    kbest = next(row for row in result.data["table1"] if row["scheme"] == "kbest")
    assert kbest["tx nodes"] == 2 * (2 + 4 + 8 + 4)


@pytest.mark.slow
def test_optimize_finds_a_cheaper_design_that_holds_on_another_seed(cli):
    result = cli("optimize", "--max-loss", 0.3, "--target-ber", 0.01, "--out", "o", "--json")
    design = bdvp.load_design("o/design.toml")
    assert result.status == 0 and result.data["bits_after"] < 0.8 * result.data["bits_before"]
    assert link_cost(design) < 0.7 * link_cost(bdvp.Design())
    assert 0.1 < bdvp.measure_ber(design, target_ber=0.01, seed=99).loss().db < 0.32
    assert Path("o/sensitivity.png").exists() and Path("o/pareto.png").exists()


def test_optimize_says_when_no_design_will_do(cli):
    result = cli(
        "optimize", "--max-loss", 0.001, "--target-ber", 0.05, "--streams", 4, "--realizations", 8, "--out", "o"
    )
    assert result.status == 1 and "no design" in result.out and not Path("o/design.toml").exists()
