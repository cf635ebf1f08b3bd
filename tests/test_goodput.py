import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import LocalCluster
from helpers import rayleigh

from bdvp import BdvpError, ChannelModel, Design, measure_goodput
from bdvp.fixedpoint import preparation
from bdvp.model.impairments import Impairments
from bdvp.model.information import bit_information
from bdvp.studies.ber import checkpoint
from bdvp.studies.ber.curve import GROUPS
from bdvp.studies.goodput import experiment, senders
from bdvp.studies.goodput.curve import GoodputCurve
from bdvp.studies.goodput.delivery import deliver
from bdvp.studies.goodput.modes import _best_coding, choose_modes
from bdvp.studies.goodput.result import GoodputResult
from bdvp.studies.goodput.senders import SENDERS, Knowledge

JOINT = Design(qam=16, scope="joint", criterion="mmse")
NO_BACK_OFF = np.zeros(1)


def knowledge(design, snr_db, packets=12, subcarriers=4):
    channels = rayleigh(packets, subcarriers, design.users, design.streams, design.antennas)
    return Knowledge(design, channels, 10 ** (-snr_db / 10), np.ones(design.users), 0.0)


def test_bit_information_is_the_capacity_of_bpsk_and_less_behind_a_modulo():
    # BPSK carries half a bit at an Eb/N0 of 0.187 dB, which is the SINR of 4-QAM at rate 1/2.
    sinr_db = np.array([-100, 0.187, 100])
    np.testing.assert_allclose(bit_information(sinr_db, 4, modulo=False), [0, 0.5, 1], atol=2e-3)
    assert bit_information(sinr_db, 4, modulo=True)[1] < 0.3


@pytest.mark.parametrize("scheme", SENDERS)
def test_every_scheme_delivers_what_it_expects_and_little_if_it_asks_for_more(scheme):
    known, rng = knowledge(JOINT, 9, packets=60, subcarriers=8), np.random.default_rng(0)
    modes = choose_modes(SENDERS[scheme], known, np.array([0.0, -4.0]), rng)
    fair, bold = (modes.offered * deliver(SENDERS[scheme], known, known.channels, modes, rng)).sum(axis=(1, 2))
    assert fair == pytest.approx(modes.expected[0].sum(), rel=0.06) and bold < 0.4 * fair


@pytest.mark.parametrize("scope", ["user", "joint"])
@pytest.mark.parametrize("streams", [(2, 2), (2, 1), (0, 1)])
@pytest.mark.parametrize("scheme", ["linear-rzf", "linear-wmmse", "vp"])
def test_every_mode_sends_the_same_power(scheme, streams, scope, monkeypatch):
    known, rng, sent = knowledge(Design(scope=scope), 15, 4, 50), np.random.default_rng(0), []
    received = senders.Sender._received
    monkeypatch.setattr(senders.Sender, "_received", lambda *given: sent.append(given[2]) or received(*given))
    symbols = rng.integers(0, 256, (200, 100, sum(streams)))
    SENDERS[scheme](known, streams, rng).send(known.channels, symbols, rng.choice([2, 4, 6, 8], (200, sum(streams))))
    assert (np.abs(sent[0]) ** 2).sum(axis=-1).mean() == pytest.approx(2, rel=0.02)


def test_only_the_bit_true_design_keeps_its_streams_and_modulation():
    for scheme, kind in SENDERS.items():
        low, high = (
            choose_modes(kind, knowledge(JOINT, snr, 3), NO_BACK_OFF, np.random.default_rng(0)) for snr in (-3, 45)
        )
        assert (high.streams == 2).all() and (high.rate == 3).all()
        if scheme == "fixed":
            assert (low.bits == 4).all() and (high.bits == 4).all()
        else:
            assert low.streams.sum(axis=-1).max() < 4 and (high.bits == 8).all()


@pytest.mark.parametrize(("sinr", "bits"), [((500, 10), [8, 4]), ((10, 500), [4, 8])])
def test_the_stronger_stream_gets_the_higher_modulation(sinr, bits):
    forecast = dict.fromkeys((2, 4, 6, 8), np.reshape(sinr, (1, 1, 1, 2)))
    assert _best_coding(forecast, NO_BACK_OFF, senders.Regularised).bits.ravel().tolist() == bits


def test_modes_come_from_the_estimate_alone(monkeypatch):
    def study():
        channels = ChannelModel(csi_error=0.01)
        return measure_goodput(JOINT, snr_db=[20], channels=channels, realizations=4).to_dict()["curves"]

    monkeypatch.setattr(experiment, "BACK_OFFS_DB", (0.0,))
    honest, draw = study(), ChannelModel.draw
    monkeypatch.setattr(ChannelModel, "draw", lambda *given: (one := draw(*given))._replace(actual=one.actual / 100))
    faded = study()
    assert all(faded[name]["offered"] == honest[name]["offered"] for name in SENDERS)
    assert all(faded[name]["goodput"] == [0] and honest[name]["goodput"][0] > 8 for name in SENDERS)


def test_trial_packets_correct_a_forecast_that_is_too_bold(monkeypatch):
    forecast = senders.Regularised.forecast
    monkeypatch.setattr(senders.Regularised, "forecast", lambda *given: {q: 2 * s for q, s in forecast(*given).items()})
    result = measure_goodput(Design(users=1, streams=1, tx=2), schemes=["linear-rzf"], snr_db=[10], realizations=200)
    assert result.experiment.back_offs_db == {"linear-rzf": (3.0,)}


