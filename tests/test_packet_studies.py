import json
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, rayleigh

import bdvp
from bdvp import BdvpError, ChannelModel, Design, load_channels, measure_ber, measure_per
from bdvp.model import Impairments, modulate
from bdvp.model.ldpc import Code
from bdvp.model.qam import fold
from bdvp.report.constellations import first_packet
from bdvp.studies.ber import checkpoint, link_schemes
from bdvp.studies.packets import packet_interleaver
from bdvp.vectors.stimulus import payload_symbols

DESIGN = Design(packets="20mhz", users=2, streams=1, tx=3, qam=16, survivors=1, scope="joint")
FLAGS = ("--packets", "20mhz", "--streams", 1, "--tx", 3, "--qam", 16, "--survivors", 1, "--scope", "joint")
SHORT = ("--code-length", 648, "--data-symbols", 4)
STUDY = {"code_length": 648, "data_symbols": 7, "snr_db": [8, 10, 12], "target_per": 0.3, "realizations": 40, "jobs": 1}
CAUSES = ("search", "one_gain", "learning", "pilot_power", "word_lengths")


@pytest.fixture(scope="module")
def usual():
    return measure_per(DESIGN, **STUDY)


def bands(count, subcarriers):
    return np.fft.fft(rayleigh(count, 3, 2, 3), subcarriers, axis=1)


def test_the_causes_add_up_to_the_loss_in_the_json_and_the_plot(usual):
    loss, panel = usual.to_dict()["loss"], usual.chart().panel
    assert list(usual.curves) == ["vp", "kbest", "one-gain", "learnt", "fixed"]
    assert sum(loss[cause]["db"] for cause in CAUSES) == pytest.approx(loss["db"])
    assert loss["pilot_power"]["db"] == pytest.approx(usual.power().db, abs=0.1)
    assert abs(loss["word_lengths"]["db"]) < 0.2 and 0 < loss["db"] < 3
    for cause, series in zip(("total", *CAUSES), panel.series, strict=True):
        assert series.label.startswith(cause.replace("_", " "))
        assert series.y[series.x.index(0.3)] == usual.loss(cause).db


def test_short_words_show_in_their_own_share_alone(usual):
    short = measure_per(DESIGN.with_lengths(llr_bits=3, llr_int_bits=3, adc_bits=8), **STUDY)
    assert short.loss("word_lengths").db > usual.loss("word_lengths").db + 0.3
    assert [short.loss(cause) for cause in CAUSES[:-1]] == [usual.loss(cause) for cause in CAUSES[:-1]]


def test_a_station_that_sends_more_power_is_charged_for_it(usual, monkeypatch):
    send = link_schemes._send
    monkeypatch.setattr(link_schemes, "_send", lambda *given: 10**0.2 * send(*given))
    loud = measure_per(DESIGN, **STUDY | {"snr_db": [4, 6, 8], "schemes": ["fixed"]})
    assert loud.power().db == pytest.approx(usual.power().db + 4, abs=0.1)
    assert loud.curves["fixed"].snr_at(0.3).db == pytest.approx(usual.curves["fixed"].snr_at(0.3).db, abs=0.4)


@pytest.mark.parametrize(
    ("flag", "name", "far"),
    [("--unknown-gain", "gain_db", 60), ("--timing-error", "timing", 8), ("--frequency-offset", "step", 120)],
)
def test_a_front_end_far_out_of_range_harms_only_those_who_must_learn_it(cli, flag, name, far):
    words = ("per", *FLAGS, *SHORT, "--snr", 30, "--realizations", 16, "--schemes", "vp,fixed", "--jobs", 1, "--json")
    data = cli(*words, flag, far, "--unknown-phase", 10).data
    assert data["impairments"] == {"gain_db": 6, "phase": 10, "timing": 0.5, "step": 2} | {name: far}
    assert data["curves"]["vp"]["per"] == [0] and data["curves"]["fixed"]["per"][0] > 0.2


