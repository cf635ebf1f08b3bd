import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from distributed import LocalCluster
from helpers import rayleigh
from scipy.special import ndtr

from bdvp import BdvpError, ChannelModel, Design, measure_ber
from bdvp.model.arrays import complex_normal
from bdvp.model.channels import Draw
from bdvp.studies.ber.curve import GROUPS, BitCurve
from bdvp.studies.ber.noise_average import gaussian_tail
from bdvp.studies.ber.receiver_error import ReceiverError
from bdvp.studies.ber.scene import Scene
from bdvp.studies.scheme_table import SCHEMES
from bdvp.studies.sweep import parse_sweep


def rayleigh_qpsk(snr):
    return 0.5 * (1 - np.sqrt(snr / (2 + snr)))


@pytest.mark.parametrize(
    ("scheme", "streams", "counted"),
    [("zf-rx", 2, True), ("zf-rx", 3, False), ("zf-tx", 1, False), ("linear-zf", 2, False)],
)
def test_zero_forcing_matches_its_closed_form(scheme, streams, counted):
    design = Design(streams=streams)
    curve = measure_ber(
        design, schemes=[scheme], snr_db=[0, 10, 20], realizations=20_000, vectors=2, count_errors=counted
    ).curves[scheme]
    assert (np.abs(curve.ber - rayleigh_qpsk(10 ** (curve.snr_db / 10) / streams)) < 1.7 * curve.ci95).all()
    assert (curve.ci95 < 0.1 * curve.ber).all()


@pytest.mark.parametrize(
    ("scheme", "design"),
    [
        ("vp", Design(qam=16, gain="vector")),
        ("kbest", Design(qam=64, criterion="mmse", scope="joint")),
        ("zf-tx", Design(qam=16)),
        ("zf-rx", Design(qam=64)),
        ("linear-rzf", Design(qam=16)),
        ("fixed", Design(qam=16)),
        ("fixed", Design(qam=16).with_lengths(adc_bits=4, adc_int_bits=1, x_bits=6, gain_bits=3)),
    ],
)
def test_the_closed_form_equals_counted_errors(scheme, design):
    rng, H = np.random.default_rng(0), rayleigh(8, 4, 4)
    symbols = np.tile(rng.integers(0, design.qam, (8, 4, 4)), (1, 2000, 1))
    draw = Draw(H, H + 0.03 * rayleigh(8, 4, 4, seed=1))
    reception = Scene(scheme, design, draw, symbols, 15.0, ReceiverError(0.1, 3).draw(rng, design, 8)).run()
    deviations = np.array([3, 0.5, 0.1, 0.03])
    for deviation, expected in zip(deviations, reception.average(deviations * 0.5**0.5).T, strict=True):
        wrong = reception.decide(deviation * complex_normal(rng, *symbols.shape)) ^ symbols
        assert (np.abs(np.bitwise_count(wrong).sum(axis=(1, 2)) - expected) < 6 * np.sqrt(expected) + 3).all()


def test_a_phase_error_costs_what_its_closed_form_says():
    channels = ChannelModel(measured=np.ones((1, 1, 1)))
    study = {"schemes": ["linear-zf"], "snr_db": [10], "channels": channels, "realizations": 20_000, "vectors": 1}
    curve = measure_ber(Design(users=1, streams=1), **study, phase_error=15).curves["linear-zf"]
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    expected = np.average(ndtr(-np.sqrt(20) * np.cos(np.radians(45 + 15 * nodes))), weights=weights)
    assert abs(curve.ber[0] - expected) < 1.5 * curve.ci95[0] < 0.1 * expected


def test_a_gain_error_moves_the_thresholds_by_its_deviation():
    # Without noise, an outer 16-QAM point loses one of its axis's two bits when it shrinks by a third.
    channels = ChannelModel(measured=np.ones((1, 1, 1)))
    study = {"schemes": ["linear-zf", "vp"], "snr_db": [60], "channels": channels, "realizations": 20_000}
    curves = measure_ber(Design(users=1, streams=1, qam=16), **study, gain_error=0.2).curves
    assert curves["linear-zf"].ber[0] == pytest.approx(ndtr(-1 / 3 / 0.2) / 4, rel=0.1)
    # Under a modulo it also wraps round when it grows by a third.
    assert curves["vp"].ber[0] == pytest.approx(ndtr(-1 / 3 / 0.2) / 2, rel=0.1)


@pytest.mark.parametrize("error", [{"gain_error": 0.2}, {"phase_error": 10}])
def test_receiver_errors_reach_every_scheme(error):
    study = {"schemes": list(SCHEMES), "snr_db": [50], "realizations": 100}
    ideal, real = (measure_ber(Design(qam=16), **study, **settings).curves for settings in ({}, error))
    assert [name for name in SCHEMES if not ideal[name].ber[0] < 2e-3 < real[name].ber[0]] == []


