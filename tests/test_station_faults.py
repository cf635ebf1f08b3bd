"""Faults of the station, which both benches must find, and of the packet link."""

import shutil

import pytest
from faults import PACKET_FAULTS, STALE_SETTINGS, STATION_FAULTS
from helpers import edit, long, play_only
from test_plain_bench import plain_bench

from bdvp import Design, VectorSet, export_design, regress
from bdvp.fixedpoint.blocks import TOPS
from bdvp.vectors.stored import Stored
from bdvp.vectors.traffic.plain_bench import plain_script

pytestmark = pytest.mark.slow

LINK = Design(streams=1, qam=16, survivors=1, criterion="mmse", packets="20mhz")
IN_MAKE_TEST = (
    "a setting outlives a reset",
    "a setting applies a clock late",
    "a write lands on the clock of a reset",
    "the wrapper drops the top of a setting",
)


def export_station(folder):
    return export_design(Design(streams=1, survivors=1, sets=8, preparation="core"), folder, realizations=4, vectors=4)


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    return export_station(tmp_path_factory.mktemp("station"))


@pytest.mark.parametrize("fault", [fault if fault in IN_MAKE_TEST else long(fault) for fault in STATION_FAULTS])
def test_a_planted_fault_fails(pristine, tmp_path, monkeypatch, fault):
    module, old, new, name, test = STATION_FAULTS[fault]
    export = shutil.copytree(pristine, tmp_path / "core")
    edit(export / "rtl" / f"bdvp_{module}.v", old, new)
    if "_snr" in new:
        edit(export / "rtl/bdvp_station.v", "wire channel_room,", f"{STALE_SETTINGS} wire channel_room,")
    play_only(monkeypatch, test)
    (bench,) = regress(export / "vectors", export / "out", rtl=export, benches=[name], jobs=1).benches
    assert bench.tests[test] and not any(word in bench.tests[test] for word in ("did not run", "build", "X or Z"))
    # The plain bench holds the tops alone. It plays the same traffic, here without the vector set before it.
    if name != "station_axi":
        script = plain_script(TOPS["station"], Stored(VectorSet(export / "vectors")))
        (export / "bench/station.script").write_text(script[script.index("\ncounters ") + 1 :])
        assert "FAIL at " in plain_bench(export, "station").stdout


@pytest.mark.parametrize("fault", [long(fault) for fault in PACKET_FAULTS])
def test_a_planted_fault_of_the_link_fails(tmp_path, monkeypatch, fault):
    module, old, new, name, test = PACKET_FAULTS[fault]
    export = export_design(LINK, tmp_path / "core", realizations=1, vectors=1)
    edit(export / "rtl" / f"bdvp_{module}.v", old, new)
    play_only(monkeypatch, test)
    (bench,) = regress(export / "vectors", export / "out", rtl=export, benches=[name], jobs=1, fail_fast=True).benches
    assert bench.tests[test] and not any(word in bench.tests[test] for word in ("did not run", "build"))


@pytest.mark.long
@pytest.mark.parametrize("word", range(4))
def test_one_word_of_a_plain_pilot_whose_limit_is_off_by_one_fails(tmp_path, monkeypatch, word):
    design = Design(users=1, survivors=1, packets="20mhz")
    export = export_design(design, tmp_path / "core", realizations=1, vectors=1)
    edit(export / "rtl/bdvp_plain_limit.v", "whole >= LIMIT", f"(n == {word} ? whole > LIMIT : whole >= LIMIT)")
    play_only(monkeypatch, "replay")
    assert regress(export / "vectors", export / "out", rtl=export, benches=["station"], fail_fast=True).mismatches


@pytest.mark.long
def test_a_random_power_up_shows_a_missing_reset_that_x_hides(tmp_path):
    export = export_design(LINK, tmp_path / "core", realizations=1, vectors=1)
    edit(export / "rtl/bdvp_root_mean.v", "done <= !rst &&", "done <=")
    options = {"benches": ["station"], "simulator": "verilator", "rounds": 2, "fail_fast": True}
    (bench,) = regress(export / "vectors", export / "out", rtl=export, **options).benches
    assert bench.mismatches and not bench.passed
