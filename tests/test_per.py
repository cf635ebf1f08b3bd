import json
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from helpers import rayleigh

from bdvp import ChannelModel, Design, measure_per
from bdvp.fixedpoint import Transmitter
from bdvp.model import modulate
from bdvp.model.arrays import complex_normal
from bdvp.model.channels import Draw, noise_deviation
from bdvp.model.ldpc import Code
from bdvp.studies.ber import checkpoint
from bdvp.studies.ber.scene import Scene
from bdvp.studies.packets import interleaver, vectors_per_packet
from bdvp.studies.scheme_table import PACKET_SCHEMES

SHORT = {"code_length": 648, "code_rate": "5/6"}
ONE_STREAM = Design(users=1, streams=1)
NO_FADING = ChannelModel(measured=np.ones((1, 1, 1)))


def scene(scheme, design, snr_db, channels=20, vectors=200, **settings):
    rng, H = np.random.default_rng(1), rayleigh(channels, design.rx, design.antennas)
    symbols = rng.integers(0, design.qam, (channels, vectors, design.rx))
    noise = noise_deviation(snr_db) * complex_normal(rng, *symbols.shape)
    return Scene(scheme, design, Draw(H, H), symbols, snr_db, **settings), noise


def test_packets_without_fading_fail_at_the_codes_published_rate():
    # 4-QAM is two BPSK signals, so the SNR is Eb/N0 times the information bits of a symbol.
    snr_db = 3.5 + 10 * np.log10(2 * 5 / 6)
    result = measure_per(
        ONE_STREAM, **SHORT, schemes=["linear-zf"], snr_db=[snr_db], channels=NO_FADING, realizations=3000
    )
    assert result.curves["linear-zf"].per[0] == pytest.approx(7.5e-2, rel=0.2)