@pytest.mark.slow
def test_a_core_that_sends_more_power_gains_nothing(monkeypatch):
    design = Design(qam=16, scope="joint", criterion="mmse", preparation="core")

    def expected():
        known = knowledge(design, 10)
        return choose_modes(SENDERS["fixed"], known, NO_BACK_OFF, np.random.default_rng(0)).expected.sum()

    honest, scale = expected(), preparation.power_scale(design)
    monkeypatch.setattr(preparation, "power_scale", lambda design: scale // 2)
    assert expected() == pytest.approx(honest, rel=0.02)


def test_a_path_loss_for_all_is_a_lower_snr_and_one_for_one_user_falls_on_that_user():
    def study(snr_db, path_loss_db):
        channels = ChannelModel(csi_error=0.001)
        result = measure_goodput(JOINT, snr_db=[snr_db], path_loss_db=path_loss_db, channels=channels, realizations=4)
        return result.to_dict()["curves"]

    near, far, unequal = study(15, None), study(35, [20, 20]), study(22, [0, 15])
    for name in SENDERS:
        assert far[name]["expected"] == pytest.approx(near[name]["expected"], rel=0.01)
        (strong,), (weak,) = unequal[name]["by_user"]
        assert strong > weak + 2 and strong + weak == pytest.approx(unequal[name]["goodput"][0])


@pytest.mark.parametrize(
    ("ours", "words"),
    [
        (
            [0, 8, 24],
            "pays from 17 to 20 bit/s/Hz, by 0.4 to 2.5 dB of SNR; it loses from 1 to 16 bit/s/Hz, by 0.5 to 4.3 dB; "
            "only it passes 20.0 bit/s/Hz in this sweep.",
        ),
        ([0, 8, 16], "never pays; it loses from 1 to 16 bit/s/Hz, by 0.5 to 7.5 dB; only the linear one passes 16.0"),
        ([0, 14, 14], "is level within the intervals from 1 to 14 "),
        ([0, 0, 0], "cannot be compared at any throughput in this sweep"),
    ],
)
def test_the_verdict_holds_perturbation_against_the_better_rival_at_each_throughput(ours, words):
    ones = np.ones((GROUPS, 3))
    goodput = {"linear-rzf": [0, 14, 19], "linear-wmmse": [0, 10, 20], "vp": ours}
    curves = {name: GoodputCurve(np.array([0.0, 10, 20]), ones * values, ones) for name, values in goodput.items()}
    result = GoodputResult(SimpleNamespace(design=JOINT, schemes=tuple(goodput)), curves, 0)
    assert words in result.verdict() and result.verdict().startswith("Against the best linear precoder on")
    alone = GoodputResult(SimpleNamespace(design=JOINT, schemes=("linear-rzf", "vp")), curves, 0)
    assert alone.verdict().startswith("Against linear-rzf on")


@pytest.mark.parametrize(
    ("design", "settings", "cause"),
    [
        (JOINT, {"path_loss_db": [3]}, "each of the 2 users"),
        (JOINT, {"path_loss_db": [0, -3]}, "a path loss in dB"),
        (JOINT, {"schemes": ["thp"]}, "linear-wmmse"),
        (JOINT, {"snr_db": [150]}, "from -30 to 100"),
        (JOINT, {"impairments": Impairments()}, "add --packets"),
        (Design(gain="vector"), {}, "each vector's gain"),
        (Design(users=5), {"schemes": ["fixed"]}, "at most 4 users"),
    ],
)
def test_bad_input_names_its_cause(design, settings, cause):
    with pytest.raises(BdvpError, match=cause):
        measure_goodput(design, **settings)


@pytest.mark.slow
def test_the_command_writes_its_files_and_ends_with_its_verdict(cli):
    np.save("h.npy", rayleigh(30, 2, 3))
    words = ("--streams", 1, "--channels", "h.npy", "--path-loss", "0,3", "--snr", "0:15:45", "--realizations", 6)
    result = cli("goodput", *words, "--out", "o")
    data = json.loads(Path("o/goodput.json").read_text())
    assert result.status == 0 and result.out.splitlines()[-1] == data["verdict"] and "this design" in data["verdict"]
    assert list(data["curves"]) == [*SENDERS, "sum-capacity"] and data["path_loss_db"] == [0, 3]
    assert "reused" not in result.out
    bound = data["curves"]["sum-capacity"]["goodput"]
    for name in SENDERS:
        curve = data["curves"][name]
        assert curve["snr_db"] == [0, 15, 30, 45] and len(curve["ci95"]) == 4 and np.less(curve["goodput"], bound).all()
        assert curve["goodput"][-1] == pytest.approx(2 * (2 if name == "fixed" else 8) * 5 / 6)
    assert Path("o/goodput.csv").read_text().startswith("scheme,snr_db,goodput,ci95,")
    assert Path("o/goodput.png").exists()


@pytest.mark.slow
def test_jobs_dask_an_interruption_and_other_schemes_do_not_change_the_result(tmp_path, monkeypatch):
    def study(**settings):
        channels = ChannelModel(profile="tgn-b", csi_error=0.01)
        design = Design(streams=1)
        return measure_goodput(design, snr_db=[12], channels=channels, realizations=9, **settings).to_dict()

    def interrupt(done, _):
        if done > 4:
            raise KeyboardInterrupt

    monkeypatch.setattr(experiment, "_CHUNK_SAMPLES", 30_000)
    alone = study(jobs=1)
    assert study(schemes=["vp"])["curves"]["vp"] == alone["curves"]["vp"]
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert study(scheduler=cluster.scheduler_address) == alone
    monkeypatch.setattr(checkpoint, "_SAVE_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        study(checkpoints=tmp_path, progress=interrupt)
    seen = []
    assert study(jobs=2, checkpoints=tmp_path, progress=lambda done, _: seen.append(done)) == alone
    assert seen == [0, 8, 11] and not list(tmp_path.iterdir())