@pytest.mark.parametrize(("packets", "tones", "profile"), [("40mhz", 114, "tgn-d"), ("80mhz", 242, "tdl-a")])
def test_a_profile_fills_each_band(packets, tones, profile):
    design, channels = replace(DESIGN, packets=packets, sets=512), ChannelModel(profile=profile)
    result = measure_per(design, **STUDY | {"snr_db": [45], "realizations": 4}, schemes=["fixed"], channels=channels)
    assert result.curves["fixed"].per[0] == 0 and f"{tones} subcarriers" in result.to_dict()["channel_model"]
    assert result.experiment.channels.profile == profile


def test_each_word_has_places_of_its_own_user_across_the_band():
    places = packet_interleaver(Code("1/2", 648), DESIGN, 52, 7)
    tone, _, user, _ = np.unravel_index(places, (52, 7, 2, 4))
    assert len(np.unique(places)) == places.size == 4 * 648 and (user == [[0], [0], [1], [1]]).all()
    assert all(len(np.unique(word)) == 52 for word in tone)


def test_a_measured_band_keeps_its_subcarriers_together_and_in_order(tmp_path):
    H = bands(5, 30)
    H[:, 0], H[3, 9] = 0, np.nan
    np.save(tmp_path / "h.npy", H.transpose(2, 1, 3, 0))
    loaded = load_channels(tmp_path / "h.npy", DESIGN, axes="rx,f,tx,n", normalise=False)
    assert np.array_equal(loaded.matrices, H[[0, 1, 2, 4], 1:]) and "4 bands of 29 subcarriers" in str(loaded.notes)
    model = ChannelModel(measured=loaded.matrices).on_band(DESIGN.band)
    drawn = model.draw(np.random.default_rng(0), DESIGN, 1, 1).actual
    source = (drawn[:, None] == H[1]).all(axis=(2, 3)).argmax(axis=1)
    assert source[0] == 1 and source[-1] == 29 and set(np.diff(source)) == {0, 1}
    assert "resampled to 56" in model.describe()


def test_a_measured_band_carries_a_packet_and_lone_matrices_are_said_to_be_flat(cli):
    np.save("h.npy", 150 * bands(6, 56))
    words = ("per", *FLAGS, *SHORT, "--channels", "h.npy", "--snr", "0,35", "--realizations", 6, "--jobs", 1, "--json")
    whole, flat = cli(*words, "--axes", "n,f,rx,tx"), cli(*words, "--axes", "n,n,rx,tx")
    assert whole.data["curves"]["fixed"]["per"] == [1, 0] and "flat" not in whole.err
    assert whole.data["channel_model"] == "6 measured bands of 56 subcarriers"
    assert "packets are flat" in flat.err and "each flat over a packet" in flat.data["channel_model"]


def test_the_scale_of_measured_channels_is_only_a_shift_of_the_snr():
    def ber(scale_db):
        channels = ChannelModel(measured=10 ** (scale_db / 20) * bands(8, 56))
        study = {"schemes": ["one-gain", "fixed"], "snr_db": [6 - scale_db], "realizations": 8, "vectors": 4, "jobs": 1}
        result = measure_ber(replace(DESIGN, criterion="mmse"), channels=channels, **study)
        return [curve.ber[0] for curve in result.curves.values()]

    assert ber(-10) == pytest.approx(ber(0), rel=0.05)


