import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import rayleigh

from bdvp import ChannelModel, Design, measure_goodput
from bdvp.fixedpoint import PacketLink
from bdvp.model import linear_client, wmmse
from bdvp.model.arrays import complex_normal
from bdvp.model.impairments import FrontEnds, Impairments
from bdvp.model.qam import mean_energy, modulate
from bdvp.studies.goodput.delivery import deliver
from bdvp.studies.goodput.learners import LEARNERS
from bdvp.studies.goodput.modes import choose_modes
from bdvp.studies.goodput.senders import Knowledge

pytestmark = pytest.mark.slow
LINK = Design(qam=64, scope="joint", criterion="mmse", packets="20mhz")


def channels(packets):
    drawn = ChannelModel().on_band(LINK.band).draw(np.random.default_rng(0), LINK, packets).actual
    return drawn.reshape(packets, -1, LINK.users, LINK.streams, LINK.antennas)


def sent(scheme, snr_db, packets, back_offs_db=(0.0,), design=LINK, path_loss_db=(0, 0)):
    """The modes that `scheme` chooses, and the mean goodput at each back-off."""
    levels, rng = 10 ** (-np.array(path_loss_db) / 10), np.random.default_rng(0)
    H = channels(packets) * np.sqrt(levels)[:, None, None]
    known = Knowledge(design, H, 10 ** (-snr_db / 10), levels, 0.0, Impairments())
    modes = choose_modes(LEARNERS[scheme], known, np.array(back_offs_db), rng)
    return modes, (modes.offered * deliver(LEARNERS[scheme], known, H, modes, rng)).sum(axis=-1).mean(axis=-1)


@pytest.mark.parametrize("scheme", LEARNERS)
def test_every_learner_delivers_what_it_expects_and_little_if_it_asks_for_more(scheme):
    modes, (fair, bold) = sent(scheme, 14, 30, (0.0, -4.0))
    assert fair == pytest.approx(modes.expected[0].sum(axis=-1).mean(), rel=0.08) and bold < 0.4 * fair


@pytest.mark.parametrize("scope", ["user", "joint"])
@pytest.mark.parametrize("scheme", LEARNERS)
def test_every_scheme_pays_for_its_pilots_and_cannot_do_without_them(scheme, scope, monkeypatch):
    design, bits = replace(LINK, scope=scope), 6 if scheme == "fixed" else 8
    assert sent(scheme, 45, 2, design=design)[1] == pytest.approx(4 * bits * 5 / 6 * 20 / 24)
    apply = FrontEnds.apply

    def with_pilots_turned(self, y, band):
        return apply(self, y, band) * np.where(np.arange(y.shape[1]) < 4, 1j, 1)[:, None, None]

    monkeypatch.setattr(FrontEnds, "apply", with_pilots_turned)
    assert sent(scheme, 45, 2, design=design)[1] == 0


def test_only_a_linear_scheme_saves_pilots_by_sending_fewer_streams():
    for scheme in ("linear-wmmse", "vp"):
        modes, goodput = sent(scheme, -2, 4)
        streams, carried = modes.streams.sum(axis=-1, keepdims=True), modes.bits.sum(axis=-1)
        share = 20 / (20 + (4 if scheme == "vp" else streams))
        assert streams.max() < 4 and goodput > 1
        np.testing.assert_allclose(modes.offered, share * carried * np.array([1 / 2, 2 / 3, 3 / 4, 5 / 6])[modes.rate])


def test_the_bit_true_link_has_all_streams_and_one_modulation_for_each_user():
    modes, goodput = sent("fixed", 35, 3, path_loss_db=(0, 25))
    strong, weak = np.moveaxis(modes.bits[0], 1, 0)
    assert (strong == 6).all() and np.isin(weak, (2, 4)).all() and not np.ptp(weak, axis=-1).any() and goodput > 8


def test_a_station_that_sends_more_power_gains_nothing(monkeypatch):
    (_, honest), send = sent("fixed", 12, 6, (0.0, -1.0, -2.0)), PacketLink.send
    monkeypatch.setattr(PacketLink, "send", lambda *given, **named: 2 * send(*given, **named))
    np.testing.assert_array_equal(sent("fixed", 12, 6, (0.0, -1.0, -2.0))[1], honest)


@pytest.mark.parametrize(("streams", "loss"), [((2, 2), 1.2), ((1, 1), 1.4)])
def test_the_linear_client_is_near_one_that_is_told_the_channel_and_knows_its_own_error(streams, loss):
    rng, band, H = np.random.default_rng(0), LINK.band, 10 * channels(8)
    rows = H.reshape(-1, *H.shape[2:])
    precoders = wmmse.regularised(rows, streams)
    told = wmmse.mmse_receivers(rows, precoders, streams).sinr.reshape(*H.shape[:2], -1)[:, band.is_data]
    precoders = linear_client.smoothed_precoders(H, precoders.reshape(*H.shape[:2], 4, -1), streams)
    points = modulate(rng.integers(0, 4, (8, 20, 52, sum(streams))), 4) / np.sqrt(mean_energy(4))
    y = np.einsum("pfuat,pfts,pnfs->pnfua", H, precoders, linear_client.with_pilots(points, band), optimize=True)
    y += complex_normal(rng, *y.shape)
    y = Impairments().draw(rng, LINK, 8).apply(y.reshape(*y.shape[:3], -1), band).reshape(y.shape)
    found, sinr = linear_client.receive(y, band, streams)
    error = (np.abs(found - points) ** 2).mean(axis=1)
    assert (error * told).mean() == pytest.approx(loss, abs=0.1) and (error * sinr).mean() == pytest.approx(1, abs=0.12)


def test_the_command_takes_the_front_end_flags_and_a_file_of_bands(cli):
    np.save("h.npy", rayleigh(3, 1, 2, 3).repeat(8, axis=1))
    words = ("--streams", 1, "--packets", "20mhz", "--channels", "h.npy", "--axes", "n,f,rx,tx", "--snr", "0:20:40")
    result = cli("goodput", *words, "--realizations", 4, "--frequency-offset", 1, "--unknown-gain", 3, "--out", "o")
    assert result.status == 0, result.err
    data = json.loads(Path("o/goodput.json").read_text())
    assert result.out.splitlines()[-1] == data["verdict"]
    assert data["impairments"] == {"gain_db": 3, "phase": 180, "timing": 0.5, "step": 1}
    assert "Receivers learn from pilots" in result.out and "3 measured channels were reused" in result.out


def test_the_front_ends_reach_the_clients_and_jobs_change_nothing():
    def study(**settings):
        return measure_goodput(LINK, schemes=["vp", "fixed"], snr_db=[30], realizations=3, **settings).to_dict()

    usual, spun = study(jobs=1), study(impairments=Impairments(timing=16))
    assert study(jobs=2) == usual
    for name in ("vp", "fixed"):
        assert spun["curves"][name]["goodput"][0] < 0.5 * usual["curves"][name]["goodput"][0]
