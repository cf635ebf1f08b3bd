import hashlib

import numpy as np
import pytest
from scipy.special import logsumexp

from bdvp import BdvpError
from bdvp.model import modulate, modulo_llrs
from bdvp.model.arrays import complex_normal
from bdvp.model.ldpc import LENGTHS, RATES, Code
from bdvp.model.soft_bits import soft_bits

CODES = [Code(rate, length) for rate in RATES for length in LENGTHS]


def checks(code):
    """For each layer, the bits `(blocks, checks)` that its checks read."""
    lanes = np.arange(code.block)
    return [
        np.array([column * code.block + (lanes + shift) % code.block for column, shift in enumerate(row) if shift >= 0])
        for row in code.shifts
    ]


def bpsk(code, count, ebn0_db):
    rng = np.random.default_rng(0)
    messages = rng.integers(0, 2, (count, code.message_bits), dtype=np.uint8)
    variance = code.length / code.message_bits / (2 * 10 ** (ebn0_db / 10))
    return messages, 2 / variance * rng.normal(1.0 - 2.0 * code.encode(messages), np.sqrt(variance))


@pytest.mark.parametrize("code", CODES, ids=str)
def test_words_meet_every_check_and_start_with_their_message(code):
    messages, _ = bpsk(code, 3, 0)
    words = code.encode(messages)
    numerator, denominator = map(int, code.rate.split("/"))
    assert words.shape == (3, code.length) and code.message_bits == code.length * numerator // denominator
    assert not any((words[:, bits].sum(axis=1) % 2).any() for bits in checks(code))
    assert (words[:, : code.message_bits] == messages).all()


@pytest.mark.parametrize("code", CODES, ids=str)
def test_a_base_matrix_has_the_standards_structure(code):
    shifts = code.shifts
    blocks = shifts >= 0
    assert shifts.shape[1] == 24 and shifts.min() == -1 and shifts.max() < code.block
    # The layers are about equally full, and every bit is in two checks or more.
    assert np.ptp(blocks.sum(axis=1)) <= 1 and blocks.sum(axis=0).min() == 2 and 79 <= blocks.sum() <= 88


def test_the_base_matrices_are_those_of_earlier_releases():
    digest = hashlib.sha256(repr([code.shifts.tolist() for code in CODES]).encode()).hexdigest()
    assert digest == "6cf868f85909c253d726789173370a487681c56080e3d5c153ac3b47fb3da313"


@pytest.mark.parametrize("code", CODES, ids=str)
def test_the_decoder_equals_the_textbook_tanh_rule(code):
    # Too noisy to decode, so that the decisions show the arithmetic and not just the message.
    messages, llrs = bpsk(code, 4, 0.5)
    beliefs, layers = llrs.copy(), checks(code)
    said = [0.0 for _ in layers]
    for _ in range(4):
        for layer, bits in enumerate(layers):
            priors = beliefs[:, bits] - said[layer]
            signs = np.tanh(priors / 2)
            said[layer] = 2 * np.arctanh(signs.prod(axis=1, keepdims=True) / signs)
            beliefs[:, bits] = priors + said[layer]
    expected, is_clear = (beliefs < 0)[:, : code.message_bits], np.abs(beliefs[:, : code.message_bits]) > 1e-3
    assert (code.decode(llrs, 4) == expected)[is_clear].all() and (expected != messages).any()


@pytest.mark.parametrize(("ebn0_db", "published", "count"), [(3.5, 7.5e-2, 3000), (4.0, 5.5e-3, 12_000)])
def test_frame_error_rates_are_the_published_ones(ebn0_db, published, count):
    code = Code("5/6", 648)
    messages, llrs = bpsk(code, count, ebn0_db)
    # The curve falls by a factor of two in 0.13 dB.
    assert published / 1.5 < (code.decode(llrs) != messages).any(axis=1).mean() < published * 1.5


def test_certain_and_erased_bits_decode_and_no_information_does_not():
    code = Code("1/2", 1944)
    messages, _ = bpsk(code, 5, 0)
    llrs = np.where(code.encode(messages), -np.inf, np.inf)
    llrs[:, ::4] = 0
    assert (code.decode(llrs) == messages).all() and (code.decode(llrs, stop_early=False) == messages).all()
    assert (code.decode(np.zeros(llrs.shape)) != messages).any(axis=1).all()
    with pytest.raises(BdvpError, match="shaped"):
        code.decode(llrs[:, 1:])


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("modulo", [False, True])
@pytest.mark.parametrize("side", [2, 4, 8, 16])
def test_llrs_equal_a_sum_over_every_point(side, modulo, exact):
    qam, samples = side**2, 0.6 * complex_normal(np.random.default_rng(0), 3, 5, 2)
    variance = np.array([[0.02, 0.05], [0.1, 0.2], [0.03, 0.6]])[:, None]
    periods = np.arange(-6, 7) if modulo else np.zeros(1)
    points = modulate(np.arange(qam), qam)[:, None] + (periods[:, None] + 1j * periods).ravel()
    scores = -(np.abs(samples[..., None, None] - points) ** 2) / variance[..., None, None]
    join = logsumexp if exact else np.max
    by_symbol = join(scores, axis=-1)
    ones = [np.arange(qam) >> bit & 1 == 1 for bit in range(qam.bit_length() - 1)]
    expected = np.stack([join(by_symbol[..., ~one], axis=-1) - join(by_symbol[..., one], axis=-1) for one in ones], -1)
    found = soft_bits(samples, variance, side, modulo=modulo, exact=exact)
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-5)
    if modulo and not exact:
        np.testing.assert_allclose(found, modulo_llrs(samples / variance**0.5, variance**0.5, qam, 1), atol=1e-5)
