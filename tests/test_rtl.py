import subprocess
import xml.etree.ElementTree as ET
from functools import partial
from importlib.resources import files

import pytest
from helpers import long, play_briefly, play_only, random_design

from bdvp import ChannelModel, Design, regress, write_vectors
from bdvp.fixedpoint.blocks import BLOCKS
from bdvp.hdl import latency, rtl_files
from bdvp.vectors.traffic.corners import full_rate

pytestmark = pytest.mark.slow

TOPS = ["tx", "rx", "loopback"]

DESIGNS = [
    Design(users=3, streams=2, qam=16, survivors=3).with_lengths(mu_bits=7, x_bits=12, adc_bits=13, llr_bits=6),
    long(
        Design(users=2, streams=3, qam=64, survivors=2, sets=3).with_lengths(
            distance_bits=8, metric_bits=14, gain_bits=7
        )
    ),
    Design(users=4, streams=1, qam=256, survivors=1, tx=5, sets=1).with_lengths(x_bits=18, soft_bits=3),
    long(Design(users=4, streams=2, qam=4, survivors=2, scope="joint")),
]
DEEP_DESIGNS = [
    long(Design(users=2, streams=4, qam=16, survivors=4).with_lengths(precoder_bits=16, u_int_bits=2)),
    Design(users=2, streams=2, qam=4, survivors=8, scope="joint", criterion="mmse"),
]


def check(result, design):
    assert result.passed, [(bench.name, bench.failures()) for bench in result.benches]
    check_figures(result, design)
    for bench in result.benches:
        if bench.name in BLOCKS:
            assert bench.beats == result.vectors * (design.users if bench.name in ("rx", "receiver") else 1)


def check_figures(result, design):
    for bench in result.benches:
        if bench.name in BLOCKS:
            assert bench.figures == {"latency": latency(design, bench.name), "vectors_per_clock": 1}


def test_the_golden_set_passes_every_bench(tmp_path):
    result = regress(files("bdvp.vectors") / "golden", tmp_path)
    check(result, Design())
    benches = {bench.name: bench for bench in result.benches}
    assert len(benches) == 9 and benches["loopback"].figures == {"bits": 64 * 8, "bit_errors": 0}
    assert all(count for bench in result.benches if bench.name in BLOCKS for count in list(bench.coverage.values())[6:])
    assert len(list(ET.parse(tmp_path / "junit.xml").iter("testcase"))) == sum(len(b.tests) for b in result.benches)


@pytest.mark.parametrize("design", DESIGNS, ids=Design.describe)
def test_the_tops_equal_the_model(design, tmp_path, monkeypatch):
    # At these sizes a top takes minutes over all its tests and the directed cases, so `make sizes` has those.
    play_briefly(monkeypatch, partial(full_rate, beats=24))
    written = write_vectors(design, tmp_path / "set", realizations=2, vectors=32, directed=False)
    check(regress(written, tmp_path, benches=TOPS if design.levels < 8 else ["tx", "rx"], jobs=1), design)


@pytest.mark.parametrize("design", DEEP_DESIGNS, ids=Design.describe)
def test_deep_searches_equal_the_model_on_the_directed_cases(design, tmp_path, monkeypatch):
    play_only(monkeypatch, "replay")
    written = write_vectors(design, tmp_path / "set", realizations=1, vectors=1)
    for bench in regress(written, tmp_path, benches=["kbest", "precoder"], jobs=1).benches:
        assert bench.tests["replay"] is None and bench.beats == written.vectors


@pytest.mark.parametrize("seed", [*range(4), *map(long, range(4, 12))])
def test_random_designs_equal_the_model(seed, tmp_path, monkeypatch):
    if seed < 4:
        play_briefly(monkeypatch, full_rate)
    design = random_design(seed)
    written = write_vectors(design, tmp_path / "set", seed=seed, realizations=2, vectors=16)
    check(regress(written, tmp_path, benches=["kbest", "precoder", "mapper", "rx"], jobs=1), design)


def test_ofdm_holds_a_set_per_subcarrier(tmp_path, monkeypatch):
    play_briefly(monkeypatch, full_rate)
    design, model = Design(users=2, streams=1, sets=64), ChannelModel(subcarriers=64, taps=8)
    written = write_vectors(design, tmp_path / "set", channels=model, realizations=2, vectors=4, directed=False)
    check(regress(written, tmp_path, benches=["tx"]), design)


@pytest.mark.long
def test_verilator_agrees_and_writes_waves(export, small_set):
    result = regress(export / "vectors", export / "out", simulator="verilator", benches=["rx"], rtl=export, waves=True)
    check(result, small_set.design)
    assert (export / "out" / "rx.fst").stat().st_size > 10_000


@pytest.mark.parametrize("override", ["USERS=5", "SURVIVORS=9", "ANTENNAS=3", "X_INT_BITS=20"])
def test_illegal_parameters_stop_elaboration(override):
    command = ["iverilog", "-tnull", "-s", "bdvp_tx", f"-Pbdvp_tx.{override}", *rtl_files()]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode and "bdvp_error_" in done.stderr
