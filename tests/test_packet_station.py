"""The station with packets: its design key, its models against each other, and what it promises a client."""

from dataclasses import replace

import numpy as np
import pytest

from bdvp import BdvpError, Design, load_design, save_design
from bdvp.fixedpoint import levelling, packet_beats
from bdvp.fixedpoint.kernels import packets as kernel
from bdvp.fixedpoint.packet_formats import Levelling
from bdvp.fixedpoint.packet_transmitter import PacketTransmitter, packet_starts, packet_words
from bdvp.fixedpoint.preparation import noise_words
from bdvp.fixedpoint.prepare_formats import Status
from bdvp.model.arrays import complex_normal, real_vectors
from bdvp.model.frame import PILOT_SYMBOLS, PLAIN_SIZE, PLAIN_SYMBOLS
from bdvp.model.packet_transmitter import FloatPacketTransmitter
from bdvp.model.qam import fold, modulate

JOINT = Design(packets="20mhz", qam=256, scope="joint", criterion="mmse", survivors=2)
APART = Design(packets="20mhz", qam=64, tx=6)
SHORT = APART.with_lengths(channel_bits=8, gain_bits=3, precoder_bits=6)
LONG = APART.with_lengths(channel_bits=18, gain_bits=16, precoder_bits=24)
STARTS = np.array([0, 1, 4, 6])
PACKETS = list(map(slice, STARTS, [*STARTS[1:], 11]))
STATIONS = {
    "float": lambda H, design, snr_db: FloatPacketTransmitter(H, design, "kbest", snr_db),
    "fixed": PacketTransmitter.for_design,
}


def packets(design, count, data_symbols, qam):
    """Channels that fade apart on every subcarrier, and the beats and kinds of packets for them."""
    rng, band = np.random.default_rng(0), design.band
    H = complex_normal(rng, count, len(band.tones), design.rx, design.antennas)
    symbols = rng.integers(0, np.repeat(qam, design.streams), (count, data_symbols, band.is_data.sum(), design.rx))
    return H, band.filled(symbols), band.kinds(data_symbols)


def arrived(H, x, gain):
    return np.einsum("ptra,psta->pstr", H, x) * gain.repeat(H.shape[2] // gain.shape[1], axis=1)[:, None, None]


def words_of_every_size(rng, form):
    """`(channels, groups, words)`, with a packet of zeros, and words at both rails."""
    sizes = np.repeat(2.0 ** rng.uniform(0, form.bits, (len(STARTS), 8, 1)), [1, 3, 2, 5], axis=0)
    words = np.clip(rng.normal(size=(11, 8, 2)) * sizes, form.low, form.high).astype(np.int32)
    words[0], words[1, 0], words[2, 1, 0] = 0, form.low, form.high
    return words


def test_packets_imply_the_core_and_two_packets_of_sets(tmp_path):
    design = Design(packets="80mhz")
    assert (design.preparation, design.sets) == ("core", 512)
    assert Design(packets="20mhz", sets=56).sets == 56
    assert "packets" not in Design(preparation="core").to_dict()
    save_design(design, tmp_path / "design.toml")
    assert load_design(tmp_path / "design.toml") == design


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"packets": "160mhz"}, "20mhz"),
        ({"packets": "40mhz", "sets": 113}, "114 subcarriers"),
        ({"packets": "20mhz", "preparation": "host"}, "prepared in the core"),
    ],
)
def test_an_impossible_packet_design_is_refused(values, cause):
    with pytest.raises(BdvpError, match=cause):
        Design.from_dict(values)


def test_a_packet_ends_with_tlast_or_with_the_band():
    last = np.isin(np.arange(200), [0, 56, 60, 180])
    assert packet_starts(last, JOINT).tolist() == [0, 1, 57, 61, 117, 173, 181]


