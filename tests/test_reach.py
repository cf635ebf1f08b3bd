"""The directed cases reach what can be reached, and `unreached` tells the truth about any vector set."""

import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from helpers import random_design
from stored_words import fields, stored_coefficients

from bdvp import BdvpError, Design, VectorSet, write_vectors
from bdvp.cli import main
from bdvp.fixedpoint import Receiver, RxCoefficients, kernels
from bdvp.vectors import limits
from bdvp.vectors.directed import walked_sets
from bdvp.vectors.reach import unreached
from bdvp.vectors.words import WordSource

GOLDEN = files("bdvp.vectors") / "golden"
UNDECIDED = "not proved impossible"
# Here every saturation is either reached or ruled out.
DECIDED = [
    Design(),
    Design(qam=16),
    Design(qam=256, survivors=8, sets=5),
    Design(streams=1, survivors=2),
    Design(users=1, streams=1, tx=5),
    Design(users=4, streams=2, survivors=1, scope="joint"),
    Design(streams=3, survivors=2).with_lengths(metric_int_bits=0),
]
DESIGNS = [*DECIDED, Design(streams=4), Design(survivors=2), *map(random_design, range(18))]


def small_set(design, folder, **options):
    return write_vectors(design, folder, realizations=1, vectors=2, **options)


def counted(written):
    """Each saturation in each vector, by other means than reach.py's: floats, and a receiver with wide LLRs."""
    design, formats = written.design, written.design.formats
    words = {name: values[list(written.words("channel"))] for name, values in stored_coefficients(written).items()}
    out = fields(written, "kbest_out")
    u = formats.u.real(out[:, : 2 * design.rx]).reshape(-1, design.lattices, design.levels)
    metric, flag = np.split(out[:, 2 * design.rx :], 2, axis=1)
    # An unclipped u lies within one of its centre, and a near child within a half.
    error = u + (formats.mu.real(words["mu"]) * u[:, :, None]).sum(axis=-1)
    error = np.floor(error / formats.error.lsb + 0.5) * formats.error.lsb
    ends = [(np.floor(u) == formats.whole.low) & (error >= 0.5), (np.floor(u) == formats.whole.high) & (error <= -0.5)]
    x = np.floor((formats.precoder.real(words["precoder"]) * u.reshape(len(u), 1, -1)).sum(-1) / formats.x.lsb + 0.5)
    adc = np.stack([fields(written, f"adc_{user}") for user in range(design.users)], axis=1)
    wide = replace(design)
    vars(wide)["formats"] = replace(formats, llr=replace(formats.llr, bits=30))
    receiver = Receiver(wide, RxCoefficients(*(words[name] for name in RxCoefficients._fields)))
    llr = receiver.decode(adc.reshape(-1, 1, design.rx, 2)).llrs.reshape(len(u), design.users, -1, design.axis_bits)
    return {
        "u": np.stack(ends, axis=-1) & (flag == 1)[..., None, None],
        "flag": flag == 1,
        "metric": metric == formats.metric.high,
        "x": np.stack([x < formats.x.low, x > formats.x.high], axis=-1),
        "adc": np.stack([adc == formats.adc.low, adc == formats.adc.high], axis=-1),
        "llr": np.stack([llr < -formats.llr.high, llr > formats.llr.high], axis=-1),
        "exponents": [set(e[g > 0]) for e, g in zip(words["gain_exponent"].T, words["gain"].T, strict=True)],
    }


def alone(flags):
    """For flags `(vectors, ...)`, which are the only one set in some vector."""
    return flags[flags.reshape(len(flags), -1).sum(axis=1) == 1].any(axis=0)


@pytest.mark.parametrize("design", DESIGNS, ids=Design.describe)
def test_directed_cases_reach_every_saturation_in_every_lane(tmp_path, design):
    written = small_set(design, tmp_path, seed=DESIGNS.index(design))
    gaps = unreached(written, "tx") + unreached(written, "rx")
    assert all(UNDECIDED in gap for gap in gaps), gaps
    assert not gaps or design not in DECIDED

    found, possible = counted(written), limits.possible(design)
    u, x = found["u"].any(axis=0), found["x"].any(axis=0)
    assert (u == u[0]).all() and (u <= possible.u).all() and (x <= possible.x).all()
    assert (not gaps) == ((u == possible.u).all() and (x == possible.x).all())
    assert (alone(found["flag"]) == u.any()).all()
    assert (alone(found["metric"]) == possible.metric).all()
    assert (alone(found["x"]) == x.any(axis=0)).all()
    assert (found["llr"].any(axis=0) == possible.llr[:, None]).all()
    for user in range(design.users):
        assert alone(found["adc"][:, user]).all()
        assert found["exponents"][user] == set(range(16))


@pytest.mark.parametrize("design", DESIGNS, ids=Design.describe)
def test_what_is_ruled_out_does_not_happen(design):
    formats, source = design.formats, WordSource(design, np.random.default_rng(1))
    words = source.words(300)
    words["mu"] = source.rng.choice([formats.mu.low, formats.mu.high], words["mu"].shape)
    words["r"] = source.rng.choice([0, 0, 1, formats.r.high], words["r"].shape)
    words["precoder"] = source.rng.choice([formats.precoder.low, formats.precoder.high], words["precoder"].shape)
    trace, possible = source.transmitter(words).trace(words["symbol"]), limits.possible(design)
    assert trace.x_saturated.any() <= possible.x.any()
    assert (trace.metric == formats.metric.high).any() <= possible.metric
    channel, vector, lattice = np.nonzero(trace.history & kernels.U_SATURATED)
    winners = trace.u[channel, vector, lattice], trace.metric[channel, vector, lattice]
    clipped = limits.beyond_u(design, *winners, words["mu"][channel, lattice], words["r"][channel, lattice])
    assert (clipped <= possible.u).all()


