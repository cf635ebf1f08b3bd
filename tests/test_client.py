"""The client and `PacketLink`: the specification, the float model, the range that it holds, and bad packets."""

import numpy as np
import pytest
from helpers import long, rayleigh

import bdvp
from bdvp import BdvpError, Design, WordLengths
from bdvp.fixedpoint import PacketLink
from bdvp.fixedpoint.blocks import TOPS
from bdvp.fixedpoint.client import Tracker, demap
from bdvp.fixedpoint.client_chain import client_words
from bdvp.fixedpoint.client_formats import ClientBeats
from bdvp.model.client import learn
from bdvp.model.frame import BANDS, PILOT_SYMBOLS
from bdvp.model.impairments import FrontEnds, Impairments
from bdvp.vectors.client_cases import any_words, directed_packets, joined, packet
from bdvp.vectors.stored import Stored
from bdvp.vectors.traffic import plans

DESIGN = Design(packets="20mhz", qam=256, scope="joint", criterion="mmse", survivors=2)
QAM, SNR_DB, PACKETS = (256, 4), 40, 6
SMALL = Design(packets="20mhz", users=1, streams=1, qam=16, survivors=1)


@pytest.fixture(scope="module")
def arrived():
    """The link, the symbols, and the samples before any front end. The second user is 12 dB weaker."""
    link, rng = PacketLink(DESIGN), np.random.default_rng(0)
    H = rayleigh(PACKETS, 3, 4, 4) * np.array([1, 1, 0.25, 0.25])[:, None] / np.sqrt(3)
    H = np.fft.fft(H, 64, axis=1)[:, link.tones]
    symbols = rng.integers(0, np.repeat(QAM, 2), (PACKETS, 14, 52, 4))
    x = link.send(H, symbols, qam=QAM, snr_db=SNR_DB)
    y = np.einsum("pkrt,pskt->pskr", H, x)
    return link, symbols, y + 10 ** (-SNR_DB / 20) * rayleigh(*y.shape, seed=1)


def front_ends(gain_db=0.0, phase=0.0, timing=0.0, step=0.0):
    return FrontEnds(*(np.full((PACKETS, 4), value) for value in (gain_db, phase, timing, step)))


def assert_kernel_is_specification(design, beats):
    words, tracker = client_words(beats, design), Tracker(design)
    for n, beat in enumerate(map(ClientBeats._make, zip(*beats, strict=True))):
        tracked = tracker.take(beat)
        for name, word in tracked._asdict().items():
            assert np.array_equal(getattr(words.tracked, name)[n], word), (n, name)
        saturated = False
        for stream, (z, precision) in enumerate(zip(tracked.corrected, tracked.precision, strict=True)):
            i, q = (demap(part, precision, int(beat.modulation), design.formats) for part in z)
            assert words.symbols[n, stream] == i[0] << len(q[1]) | q[0]
            assert words.llrs[n, stream].tolist() == (q[1] + i[1] + [0] * 8)[: 2 * design.axis_bits]
            saturated |= i[2] or q[2]
        assert words.llr_saturated[n] == saturated
        tracker = Tracker(design) if beat.last else tracker


@pytest.mark.slow
def test_the_kernel_equals_the_specification():
    design, rng = Design(packets="40mhz", qam=16), np.random.default_rng(0)
    beats = [packet(rng, design, tones=4, data_symbols=1), any_words(rng, design, 10, symbol_beats=2)]
    assert_kernel_is_specification(design, joined(beats))


@pytest.mark.parametrize("bits", [long(9), long(24)])
def test_the_kernel_equals_the_specification_on_every_directed_packet(bits):
    design = Design(packets="20mhz", streams=1, qam=256, word_lengths=WordLengths(adc_bits=bits))
    cases = directed_packets(np.random.default_rng(bits), design)
    assert_kernel_is_specification(design, joined([beats for _, beats in cases]))


@pytest.mark.parametrize(("name", "tones", "data"), [("20mhz", 56, 52), ("40mhz", 114, 108), ("80mhz", 242, 234)])
def test_the_bands_are_those_of_802_11ac(name, tones, data):
    assert (len(BANDS[name].tones), BANDS[name].is_data.sum()) == (tones, data)


def test_the_link_carries_each_users_modulation_through_unknown_front_ends(arrived):
    link, symbols, y = arrived
    errors = Impairments().draw(np.random.default_rng(2), DESIGN, PACKETS)
    decisions, plain = link.receive(errors.apply(y, DESIGN.band), qam=QAM), link.receive(y, qam=QAM).estimates
    assert np.array_equal(decisions.symbols, symbols)
    bits, is_used = symbols[..., None] >> np.arange(8) & 1, np.arange(8) < np.array([8, 8, 2, 2])[:, None]
    assert np.array_equal(np.sign(decisions.llrs), (1 - 2 * bits) * is_used)

    found = decisions.estimates
    assert found.locked.all()
    assert np.allclose(20 * np.log10(plain.gain / found.gain), errors.gain_db, atol=0.02)
    assert np.allclose(found.timing, errors.timing, atol=0.01)
    assert np.allclose(found.step, errors.step, atol=0.2)
    missed = found.phase - errors.phase - errors.step * (y.shape[1] - 1)
    assert np.allclose((missed + 180) % 360, 180, atol=1)


