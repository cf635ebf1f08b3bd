"""The studies of a design whose core prepares its channels."""

from dataclasses import replace

import numpy as np
import pytest

from bdvp import BdvpError, ChannelModel, Design, measure_ber, measure_per
from bdvp.fixedpoint import Transmitter, preparation
from bdvp.model.arrays import complex_normal
from bdvp.studies.ber import checkpoint
from bdvp.studies.ber.curve import GROUPS, BitCurve, Estimate, judged_curve
from bdvp.studies.ber.power import own_power
from bdvp.studies.optimize.cost import link_cost
from bdvp.studies.optimize.result import Trial
from bdvp.studies.optimize.search import _descend, _preference

CORE = Design(preparation="core")
STUDY = {"snr_db": range(8, 21, 4), "target_ber": 0.02, "realizations": 256, "jobs": 1}


def rayleigh(count):
    return complex_normal(np.random.default_rng(1), count, 4, 4)


@pytest.mark.parametrize("scope", ["user", "joint"])
def test_a_channels_own_power_is_its_mean_over_all_data(scope):
    transmitter = Transmitter.for_design(rayleigh(20), replace(CORE, scope=scope))
    every = np.tile(np.indices((4,) * 4).reshape(4, -1).T, (20, 1, 1))
    sent = (np.abs(transmitter.signal(transmitter.encode(every))) ** 2).sum(axis=-1).mean(axis=-1)
    assert sent.std() > 0.02
    # Ties in the search give a user's signal a small mean, so two users' powers do not quite add.
    np.testing.assert_allclose(own_power(transmitter).sum(axis=1), sent, rtol=0.01)


@pytest.mark.parametrize("measure", [measure_ber, pytest.param(measure_per, marks=pytest.mark.slow)])
def test_a_core_that_sends_more_power_is_charged_for_it(measure, monkeypatch):
    study = STUDY if measure is measure_ber else {"snr_db": range(6, 25, 3), "realizations": 64, "jobs": 1}
    study = study | {"schemes": ["vp", "fixed"]}
    honest, scale = measure(CORE, **study), preparation.power_scale(CORE)
    monkeypatch.setattr(preparation, "power_scale", lambda design: scale // 2)
    loud = measure(CORE, **study)
    assert abs(honest.power().db) < 0.2 and loud.power().db == pytest.approx(honest.power().db + 3, abs=0.05)
    assert loud.curves["fixed"].rate[1] < 0.9 * honest.curves["fixed"].rate[1]
    for part in ("total", "mean_power", "own_power"):
        assert loud.loss(part).db == pytest.approx(honest.loss(part).db, abs=0.4)
    fixed = loud.chart().series[1]
    assert fixed.x[0] == pytest.approx(study["snr_db"][0] + loud.power().db) and "charged" in fixed.label


@pytest.mark.parametrize(("power", "judged"), [(0.9, "fixed-level"), (1.1, "fixed")])
def test_the_less_flattering_charge_counts(power, judged):
    snr_db, ones = np.array([10.0, 20.0]), np.ones((GROUPS, 2))
    sums = ones * [1e-2, 1e-4]
    curves = {"fixed": BitCurve(snr_db, sums, ones, power * ones), "fixed-level": BitCurve(snr_db, sums, ones)}
    assert curves["fixed"].snr_at(1e-3).db == pytest.approx(15 + 10 * np.log10(power))
    assert judged_curve(curves, 1e-3) is curves[judged]
    assert judged_curve({"fixed": curves["fixed"]}, 1e-3) is None


def test_coarse_preparation_shows_in_its_own_share():
    design = replace(CORE, qam=256).with_lengths(channel_bits=9)
    result = measure_ber(design, **STUDY | {"snr_db": range(20, 45, 4), "target_ber": 0.03})
    loss = result.to_dict()["loss"]
    assert loss["preparation"]["db"] > 0.1 and abs(loss["quantisation"]["db"]) < 0.03
    assert loss["db"] == pytest.approx(sum(loss[part]["db"] for part in ("search", "quantisation", "preparation")))
    assert loss["db"] == max(loss["mean_power"]["db"], loss["own_power"]["db"])
    assert "preparation" in result.findings()[-1] and "power dB" in result.table()[0]


def test_each_flagged_channel_is_counted_once_however_many_points_prepare_it():
    H = rayleigh(10)
    H[0, 3], H[1], H[2, 0, 0] = H[0, 0], 0, 5
    design, channels = replace(CORE, criterion="mmse"), ChannelModel(measured=H)
    result = measure_ber(design, **STUDY | {"realizations": 20}, channels=channels, schemes=["fixed"])
    status = result.to_dict()["status"]
    assert (status["channels"], status["singular"], status["clipped"]) == (20, 4, 2)
    assert len(set(result.curves["fixed"].power_db)) == len(STUDY["snr_db"])


def test_a_silent_core_earns_no_credit():
    channels = ChannelModel(measured=np.ones((1, 4, 4), complex))
    result = measure_ber(CORE, **STUDY | {"realizations": 4}, channels=channels, schemes=["fixed"])
    assert result.power() is None and not result.curves["fixed"].power_db.any()
    assert "fixed sent no power" in result.findings()


@pytest.mark.slow
def test_power_and_status_survive_a_checkpoint_and_other_jobs(tmp_path, monkeypatch):
    def interrupt(done, planned):
        raise KeyboardInterrupt

    design = CORE.with_lengths(channel_bits=8)
    study = STUDY | {"schemes": ["fixed"], "vectors": 1024}
    alone = measure_ber(design, **study).to_dict()
    monkeypatch.setattr(checkpoint, "_SAVE_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        measure_ber(design, **study, checkpoints=tmp_path, progress=interrupt)
    seen = []
    resumed = measure_ber(design, **study | {"jobs": 2}, checkpoints=tmp_path, progress=lambda n, _: seen.append(n))
    assert resumed.to_dict() == alone and alone["status"]["singular"]
    assert seen[0] == 2 * resumed.experiment.chunk_size


def test_a_host_design_has_none_of_this():
    result = measure_ber(Design(), **STUDY)
    assert list(result.curves) == ["vp", "kbest", "fixed"] and not {"power", "status"} & result.to_dict().keys()
    assert result.loss("preparation") is None and result.power() is None
    with pytest.raises(BdvpError, match="--preparation core"):
        measure_ber(Design(), **STUDY, schemes=["fixed-host"])


def test_the_search_shortens_the_words_and_sweeps_of_preparation():
    least = {"channel_bits": 12, "row_bits": 15, "sweeps": 2}

    def judge(design):
        is_enough = all(design.lengths[name] >= bits for name, bits in least.items())
        trials.append(Trial(design, link_cost(design), Estimate(0.0 if is_enough else 1.0, 0.0)))
        return trials[-1]

    trials = []
    _descend(judge, judge(CORE), 0.1)
    best = min((trial for trial in trials if trial.meets(0.1)), key=_preference)
    assert {name: best.design.lengths[name] for name in least} == least
    costs = [link_cost(CORE.with_lengths(**{name: bits})) for name, bits in least.items()]
    assert max(costs[:2]) < costs[2] == link_cost(CORE)