def test_x_lands_just_inside_and_just_outside_each_limit(tmp_path):
    written = small_set(Design(), tmp_path)
    out, limit = fields(written, "precoder_out"), written.design.formats.x
    for end in (limit.low, limit.high):
        assert (out[out[:, -1] == 0, :-1] == end).any(axis=0).all()


def test_every_coefficient_bit_changes_an_output(tmp_path):
    design = Design()
    written = small_set(design, tmp_path)
    source, channel = WordSource(design, None), list(written.words("channel"))
    words = {name: values[channel] for name, values in stored_coefficients(written).items()}
    words["symbol"] = fields(written, "symbols")[:, None]
    words["adc"] = np.concatenate([fields(written, f"adc_{k}") for k in range(2)], axis=1).reshape(-1, 1, 4, 2)
    last = written.manifest["cases"]["random-words"]["first_vector"]
    words = {name: values[last:] for name, values in words.items()}

    def outputs(changed):
        batch = source.batch("", changed)
        trace = batch.transmitter.trace(batch.symbols)
        return trace.x.tobytes(), trace.metric.tobytes(), batch.receiver.decode(batch.adc).llrs.tobytes()

    right = outputs(words)
    for name in words.keys() - {"symbol", "adc"}:
        form = getattr(design.formats, name)
        for index in np.ndindex(words[name].shape[1:]):
            if name == "mu" and index[1] >= index[2]:
                continue
            for bit in range(form.bits):
                flipped = words[name].copy()
                flipped[:, *index] = ((flipped[:, *index] - form.low) ^ (1 << bit)) + form.low
                assert outputs(words | {name: flipped}) != right, (name, index, bit)


@pytest.mark.parametrize("sets", [1, 2, 7, 128, 3000, 4096])
def test_coefficient_sets_are_in_use_together(tmp_path, sets):
    small_set(Design(users=1, streams=1, sets=sets), tmp_path)
    written = VectorSet(tmp_path)
    everything = np.array(list(written.words("channel")))
    assert (everything > np.maximum.accumulate(everything) - sets).all()
    channels = everything[written.manifest["cases"]["coefficient-sets"]["first_vector"] :]
    walked = walked_sets(sets)
    assert sorted(channels[: len(walked)] % sets) == sorted(channels[-len(walked) :] % sets) == list(walked)
    assert len(channels) >= 2 * len(walked) and len(set(channels)) == len(walked)
    for name in ("tx_coefficients", "rx_coefficients_0"):
        stored = list(written.per_channel(name))
        assert len({tuple(stored[channel]) for channel in channels}) == len(walked)
    gaps = unreached(written, "mapper")
    if sets < 2000:
        assert len(walked) == sets and not gaps
    else:
        assert {0, sets - 1, *(1 << bit for bit in range(12))} <= set(walked) and len(walked) <= 26
        (gap,) = gaps
        assert gap.startswith(f"{sets - len(set(everything % sets)):,} of the {sets:,} coefficient sets went unused")


def test_the_gaps_of_the_golden_set_are_named():
    golden = VectorSet(GOLDEN)
    assert unreached(golden, "kbest") == [
        "u never saturated at either end at level 0 of lattice 0",
        "u never saturated at the low end at level 0 of lattice 1",
    ]
    assert unreached(golden, "precoder") == ["x never saturated at the high end on Q of antennas 0, 3"]
    assert unreached(golden, "tx") == unreached(golden, "kbest") + unreached(golden, "precoder")
    assert unreached(golden, "mapper") == unreached(golden, "rx") == []
    found = counted(golden)
    assert np.argwhere(found["u"].any(axis=0)).tolist() == [[1, 0, 1]]
    assert np.argwhere(~found["x"].any(axis=0)).tolist() == [[1, 1], [7, 1]]


def test_only_the_first_vectors_count():
    golden = VectorSet(GOLDEN)
    assert unreached(golden, "mapper", 1) == ["1 of the 2 coefficient sets went unused: 1"]
    assert unreached(golden, "receiver", 64) == ["the ADC never saturated at either end on any axis of users 0-1"]
    assert "LLRs 0-3 of users 0-1 never saturated at either end" in unreached(golden, "rx", 0)
    with pytest.raises(BdvpError, match="block"):
        unreached(golden, "loopback")


@pytest.mark.parametrize("flags", [[], ["--no-directed"]])
def test_the_command_lists_the_gaps(tmp_path, capsys, flags):
    command = ["vectors", "--realizations", "1", "--vectors", "4", "--out", str(tmp_path), *flags]
    assert main([*command, "--json"]) == 0
    gaps = json.loads(capsys.readouterr().out)["unreached"]
    assert bool(gaps["tx"]) == bool(gaps["rx"]) == bool(flags)
    assert main(command) == 0
    assert capsys.readouterr().out.count("not reached in") == len(gaps["tx"]) + len(gaps["rx"])
