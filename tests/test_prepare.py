"""Preparation in the core: the float model, the specification and the kernel, and the design keys."""

import numpy as np
import pytest

from bdvp import BdvpError, Design, WordLengths
from bdvp.files.design_file import design_text, load_design
from bdvp.fixedpoint import Transmitter
from bdvp.fixedpoint.preparation import channel_words, noise_words, power_scale, prepare_words, steps_per_lattice
from bdvp.fixedpoint.prepare import prepare_channel
from bdvp.fixedpoint.prepare_formats import Status
from bdvp.fixedpoint.usage import transmitter_usage
from bdvp.model.arrays import complex_normal, complex_vectors
from bdvp.model.preparation import reduce_rows

SNR_DB = 25


def core(lengths=None, **keys):
    return Design(preparation="core", word_lengths=WordLengths(**lengths or {}), **keys)


def rayleigh(design, count, seed=1):
    return complex_normal(np.random.default_rng(seed), count, design.rx, design.antennas)


def corner_channels(design):
    """Rayleigh, zero, dependent, full-scale, faint and nearly dependent."""
    H = rayleigh(design, 6)
    H[1] = 0
    H[2, -1] = H[2, 0]
    H[3] = 9 * np.sign(H[3].real) + 9j * np.sign(H[3].imag)
    H[4] /= 200
    H[5, -1] = H[5, 0] + H[5, -1] / 100
    return H


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "channels"),
    [
        (core(qam=16), [0, 1, 2]),
        (core(users=1, streams=1), range(6)),
        (core({"sweeps": 1}, users=1, streams=2, qam=256), range(6)),
        (core({"sweeps": 1}, users=3, streams=1, scope="joint", criterion="mmse"), [0, 2, 5]),
        (
            core({"row_bits": 12, "channel_bits": 18, "precoder_int_bits": 1, "gain_bits": 16}, streams=1, tx=3),
            range(6),
        ),
        (core({"channel_bits": 8, "gain_bits": 3, "mu_bits": 2, "sweeps": 2}, users=1, criterion="mmse"), [0, 3, 4]),
    ],
    ids=lambda value: value.describe() if isinstance(value, Design) else "",
)
def test_kernel_equals_specification(design, channels):
    words, noise = channel_words(corner_channels(design), design), noise_words(design, SNR_DB)
    fast = prepare_words(words, design, noise)
    for channel in channels:
        for name, expected in prepare_channel(words[channel], design, noise, power_scale(design))._asdict().items():
            assert np.array_equal(getattr(fast, name)[channel], expected), (channel, name)


LINKS = [core(qam=16), core(qam=16, scope="joint", criterion="mmse"), core(qam=256, users=3, streams=1, tx=5)]


@pytest.mark.parametrize("design", LINKS, ids=Design.describe)
def test_words_follow_the_float_model(design):
    H, formats = rayleigh(design, 200), design.formats
    exact = reduce_rows(H, design, design.lengths["sweeps"], SNR_DB)
    transmitter = Transmitter.for_design(H, design, SNR_DB)
    words = transmitter.preparation.prepared
    t_inverse = np.stack([exact.t_inverse.real, exact.t_inverse.imag], axis=-1) % (2 * design.side)
    # A share that lies at a half can round either way, which gives another basis that is as good.
    same = (t_inverse == words.t_inverse).all(axis=(1, 2, 3, 4))
    assert same.mean() > 0.95
    gain = transmitter.gain[:, : design.lattices]
    matrix = (exact.matrix / gain[..., None, None]).swapaxes(1, 2).reshape(words.precoder.shape[:-1])
    precoder = complex_vectors(formats.precoder.real(words.precoder))[..., 0]
    assert np.quantile(np.abs(precoder - matrix)[same], 0.99) < 2e-3
    weights = exact.r / exact.r.max(axis=-1, keepdims=True)
    assert np.abs(formats.r.real(words.r) - weights)[same].max() <= 1.1 * formats.r.lsb
    mu = exact.mu[..., *np.triu_indices(design.lattice_streams, 1)]
    assert np.allclose(complex_vectors(formats.mu.real(words.mu))[same][..., 0], mu[same], atol=1.5 * formats.mu.lsb)
    assert np.ptp(gain**2 / exact.gamma) < 0.02


@pytest.mark.parametrize("design", [*LINKS, core(users=2, streams=4, scope="joint"), core(tx=16)], ids=Design.describe)
def test_symbols_arrive_at_nominal_power(design):
    H = rayleigh(design, 1000)
    symbols = np.random.default_rng(2).integers(0, design.qam, (len(H), 16, design.rx))
    transmitter = Transmitter.for_design(H, design, 50)
    receiver, x = transmitter.receiver(50), transmitter.signal(transmitter.encode(symbols))
    assert np.mean(receiver.decide(receiver.digitise(x @ H.mT)) != symbols) < 1e-3
    assert abs(10 * np.log10((np.abs(x) ** 2).sum(axis=-1).mean() / design.users)) < 0.1