@pytest.mark.parametrize("design", [APART, SHORT, LONG])
def test_the_kernel_levels_channels_as_specified(design):
    numbers = Levelling.of_channels(design)
    words = words_of_every_size(np.random.default_rng(1), numbers.word)
    for users in np.split(words, [1, 3, 5], axis=1):
        scaled, clipped, _ = kernel.level_channels(users, STARTS, numbers)
        for packet in PACKETS:
            expected, flags = zip(
                *levelling.level_channels(users[packet].swapaxes(0, 1).tolist(), numbers), strict=True
            )
            assert scaled[packet].swapaxes(0, 1).tolist() == list(expected)
            assert clipped[packet].tolist() == np.any(flags, axis=0).tolist()


@pytest.mark.parametrize("design", [APART, SHORT, LONG])
def test_the_kernel_levels_gains_as_specified(design):
    rng, numbers = np.random.default_rng(2), Levelling.of_gains(design)
    words = words_of_every_size(rng, numbers.word)
    for lattice in range(words.shape[1]):
        gains = np.column_stack(
            [rng.integers(0, design.formats.gain.high + 1, 11), rng.integers(0, 2 * lattice + 2, 11)]
        )
        gains[0] = 0
        scaled, saturated, *level = kernel.level_gains(words[:, [lattice]], gains[:, :1], gains[:, 1:], STARTS, numbers)
        for packet in PACKETS:
            *expected, gain = levelling.level_gains(words[packet, lattice].tolist(), gains[packet].tolist(), numbers)
            assert [scaled[packet, 0].tolist(), saturated[packet].tolist()] == expected
            assert (np.hstack(level)[packet] == gain).all()


@pytest.mark.parametrize("axis_bits", [1, 2, 3, 4])
def test_the_kernel_finds_every_point_as_specified(axis_bits):
    beats = np.indices((1 << 2 * axis_bits, 4, 4)).reshape(3, -1)
    expected = [packet_beats.beat_points(*beat, axis_bits) for beat in beats.T.tolist()]
    assert kernel.beat_points(*beats, axis_bits).tolist() == expected


def test_the_kernel_sums_rows_as_specified():
    rng = np.random.default_rng(3)
    t_inverse, points = rng.integers(0, 32, (3, 1, 8, 8)), rng.integers(-15, 16, (3, 1, 8, 1), dtype=np.int8)
    t_inverse[0, 0, :3], points[0] = [[15], [16], [17]], -1
    expected = [
        [packet_beats.row_sum(row, vector) for row in matrix]
        for matrix, vector in zip(t_inverse[:, 0].tolist(), points[:, 0, :, 0].tolist(), strict=True)
    ]
    assert kernel.row_sums(t_inverse, points)[:, 0, :, 0].tolist() == expected


@pytest.mark.parametrize("int_bits", [3, 4])
def test_the_kernel_blanks_plain_pilots_as_specified(int_bits):
    form = APART.with_lengths(x_bits=5, x_int_bits=int_bits).formats.x
    word, saturated = np.indices((32, 2)).reshape(2, -1)
    x, saturated = np.column_stack([np.ones(64, int), word + form.low]), saturated != 0
    words, flags = kernel.limited(x[..., None], saturated[:, None], np.True_, form)
    expected = [packet_beats.limited_plain(*each, form) for each in zip(x.tolist(), saturated, strict=True)]
    assert list(zip(words[..., 0].tolist(), flags[:, 0].tolist(), strict=True)) == expected


@pytest.mark.parametrize("station", STATIONS)
def test_a_nearly_singular_subcarrier_sends_data_but_no_plain_pilot(station):
    H, beats, kinds = packets(JOINT, 1, 1, (4, 4))
    H[0, 5, 3] = H[0, 5, :3].sum(axis=0) + 0.02 * H[0, 14, 3]
    is_silent = ~STATIONS[station](H, JOINT, 50).send(beats, kinds, (4, 4))[0].any(axis=-1)
    assert is_silent[:, 5].tolist() == [True, True, False, False, False]
    assert is_silent.sum() <= 4


