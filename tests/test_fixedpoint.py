import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import long, random_design, rayleigh

from bdvp import BdvpError, ChannelModel, Design, WordLengths
from bdvp.fixedpoint import Format, Receiver, RxCoefficients, Transmitter, kbest, mapper, precoder, receiver
from bdvp.fixedpoint import specification as spec
from bdvp.fixedpoint.coefficients import quantise_gain
from bdvp.fixedpoint.formats import WORD_LENGTHS
from bdvp.model import modulo_llrs, modulo_receive
from bdvp.vectors.directed import directed_batches
from bdvp.vectors.stimulus import random_batches

LONGEST = WordLengths(**{name: high for name, (_, high, _) in WORD_LENGTHS.items()})
DESIGNS = [
    Design(),
    Design(users=1, streams=4, qam=16, survivors=2, word_lengths=WordLengths(u_int_bits=2)),
    Design(users=2, streams=1, qam=256, survivors=8, scope="joint", word_lengths=LONGEST),
    Design(users=4, streams=2, survivors=2, scope="joint"),
    *map(random_design, range(6)),
]


@pytest.mark.parametrize("rounding", ["nearest", "floor", "up"])
@pytest.mark.parametrize("overflow", ["wrap", "saturate"])
@pytest.mark.parametrize("signed", [True, False])
def test_casts_on_every_small_value(signed, overflow, rounding):
    form, words = Format(3, 1, signed, rounding, overflow), range(-40, 41)
    rule = {"nearest": lambda value: math.floor(value + Fraction(1, 2)), "floor": math.floor, "up": math.ceil}
    rounded = [rule[rounding](Fraction(word, 4)) for word in words]
    expected = [
        (r - form.low) % 8 + form.low if overflow == "wrap" else min(max(r, form.low), form.high) for r in rounded
    ]
    assert form.quantise(np.array(words) / 8)[0].tolist() == expected
    assert [spec.word(spec.cast(spec.constant(word, 3), form), form) for word in words] == expected


@pytest.mark.parametrize(("bits", "signed"), [(32, True), (32, False), (33, True), (52, False)])
def test_wide_words_are_exact_or_flagged(bits, signed):
    form = Format(bits, 0, signed, "nearest", "saturate")
    values = np.array([form.low, form.high, form.high + 1, 2.0**70])
    words, saturated = form.quantise(values)
    assert words.tolist() == [form.low, *[form.high] * 3] and saturated.tolist() == [False, False, True, True]
    assert Format(bits, 0, signed, "floor", "wrap").quantise(values)[0].tolist() == [form.low, form.high, form.low, 0]
    with pytest.raises(BdvpError, match="limit is 52 bits"):
        Format(53, 0, signed).quantise(values)


@pytest.mark.parametrize(
    "design",
    [d if d == Design() or d.rx == 1 else pytest.param(d, marks=pytest.mark.slow) for d in DESIGNS]
    + [long(random_design(seed)) for seed in range(6, 12)],
    ids=Design.describe,
)
def test_kernels_equal_the_specification(design):
    formats, rng = design.formats, np.random.default_rng(0)
    for batch in (*random_batches(design, ChannelModel(), 0, 2, 32, 20.0, None), *directed_batches(design, 0, 20.0)):
        trace, decisions = batch.transmitter.trace(batch.symbols), batch.receiver.decode(batch.adc)
        # The vector with most saturations and ties; and another, unless a deep search makes the specification slow.
        events = np.bitwise_count(trace.history).sum(axis=-1) + 9 * trace.u_saturated.any(axis=-1)
        for flat in (events.argmax(), *rng.integers(events.size, size=1 if design.levels <= 4 else 0)):
            c, v = np.unravel_index(flat, events.shape)
            t_inverse, mu, r, P = (words[c].tolist() for words in batch.transmitter.coefficients)
            n = rng.integers(design.lattices)
            t = mapper.map_symbols(batch.symbols[c, v].reshape(design.lattices, -1)[n].tolist(), t_inverse[n], formats)
            assert t == trace.t[c, v, n].tolist()
            found = (trace.u[c, v, n].tolist(), trace.metric[c, v, n], trace.u_saturated[c, v, n])
            assert kbest.search(t, mu[n], r[n], design.survivors, formats) == found
            x = (trace.x[c, v].ravel().tolist(), trace.x_saturated[c, v])
            assert precoder.precode(trace.u[c, v].ravel().tolist(), P, formats) == x

            user = rng.integers(design.users)
            gains = [int(words[c, user]) for words in batch.receiver.coefficients]
            saturated = False
            for stream in range(user * design.streams, (user + 1) * design.streams):
                i, q = (receiver.receive_axis(int(word), *gains, formats) for word in batch.adc[c, v, stream])
                assert i[0] * design.side + q[0] == decisions.symbols[c, v, stream]
                assert q[1] + i[1] == decisions.llrs[c, v, stream].tolist()
                saturated |= i[2] or q[2]
            assert saturated == decisions.llr_saturated[c, v, user]


