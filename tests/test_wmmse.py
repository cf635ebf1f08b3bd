import numpy as np
import pytest
from helpers import rayleigh

from bdvp.model import sum_capacity
from bdvp.model.rates import water_fill
from bdvp.model.wmmse import mmse_receivers, owners, weighted_mmse


def textbook_sinr(channels, precoders, streams):
    """`h^H (I + the other streams' covariance)^-1 h` for each stream."""
    columns = []
    for stream, user in enumerate(owners(streams)):
        heard = channels[:, user] @ precoders
        own, others = heard[..., stream : stream + 1], np.delete(heard, stream, axis=-1)
        covariance = np.eye(heard.shape[1]) + others @ others.conj().mT
        columns.append((own.conj().mT @ np.linalg.solve(covariance, own))[:, 0, 0].real)
    return np.stack(columns, axis=1)


@pytest.mark.parametrize("snr_db", [-5, 10, 30])
@pytest.mark.parametrize(("streams", "tx"), [((2, 2), 4), ((2, 1), 4), ((0, 2), 4), ((1, 2, 1), 8)])
def test_the_sum_rate_never_falls_and_never_passes_the_capacity(streams, tx, snr_db):
    H = rayleigh(20, len(streams), 2, tx)
    channels, rates = H * 10 ** (snr_db / 20), []
    for rounds in range(12):
        precoders = weighted_mmse(channels, streams, rounds)
        np.testing.assert_allclose((np.abs(precoders) ** 2).sum(axis=(1, 2)), len(streams))
        rates.append(np.log2(1 + textbook_sinr(channels, precoders, streams)).sum(axis=1))
    assert np.diff(rates, axis=0).min() > -1e-9 and (rates[-1] > rates[0]).all()
    assert (rates[-1] < sum_capacity(H.reshape(20, -1, tx), len(streams), snr_db) + 1e-3).all()


@pytest.mark.parametrize("snr_db", [-5, 5, 15])
def test_one_user_converges_to_water_filling(snr_db):
    channels = rayleigh(30, 1, 3, 4) * 10 ** (snr_db / 20)
    gains = np.linalg.svd(channels[:, 0], compute_uv=False) ** 2
    powers = (np.abs(weighted_mmse(channels, [3], 3000)) ** 2).sum(axis=1)
    np.testing.assert_allclose(powers, water_fill(gains, 1), atol=2e-3)


def test_the_receivers_are_unbiased_and_have_the_textbook_sinr():
    channels, precoders, streams = 3 * rayleigh(10, 2, 2, 4), rayleigh(10, 4, 3, seed=1), (2, 1)
    combiners, sinr = mmse_receivers(channels, precoders, streams)
    np.testing.assert_allclose(sinr, textbook_sinr(channels, precoders, streams))
    gains = np.einsum("csa,csat,cts->cs", combiners, channels[:, owners(streams)], precoders)
    np.testing.assert_allclose(gains, 1)