@pytest.mark.parametrize(("subcarriers", "qam", "streams"), [(1, 4, 2), (64, 64, 2), (52, 256, 3), (1024, 16, 2)])
def test_a_word_is_spread_evenly_over_its_users_streams_and_the_subcarriers(subcarriers, qam, streams):
    design, code = Design(qam=qam, streams=streams), Code("1/2", 1944)
    places = interleaver(code, design, subcarriers)
    shape = (subcarriers, vectors_per_packet(code, design, subcarriers), design.users, streams, 2 * design.axis_bits)
    subcarrier, _, user, stream, bit = np.unravel_index(places, shape)
    assert len(np.unique(places)) == 2 * 1944 and (user == [[0], [1]]).all()
    assert np.ptp(np.bincount(stream[0])) <= shape[-1] and np.ptp(np.bincount(bit[0])) == 0
    assert np.ptp(np.bincount(subcarrier[0], minlength=subcarriers)) <= streams * shape[-1]
    # Neighbouring code bits are seldom in one symbol.
    assert np.mean(np.diff(places[0] // shape[-1]) == 0) < 0.02


@pytest.mark.parametrize("scheme", PACKET_SCHEMES)
def test_every_schemes_llrs_mean_what_they_say(scheme):
    # At this SNR, most of what disturbs linear-rzf on a bad channel is its other streams.
    sent, noise = scene(scheme, Design(qam=16), 14.0, channels=100, vectors=100, exact_llrs=True)
    reception = sent.run()
    llrs = reception.llrs(noise, 14.0)
    is_wrong = (llrs < 0) != (sent.symbols[..., None] >> np.arange(4) & 1)
    assert is_wrong.mean() == pytest.approx((1 / (1 + np.exp(np.abs(llrs.astype(float))))).mean(), rel=0.1)


def test_the_fixed_scheme_decodes_the_receivers_own_words():
    design = Design(qam=64).with_lengths(llr_bits=4, llr_int_bits=3)
    sent, noise = scene("fixed", design, 20.0)
    H, transmitter = sent.draw.actual, Transmitter.for_design(sent.draw.actual, design)
    receiver = transmitter.receiver(23.0)
    words = receiver.decode(receiver.digitise(transmitter.signal(transmitter.encode(sent.symbols)) @ H.mT + noise)).llrs
    assert (sent.run().llrs(noise, 23.0) == words / 2).all()


def test_short_llr_words_show_in_the_loss():
    study = {"code_length": 648, "schemes": ["vp", "fixed"], "snr_db": np.arange(10, 14, 0.5), "realizations": 400}
    usual = Design(users=1, streams=1, qam=16)
    losses = [
        measure_per(design, **study, target_per=0.3, channels=NO_FADING).loss().db
        for design in (usual, usual.with_lengths(llr_bits=3, llr_int_bits=3))
    ]
    assert abs(losses[0]) < 0.05 and losses[1] > 0.15


def test_linear_rzf_is_its_formula_with_equal_powers():
    design = Design(users=3, streams=2, tx=7, qam=16)
    sent, _ = scene("linear-rzf", design, 7.0, channels=1)
    (H,) = sent.draw.actual
    W = H.conj().T @ np.linalg.inv(H @ H.conj().T + 2 / 10**0.7 * np.eye(6))
    unit_symbols = modulate(sent.symbols[0], 16) / np.abs(modulate(np.arange(16), 16) ** 2).mean() ** 0.5
    np.testing.assert_allclose(sent.run().x[0], unit_symbols @ (W / np.linalg.norm(W, axis=0)).T / 2**0.5)


def test_llrs_allow_for_what_imperfect_knowledge_leaks():
    # With LLRs scaled for the noise alone, the decoder would trust every wrong bit, and lose every packet.
    channels = ChannelModel(subcarriers=8, taps=8, csi_error=0.015)
    result = measure_per(Design(qam=16), code_rate="1/2", snr_db=[50], channels=channels, realizations=40)
    assert all(curve.per[0] < 0.3 for curve in result.curves.values())


@pytest.mark.slow
def test_the_command_places_its_own_sweep_and_writes_its_files(cli):
    words = ("--users", 1, "--streams", 1, "--tx", 4, "--code-length", 648, "--code-rate", "1/2", "--precision", 0.3)
    result = cli("per", *words, "--loss-precision", 0.2, "--gain-error", 0.01, "--out", "o", "--json")
    data = result.data
    assert result.status == 0 and data == json.loads(Path("o/per.json").read_text()) and not data["notes"]
    assert list(data["curves"]) == ["vp", "fixed", "linear-zf", "linear-rzf"] and data["gain_error"] == 0.01
    assert abs(data["loss"]["db"]) < 0.2 and data["loss"]["ci95_db"] <= 0.2 and data["code_rate"] == "1/2"
    assert all(curve["per"][0] > 0.7 and curve["per"][-1] < 0.05 for curve in data["curves"].values())
    assert Path("o/per.csv").read_text().startswith("scheme,snr_db,per,ci95,") and Path("o/per.png").exists()


def test_a_steep_curve_is_followed_until_its_lower_point_shows_errors():
    result = measure_per(ONE_STREAM, **SHORT, schemes=["linear-zf"], snr_db=[5, 6.4], channels=NO_FADING, precision=0.5)
    assert 5 < result.curves["linear-zf"].snr_at(0.1).db < 6


@pytest.mark.slow
def test_jobs_dask_and_an_interruption_do_not_change_the_result(tmp_path, monkeypatch):
    def study(**settings):
        channels = ChannelModel(subcarriers=8, taps=2)
        sizes = {"snr_db": [8, 12, 16], "precision": 0.3, "loss_precision_db": 0.2}
        return measure_per(Design(), **SHORT, **sizes, channels=channels, phase_error=3, **settings).to_dict()

    def interrupt(done, _):
        if done > 40:
            raise KeyboardInterrupt

    alone = study(jobs=1)
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert study(scheduler=cluster.scheduler_address) == alone
    monkeypatch.setattr(checkpoint, "_SAVE_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        study(checkpoints=tmp_path, progress=interrupt)
    seen = []
    assert study(jobs=2, checkpoints=tmp_path, progress=lambda done, _: seen.append(done)) == alone and seen[0] > 64