@pytest.mark.parametrize("qam", [4, 16, 64, 256])
def test_every_adc_word_decodes_as_the_float_receiver_does(qam):
    design = Design(users=1, streams=1, qam=qam).with_lengths(adc_bits=10, adc_int_bits=2, soft_bits=8, llr_bits=12)
    formats, words = design.formats, np.arange(-512, 512)
    adc = np.stack([words, words[::-1]], axis=-1)[None, :, None]
    coefficients = RxCoefficients(np.array([[717]]), np.array([[5]]), np.array([[16]]))
    gain, y = coefficients.real_gain(formats), (adc[..., 0] + 1j * adc[..., 1]) * formats.adc.lsb
    decisions = Receiver(design, coefficients).decode(adc)
    assert (decisions.symbols == modulo_receive(y, gain, qam)).all()
    expected = modulo_llrs(y, gain, qam, 1 / (qam * gain**2))
    np.testing.assert_allclose(decisions.llrs * formats.llr.lsb, expected, atol=0.025)


def test_llr_scale_follows_the_snr():
    H, symbols = rayleigh(5, 4, 4), np.random.default_rng(0).integers(0, 16, (5, 50, 4))
    transmitter = Transmitter.for_design(H, Design(qam=16).with_lengths(soft_bits=7))
    y = transmitter.signal(transmitter.encode(symbols)) @ H.mT + 0.2 * rayleigh(5, 50, 4, seed=1)
    rx = transmitter.receiver(14.0)
    expected = modulo_llrs(y, np.repeat(transmitter.gain, 2, axis=1)[:, None], 16, 10**-1.4)
    np.testing.assert_allclose(
        rx.decode(rx.digitise(y)).llrs / 4, np.clip(expected, -31.75, 31.75), atol=0.6, rtol=0.03
    )


def test_gain_rounds_up_by_less_than_one_step():
    formats, gains = Design().formats, np.append(np.geomspace(0.07, 4000, 999), [1.0, 0.99999])
    mantissa, exponent, saturated = quantise_gain(gains, formats)
    ratio = RxCoefficients(mantissa, exponent, mantissa).real_gain(formats) / gains
    assert not saturated.any() and ratio.min() >= 1 and ratio.max() < 1 + 2**-9
    assert quantise_gain(np.array([1e4]), formats)[2].all()


@pytest.mark.parametrize("vectors", [0, 1, 17, 5000])
def test_for_channels_recovers_the_symbols(vectors):
    H, symbols = rayleigh(7, 6, 7), np.random.default_rng(0).integers(0, 64, (7, vectors, 6))
    transmitter = Transmitter.for_channels(H, users=2, streams=3, qam=64, survivors=4)
    words, rx = transmitter.encode(symbols), transmitter.receiver(30)
    assert words.shape == (7, vectors, 7, 2) and (words == transmitter.trace(symbols).x).all()
    assert (rx.decide(rx.digitise(transmitter.signal(words) @ H.mT)) == symbols).all()


@pytest.mark.parametrize(
    ("H", "symbols", "cause"),
    [
        (np.ones((1, 4, 4)), 0, "channel 0 is singular"),
        (np.full((1, 4, 4), np.inf), 0, "not finite"),
        (rayleigh(1, 4, 3), 0, "too few transmit antennas"),
        (rayleigh(1, 3, 4), 0, "must be shaped"),
        (rayleigh(4, 4), 0, "must be shaped"),
        (rayleigh(1, 4, 4), np.full((1, 2, 4), 4), "0 to 3"),
        (rayleigh(1, 4, 4), np.zeros((1, 2, 4)), "integer"),
        (rayleigh(1, 4, 4), np.zeros((2, 2, 4), int), "must be shaped"),
    ],
)
def test_bad_input_is_named(H, symbols, cause):
    with pytest.raises(BdvpError, match=cause):
        Transmitter.for_channels(H).encode(symbols)


def test_words_outside_their_format_never_reach_a_kernel():
    transmitter = Transmitter.for_channels(rayleigh(1, 4, 4))
    with pytest.raises(BdvpError, match="mu holds words outside"):
        Transmitter(Design(), transmitter.coefficients._replace(mu=transmitter.coefficients.mu + 99))
    with pytest.raises(BdvpError, match="adc must be"):
        transmitter.receiver(0).decode(np.zeros((1, 3, 2, 2), int))
