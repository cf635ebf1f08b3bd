import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import rayleigh
from scipy.optimize import minimize
from scipy.special import exp1

from bdvp import Design, measure_rates
from bdvp.model import (
    BdvpError,
    ChannelModel,
    FloatTransmitter,
    Link,
    bd_water_filling,
    block_diagonalize,
    modulate,
    modulo_llrs,
    modulo_receive,
    perturb,
    sum_capacity,
)
from bdvp.model.bd import right_inverse
from bdvp.model.channels import Draw
from bdvp.model.rates import ideal_perturbation_rate, inversion_rate
from bdvp.studies.ber.schemes import SCHEMES, transmit


@pytest.mark.parametrize("qam", [4, 16, 64, 256])
def test_qam_is_gray_round_the_modulo_circle(qam):
    side, index = int(qam**0.5), np.arange(qam)
    points = modulate(index, qam, tau=2.0)
    assert sorted(set(points.real)) == [2.0 * (2 * m + 1 - side) / (2 * side) for m in range(side)]
    assert (modulo_receive(points + 6 - 4j, 1, qam, 2.0) == index).all()
    for step in (2 / side, 2j / side):
        assert (np.bitwise_count(modulo_receive(points + step, 1, qam, 2.0) ^ index) == 1).all()


def test_llrs_respect_the_modulo():
    # 0.45 lies 0.2 from the point +1/4 (bit 1), and 0.3 from -1/4 (bit 0) the short way round.
    assert modulo_llrs([0.45 - 0.25j], 1.0, 4, 0.1)[0] == pytest.approx([0.25 / 0.1, (0.2**2 - 0.3**2) / 0.1])
    y = rayleigh(100, 2)
    bits = modulo_receive(y, 2.0, 64)[..., None] >> np.arange(6) & 1
    assert ((modulo_llrs(y, 2.0, 64, 0.1) < 0) == bits).all()


@pytest.mark.parametrize(("users", "streams", "tx"), [(2, 2, 4), (3, 2, 8), (1, 3, 5), (4, 1, 4)])
def test_bd_leaks_nothing_and_equals_the_fast_inverse(users, streams, tx):
    H = rayleigh(20, users * streams, tx)
    precoders, effective = block_diagonalize(H, users)
    heard = H.reshape(20, users, 1, streams, tx) @ precoders[:, None]
    assert np.abs(heard[:, ~np.eye(users, dtype=bool)]).max(initial=0) < 1e-12
    assert np.abs(precoders.conj().mT @ precoders - np.eye(streams)).max() < 1e-12
    columns = (precoders @ np.linalg.inv(effective)).transpose(0, 2, 1, 3).reshape(20, tx, -1)
    np.testing.assert_allclose(right_inverse(H), columns, atol=1e-9)


def test_the_transmitter_is_the_papers_chain():
    H, link = rayleigh(30, 4, 4), Link(qam=16, gain="vector")
    symbols = np.random.default_rng(0).integers(0, 16, (30, 10, 4))
    s = modulate(symbols, 16).reshape(30, 10, 2, 2).transpose(0, 2, 1, 3)
    inverse = np.linalg.inv(block_diagonalize(H, 2)[1])
    gamma = (np.abs((s + perturb(inverse, s, 1.0)) @ inverse.mT) ** 2).sum(axis=-1)
    x, gain, _ = FloatTransmitter(H, link).encode(symbols)
    np.testing.assert_allclose(gain[..., ::2] ** 2, gamma.mT)
    assert (modulo_receive(x @ H.mT, gain, 16) == symbols).all()


def test_mmse_minimises_the_regularised_metric():
    H, link = rayleigh(20, 2, 3), Link(users=2, streams=1, tx=3, scope="joint", criterion="mmse", gain="vector")
    symbols = np.random.default_rng(0).integers(0, 4, (20, 8, 2))
    s, shrink = modulate(symbols, 4), np.linalg.inv(H @ H.conj().mT + 0.1 * np.eye(2))
    sent = s + perturb(np.linalg.cholesky(shrink).conj().mT, s, 1.0)
    x, gain, _ = FloatTransmitter(H, link, snr_db=10).encode(symbols)
    np.testing.assert_allclose(x * gain[..., :1], sent @ (H.conj().mT @ shrink).mT, atol=1e-9)
    with pytest.raises(BdvpError, match="snr_db"):
        FloatTransmitter(H, link)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("options", [{}, {"scope": "joint", "criterion": "mmse", "tx": 5}, {"gain": "vector"}])
def test_every_scheme_meets_the_power_constraint(scheme, options):
    design = Design(**options)
    H = rayleigh(40, 4, design.antennas)
    every = np.tile(list(itertools.product(range(4), repeat=4)), (40, 1, 1))
    if scheme == "fixed" and design.gain == "vector":
        with pytest.raises(BdvpError, match="float model only"):
            transmit(scheme, design, Draw(H, H), every, 20.0)
        return
    reception = transmit(scheme, design, Draw(H, H), every, 20.0)
    power = (np.abs(reception.x) ** 2).sum(axis=-1).mean(axis=-1)
    # Ties between two perturbations of equal metric but unequal MMSE power leave a little slack.
    np.testing.assert_allclose(power, 2, rtol=0.01 if scheme == "fixed" or "criterion" in options else 1e-9)
    if scheme in ("linear-rzf", "linear-wmmse"):  # They let interference through, unless they expect next to no noise.
        reception = transmit(scheme, design, Draw(H, H), every, 100.0)
    if design.criterion == "zf":
        assert (reception.decide(np.zeros(every.shape)) == every).all()


