"""Faults of the station that only a directed step can show."""

import shutil

import pytest
from helpers import edit, long
from test_plain_bench import plain_bench

from bdvp import Design, export_design, regress
from bdvp.fixedpoint.blocks import WRAPPERS

pytestmark = pytest.mark.slow

POWER_UP_ONLY = "{0} <= ^{0} === 1'bx ? {1} : {0};"
HELD_BY_STORE = "wire is_ready = !store && (!recent || stores_ahead[TICKET_BITS-1]);"
STALE_SETTINGS = """
    reg has_waited;
    reg [31:0] late_snr, early_snr;
    always @(posedge clk) begin
      {late_snr, has_waited} <= {snr, !rst && s_axis_channel_tvalid && !s_axis_channel_tready};
      if (!has_waited) early_snr <= snr;
    end
"""
ASLEEP_AFTER_RESET = "reg [8:0] awake; always @(posedge clk) awake <= rst ? 0 : awake + !awake[8];"
# The module, the edit, and the bench and its test that must fail. `make test` plants the first fault of each test.
FAULTS = {
    "an old ticket counts": (
        *("order", "found_written && owners[found_ticket[RECENT_BITS-1:0]] == found_set", "found_written"),
        *("station", "sustained_rate"),
    ),
    "a channel just before a vector is missed": (
        *("order", "collided <= note && note_set == s_set", "collided <= 1'b0"),
        *("station", "order"),
    ),
    "P is written as it is read": (
        *("transmit", "READ_CLOCKS(U_DUE - READ_LATENCY)", "READ_CLOCKS(U_DUE - READ_LATENCY - 1)"),
        *("station", "order"),
    ),
    "a setting outlives a reset": (
        *("station", "snr <= SNR_OF_ONE;", POWER_UP_ONLY.format("snr", "SNR_OF_ONE")),
        *("station", "registers"),
    ),
    "a channel is counted before it leaves": (
        *("station", "channel_events, 1'b0, reported,", "channel_events, 1'b0, store,"),
        *("station", "registers"),
    ),
    "a flag outlives a reset": (
        *("prepare_results", "earlier_flags <= {STATUS_BITS{1'b0}};", POWER_UP_ONLY.format("earlier_flags", 0)),
        *("prepare", "reset_in_mid_stream"),
    ),
    "a channel finishes after a reset": (
        *("prepare_results", "finishing <= {(WORD_LATENCY + 2) {1'b0}};", POWER_UP_ONLY.format("finishing", 0)),
        *("prepare", "reset_in_mid_stream"),
    ),
    "a setting applies a clock late": (
        *("station", ".snr(snr)", ".snr(late_snr)"),
        *("station", "settings"),
    ),
    "a waiting channel keeps an old setting": (
        *("station", ".snr(snr)", ".snr(has_waited ? early_snr : snr)"),
        *("station", "settings"),
    ),
    "a write lands on the clock of a reset": (
        *("registers", "cfg_write <= 1'b0;", "cfg_write <= s_axil_awready === 1'b1 && is_coefficient;"),
        *("station", "reset_at_each_step"),
    ),
    "a channel is counted after a reset": (
        *("registers", "seen <= {COUNTERS{1'b0}};", "seen <= events[6] === 1'b1 ? 64 : 0;"),
        *("station", "reset_at_each_step"),
    ),
    "a channel's first lattice outlives a reset": (
        *("prepare_schedule", "new_lattice <= {LATTICE_BITS{1'b0}};", POWER_UP_ONLY.format("new_lattice", 0)),
        *("station", "reset_at_each_step"),
    ),
    "a status counter outlives a reset": (
        *("registers", "if (rst || (clear", "if ((rst && (i != 9 || ^counts[32*i+:32] === 1'bx)) || (clear"),
        *("station", "reset_at_each_step"),
    ),
    "storing a channel holds up the vectors": (
        *("order", "wire is_ready = !recent || stores_ahead[TICKET_BITS-1];", HELD_BY_STORE),
        *("station", "sustained_rate"),
    ),
    "the wrapper drops the top of a setting": (
        *("station_axi", "(s_axil_wdata)", "({8'd0, s_axil_wdata[23:0]})"),
        *("station_axi", "wiring"),
    ),
}
FIRST_OF_TEST = {FAULTS[fault][-2:]: fault for fault in reversed(FAULTS)}.values()


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    design = Design(streams=1, survivors=1, sets=8, preparation="core")
    return export_design(design, tmp_path_factory.mktemp("station"), realizations=4, vectors=4)


@pytest.mark.parametrize("fault", [fault if fault in FIRST_OF_TEST else long(fault) for fault in FAULTS])
def test_a_planted_fault_fails(pristine, tmp_path, monkeypatch, fault):
    module, old, new, name, test = FAULTS[fault]
    export = shutil.copytree(pristine, tmp_path / "core")
    edit(export / "rtl" / f"bdvp_{module}.v", old, new)
    if "_snr" in new:
        edit(export / "rtl/bdvp_station.v", "wire prepare_ready,", f"{STALE_SETTINGS} wire prepare_ready,")
    monkeypatch.setenv("COCOTB_TEST_FILTER", rf"\.{test}$")
    (bench,) = regress(export / "vectors", export / "out", rtl=export, benches=[name], jobs=1).benches
    assert bench.tests[test] and not any(word in bench.tests[test] for word in ("did not run", "build", "X or Z"))
    # The plain bench does not hold the wrappers.
    assert name in WRAPPERS or "FAIL at " in plain_bench(export, "station").stdout


@pytest.mark.long
def test_a_station_that_keeps_no_channel_waiting_passes_and_both_benches_say_so(pristine, tmp_path):
    export = shutil.copytree(pristine, tmp_path / "core")
    station = export / "rtl/bdvp_station.v"
    edit(station, "wire prepare_ready,", f"{ASLEEP_AFTER_RESET} wire prepare_ready,")
    edit(station, "(s_axil_awvalid)", "(s_axil_awvalid && awake[8])")
    gap = "station: no channel waited at the input while a setting was written"
    result = regress(export / "vectors", export / "out", rtl=export, benches=["station"], jobs=1)
    assert result.passed and gap in result.not_exercised
    first, *_, last = plain_bench(export, "station").stdout.splitlines()
    assert (first, last) == (f"not exercised: {gap}", "PASS")