@pytest.mark.parametrize("station", STATIONS)
@pytest.mark.parametrize(("design", "qam"), [(replace(JOINT, tx=6), (256, 4)), (APART, (16, 64))])
def test_every_beat_arrives_with_one_gain_though_the_users_are_far_apart(station, design, qam):
    H, beats, kinds = packets(design, 2, 2, qam)
    H *= np.array([300, 300, 1e-3, 1e-3])[:, None]
    transmitter = STATIONS[station](H, design, 60)
    z = arrived(H, transmitter.send(beats, kinds, qam), transmitter.gain)
    orders = np.where(kinds[..., None] == 0, np.repeat(qam, 2), 4)
    points = sum(np.where(orders == order, modulate(beats % order, order), 0) for order in {4, *qam})
    plain, rest = slice(PLAIN_SYMBOLS), slice(PLAIN_SYMBOLS, None)
    assert np.abs(z[:, plain] - PLAIN_SIZE * points[:, plain]).max() < 0.005
    assert np.abs(fold(real_vectors(z[:, rest] - points[:, rest]))).max() < 0.005
    assert np.abs(z[:, PLAIN_SYMBOLS:PILOT_SYMBOLS]).max() > 0.5


def test_the_core_itself_levels_users_that_are_40_db_apart():
    H, _, _ = packets(JOINT, 2, 0, (4, 4))
    words, noise = packet_words(H, JOINT)[0], noise_words(JOINT, 25)
    near, far = (PacketTransmitter(JOINT, words // np.array([1, 1, n, n])[:, None, None], noise) for n in (4, 100))
    assert not (far.prepared.status & (Status.CLIPPED | Status.SATURATED)).any()
    assert far.gain == pytest.approx(near.gain * [1, 25], rel=0.02)


@pytest.mark.parametrize("station", STATIONS)
@pytest.mark.parametrize(("weaker", "lower"), [(1.5, 1), (3, 1.5), (1000, 500)])
def test_users_within_6_db_share_one_gain_and_a_weaker_one_arrives_lower_by_the_rest(station, weaker, lower):
    H, _, _ = packets(JOINT, 2, 0, (4, 4))
    gain = STATIONS[station](H / np.abs(H) / np.array([weaker, weaker, 1, 1])[:, None], JOINT, 25).gain
    assert gain[:, 0] / gain[:, 1] == pytest.approx([lower] * 2, rel=0.01)


@pytest.mark.parametrize("station", STATIONS)
def test_the_mean_power_is_nominal_with_the_pilots_charged(station):
    H, beats, kinds = packets(JOINT, 6, 20, (256, 4))
    x = STATIONS[station](H, JOINT, 26).send(beats, kinds, (256, 4))
    assert abs(10 * np.log10(np.mean(np.abs(x) ** 2) * JOINT.antennas / JOINT.users)) < 0.2


def test_a_singular_subcarrier_is_silent_and_spares_the_others():
    H, beats, kinds = packets(APART, 1, 1, (64, 64))
    H[0, 5, 3] = H[0, 5, 0] = 0
    transmitter = PacketTransmitter.for_design(H, APART)
    x = transmitter.send(beats, kinds, (64, 64))
    assert (
        np.flatnonzero(transmitter.prepared.status).tolist() == np.flatnonzero(~x.any(axis=(0, 1, 3))).tolist() == [5]
    )


@pytest.mark.parametrize("station", STATIONS)
def test_bad_packets_are_refused_by_name(station):
    H, beats, kinds = packets(APART, 1, 1, (64, 64))
    with pytest.raises(BdvpError, match=r"H must be shaped \(packets, tones, 4, 6\)"):
        STATIONS[station](H[0], APART, None)
    send = STATIONS[station](H, APART, None).send
    for arguments, cause in [
        ((beats[:, :, 1:], kinds, (64, 64)), "beats must be shaped"),
        ((beats, kinds + 1, (64, 64)), "only the integers 0, 1 and 2"),
        ((beats, kinds, 64), "each of the 2 users"),
        ((beats, kinds, (64, 256)), "each user's qam"),
        ((beats, kinds, (64, 16)), "no index of 16-QAM"),
    ]:
        with pytest.raises(BdvpError, match=cause):
            send(*arguments)
