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
UP_OR_DOWN = "reg [SLOT_BITS:0] used; always @(posedge clk) used <= rst ? 0 : sends ? used - 1 : used + accept;"
BOTH_HALVES = "{snrs[accepted[3:0]], snrs[16+accepted[3:0]]} <= {2{snr}};"
NOT_TWICE = "reg was; always @(posedge clk) was <= delivered; wire [3:0] vector_events = delivered && !was"
STALE_SETTINGS = """
    reg has_waited;
    reg [31:0] late_snr, early_snr;
    always @(posedge clk) begin
      {late_snr, has_waited} <= {snr, !rst && s_axis_channel_tvalid && !s_axis_channel_tready};
      if (!has_waited) early_snr <= snr;
    end
"""
OWNER_WRITE = "if (noted) owners[noted_ticket[RECENT_BITS-1:0]] <= noted_set;"
# The module, the edit, and the bench and its test that must fail.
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
        *("station", "full_input"),
    ),
    "the top of a setting comes from the idle bus": (
        *("station", "snr <= {cfg_top_byte,", "snr <= {s_axil_wdata[31:24],"),
        *("station", "settings"),
    ),
    "a full core loses a setting": (
        *("station", "else if (cfg_write)", "else if (cfg_write && prepare.s_axis_tready)"),
        *("station", "full_input"),
    ),
    "a full core has too few tickets": (
        *("order", "stores_ahead[TICKET_BITS-1]", "|stores_ahead[TICKET_BITS-1:5]"),
        *("station", "full_input"),
    ),
    "a channel that waits takes tickets": (
        *("station", "s_axis_channel_tvalid && s_axis_channel_tready", "s_axis_channel_tvalid && channel_room"),
        *("station", "full_input"),
    ),
    "storing stops when the tickets wrap": (
        *("order", "next_stored != first_unsafe", "next_stored < first_unsafe"),
        *("station", "many_channels"),
    ),
    "a vector compares tickets as if they never wrapped": (
        *("order", "stores_ahead[TICKET_BITS-1]", "ticket < next_stored"),
        *("station", "many_channels"),
    ),
    "a vector waits for a ticket that is given out again": (
        *("order", OWNER_WRITE, OWNER_WRITE.replace("noted", "note")),
        *("station", "many_channels"),
    ),
    "waiting vectors keep channels out": (
        *("order", "channel_room <= running &&", "channel_room <= running && queue_ready &&"),
        *("station", "what_goes_on"),
    ),
    "a stalled output holds up an earlier channel": (
        *("station", "prepared && !m_axis_gain_tvalid", "prepared && !m_axis_gain_tvalid && !m_axis_tvalid"),
        *("station", "what_goes_on"),
    ),
    "stalled gains show the next channel's tlast": (
        *("station", "if (store) begin", "if (prepared) m_axis_gain_tlast <= prepared_tlast; if (store) begin"),
        *("station", "what_goes_on"),
    ),
    "a channel is stored on the clock of a reset": (
        *("station", "if (rst) m_axis_gain_tvalid <= 1'b0;", "if (rst) m_axis_gain_tvalid <= store === 1'b1;"),
        *("station", "reset_at_each_step"),
    ),
    "a ticket's owner lacks its top bit": (
        *("order", "== found_set;", "% 4 == found_set % 4;"),
        *("station", "many_channels"),
    ),
    "the bypass lacks the top bit of the set": (
        *("order", "note_set == s_set", "note_set[1:0] == s_set[1:0]"),
        *("station", "many_channels"),
    ),
    "a later channel passes a vector at a full pipeline": (
        *("order", "queued ? stamp", "queued && (is_ready || m_ready) ? stamp"),
        *("station", "order_when_full"),
    ),
    "a channel that enters as one leaves is not counted": (
        *("prepare", "wire [SLOT_BITS:0] used = accepted - sent;", UP_OR_DOWN),
        *("station", "coincidences"),
    ),
    "a setting is lost as a channel enters": (
        *("station", "else if (cfg_write)", "else if (cfg_write && !(s_axis_channel_tvalid && channel_room))"),
        *("station", "coincidences"),
    ),
    "a count beats CLEAR": (
        *("registers", "clear && i >= 2", "clear && i >= 2 && !seen[i]"),
        *("station", "coincidences"),
    ),
    "channels 16 apart share an SNR": (
        *("prepare", "snrs[accepted[SLOT_BITS-1:0]] <= snr;", BOTH_HALVES),
        *("station", "coincidences"),
    ),
    "vectors on successive clocks count once": (
        *("station", "wire [3:0] vector_events = delivered", NOT_TWICE),
        *("station", "reset_in_mid_stream"),
    ),
    "CLEAR leaves UNWRITTEN": (
        *("registers", "clear && i >= 2", "clear && i >= 2 && i != 5"),
        *("station", "order"),
    ),
    "CLEAR writes a setting": (
        *("registers", "s_axil_awready && is_coefficient;", "s_axil_awready && (is_coefficient || is_clear);"),
        *("station", "registers"),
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


@pytest.mark.parametrize("fault", [fault if fault in IN_MAKE_TEST else long(fault) for fault in FAULTS])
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
def test_a_singular_channel_that_hides_its_clipping_fails_regress(pristine, tmp_path, monkeypatch):
    export = shutil.copytree(pristine, tmp_path / "core")
    edit(export / "rtl/bdvp_prepare_results.v", "{2'd0, 1'b1, status[CLIPPED]}", "4'b0010")
    monkeypatch.setenv("COCOTB_TEST_FILTER", r"\.settings$")
    (bench,) = regress(export / "vectors", export / "out", rtl=export, benches=["station"], jobs=1).benches
    assert "status expected 0x3 (3), got 0x2" in bench.tests["settings"]
