`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// Channels and symbols in, antenna words and the receivers' gains out: bdvp_prepare, and bdvp_tx's arithmetic.
//
// s_axis, m_axis:  bdvp_tx's words, one vector every FOLD clocks. `tid` picks the coefficient set.
// s_axis_channel:  one channel per beat, H[row][antenna][I, Q] from bit 0 up. `tid` is the coefficient set that it fills.
// m_axis_gain:     one beat per channel, with its `tid`, `tuser` and `tlast`: {status, each user's llr_scale, each user's
//                  gain_exponent, each user's gain}. A channel is stored only when the beat before it has been taken.
// Each `tdata` is padded at the top to whole bytes.
// A vector uses the last channel that was accepted for its coefficient set on an earlier clock, and waits until that is
// prepared. If there has been none since the reset, its antenna words are zero.
// With TONES, a vector also says what it is (see bdvp_beat_points), and channels come in packets that end with `tlast`
// or after TONES channels. A channel is prepared only once its packet has ended, and has the packet's gain.
// Registers: see bdvp_registers. The two "coefficients" are the regularisation and the SNR. The counters are vectors in
// and out; vectors in which u, the metric or x saturated; vectors of unwritten coefficient sets; channels; a gap, at the
// address that clears; and channels with each status bit. MORE_CONFIG follows them.
// Latency of a vector: that of bdvp_transmit.
module bdvp_station #(
    parameter integer USERS = 2,  // receivers served at once
    parameter integer STREAMS = 2,  // streams of one user
    parameter integer ANTENNAS = 4,  // transmit antennas
    parameter integer AXIS_BITS = 1,  // bits of a symbol on each of I and Q
    parameter integer SURVIVORS = 4,  // paths that the search keeps at each level
    parameter integer JOINT = 0,  // 1 searches all users as one lattice, 0 each apart
    parameter integer USER_BITS = 4,  // width of tuser
    parameter integer MU_BITS = 5,  // width of the feedback coefficient mu
    parameter integer DISTANCE_BITS = 6,  // width of the weight r, the error and the distance
    parameter integer METRIC_BITS = 9,  // width of a path metric
    parameter integer METRIC_INT_BITS = 0,  // integer bits of the metric
    parameter integer U_INT_BITS = 2,  // integer bits of the point u, sign included
    parameter integer PRECODER_BITS = 13,  // width of an entry of P
    parameter integer PRECODER_INT_BITS = 3,  // integer bits of P, sign included
    parameter integer X_BITS = 13,  // width of an antenna's I or Q word
    parameter integer X_INT_BITS = 3,  // integer bits of x, sign included
    parameter integer SETS = 2,  // coefficient sets; the memories round this up to a power of two
    parameter integer MMSE = 0,  // 1 regularises each channel; 0 is zero forcing
    parameter integer CHANNEL_BITS = 16,  // bits in I, and in Q, of an entry of H
    parameter integer ROW_BITS = 18,  // bits in the words that bdvp_prepare computes with
    parameter integer SWEEPS = 3,  // sweeps of the lattice reduction
    parameter integer GAIN_BITS = 10,  // bits in the mantissa of a receiver's gain
    parameter integer POWER_SCALE = 683,  // bdvp_prepare's constant that centres the mean power
    // Derived.
    parameter integer SET_BITS = SETS > 1 ? $clog2(SETS) : 1,  // width of a coefficient set's index
    parameter integer ADDRESS_BITS = 15,  // width of an AXI4-Lite address
    parameter integer IN_BITS = (2 * USERS * STREAMS * AXIS_BITS + 7) / 8 * 8,  // BEAT_BITS without packets
    parameter integer OUT_BITS = (2 * ANTENNAS * X_BITS + 7) / 8 * 8,  // width of m_axis_tdata
    parameter
        integer CHANNEL_IN_BITS = (2 * USERS * STREAMS * ANTENNAS * CHANNEL_BITS + 7) / 8 * 8,  // width of a channel
    parameter integer GAIN_OUT_BITS = (USERS * (GAIN_BITS + 16) + 4 + 7) / 8 * 8,  // width of a word of gains
    // Not derived: these are last so that parameters given by position keep their places.
    parameter integer FOLD = 1,  // clocks per vector; divides ANTENNAS * USERS * STREAMS
    parameter integer TONES = 0,  // the most channels in a packet, up to 255; 0 for a station without packets
    // Derived.
    parameter integer BEAT_BITS = (2 * USERS * STREAMS * AXIS_BITS + (TONES > 0 ? 2 * USERS + 2 : 0) + 7) / 8 *
        8  // width of s_axis_tdata
) (
    input wire clk,
    input wire rst,

    input wire [ADDRESS_BITS-1:0] s_axil_awaddr,
    input wire s_axil_awvalid,
    output wire s_axil_awready,
    input wire [31:0] s_axil_wdata,
    input wire [3:0] s_axil_wstrb,
    input wire s_axil_wvalid,
    output wire s_axil_wready,
    output wire [1:0] s_axil_bresp,
    output wire s_axil_bvalid,
    input wire s_axil_bready,
    input wire [ADDRESS_BITS-1:0] s_axil_araddr,
    input wire s_axil_arvalid,
    output wire s_axil_arready,
    output wire [31:0] s_axil_rdata,
    output wire [1:0] s_axil_rresp,
    output wire s_axil_rvalid,
    input wire s_axil_rready,

    input wire [BEAT_BITS-1:0] s_axis_tdata,
    input wire [SET_BITS-1:0] s_axis_tid,
    input wire [USER_BITS-1:0] s_axis_tuser,
    input wire s_axis_tlast,
    input wire s_axis_tvalid,
    output wire s_axis_tready,

    output wire [OUT_BITS-1:0] m_axis_tdata,
    output wire [SET_BITS-1:0] m_axis_tid,
    output wire [USER_BITS-1:0] m_axis_tuser,
    output wire m_axis_tlast,
    output wire m_axis_tvalid,
    input wire m_axis_tready,

    input wire [CHANNEL_IN_BITS-1:0] s_axis_channel_tdata,
    input wire [SET_BITS-1:0] s_axis_channel_tid,
    input wire [USER_BITS-1:0] s_axis_channel_tuser,
    input wire s_axis_channel_tlast,
    input wire s_axis_channel_tvalid,
    output wire s_axis_channel_tready,

    output wire [GAIN_OUT_BITS-1:0] m_axis_gain_tdata,
    output reg [SET_BITS-1:0] m_axis_gain_tid,
    output reg [USER_BITS-1:0] m_axis_gain_tuser,
    output reg m_axis_gain_tlast,
    output reg m_axis_gain_tvalid,
    input wire m_axis_gain_tready
);
  localparam integer AXES = 2 * USERS * STREAMS;
  localparam integer LATTICES = JOINT != 0 ? 1 : USERS;
  localparam integer LEVELS = AXES / LATTICES;
  // bdvp_prepare's word is {status, gains, coefficients}, and the coefficients are {P, r, mu, T^-1}.
  localparam integer EXPONENT_BITS = 4, LLR_SCALE_BITS = 12, STATUS_BITS = 4;
  localparam integer ALL_GAIN_BITS = USERS * (GAIN_BITS + EXPONENT_BITS + LLR_SCALE_BITS);
  // The points of every modulation lie on the grid of 256-QAM, whose T^-1 is also wide enough for plain pilots.
  localparam integer T_BITS = TONES > 0 ? 5 : AXIS_BITS + 1;
  localparam integer WEIGHT_BITS = ANTENNAS * AXES * PRECODER_BITS;
  localparam integer LATTICE_BITS = AXES / 2 * (DISTANCE_BITS + (LEVELS / 2 - 1) * MU_BITS + LEVELS * T_BITS);
  localparam integer PREPARED_BITS = STATUS_BITS + ALL_GAIN_BITS + WEIGHT_BITS + LATTICE_BITS;
  localparam integer H_BITS = AXES * ANTENNAS * CHANNEL_BITS;
  localparam integer VECTOR_BITS = AXES * AXIS_BITS + (TONES > 0 ? 2 * USERS + 2 : 0);
  localparam integer SIDE_BITS = 1 + USER_BITS + SET_BITS;
  // A whole packet must fit between acceptance and storing.
  localparam integer RECENT_BITS = TONES > 63 ? $clog2(TONES + 1) : 6;
  localparam [11:0] REGULARISATION_INDEX = 12'd0, SNR_INDEX = 12'd1;
  localparam [31:0] SNR_OF_ONE = 32'd256;
  localparam [127:0] CONFIG = {
    X_INT_BITS[7:0],
    X_BITS[7:0],
    PRECODER_INT_BITS[7:0],
    PRECODER_BITS[7:0],
    U_INT_BITS[7:0],
    METRIC_INT_BITS[7:0],
    METRIC_BITS[7:0],
    DISTANCE_BITS[7:0],
    MU_BITS[7:0],
    USER_BITS[7:0],
    JOINT[7:0],
    SURVIVORS[7:0],
    AXIS_BITS[7:0],
    ANTENNAS[7:0],
    STREAMS[7:0],
    USERS[7:0]
  };
  localparam [63:0] MORE_CONFIG = {
    POWER_SCALE[15:0], TONES[7:0], GAIN_BITS[7:0], SWEEPS[7:0], ROW_BITS[7:0], CHANNEL_BITS[7:0], MMSE[7:0]
  };

  // Verilog-2005 has no elaboration error, but a module that does not exist is one.
  // bdvp_prepare checks the parameters that it is given.
  generate
    if (SETS < 1 || SETS > 4096) begin : g_bad_sets
      bdvp_error_SETS_must_be_1_to_4096 error ();
    end
    if (SURVIVORS < 1 || SURVIVORS > 8) begin : g_bad_survivors
      bdvp_error_SURVIVORS_must_be_1_to_8 error ();
    end
    if (METRIC_BITS < 3 || METRIC_BITS > 20) begin : g_bad_metric_bits
      bdvp_error_METRIC_BITS_must_be_3_to_20 error ();
    end
    if (METRIC_INT_BITS < 0 || METRIC_INT_BITS > 4 || METRIC_INT_BITS > METRIC_BITS) begin : g_bad_metric_int_bits
      bdvp_error_METRIC_INT_BITS_must_be_0_to_4_and_at_most_METRIC_BITS error ();
    end
    if (U_INT_BITS < 2 || U_INT_BITS > 4) begin : g_bad_u_int_bits
      bdvp_error_U_INT_BITS_must_be_2_to_4 error ();
    end
    if (X_BITS < 4 || X_BITS > 24) begin : g_bad_x_bits
      bdvp_error_X_BITS_must_be_4_to_24 error ();
    end
    if (X_INT_BITS < 1 || X_INT_BITS > 6 || X_INT_BITS > X_BITS) begin : g_bad_x_int_bits
      bdvp_error_X_INT_BITS_must_be_1_to_6_and_at_most_X_BITS error ();
    end
    if (FOLD < 1 || ANTENNAS * USERS * STREAMS % FOLD != 0) begin : g_bad_fold
      bdvp_error_FOLD_must_divide_antennas_x_all_streams error ();
    end
    if (TONES < 0 || TONES > 255) begin : g_bad_tones
      bdvp_error_TONES_must_be_0_to_255 error ();
    end
    if (AXIS_BITS < 1 || AXIS_BITS > 4) begin : g_bad_axis_bits
      bdvp_error_AXIS_BITS_must_be_1_to_4 error ();
    end
    if (SET_BITS != (SETS > 1 ? $clog2(SETS) : 1)) begin : g_stale_set_bits
      bdvp_error_SET_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (ADDRESS_BITS != 15) begin : g_stale_address_bits
      bdvp_error_ADDRESS_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (IN_BITS != (2 * USERS * STREAMS * AXIS_BITS + 7) / 8 * 8) begin : g_stale_in_bits
      bdvp_error_IN_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (BEAT_BITS !=
        (2 * USERS * STREAMS * AXIS_BITS + (TONES > 0 ? 2 * USERS + 2 : 0) + 7) / 8 * 8) begin : g_stale_beat_bits
      bdvp_error_BEAT_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (OUT_BITS != (2 * ANTENNAS * X_BITS + 7) / 8 * 8) begin : g_stale_out_bits
      bdvp_error_OUT_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (CHANNEL_IN_BITS != (2 * USERS * STREAMS * ANTENNAS * CHANNEL_BITS + 7) / 8 * 8) begin : g_stale_channel_in_bits
      bdvp_error_CHANNEL_IN_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (GAIN_OUT_BITS != (USERS * (GAIN_BITS + 16) + 4 + 7) / 8 * 8) begin : g_stale_gain_out_bits
      bdvp_error_GAIN_OUT_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
  endgenerate

  wire cfg_write, unused_cfg_set;
  wire [11:0] cfg_index;
  wire [23:0] cfg_data;
  reg  [ 7:0] cfg_top_byte;
  reg  [16:0] regularisation;
  reg  [31:0] snr;

  always @(posedge clk) begin
    // `cfg_data` carries only the low three bytes of a write.
    cfg_top_byte <= s_axil_wdata[31:24];
    if (rst) begin
      regularisation <= 17'd0;
      snr <= SNR_OF_ONE;
    end else if (cfg_write) begin
      if (cfg_index == REGULARISATION_INDEX) regularisation <= cfg_data[16:0];
      if (cfg_index == SNR_INDEX) snr <= {cfg_top_byte, cfg_data};
    end
  end

  // A channel is offered to bdvp_prepare, then prepared, then storable. Its side is {tlast, tuser, tid}.
  wire channel_room, offered, prepare_ready, prepared, prepared_taken, storable, store;
  wire [H_BITS-1:0] offered_channel;
  wire [16:0] offered_regularisation;
  wire [PREPARED_BITS-1:0] prepared_word, storable_word;
  wire [SIDE_BITS-1:0] offered_side, prepared_side, storable_side;
  wire [SIDE_BITS-1:0] channel_side = {s_axis_channel_tlast, s_axis_channel_tuser, s_axis_channel_tid};
  wire channel_accepted = s_axis_channel_tvalid && s_axis_channel_tready;
  wire [BEAT_BITS-1:0] unused_padding = s_axis_tdata;
  wire [CHANNEL_IN_BITS-1:0] unused_channel_padding = s_axis_channel_tdata;

  generate
    if (TONES > 0) begin : g_packets
      wire clipped, saturated;
      wire [STATUS_BITS-1:0] own_status, packet_status;
      wire [USERS*LLR_SCALE_BITS-1:0] unused_llr_scales;
      wire [USERS*(GAIN_BITS+EXPONENT_BITS)-1:0] own_gains, packet_gains;
      wire [WEIGHT_BITS-1:0] own_precoder, packet_precoder;
      wire [LATTICE_BITS-1:0] own_lattice, packet_lattice;

      // bdvp_order admits no more channels than either of the two below can hold.
      assign {s_axis_channel_tready, prepared_taken} = {channel_room, 1'b1};
      assign {own_status, unused_llr_scales, own_gains, own_precoder, own_lattice} = prepared_word;
      // A client finds its own LLR scale.
      assign storable_word = {
        packet_status | {saturated, 3'b000},
        {(USERS * LLR_SCALE_BITS) {1'b0}},
        packet_gains,
        packet_precoder,
        packet_lattice
      };

      bdvp_level_channels #(
          .USERS(USERS),
          .USER_WORDS(2 * STREAMS * ANTENNAS),
          .CHANNEL_BITS(CHANNEL_BITS),
          .SIDE_BITS(SIDE_BITS),
          .TONES(TONES),
          .ADDRESS_BITS(RECENT_BITS)
      ) level_channels (
          .clk(clk),
          .rst(rst),
          .s_valid(channel_accepted),
          .s_last(s_axis_channel_tlast),
          .s_channel(s_axis_channel_tdata[H_BITS-1:0]),
          .s_regularisation(regularisation),
          .s_side(channel_side),
          .m_valid(offered),
          .m_ready(prepare_ready),
          .m_channel(offered_channel),
          .m_regularisation(offered_regularisation),
          .m_side(offered_side),
          .prepared(prepared),
          .prepared_clipped(clipped)
      );
      bdvp_level_gains #(
          .USERS(USERS),
          .LATTICES(LATTICES),
          .OWN(LEVELS / 2),
          .ANTENNAS(ANTENNAS),
          .PRECODER_BITS(PRECODER_BITS),
          .GAIN_BITS(GAIN_BITS),
          .SIDE_BITS(STATUS_BITS + LATTICE_BITS + SIDE_BITS),
          .TONES(TONES),
          .ADDRESS_BITS(RECENT_BITS)
      ) level_gains (
          .clk(clk),
          .rst(rst),
          .s_valid(prepared),
          .s_last(prepared_side[SIDE_BITS-1]),
          .s_precoder(own_precoder),
          .s_gains(own_gains),
          .s_side({own_status | {3'b000, clipped}, own_lattice, prepared_side}),
          .m_valid(storable),
          .m_ready(store),
          .m_precoder(packet_precoder),
          .m_gains(packet_gains),
          .m_saturated(saturated),
          .m_side({packet_status, packet_lattice, storable_side})
      );
    end else begin : g_single_channels
      assign s_axis_channel_tready = prepare_ready && channel_room;
      assign offered = s_axis_channel_tvalid && channel_room;
      assign offered_channel = s_axis_channel_tdata[H_BITS-1:0];
      assign {offered_regularisation, offered_side} = {regularisation, channel_side};
      assign {storable, storable_word, storable_side} = {prepared, prepared_word, prepared_side};
      assign prepared_taken = store;
    end
  endgenerate

  bdvp_prepare #(
      .USERS(USERS),
      .STREAMS(STREAMS),
      .ANTENNAS(ANTENNAS),
      .JOINT(JOINT),
      .AXIS_BITS(T_BITS - 1),
      .SET_BITS(SET_BITS),
      .USER_BITS(USER_BITS),
      .MU_BITS(MU_BITS),
      .DISTANCE_BITS(DISTANCE_BITS),
      .PRECODER_BITS(PRECODER_BITS),
      .PRECODER_INT_BITS(PRECODER_INT_BITS),
      .GAIN_BITS(GAIN_BITS),
      .MMSE(MMSE),
      .CHANNEL_BITS(CHANNEL_BITS),
      .ROW_BITS(ROW_BITS),
      .SWEEPS(SWEEPS),
      .POWER_SCALE(POWER_SCALE)
  ) prepare (
      .clk(clk),
      .rst(rst),
      .regularisation(offered_regularisation),
      .snr(TONES > 0 ? 32'd0 : snr),
      .s_axis_tdata(offered_channel),
      .s_axis_tid(offered_side[SET_BITS-1:0]),
      .s_axis_tuser(offered_side[SET_BITS+:USER_BITS]),
      .s_axis_tlast(offered_side[SIDE_BITS-1]),
      .s_axis_tvalid(offered),
      .s_axis_tready(prepare_ready),
      .m_axis_tdata(prepared_word),
      .m_axis_tid(prepared_side[SET_BITS-1:0]),
      .m_axis_tuser(prepared_side[SET_BITS+:USER_BITS]),
      .m_axis_tlast(prepared_side[SIDE_BITS-1]),
      .m_axis_tvalid(prepared),
      .m_axis_tready(prepared_taken)
  );

  reg [  STATUS_BITS-1:0] status;
  reg [ALL_GAIN_BITS-1:0] gains;

  assign m_axis_gain_tdata = {{(GAIN_OUT_BITS - STATUS_BITS - ALL_GAIN_BITS) {1'b0}}, status, gains};

  always @(posedge clk) begin
    if (store) begin
      {status, gains} <= storable_word[PREPARED_BITS-1:WEIGHT_BITS+LATTICE_BITS];
      {m_axis_gain_tlast, m_axis_gain_tuser, m_axis_gain_tid} <= storable_side;
    end
    if (rst) m_axis_gain_tvalid <= 1'b0;
    else m_axis_gain_tvalid <= store || (m_axis_gain_tvalid && !m_axis_gain_tready);
  end

  wire [2*ANTENNAS*X_BITS-1:0] x;
  wire [3:0] vector_flags;

  assign m_axis_tdata = {{(OUT_BITS - 2 * ANTENNAS * X_BITS) {1'b0}}, x};

  bdvp_transmit #(
      .LATTICES(LATTICES),
      .LEVELS(LEVELS),
      .ANTENNAS(ANTENNAS),
      .AXIS_BITS(AXIS_BITS),
      .SURVIVORS(SURVIVORS),
      .MU_BITS(MU_BITS),
      .DISTANCE_BITS(DISTANCE_BITS),
      .METRIC_BITS(METRIC_BITS),
      .METRIC_INT_BITS(METRIC_INT_BITS),
      .U_INT_BITS(U_INT_BITS),
      .PRECODER_BITS(PRECODER_BITS),
      .PRECODER_INT_BITS(PRECODER_INT_BITS),
      .X_BITS(X_BITS),
      .X_INT_BITS(X_INT_BITS),
      .SET_BITS(SET_BITS),
      .USER_BITS(USER_BITS),
      .FOLD(FOLD),
      .PACKETS(TONES > 0 ? 1 : 0),
      .USERS(USERS),
      .IN_BITS(VECTOR_BITS),
      .T_BITS(T_BITS),
      .RECENT_BITS(RECENT_BITS)
  ) transmit (
      .clk(clk),
      .rst(rst),
      .channel_accepted(channel_accepted),
      .channel_set(s_axis_channel_tid),
      .channel_room(channel_room),
      .prepared(storable && !m_axis_gain_tvalid),
      .prepared_set(storable_side[SET_BITS-1:0]),
      .coefficients(storable_word[WEIGHT_BITS+LATTICE_BITS-1:0]),
      .store(store),
      .s_axis_tdata(s_axis_tdata[VECTOR_BITS-1:0]),
      .s_axis_tid(s_axis_tid),
      .s_axis_tuser(s_axis_tuser),
      .s_axis_tlast(s_axis_tlast),
      .s_axis_tvalid(s_axis_tvalid),
      .s_axis_tready(s_axis_tready),
      .m_axis_tdata({vector_flags, x}),
      .m_axis_tid(m_axis_tid),
      .m_axis_tuser(m_axis_tuser),
      .m_axis_tlast(m_axis_tlast),
      .m_axis_tvalid(m_axis_tvalid),
      .m_axis_tready(m_axis_tready)
  );

  wire accepted = s_axis_tvalid && s_axis_tready;
  wire delivered = m_axis_tvalid && m_axis_tready;
  wire reported = m_axis_gain_tvalid && m_axis_gain_tready;
  wire [3:0] vector_events = delivered ? vector_flags : 4'd0;
  wire [STATUS_BITS-1:0] channel_events = reported ? status : {STATUS_BITS{1'b0}};

  bdvp_registers #(
      .ID("BDVS"),
      .CONFIG(CONFIG),
      .SETS(1),
      .SETS_SHOWN(SETS),
      .COEFFICIENTS(2),
      .COUNTERS(12),
      .MORE_WORDS(2),
      .MORE_CONFIG(MORE_CONFIG)
  ) registers (
      .clk(clk),
      .rst(rst),
      .s_axil_awaddr(s_axil_awaddr),
      .s_axil_awvalid(s_axil_awvalid),
      .s_axil_awready(s_axil_awready),
      .s_axil_wdata(s_axil_wdata),
      .s_axil_wstrb(s_axil_wstrb),
      .s_axil_wvalid(s_axil_wvalid),
      .s_axil_wready(s_axil_wready),
      .s_axil_bresp(s_axil_bresp),
      .s_axil_bvalid(s_axil_bvalid),
      .s_axil_bready(s_axil_bready),
      .s_axil_araddr(s_axil_araddr),
      .s_axil_arvalid(s_axil_arvalid),
      .s_axil_arready(s_axil_arready),
      .s_axil_rdata(s_axil_rdata),
      .s_axil_rresp(s_axil_rresp),
      .s_axil_rvalid(s_axil_rvalid),
      .s_axil_rready(s_axil_rready),
      .cfg_write(cfg_write),
      .cfg_set(unused_cfg_set),
      .cfg_index(cfg_index),
      .cfg_data(cfg_data),
      .events({channel_events, 1'b0, reported, vector_events, delivered, accepted})
  );
endmodule

`default_nettype wire