@pytest.mark.parametrize("scheme", ["vp", "fixed"])
def test_gamma_from_probes_gives_unit_power(scheme):
    design, H = Design(streams=3, qam=64), rayleigh(100, 6, 6)
    symbols = np.random.default_rng(0).integers(0, 64, (100, 2000, 6))
    power = (np.abs(transmit(scheme, design, Draw(H, H), symbols, 30.0).x) ** 2).sum(axis=-1).mean(axis=-1) / 2
    assert power.mean() == pytest.approx(1, abs=0.01) and np.abs(power - 1).max() < 0.06


@pytest.mark.parametrize("snr_db", [-5, 10, 30])
@pytest.mark.parametrize(("users", "streams", "tx"), [(2, 2, 4), (3, 1, 5), (1, 3, 3)])
def test_rates_are_ordered_on_every_channel(users, streams, tx, snr_db):
    H = rayleigh(100, users * streams, tx)
    singular = np.linalg.svd(block_diagonalize(H, users)[1], compute_uv=False)
    filling, ideal = bd_water_filling(H, users, snr_db).rate, ideal_perturbation_rate(singular, snr_db)
    assert (sum_capacity(H, users, snr_db) >= filling - 1e-3).all()
    assert (filling >= ideal - 1e-9).all() and (ideal >= inversion_rate(singular, snr_db) - 1e-9).all()


def test_water_filling_gives_parallel_streams_at_its_rate():
    H = rayleigh(20, 4, 5)
    precoders, filters, rate = bd_water_filling(H, 2, 5.0)
    links = (filters @ H.reshape(20, 2, 2, 5)).reshape(20, 4, 5) @ precoders.transpose(0, 2, 1, 3).reshape(20, 5, 4)
    gains = np.diagonal(links, axis1=1, axis2=2)
    assert np.abs(links - gains[..., None] * np.eye(4)).max() < 1e-12
    np.testing.assert_allclose((np.abs(precoders) ** 2).sum(axis=(1, 2, 3)), 2)
    np.testing.assert_allclose(np.log2(1 + np.abs(gains) ** 2 * 10**0.5).sum(axis=1), rate)


def test_sum_capacity_equals_a_general_optimiser():
    H = rayleigh(1, 4, 4)

    def negative_rate(values):
        roots = values.view(complex).reshape(2, 2, 2) * np.sqrt(2) / np.linalg.norm(values)
        scaled = (roots @ H.reshape(2, 2, 4)).reshape(4, 4)
        return -np.linalg.slogdet(np.eye(4) + scaled.conj().T @ scaled)[1] / np.log(2)

    best = minimize(negative_rate, np.random.default_rng(0).normal(size=16))
    assert sum_capacity(H, 2, 0.0)[0] == pytest.approx(-best.fun, abs=1e-3)


def test_mean_inversion_rate_matches_its_integral():
    # With one stream per user, each user's power gain is exponential: the rate is e^(1/rho) E1(1/rho) / ln 2.
    result = measure_rates(Link(users=3, streams=1), snr_db=[10], realizations=3000)
    assert abs(result.rates["ci"][0] - 3 * np.exp(0.1) * exp1(0.1) / np.log(2)) < 1.5 * result.ci95["ci"][0] < 0.2
    np.testing.assert_allclose(result.rates["vp-found"], result.rates["ci"])


def test_channel_impairments_have_their_statistics():
    rng, link = np.random.default_rng(0), Link()
    actual, known = ChannelModel(csi_error=0.1, tx_correlation=0.7, rx_correlation=0.4).draw(rng, link, 40_000)

    def correlation(a, b):
        return np.mean(a * b.conj()).real

    assert correlation(actual, actual) == pytest.approx(1, abs=0.02)
    assert correlation(actual[..., 0], actual[..., 2]) == pytest.approx(0.49, abs=0.02)
    assert correlation(actual[:, 0], actual[:, 1]) == pytest.approx(0.4, abs=0.02)
    assert correlation(actual[:, 1], actual[:, 2]) == pytest.approx(0, abs=0.02)
    assert correlation(actual - known, actual - known) == pytest.approx(0.1, abs=0.005)
    assert correlation(actual - known, known) == pytest.approx(0, abs=0.005)
    tones = ChannelModel(subcarriers=16, taps=3).draw(rng, link, 2000).actual.reshape(2000, 16, 4, 4)
    assert correlation(tones, tones) == pytest.approx(1, abs=0.02)
    assert np.abs(np.fft.ifft(tones, axis=1)[:, 3:]).max() < 1e-12 < np.abs(tones[:, 0] - tones[:, 1]).min()


def test_sixteen_streams_fit_one_float_lattice():
    H, link = rayleigh(2, 16, 16), Link(users=4, streams=4, scope="joint", gain="vector")
    symbols = np.random.default_rng(0).integers(0, 4, (2, 4, 16))
    x, gain, _ = FloatTransmitter(H, link).encode(symbols)
    assert (modulo_receive(x @ H.mT, gain, 4) == symbols).all()


def test_two_threads_can_find_their_gains_at_once(monkeypatch):
    both_inside = threading.Barrier(2, timeout=30)
    monkeypatch.setattr("bdvp.model.transmitter.block_gamma", lambda *_: both_inside.wait())
    transmitters = [FloatTransmitter(np.eye(4, dtype=complex)[None], Link()) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda each: each.mean_gamma, transmitters)) == [0, 1]