def test_jobs_and_an_interruption_do_not_change_the_result(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("bdvp.studies.ber.chunk._PACKET_CHUNK_SAMPLES", 1 << 15)
    monkeypatch.setattr(checkpoint, "_SAVE_SECONDS", 0)
    study, seen = STUDY | {"snr_db": [0, 12], "schemes": ["fixed"], "realizations": 16}, []
    alone = measure_per(DESIGN, **study).to_dict()
    with pytest.raises(KeyboardInterrupt):
        measure_per(DESIGN, **study, checkpoints=tmp_path, progress=interrupt)
    resumed = measure_per(DESIGN, **study | {"jobs": 2}, checkpoints=tmp_path, progress=lambda n, _: seen.append(n))
    assert resumed.to_dict() == alone and alone["curves"]["fixed"]["unlocked"][0] > 0
    assert seen[0] == 2 * resumed.experiment.chunk_size


def test_the_reports_constellation_is_the_payload_only_after_the_correction(tmp_path):
    bits = np.random.default_rng(0).integers(0, 2, 2 * 6 * 52 * 8)
    channels = ChannelModel(measured=bands(2, 56))
    written = bdvp.write_vectors(DESIGN, tmp_path, payload=bits, channels=channels, snr_db=40, directed=False)
    sent = modulate(payload_symbols(bits, DESIGN)[: 6 * 52, :1], 16)
    heard, corrected = (np.abs(fold(samples) @ [1, 1j] - sent) for samples in first_packet(written))
    assert corrected.max() < 0.1 < np.median(heard)


@pytest.mark.slow
def test_run_goes_from_bands_and_a_payload_to_a_report(cli, monkeypatch):
    monkeypatch.setattr("bdvp.flow.regress", lambda *given, **more: bdvp.regress(*given, benches=["link"], **more))
    np.save("h.npy", bands(20, 56)[..., :1, :1])
    Path("sent.bin").write_bytes(bytes(range(128, 180)))
    words = ("--packets", "20mhz", "--users", 1, "--streams", 1, "--survivors", 1, "--payload", "sent.bin", "--jobs", 1)
    study = ("--snr", "0:5:25", "--realizations", 40, "--vectors", 2, "--target-ber", 0.05, "--timing-error", 0.25)
    result = cli("run", *words, *study, "--channels", "h.npy", "--axes", "n,f,rx,tx", "--out", "o", "--json")
    assert result.status == 0 and result.data["ber"]["impairments"]["timing"] == 0.25
    assert json.loads(Path("o/vectors/manifest.json").read_text())["payload_bits"] == 8 * 52
    page = Path("o/report.html").read_text(encoding="utf-8")
    assert "PASS: the RTL" in page and page.count("data:image/png") == 2 and "not measured" not in page
    assert all(f"<td>{cause.replace('_', ' ')}</td>" in page for cause in CAUSES) and "unlocked streams" in page


def test_the_example_learns_its_front_end(capsys):
    example = runpy.run_path(str(ROOT / "examples/own_front_end.py"))
    decisions, found = example["decisions"], example["found"]
    assert np.mean(decisions.symbols != example["symbols"]) < 0.01 and "streams: 100%" in capsys.readouterr().out
    assert (found.timing.mean(), found.step.mean()) == pytest.approx((example["DELAY"], example["TURN"]), abs=0.05)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("per --timing-error 0.5", "add --packets"),
        ("run --unknown-gain 3", "add --packets"),
        ("per --data-symbols 20", "add --packets"),
        ("ber --schemes learnt", "add --packets"),
        ("per --packets 160mhz", "20mhz, 40mhz, 80mhz"),
        ("per --packets 20mhz --unknown-gain -1", "unknown gain in dB"),
        ("per --packets 20mhz --unknown-phase 360", "unknown phase in degrees"),
        ("per --packets 20mhz --timing-error nan", "timing error in samples"),
        ("per --packets 20mhz --frequency-offset 1000", "frequency offset in degrees"),
        ("per --packets 20mhz --gain-error 0.02", "--unknown-gain"),
        ("per --packets 20mhz --data-symbols 2", "a word of 1944 bits takes 10"),
        ("per --packets 20mhz --subcarriers 64", "have 56 subcarriers"),
        ("per --packets 20mhz --profile tgn-z", "tgn-d"),
        ("per --packets 20mhz --profile tgn-d --taps 4", "its own taps"),
        ("per --packets 20mhz --schemes fixed-host", "has no packets"),
    ],
)
def test_bad_flags_are_named_before_anything_is_written(cli, words, cause):
    result = cli(*words.split(), "--out", "o")
    assert result.status == 2 and cause in result.err and not list(Path().glob("o/*"))


def test_impairments_must_be_of_their_class():
    with pytest.raises(BdvpError, match="must be an Impairments"):
        measure_per(DESIGN, impairments={"timing": 1})
    assert measure_ber(DESIGN, schemes=["vp"], snr_db=[9], realizations=2).experiment.impairments == Impairments()