def test_the_tabulated_tail_is_the_gaussian_one():
    points = np.linspace(0, 7.4, 2001)
    np.testing.assert_allclose([gaussian_tail(x) for x in points], ndtr(-points), rtol=1e-6)


def test_intervals_cover_the_truth_with_channels_as_samples():
    # Many vectors on few channels: an interval that counted bits would be far too narrow.
    design = Design(users=1, streams=1)
    curves = [
        measure_ber(design, schemes=["zf-tx"], snr_db=[5], realizations=200, vectors=16, seed=seed).curves["zf-tx"]
        for seed in range(200)
    ]
    assert 0.9 <= np.mean([abs(curve.ber[0] - rayleigh_qpsk(10**0.5)) < curve.ci95[0] for curve in curves]) <= 0.99


def test_the_loss_interval_matches_the_spread_over_seeds():
    design = Design().with_lengths(x_bits=8)
    losses = [
        measure_ber(
            design, schemes=["vp", "fixed"], snr_db=[14, 16, 18, 20], target_ber=1e-2, realizations=1000, seed=seed
        ).loss()
        for seed in range(30)
    ]
    assert np.mean([loss.ci95_db for loss in losses]) == pytest.approx(
        2 * np.std([loss.db for loss in losses]), rel=0.35
    )


def test_subcarriers_of_one_realization_are_one_sample():
    def interval(**ofdm):
        return (
            measure_ber(Design(), schemes=["vp"], snr_db=[10], realizations=640, channels=ChannelModel(**ofdm))
            .curves["vp"]
            .ci95[0]
        )

    assert interval(subcarriers=16, taps=1) == pytest.approx(interval(), rel=0.35)
    assert interval(subcarriers=16, taps=16) < interval() / 2.5


def test_a_known_shift_is_measured_and_nothing_is_extrapolated():
    snr, ones = np.arange(0.0, 31, 2), np.ones((GROUPS, 16))
    reference, shifted = (BitCurve(snr, ones * 0.3 * 10 ** ((shift - snr) / 10), ones) for shift in (0, 0.7))
    assert shifted.loss_against(reference, 1e-3) == pytest.approx((0.7, 0))
    assert reference.snr_at(1e-5) is None and reference.snr_at(0.35) is None


def test_a_target_out_of_reach_is_said(cli):
    result = cli("ber", "--snr", "0:2:6", "--realizations", 100, "--json")
    assert result.status == 0 and result.data["loss"]["db"] is None
    assert "did not cross BER 0.001" in result.data["notes"][0]
    assert result.data["curves"]["fixed"]["snr_db"] == [0, 2, 4, 6]


@pytest.mark.slow
@pytest.mark.parametrize(("streams", "users", "qam"), [(2, 2, 4), (2, 3, 16), (3, 2, 64), (4, 2, 16), (1, 4, 256)])
def test_default_formats_lose_under_a_tenth_of_a_db(streams, users, qam):
    design = Design(streams=streams, users=users, qam=qam)
    sweep = design.nominal_snr_db + np.arange(-6, 9, 2)
    result = measure_ber(design, schemes=["vp", "fixed"], snr_db=sweep, realizations=2500 if streams > 2 else 10_000)
    assert abs(result.loss().db) < 0.1 and result.loss().ci95_db < 0.03
    assert not result.usage["x"].saturated and not result.usage["adc"].saturated


def test_each_loss_is_laid_at_its_own_door():
    study = {"snr_db": range(12, 23, 2), "target_ber": 1e-2, "realizations": 2000}
    narrow = measure_ber(Design(survivors=1), **study)
    assert narrow.loss("search").db > 0.05 and abs(narrow.loss("quantisation").db) < 0.02
    short = measure_ber(Design().with_lengths(x_bits=6, x_int_bits=2), **study)
    assert short.loss("quantisation").db > 0.1 and abs(short.loss("search").db) < 0.02 and short.usage["x"].saturated


@pytest.mark.slow
def test_joint_mmse_in_fixed_point_beats_the_paper_by_10_db():
    paper = measure_ber(Design(gain="vector"), schemes=["vp"], snr_db=[20, 22, 24], realizations=40_000)
    better = measure_ber(
        Design(scope="joint", criterion="mmse"), schemes=["fixed"], snr_db=[10, 12, 14], realizations=4000
    )
    gain = paper.curves["vp"].snr_at(1e-3).db - better.curves["fixed"].snr_at(1e-3).db
    assert 10 < gain < 11.2


