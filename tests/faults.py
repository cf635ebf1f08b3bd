"""Bugs to plant in the RTL. Each must fail the benches."""

# The module, the edit, the bench that must fail, and words of its message.
FAULTS = {
    "wrong rounding": ("round", "scaled[DOWN-1]}", "1'b0}", "precoder", "expected 0x"),
    "wrong tie rule": ("select", "METRIC_BITS] <", "METRIC_BITS] <=", "kbest", "u[0]["),
    "X on tdata": ("mapper", ".result(t)", ".result({t[OUT_BITS-1:1], 1'bx})", "mapper", "m_axis_tdata is X"),
    "X on tvalid": ("stream", "m_valid <= 1'b0;", "", "mapper", "m_axis_tvalid is X"),
    "never ready": ("stream", "s_ready <= !used[BITS]", "s_ready <= 1'b0 && !used[BITS]", "mapper", "watchdog"),
    "last beat missing": (
        "stream",
        "finished != sent",
        "finished != sent && finished != sent + 1'b1",
        "mapper",
        "is missing",
    ),
    "beat repeated": ("stream", "m_valid <= waiting;", "m_valid <= waiting || m_valid;", "mapper", "extra output beat"),
    "stalled beat changes": ("stream", "if (advance) begin", "if (1) begin", "mapper", "m_axis_tdata went from 0x"),
    "side-band lost": ("mapper", "{s_axis_tlast,", "{1'b0,", "mapper", "tlast expected"),
    "reset ignored": (
        "stream",
        "in_flight <= {LATENCY{1'b0}};",
        "in_flight <= in_flight[0] === 1'bx ? 0 : in_flight;",
        "mapper",
        "vector 1 since the reset",
    ),
    "half rate": ("stream", "s_ready <= !used[BITS]", "s_ready <= !accept && !used[BITS]", "mapper", "not one each"),
    "write waits for bready": ("registers", "(!s_axil_bvalid || s_axil_bready)", "s_axil_bready", "rx", "hangs"),
    "read waits for rready": (
        "registers",
        "!s_axil_arready && !s_axil_rvalid;",
        "!s_axil_arready && !s_axil_rvalid && s_axil_rready;",
        "rx",
        "hangs",
    ),
    "answer outlives a reset": (
        "registers",
        "s_axil_rvalid <= 1'b0;",
        "s_axil_rvalid <= s_axil_rvalid === 1'b1;",
        "rx",
        "s_axil_rvalid is 1 after a clock with rst = 1",
    ),
    "waiting answer changes": (
        "registers",
        "if (s_axil_arready) begin",
        "if (s_axil_rvalid && !s_axil_rready && s_axil_rresp[1]) s_axil_rresp[0] <= !s_axil_rresp[0];\n"
        "if (s_axil_arready) begin",
        "rx",
        "s_axil_rresp went from 0x2 to 0x3",
    ),
    "wrong counter": ("rx", "delivered && adc_saturated", "adc_saturated", "rx", "counter ADC_SATURATED"),
    "a stalled beat counts again": (
        "tx",
        "searched && |u_saturated",
        "u_tvalid && |u_saturated",
        "tx",
        "counter U_SAT",
    ),
    "missing include": ("mapper", "endmodule", '`include "gone.vh"\nendmodule', "mapper", "gone.vh not found"),
    "tvalid waits for tready": (
        "stream",
        "wire advance = !m_valid || m_ready;",
        "wire advance = m_ready;",
        "mapper",
        "which it must not wait for",
    ),
    "beat withdrawn": (
        "stream",
        "if (advance) m_valid <= waiting;",
        "m_valid <= advance && waiting;",
        "mapper",
        "0x1 to 0x0",
    ),
    "padding is read": (
        "rx",
        "s_axis_tdata[2*STREAMS*ADC_BITS-1:0]",
        "s_axis_tdata | s_axis_tdata[IN_BITS-1]",
        "rx",
        "differ",
    ),
    "three strobes suffice": (
        "registers",
        "&s_axil_wstrb",
        "s_axil_wstrb[3] && &s_axil_wstrb[1:0]",
        "rx",
        "wstrb 1011",
    ),
    "CLEAR on every page": ("registers", "&& !(|page) && index", "&& index", "rx", "OKAY, not SLVERR, for a write to"),
    "data without wvalid": (
        "registers",
        "s_axil_awvalid && s_axil_wvalid &&",
        "s_axil_awvalid &&",
        "rx",
        "s_axil_wvalid has had no",
    ),
    "DELIVERED counts inputs": (
        "rx",
        "delivered, accepted})",
        "accepted, accepted})",
        "rx",
        "counter DELIVERED",
    ),
    "ACCEPTED counts outputs": (
        "rx",
        "delivered, accepted})",
        "delivered, delivered})",
        "rx",
        "counter ACCEPTED",
    ),
    "a refused CLEAR clears": (
        "registers",
        "clear <= s_axil_awready && is_clear;",
        "clear <= s_axil_awready && !(|page) && index == 12'd15;",
        "rx",
        "_SATURATED expected",
    ),
    "counting beats CLEAR": (
        "registers",
        "(clear && i >= 2)",
        "(clear && i >= 2 && !seen[i])",
        "rx",
        "_SATURATED expected",
    ),
    "a write steals the read port": (
        "coefficients",
        "sets[set_index]",
        "sets[selected ? cfg_set : set_index]",
        "receiver",
        "differ",
    ),
    "CLEAR from an idle address": (
        "registers",
        "s_axil_awready && is_clear;",
        "s_axil_wvalid && is_clear;",
        "rx",
        "_SATURATED expected",
    ),
    "waiting rdata follows a counter": (
        "registers",
        "if (s_axil_arready) begin",
        "if (s_axil_rvalid && s_axil_rdata + 1 == counts[31:0]) s_axil_rdata <= counts[31:0];\n"
        "if (s_axil_rvalid && s_axil_rdata + 1 == counts[63:32]) s_axil_rdata <= counts[63:32];\n"
        "if (s_axil_arready) begin",
        "rx",
        "s_axil_rdata went from",
    ),
    "half a carry is read": (
        "registers",
        "= {counts, CONFIG,",
        "= {counts - (seen[1] && counts[39:32] == 0 && counts[63:40] != 0 ? 128'd1 << 40 : 128'd0), CONFIG,",
        "rx",
        "counter DELIVERED",
    ),
    "own $error": (
        "mapper",
        "endmodule",
        'initial #905 $error("mine");\nendmodule',
        "mapper",
        "mine (at 905 ns, in bdvp_mapper)",
    ),
    "own assert": (
        "mapper",
        "endmodule",
        "initial #905 assert (rst);\nendmodule",
        "mapper",
        "the Verilog reports ERROR",
    ),
    "own $fatal": ("mapper", "endmodule", 'initial #905 $fatal(1, "mine");\nendmodule', "mapper", "mine (at 905 ns"),
    "edited default": ("rx", "GAIN_BITS = 10", "GAIN_BITS = 11", "rx", "parameter GAIN_BITS is 11"),
    "early $finish": ("mapper", "endmodule", "initial #3000 $finish;\nendmodule", "mapper", "mapper failed"),
    "syntax error": ("mapper", "endmodule", "wire;\nendmodule", "mapper", "syntax error"),
    "zero-delay loop": (
        "mapper",
        "endmodule",
        "reg z = 0; initial #900 forever z = !z;\nendmodule",
        "mapper",
        "stood still",
    ),
}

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
EARLY_TLAST = "if (prepared) m_axis_gain_tlast <= prepared_side[SIDE_BITS-1];"
SETTING_ON_VALID = "if (s_axis_tvalid) snrs[accepted[SLOT_BITS-1:0]] <= snr;"
OWNER_WRITE = "if (noted) owners[noted_ticket[RECENT_BITS-1:0]] <= noted_set;"
# The module, the edit, and the bench and one of its scripts that must fail.
STATION_FAULTS = {
    "an old ticket counts": (
        *("order", "m_written && ticket_owner == m_set", "m_written"),
        *("station", "many_channels"),
    ),
    "a channel just before a vector is missed": (
        *("order", "collided <= note && note_set == s_set", "collided <= 1'b0"),
        *("station", "coincidences"),
    ),
    "P is written as it is read": (
        *("transmit", "READ_CLOCKS(U_DUE - READ_LATENCY)", "READ_CLOCKS(U_DUE - READ_LATENCY - 1)"),
        *("station", "many_channels"),
    ),
    "a setting outlives a reset": (
        *("station", "snr <= SNR_OF_ONE;", POWER_UP_ONLY.format("snr", "SNR_OF_ONE")),
        *("station", "writes"),
    ),
    "a channel is counted before it leaves": (
        *("station", "channel_events, 1'b0, reported,", "channel_events, 1'b0, store,"),
        *("station", "many_channels"),
    ),
    "a flag outlives a reset": (
        *("prepare_results", "earlier_flags <= {STATUS_BITS{1'b0}};", POWER_UP_ONLY.format("earlier_flags", 0)),
        *("prepare", "resets"),
    ),
    "a flag wins over a reset": (
        "prepare_results",
        "(m_valid && !m_ready);\n    end\n",
        "(m_valid && !m_ready);\n    end\nif (finishes_lattice && !ends_channel) earlier_flags <= channel_flags;\n",
        *("station", "resets"),
    ),
    "a channel finishes after a reset": (
        *("prepare_results", "finishing <= {(WORD_LATENCY + 2) {1'b0}};", POWER_UP_ONLY.format("finishing", 0)),
        *("prepare", "resets"),
    ),
    "a setting applies a clock late": (
        *("station", "32'd0 : snr)", "32'd0 : late_snr)"),
        *("station", "writes"),
    ),
    "a waiting channel keeps an old setting": (
        *("station", "32'd0 : snr)", "32'd0 : has_waited ? early_snr : snr)"),
        *("station", "many_channels"),
    ),
    "the top of a setting comes from the idle bus": (
        *("station", "snr <= {cfg_top_byte,", "snr <= {s_axil_wdata[31:24],"),
        *("station", "writes"),
    ),
    "a waiting channel overwrites the oldest one's setting": (
        *("prepare", "snrs[accepted[SLOT_BITS-1:0]] <= snr; end", f"end {SETTING_ON_VALID}"),
        *("station", "many_channels"),
    ),
    "a full core loses a setting": (
        *("station", "else if (cfg_write)", "else if (cfg_write && prepare.s_axis_tready)"),
        *("station", "many_channels"),
    ),
    "a full core has too few tickets": (
        *("order", "stores_ahead[TICKET_BITS-1]", "|stores_ahead[TICKET_BITS-1:5]"),
        *("station", "many_channels"),
    ),
    "a channel that waits takes tickets": (
        *("station", "s_axis_channel_tvalid && s_axis_channel_tready", "s_axis_channel_tvalid && channel_room"),
        *("station", "many_channels"),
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
        *("station", "coincidences"),
    ),
    "a stalled output holds up an earlier channel": (
        *("station", "storable && !m_axis_gain_tvalid", "storable && !m_axis_gain_tvalid && !m_axis_tvalid"),
        *("station", "mix"),
    ),
    "stalled gains show the next channel's tlast": (
        *(
            "station",
            "if (store) begin",
            f"{EARLY_TLAST} if (store) begin",
        ),
        *("station", "coincidences"),
    ),
    "a channel is stored on the clock of a reset": (
        *("station", "if (rst) m_axis_gain_tvalid <= 1'b0;", "if (rst) m_axis_gain_tvalid <= store === 1'b1;"),
        *("station", "resets"),
    ),
    "a ticket's owner lacks its top bit": (
        *("order", "== m_set;", "% 4 == m_set % 4;"),
        *("station", "many_channels"),
    ),
    "the bypass lacks the top bit of the set": (
        *("order", "note_set == s_set", "note_set[1:0] == s_set[1:0]"),
        *("station", "resets"),
    ),
    "a later channel passes a vector at a full pipeline": (
        *("order", "queued ? stamp", "queued && (is_ready || m_ready) ? stamp"),
        *("station", "mix"),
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
        *("station", "many_channels"),
    ),
    "vectors on successive clocks count once": (
        *("station", "wire [3:0] vector_events = delivered", NOT_TWICE),
        *("station", "resets"),
    ),
    "CLEAR leaves UNWRITTEN": (
        *("registers", "clear && i >= 2", "clear && i >= 2 && i != 5"),
        *("station", "writes"),
    ),
    "CLEAR writes a setting": (
        *("registers", "s_axil_awready && is_coefficient;", "s_axil_awready && (is_coefficient || is_clear);"),
        *("station", "mix"),
    ),
    "a write lands on the clock of a reset": (
        *("registers", "cfg_write <= 1'b0;", "cfg_write <= s_axil_awready === 1'b1 && is_coefficient;"),
        *("station", "resets"),
    ),
    "a channel is counted after a reset": (
        *("registers", "seen <= {COUNTERS{1'b0}};", "seen <= events[6] === 1'b1 ? 64 : 0;"),
        *("station", "resets"),
    ),
    "a channel's first lattice outlives a reset": (
        *("prepare_schedule", "new_lattice <= {LATTICE_BITS{1'b0}};", POWER_UP_ONLY.format("new_lattice", 0)),
        *("station", "resets"),
    ),
    "a status counter outlives a reset": (
        *("registers", "if (rst || (clear", "if ((rst && (i != 9 || ^counts[32*i+:32] === 1'bx)) || (clear"),
        *("station", "resets"),
    ),
    "storing a channel holds up the vectors": (
        *("order", "wire is_ready = !recent || stores_ahead[TICKET_BITS-1];", HELD_BY_STORE),
        *("station", "many_channels"),
    ),
    "a singular channel hides its clipping": (
        *("prepare_results", "{2'd0, 1'b1, status[CLIPPED]}", "4'b0010"),
        *("station", "many_channels"),
    ),
    "the wrapper drops the top of a setting": (
        *("station_axi", "(s_axil_wdata)", "({8'd0, s_axil_wdata[23:0]})"),
        *("station_axi", "wiring"),
    ),
}