def test_llr_scale_follows_the_snr_that_the_receiver_is_given():
    design = core(qam=16)
    transmitter = Transmitter.for_design(rayleigh(design, 50), design)
    for snr_db in (10, 20):
        scale = design.formats.llr_scale.real(transmitter.receiver(snr_db).coefficients.llr_scale)
        assert np.allclose(scale, 10 ** (snr_db / 10) / (design.side * transmitter.gain) ** 2, atol=0.04)


@pytest.mark.parametrize("design", LINKS, ids=Design.describe)
def test_bad_channels_are_flagged_and_harm_no_other(design):
    H = corner_channels(design)
    transmitter = Transmitter.for_design(H, design, SNR_DB)
    assert transmitter.status[:3].tolist() == [0, Status.SINGULAR, Status.SINGULAR]
    assert transmitter.status[3] & Status.CLIPPED
    assert not any(words[1:3].any() for words in transmitter.preparation.prepared[:-1])
    alone = Transmitter.for_design(H[-1:], design, SNR_DB)
    assert all(np.array_equal(a[0], b[-1]) for a, b in zip(alone.coefficients, transmitter.coefficients, strict=True))
    usage = transmitter_usage(transmitter, transmitter.trace(np.zeros((len(H), 1, design.rx), dtype=int)))
    assert usage["channel"].saturated == 2 * H[3].size
    assert usage["row"].low < 0 < usage["row"].high


@pytest.mark.parametrize("design", [*LINKS, core(streams=4), core(streams=4, scope="joint")], ids=Design.describe)
def test_rank_deficient_channels_are_singular(design):
    rng, rank = np.random.default_rng(3), design.rx - 1
    H = complex_normal(rng, 1000, design.rx, rank) @ complex_normal(rng, 1000, rank, design.antennas) / rank
    status = Transmitter.for_design(H, design, SNR_DB).status
    assert np.mean(status & Status.SINGULAR != 0) > 0.995


def test_too_few_sweeps_are_flagged():
    design = core({"sweeps": 1}, users=1)
    H = rayleigh(design, 4000)
    flagged = Transmitter.for_design(H, design).status & Status.UNFINISHED != 0
    assert flagged.sum() > 10
    assert np.count_nonzero(flagged != reduce_rows(H, design, 1).unfinished[:, 0]) <= 1
    assert not (Transmitter.for_design(H, design.with_lengths(sweeps=4)).status & Status.UNFINISHED).any()


@pytest.mark.parametrize("vectors", [0, 1, 3])
def test_lanes_across_channels_give_the_same_words(vectors):
    design = core(qam=16, tx=5)
    transmitter = Transmitter.for_design(rayleigh(design, 37), design)
    symbols = np.random.default_rng(4).integers(0, design.qam, (37, vectors, design.rx))
    assert np.array_equal(transmitter.encode(symbols), transmitter.trace(symbols).x)


def test_the_cores_coefficients_can_be_edited():
    design = core(qam=16)
    transmitter, symbols = Transmitter.for_design(rayleigh(design, 3), design), np.ones((3, 1, design.rx), dtype=int)
    transmitter.coefficients.precoder[1] = 0
    assert transmitter.encode(symbols).any(axis=(1, 2, 3)).tolist() == [True, False, True]


@pytest.mark.parametrize("design", LINKS, ids=Design.describe)
def test_a_word_at_either_rail_is_clipped_and_its_neighbour_is_not(design):
    words = channel_words(rayleigh(design, 4), design)
    words[:, -1, -1, 1] = [-32768, -32767, 32766, 32767]
    status = prepare_words(words, design, noise_words(design, SNR_DB)).status
    assert (status & Status.CLIPPED != 0).tolist() == [True, False, False, True]


def test_the_schedule_meets_its_clock_budget():
    assert 2 * steps_per_lattice(core()) <= 128
    assert steps_per_lattice(core(scope="joint", criterion="mmse")) <= 320


def test_only_a_core_design_has_the_new_keys(tmp_path):
    assert "preparation" not in Design().to_dict()
    assert "sweeps" not in Design().with_lengths(sweeps=2).lengths
    design, file = core({"sweeps": 2}), tmp_path / "design.toml"
    file.write_text(design_text(design))
    assert load_design(file).to_dict() == design.to_dict() == Design.from_dict(design.to_dict()).to_dict()
    assert design.to_dict()["word_lengths"]["sweeps"] == 2


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Design(preparation="fpga"), "preparation"),
        (lambda: core({"row_bits": 19}), "row_bits"),
        (lambda: core(tx=17).formats, "at most 16 antennas"),
        (lambda: core(users=3, streams=3, scope="joint").formats, "at most 8 streams"),
        (lambda: noise_words(core(criterion="mmse"), None), "snr_db"),
        (lambda: channel_words(rayleigh(Design(), 1), Design()), "core"),
        (lambda: prepare_words(np.full((1, 4, 4, 2), 1 << 15), core(), noise_words(core(), 0)), "outside its format"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(BdvpError, match=message):
        attempt()