def test_imperfect_knowledge_makes_a_floor():
    curve = measure_ber(
        Design(), schemes=["fixed"], snr_db=[40, 60], realizations=2000, channels=ChannelModel(csi_error=0.01)
    ).curves["fixed"]
    assert curve.ber[1] > 0.9 * curve.ber[0] > 1e-3


def test_a_study_samples_a_whole_file_and_converges_on_it():
    measured = rayleigh(6400, 2, 2)
    measured[-640:] /= 30
    study = {"schemes": ["vp"], "snr_db": [20], "channels": ChannelModel(measured=measured)}
    part, whole, passes = (
        measure_ber(Design(streams=1), **study, realizations=n).curves["vp"] for n in (1000, 6400, 102_400)
    )
    assert abs(part.ber[0] - whole.ber[0]) < 1.5 * part.ci95[0] and passes.ci95[0] < whole.ci95[0] / 3


@pytest.mark.slow
def test_points_stop_on_their_own_intervals():
    result = measure_ber(Design(), snr_db=[0, 14, 18], target_ber=1e-2, min_ber=1e-3, precision=0.05)
    curve = result.curves["fixed"]
    assert (curve.ci95 <= 0.05 * curve.ber).all() and curve.realizations[0] < curve.realizations[2] / 4
    assert result.loss().ci95_db <= 0.02


STUDY = {"snr_db": [16, 20, 24], "seed": 3, "precision": 0.12}


@pytest.fixture(scope="module")
def undisturbed():
    return measure_ber(Design(), **STUDY, jobs=1).to_dict()


@pytest.mark.slow
def test_jobs_do_not_change_the_result(undisturbed):
    assert measure_ber(Design(), **STUDY, jobs=2).to_dict() == undisturbed


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_resumes_to_the_same_result(undisturbed, tmp_path, ending):
    # Saving after every chunk puts the signal early in the study, however fast the machine.
    code = "import bdvp.cli, bdvp.studies.ber.checkpoint as c; c._SAVE_SECONDS = 0; bdvp.cli.main()"
    words = ["ber", "--snr=16:4:24", "--seed=3", "--precision=0.12", "--jobs=1", f"--out={tmp_path}"]
    command = [sys.executable, "-P", "-c", code, *words]
    with subprocess.Popen(
        command, stderr=subprocess.DEVNULL, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while process.poll() is None and not list(tmp_path.glob(".bdvp-checkpoint-*.json")):
            time.sleep(0.01)
        process.send_signal(ending)
    (checkpoint,) = tmp_path.glob(".bdvp-checkpoint-*.json")
    saved, seen = json.loads(checkpoint.read_text())["done"], []
    resumed = measure_ber(Design(), **STUDY, checkpoints=tmp_path, progress=lambda done, _: seen.append(done))
    assert resumed.to_dict() == undisturbed and not checkpoint.exists()
    assert seen[0] == (saved + 1) * resumed.experiment.chunk_size


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_result(undisturbed):
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        victims = [next(iter(cluster.workers.values())).pid]

        def kill_one(done, _):
            if done > 5000 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        result = measure_ber(Design(), **STUDY, scheduler=cluster.scheduler_address, progress=kill_one)
    assert not victims and result.to_dict() == undisturbed


def test_sweeps_include_both_ends():
    assert parse_sweep("0:0.1:0.3") == (0, 0.1, 0.2, 0.3) and parse_sweep("7,-3") == (-3, 7)
    for text in ("0:2", "5:1:0", "0:0:5", "a", "0:1e-9:1", "nan", "0:1:inf", ""):
        with pytest.raises(BdvpError):
            parse_sweep(text)


def test_the_plot_has_a_panel_of_the_loss_by_cause():
    result = measure_ber(Design().with_lengths(x_bits=6), snr_db=range(4, 17, 3), target_ber=0.03, realizations=300)
    for part, series in zip(("total", "search", "quantisation"), result.chart().panel.series, strict=True):
        at_target = series.x.index(0.03)
        assert series.label.startswith(part) and len(series.x) > 2
        assert (series.y[at_target], series.ci95[at_target]) == result.loss(part)
    assert measure_ber(Design(), schemes=["vp"], snr_db=[5, 10], realizations=10).chart().panel is None
    pair = replace(result, curves={name: result.curves[name] for name in ("vp", "fixed")})
    assert "add kbest to --schemes" in pair.chart().panel.legend_title


def test_a_curve_is_drawn_through_the_target_that_is_read_from_it():
    result = measure_ber(Design(), schemes=["vp"], snr_db=[10, 26, 30], target_ber=0.01, realizations=200)
    assert result.curves["vp"].resolved.tolist() == [True, False, False]
    assert result.chart().series[0].x.tolist() == [10, 26]