def test_the_words_follow_the_float_model(arrived):
    link, _, y = arrived
    y = Impairments().draw(np.random.default_rng(3), DESIGN, PACKETS).apply(y, DESIGN.band)
    words, floats = link.receive(y, qam=QAM), learn(y, DESIGN.band, DESIGN.streams)
    difference = words.corrected - floats.corrected[:, PILOT_SYMBOLS:, link.is_data]
    assert np.sqrt(np.mean(np.abs(difference) ** 2)) < 0.001
    assert np.allclose(words.estimates.noise, floats.estimates.noise, rtol=0.15)
    assert floats.estimates.locked.all()


def test_the_noise_estimate_is_the_noise(arrived):
    link, _, y = arrived
    found = link.receive(y + 0.05 * rayleigh(*y.shape, seed=4), qam=QAM).estimates
    assert np.mean(found.noise / (0.05 * found.gain) ** 2) == pytest.approx(1.15, abs=0.15)


@pytest.mark.parametrize(("error", "held", "lost"), [("gain_db", -18, -60), ("timing", -0.7, 1.5), ("step", 4, 60)])
def test_it_holds_its_range_and_says_when_it_is_far_past_it(arrived, error, held, lost):
    link, symbols, y = arrived
    inside, outside = (link.receive(front_ends(**{error: x}).apply(y, DESIGN.band), qam=QAM) for x in (held, lost))
    assert inside.estimates.locked.all()
    assert np.mean(inside.symbols != symbols) < 0.002
    assert not outside.estimates.locked[:, :2].any()


def test_a_signal_that_clips_is_flagged_and_shows_in_the_noise(arrived):
    link, symbols, y = arrived
    inside, outside = (link.receive(front_ends(gain_db=x).apply(y, DESIGN.band), qam=QAM) for x in (9, 30))
    assert np.mean(inside.symbols != symbols) < 0.002
    assert not inside.adc_saturated.any()
    assert outside.adc_saturated[:, 0].all()
    assert (outside.estimates.noise[:, :2] > 100 * inside.estimates.noise[:, :2]).all()


@pytest.mark.parametrize("first", [0, PILOT_SYMBOLS], ids=["all", "after the pilot symbols"])
@pytest.mark.parametrize("level", [0, 1, 1e6], ids=["zeros", "noise", "full scale"])
def test_a_bad_packet_is_flagged_and_does_not_harm_the_next(arrived, level, first):
    link, _, y = arrived
    spoilt = y.copy()
    spoilt[0, first:] = level * rayleigh(*y[0, first:].shape)
    good, bad = link.receive(y, qam=QAM), link.receive(spoilt, qam=QAM)
    assert not bad.estimates.locked[0].any()
    assert bad.adc_saturated[0].all() == (level > 1)
    assert np.array_equal(bad.corrected[1:], good.corrected[1:])
    assert np.array_equal(bad.llrs[1:], good.llrs[1:])


def test_a_packet_that_breaks_the_frame_is_flagged():
    cases = directed_packets(np.random.default_rng(0), SMALL)
    locked = {name: client_words(beats, SMALL).tracked.locked[-1].all() for name, beats in cases}
    broken = [name for name in locked if name.startswith(("cut after", "no tlast", "a beat of the wrong kind"))]
    assert len(broken) == 12
    assert not any(locked[name] for name in broken)
    assert locked["the whole band"]


@pytest.mark.parametrize("design", [SMALL, DESIGN], ids=Design.describe)
def test_the_directed_packets_reach_the_limits(design):
    cases = list(directed_packets(np.random.default_rng(1), design))
    tracked = client_words(joined([beats for _, beats in cases]), design).tracked
    for precisions in tracked.precision.T:
        assert set(np.frexp(precisions)[1]) >= set(range(7, 21))
    creeping = client_words(dict(cases)["creeping out of lock"], design).tracked.locked
    # Among the small errors, where one step more or less moves the beat at which the lock goes.
    assert creeping[-40].all() and not creeping[-8:].any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda link: PacketLink(Design()), "a design with packets"),
        (lambda link: link.send(np.ones((1, 52, 1, 1)), np.zeros((1, 1, 52, 1), int)), r"\(packets, 56, 1, 1\)"),
        (lambda link: link.send(np.ones((1, 56, 1, 1)), np.zeros((1, 1, 56, 1), int)), "data symbols, 52, 1"),
        (lambda link: link.send(np.ones((1, 56, 1, 1)), np.full((1, 1, 52, 1), 4), qam=[4]), "no index of 4-QAM"),
        (lambda link: link.receive(np.ones((1, 4, 56, 1))), "data after the 4 pilot symbols"),
        (lambda link: link.receive(np.full((1, 5, 56, 1), np.nan)), "not finite"),
        (lambda link: link.receive(np.ones((1, 5, 56, 1)), qam=[64]), "one of 4, 16, not 64"),
        (lambda link: link.receive(np.ones((1, 5, 56, 1)), qam=16), "a modulation for each"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(BdvpError, match=message):
        call(PacketLink(SMALL))


@pytest.mark.slow
def test_the_verilog_equals_the_model(tmp_path):
    vectors = bdvp.write_vectors(SMALL, tmp_path / "vectors", realizations=1, vectors=1)
    result = bdvp.regress(vectors, tmp_path / "out", benches=["client", "client_axi", "link"])
    assert result.passed, result


def test_a_replay_is_split_only_where_every_users_packet_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(plans, "_REPLAY_WORK", 1)
    design, client = Design(streams=1, packets="20mhz"), TOPS["client"]
    stored = Stored(bdvp.write_vectors(design, tmp_path, realizations=2, vectors=1))
    ends = np.array([share[-1] for share in plans.shares(client, stored, np.arange(stored.vectors_for(client)))])
    assert len(ends) > 1 and all(stored.lasts(client, client.path, ends, user).all() for user in range(2))
