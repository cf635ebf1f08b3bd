"""Core preparation from the vector set to the RTL: the benches pass the station, and fail what is wrong with it."""

import json
import shutil

import numpy as np
import pytest
from helpers import edit, play_only
from test_plain_bench import plain_bench

from bdvp import BdvpError, Design, VectorSet, check_capture, export_design, regress, synthesize, write_vectors
from bdvp.fixedpoint.blocks import TOPS
from bdvp.hdl import latency
from bdvp.vectors.reach import unreached
from bdvp.vectors.stored import Stored
from bdvp.vectors.traffic.replay import playing_order

pytestmark = pytest.mark.slow
DESIGN = Design(users=2, streams=1, scope="joint", criterion="mmse", survivors=1, sets=16, preparation="core")


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    return export_design(DESIGN, tmp_path_factory.mktemp("station"), realizations=3, vectors=8)


@pytest.fixture
def export(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "core")


def test_the_vector_set_has_bad_channels_among_good_ones(pristine):
    written = VectorSet(pristine / "vectors")
    status = written.layouts["gain_out"].fields[-1]
    flags = [status.raw(word) for word in written.words("gain_out")]
    assert written.manifest["version"] == 2 and len(flags) == written.prepared_channels < written.channels
    # Three random channels; then zero, good, a repeated row, full scale and a word at each rail.
    assert flags[:6] == [0, 0, 0, 2, 0, 2] and all(flag & 1 for flag in flags[6:9])
    assert not any("coefficient sets" in gap or "flagged singular" in gap for gap in unreached(written, "station"))


@pytest.mark.parametrize(("stream", "file"), [(None, "tx_out"), ("gain_out", "gain_out")])
def test_a_capture_of_the_station_is_checked(pristine, tmp_path, stream, file):
    written = VectorSet(pristine / "vectors")
    count = written.prepared_channels if stream else written.prepared_vectors
    lines = (written.folder / f"{file}.hex").read_text().splitlines(keepends=True)
    for kept in (count, count - 1):
        (tmp_path / "dump.hex").write_text("".join(lines[:kept]))
        result = check_capture(written, tmp_path / "dump.hex", stream=stream)
        assert (result.vectors, result.missing, result.mismatches) == (count, count - kept, 0)


def test_channels_with_few_vectors_are_played_between_the_others(tmp_path):
    stored = Stored(write_vectors(Design(streams=1, preparation="core"), tmp_path / "set", realizations=6, vectors=16))
    lines = np.arange(stored.vector_set.prepared_vectors)
    played = playing_order(stored, TOPS["station"], lines)
    assert sorted(played) == list(lines)
    # The six random channels come two at a time, one for each coefficient set.
    first, second, third = (np.flatnonzero(stored.channels_of(played) // 2 == n) for n in range(3))
    assert list(first) == list(range(32)) and 0 < second[0] - 32 <= 8 and second[-1] + 1 < third[0]
    assert list(playing_order(stored, TOPS["tx"], lines)) == list(lines)


def test_a_host_design_has_no_station(pristine_export, tmp_path):
    assert not (pristine_export / "rtl" / "bdvp_station.v").exists()
    assert json.loads((pristine_export / "vectors" / "manifest.json").read_text())["version"] == 1
    with pytest.raises(BdvpError, match="--preparation core"):
        regress(pristine_export / "vectors", tmp_path, benches=["station"])
    with pytest.raises(BdvpError, match="--preparation core"):
        synthesize(Design(), "prepare", route=False)


def test_the_core_equals_the_model_from_channels_to_bits(pristine, tmp_path):
    result = regress(pristine / "vectors", tmp_path, rtl=pristine, benches=["station", "prepare", "loopback"], jobs=1)
    assert result.passed and not result.warnings, [bench.failures() for bench in result.benches]
    station, prepare, loopback = result.benches
    assert station.figures["vectors_per_clock"] == 1 and loopback.figures["bits"] == 24 * 4
    assert station.figures["latency"] == latency(DESIGN, "station")
    assert prepare.figures["latency"] == pytest.approx(latency(DESIGN, "prepare"), abs=32)
    assert 0 < station.figures["clocks_per_channel"] == prepare.figures["clocks_per_channel"] < 128
    assert not any("goals of its traffic" in gap for gap in result.not_exercised)


def test_the_plain_bench_passes_the_station(export):
    done = plain_bench(export, "station")
    vectors = VectorSet(export / "vectors").prepared_vectors
    assert done.stdout.splitlines() == [f"station: {vectors} vectors match", "PASS"]


def test_a_wrong_gain_fails_both_benches(export, monkeypatch):
    play_only(monkeypatch, "replay")
    edit(export / "rtl" / "bdvp_station.v", "32'd0 : snr)", "32'd0 : snr >> 1)")
    (bench,) = regress(
        export / "vectors", export / "out", rtl=export, benches=["station"], fail_fast=True, jobs=1
    ).benches
    assert "channel 0 (gain_out.hex line 1)" in bench.tests["replay"] and "llr_scale[0]" in bench.tests["replay"]
    assert "differs from the model" in plain_bench(export, "station").stdout


def test_the_longest_rows_are_written_before_they_are_read_again(tmp_path, monkeypatch):
    # Over 16 entries make a step take 31 of the 32 clocks between a thread's turns.
    play_only(monkeypatch, "replay")
    design = Design(users=1, streams=1, tx=16, criterion="mmse", survivors=1, preparation="core")
    written = write_vectors(design, tmp_path / "set", realizations=3, vectors=1, directed=False)
    (bench,) = regress(written, tmp_path, benches=["prepare"], jobs=1).benches
    assert (bench.tests["replay"], bench.beats) == (None, 3)
