"""Buffers that a user may add to the station: one keeps every promise, and one does not."""

import pytest
from helpers import edit, play_only
from test_plain_bench import plain_bench
from test_station_faults import export_station

from bdvp import regress

pytestmark = [pytest.mark.slow, pytest.mark.long]

# A buffer of 256 channels, with their settings, in front of bdvp_prepare.
DEEP_INPUT = """
    reg [7:0] head, tail;
    reg [16:0] regularisations[0:255];
    reg [31:0] snrs[0:255];
    reg [AXES*ANTENNAS*CHANNEL_BITS-1:0] words[0:255];
    reg [SET_BITS-1:0] ids[0:255];
    reg [USER_BITS-1:0] users[0:255];
    reg lasts[0:255];
    assign s_axis_channel_tready = channel_room;
    always @(posedge clk) begin
      {regularisations[tail], snrs[tail]} <= {regularisation, snr};
      words[tail] <= s_axis_channel_tdata;
      {ids[tail], users[tail], lasts[tail]} <= {s_axis_channel_tid, s_axis_channel_tuser, s_axis_channel_tlast};
      tail <= rst ? 0 : tail + (s_axis_channel_tvalid && channel_room);
      head <= rst ? 0 : head + (head != tail && prepare_ready);
    end
"""
DEEP_PORTS = {
    "regularisation(regularisation)": "regularisations[head]",
    "snr(snr)": "snrs[head]",
    "s_axis_tdata(s_axis_channel_tdata[AXES*ANTENNAS*CHANNEL_BITS-1:0])": "words[head]",
    "s_axis_tid(s_axis_channel_tid)": "ids[head]",
    "s_axis_tuser(s_axis_channel_tuser)": "users[head]",
    "s_axis_tlast(s_axis_channel_tlast)": "lasts[head]",
    "s_axis_tvalid(s_axis_channel_tvalid && channel_room)": "head != tail",
}
SKID_BUFFER = """
    if (store) spare = {prepared_gains, prepared_tlast, prepared_tuser, prepared_set};
    if (rst) {m_axis_gain_tvalid, has_spare} <= 0;
    else if (!m_axis_gain_tvalid || m_axis_gain_tready) begin
      {status, gains, m_axis_gain_tlast, m_axis_gain_tuser, m_axis_gain_tid} <= spare;
      {m_axis_gain_tvalid, has_spare} <= {store || has_spare, 1'b0};
    end else if (store) has_spare <= 1'b1;
"""


def test_a_station_that_never_fills_passes_and_regress_says_so(tmp_path):
    export = export_station(tmp_path / "core")
    edit(export / "rtl/bdvp_order.v", "RECENT_BITS = 6", "RECENT_BITS = 7")
    station = export / "rtl/bdvp_station.v"
    edit(station, "assign s_axis_channel_tready = prepare_ready && channel_room;", DEEP_INPUT)
    for port, signal in DEEP_PORTS.items():
        edit(station, f".{port}", f".{port.partition('(')[0]}({signal})")
    result = regress(export / "vectors", export / "out", rtl=export, benches=["station"], jobs=1)
    assert result.passed and any("goals of its traffic: channel input full" in gap for gap in result.not_exercised)
    assert plain_bench(export, "station").stdout.endswith("PASS\n")


def test_gains_that_come_after_their_antenna_words_fail(tmp_path, monkeypatch):
    export = export_station(tmp_path / "core")
    station = export / "rtl/bdvp_station.v"
    edit(station, "prepared && !m_axis_gain_tvalid", "prepared && !has_spare")
    text = station.read_text()
    start = text.index("if (store) begin")
    station.write_text(text[:start] + SKID_BUFFER + text[text.index("\n  end", start) :])
    edit(station, "wire prepare_ready,", "reg has_spare; reg [255:0] spare; wire prepare_ready,")
    play_only(monkeypatch, "coincidences")
    (bench,) = regress(export / "vectors", export / "out", rtl=export, benches=["station"], jobs=1).benches
    reason = "whose channel's gains are yet to come"
    assert reason in bench.tests["coincidences"] and reason in plain_bench(export, "station").stdout
