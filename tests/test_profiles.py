import numpy as np
import pytest

from bdvp import BdvpError, ChannelModel
from bdvp.model import Link
from bdvp.model.frame import BANDS
from bdvp.model.profiles import PROFILES, profile_channels


@pytest.mark.parametrize(("name", "used", "data"), [("20mhz", 56, 52), ("40mhz", 114, 108), ("80mhz", 242, 234)])
def test_a_plan_has_the_standards_counts(name, used, data):
    plan = BANDS[name]
    assert (len(set(plan.tones)), plan.is_data.sum()) == (used, data)
    assert 0 not in plan.tones and (plan.tones == -plan.tones[::-1]).all()


@pytest.mark.parametrize(
    ("name", "spread_ns"), [("exp-50ns", 50), ("tgn-b", 15.6), ("tgn-d", 50), ("tdl-a", 30), ("tdl-c", 100)]
)
def test_channels_have_unit_power_and_the_published_delay_spread(name, spread_ns):
    clusters = PROFILES[name].clusters
    delays = np.concatenate([cluster.delays_ns for cluster in clusters])
    powers = 10 ** (np.concatenate([cluster.powers_db for cluster in clusters]) / 10)
    assert np.cov(delays, aweights=powers, ddof=0) ** 0.5 == pytest.approx(spread_ns, rel=0.01)
    H = profile_channels(np.random.default_rng(0), PROFILES[name], np.array([-4, 8]), Link(), 400)
    assert np.mean(np.abs(H) ** 2) == pytest.approx(1, abs=0.05)
    # 12 subcarriers are 3.75 MHz.
    expected = np.average(np.exp(-2j * np.pi * 3.75e-3 * delays), weights=powers)
    assert np.mean(H[:, 1] * H[:, 0].conj()) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("name", "least", "most"), [("tdl-c", 0, 0.1), ("tgn-d", 0.45, 0.7), ("tgn-b", 0.55, 0.85)])
def test_only_the_tgn_models_correlate_neighbouring_antennas(name, least, most):
    H = profile_channels(np.random.default_rng(0), PROFILES[name], np.arange(-128, 128, 8), Link(tx=16), 40)
    first = H[:, :, :2]
    correlation = (first[..., 1:] * first[..., :-1].conj()).mean(axis=(1, 2, 3)) / np.mean(np.abs(first) ** 2)
    assert least < np.abs(correlation).mean() < most


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"profile": "tgn-z"}, "tgn-d"),
        ({"profile": "tdl-a", "subcarriers": 64}, "its own taps"),
        ({"profile": "tgn-d", "tx_correlation": 0.5}, "its own antenna correlation"),
        ({"profile": "tdl-a", "measured": np.ones((1, 1, 1))}, "not measured ones"),
    ],
)
def test_a_profile_refuses_what_contradicts_it(settings, cause):
    with pytest.raises(BdvpError, match=cause):
        ChannelModel(**settings)


def test_per_takes_a_profile_and_its_help_names_them_all(cli, capsys):
    words = ("--profile", "TDL-A", "--schemes", "linear-zf", "--snr", 30, "--realizations", 2, "--json")
    assert cli("per", *words).data["channel_model"] == "TDL-A, 30 ns, 52 subcarriers in 20 MHz"
    with pytest.raises(SystemExit):
        cli("per", "--help")
    text = "".join(capsys.readouterr().out.split())
    assert all(name in text and name in ChannelModel.__doc__ for name in PROFILES)