# The module, the edit, and the bench and test that must fail.
PACKET_FAULTS = {
    "halving the sums wins over a restart": (
        *("pilot_sums", "if (commit && restart) begin", "if (commit && restart && count[9] !== 1'b1) begin"),
        *("client", "replay"),
    ),
    "the LLR scale saturates without its top bit": (
        "demapper",
        "wide_scale[17:12]",
        "wide_scale[16:12]",
        "client",
        "replay",
    ),
    "a negative energy loses its sign": ("pilot_sums", "$signed(x) >>> (", "$signed(x) >> (", "client", "replay"),
    "a reset misses a pause": (
        *(
            "tracker",
            "after <= {{(COMMIT_CLOCK - 1) {1'b0}}, 1'b1};",
            POWER_UP_ONLY.format("after", 0) + "after[1] <= 1;",
        ),
        *("client", "pauses"),
    ),
    "a reset misses the count of channels": (
        *("level", "tone <= {ADDRESS_BITS{1'b0}};", POWER_UP_ONLY.format("tone", 0)),
        *("station", "packets"),
    ),
    "a reset misses the sum of energies": (
        *("root_mean", "if (rst || done) begin", "if ((rst && ^sum === 1'bx) || done) begin"),
        *("station", "packets"),
    ),
    "only tlast restarts the count of channels": (
        "level",
        "tone <= s_ends ?",
        "tone <= s_last ?",
        "station",
        "packets",
    ),
}
