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
    reg [H_BITS-1:0] words[0:255];
    reg [SIDE_BITS-1:0] sides[0:255];
    assign s_axis_channel_tready = channel_room;
    always @(posedge clk) begin
      {regularisations[tail], snrs[tail]} <= {regularisation, snr};
      words[tail] <= s_axis_channel_tdata;
      sides[tail] <= channel_side;
      tail <= rst ? 0 : tail + (s_axis_channel_tvalid && channel_room);
      head <= rst ? 0 : head + (head != tail && prepare_ready);
    end
"""
DEEP_WIRES = {
    "offered = s_axis_channel_tvalid && channel_room": "offered = head != tail",
    "offered_channel = s_axis_channel_tdata[H_BITS-1:0]": "offered_channel = words[head]",
    "= {regularisation, channel_side}": "= {regularisations[head], sides[head]}",
    "32'd0 : snr": "32'd0 : g_single_channels.snrs[g_single_channels.head]",
}
SKID_BUFFER = """
    if (store) spare = {storable_word[PREPARED_BITS-1:WEIGHT_BITS+LATTICE_BITS], storable_side};
    if (rst) {m_axis_gain_tvalid, has_spare} <= 0;
    else if (!m_axis_gain_tvalid || m_axis_gain_tready) begin
      {status, gains, m_axis_gain_tlast, m_axis_gain_tuser, m_axis_gain_tid} <= spare;
      {m_axis_gain_tvalid, has_spare} <= {store || has_spare, 1'b0};
    end else if (store) has_spare <= 1'b1;
"""


def test_a_deeper_station_passes_and_regress_says_what_it_missed(tmp_path):
    export = export_station(tmp_path / "core")
    station = export / "rtl/bdvp_station.v"
    edit(station, "$clog2(TONES + 1) : 6;", "$clog2(TONES + 1) : 7;")
    edit(station, "assign s_axis_channel_tready = prepare_ready && channel_room;", DEEP_INPUT)
    for old, new in DEEP_WIRES.items():
        edit(station, old, new)
    result = regress(export / "vectors", export / "out", rtl=export, benches=["station"], jobs=1)
    assert result.passed and any("write with channel input full" in gap for gap in result.not_exercised)
    assert plain_bench(export, "station").stdout.endswith("PASS\n")


def test_gains_that_come_after_their_antenna_words_fail(tmp_path, monkeypatch):
    export = export_station(tmp_path / "core")
    station = export / "rtl/bdvp_station.v"
    edit(station, "storable && !m_axis_gain_tvalid", "storable && !has_spare")
    text = station.read_text()
    start = text.index("if (store) begin")
    station.write_text(text[:start] + SKID_BUFFER + text[text.index("\n  end", start) :])
    edit(station, "wire channel_room,", "reg has_spare; reg [255:0] spare; wire channel_room,")
    play_only(monkeypatch, "coincidences")
    (bench,) = regress(export / "vectors", export / "out", rtl=export, benches=["station"], jobs=1).benches
    assert "whose channel's gains are yet to come" in bench.tests["coincidences"]
    assert "before the gains of its channel" in plain_bench(export, "station").stdout
