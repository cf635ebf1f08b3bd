`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// What a user's antennas share: the place in the packet, the timing, and the step of the phase between OFDM symbols.
// Specification: `Tracker` in client.py. The formats are in client_formats.py.
//
// The last beat of a symbol starts a pause, in which the estimates are renewed. A reset acts as the last beat of a
// packet, so the pause after it clears every estimate. The comments on the ports count clocks from a beat's handshake.
module bdvp_tracker #(
    parameter integer STREAMS  = 2,   // streams of one user
    parameter integer TONES    = 56,  // subcarriers of the band
    parameter integer FFT_BITS = 6    // log2 of the size of the FFT
) (
    input wire clk,
    input wire rst,

    input  wire        accept,      // 0
    input  wire [ 7:0] tone,        // 0
    input  wire [ 1:0] kind,        // 0
    input  wire        symbol_end,  // 0
    input  wire        last,        // 0
    output reg         is_paused,
    output reg         is_sound,    // 3: the pilot symbols are over, and every beat so far was in its place
    output reg  [17:0] ramp,        // 3

    // To and from each bdvp_antenna.
    output reg  [           3:0] symbol,
    output wire                  measure,
    input  wire [18*STREAMS-1:0] middles,
    input  wire [18*STREAMS-1:0] spreads,
    output reg  [          17:0] advance,
    output wire                  commit,
    output reg                   restart,

    output reg [17:0] timing,
    output reg [17:0] step
);
  localparam [3:0] PLAIN_SYMBOLS = 2, PILOT_SYMBOLS = 4;
  localparam integer MEASURE_CLOCK = 22, COMMIT_CLOCK = 64;
  // The distance between the centres of the two halves of the band, in subcarriers.
  localparam integer SPAN = TONES / 2 + (TONES == 56 ? 1 : 3);
  // The sixteenths of a symbol's error that go into the step and into the timing. Symbol 0 is lowest.
  localparam [127:0] STEP_SHARES = {8'd1, {7{8'd2}}, {4{8'd5}}, 8'd11, 8'd8, 8'd7, 8'd0};
  localparam [127:0] TIMING_SHARES = {{12{8'd2}}, 8'd12, 8'd18, 8'd18, 8'd16};
  localparam integer MEAN_WEIGHT = 4096 / STREAMS;

  // Bit n is high n clocks after the last beat of a symbol.
  reg [COMMIT_CLOCK:1] after;
  wire ends_symbol = accept && (symbol_end || last);
  assign measure = after[MEASURE_CLOCK];
  assign commit  = after[COMMIT_CLOCK];

  always @(posedge clk) begin
    if (rst) begin
      after <= {{(COMMIT_CLOCK - 1) {1'b0}}, 1'b1};
      is_paused <= 1'b1;
      restart <= 1'b1;
    end else begin
      after <= {after[COMMIT_CLOCK-1:1], ends_symbol};
      if (ends_symbol || after[COMMIT_CLOCK-1]) is_paused <= ends_symbol;
      if (accept) restart <= last;
    end
  end

  reg has_beat, is_cut, is_broken;
  reg [1:0] beat_kind;
  reg signed [7:0] beat_tone;
  reg signed [25:0] slope;
  wire is_expected = beat_kind[1] == (symbol < PLAIN_SYMBOLS) && (|beat_kind || symbol >= PILOT_SYMBOLS);
  wire unused_slope = ^slope;

  always @(posedge clk) begin
    has_beat <= accept;
    if (accept) {beat_tone, beat_kind, is_cut} <= {tone, kind, last && !symbol_end};
    if (commit && restart) is_broken <= 1'b0;
    else if (has_beat && (is_cut || !is_expected)) is_broken <= 1'b1;
    is_sound <= symbol >= PILOT_SYMBOLS && !is_broken;
    slope <= $signed(timing) * beat_tone;
    ramp <= slope[FFT_BITS-3+:18];
  end

  // The sum of the antennas' angles, less its two lowest bits.
  function automatic [17:0] pooled(input reg [18*STREAMS-1:0] angles);
    integer a;
    reg [19:0] sum;
    begin
      sum = 20'd0;
      for (a = 0; a < STREAMS; a = a + 1) sum = sum + {{2{angles[18*a+17]}}, angles[18*a+:18]};
      pooled = sum[19:2];
    end
  endfunction

  // Weights have 12 fraction bits.
  wire [16*16-1:0] step_weights, timing_weights;
  genvar n;
  generate
    for (n = 0; n < 16; n = n + 1) begin : g_symbol
      localparam integer STEP = 256 * STEP_SHARES[8*n+:8] / STREAMS;
      localparam integer TIMING = (256 * TIMING_SHARES[8*n+:8] << FFT_BITS) / (STREAMS * SPAN);
      assign {step_weights[16*n+:16], timing_weights[16*n+:16]} = {STEP[15:0], TIMING[15:0]};
    end
  endgenerate

  wire [17:0] all_middles = pooled(middles), all_spreads = pooled(spreads);
  reg signed [17:0] middle, spread;
  reg signed [15:0] step_weight, timing_weight;
  reg signed [33:0] mean, step_change, timing_change;
  reg [17:0] next_step, next_timing;
  wire unused_changes = ^{mean, step_change, timing_change};

  always @(posedge clk) begin
    {middle, spread} <= {all_middles, all_spreads};
    {step_weight, timing_weight} <= {step_weights[16*symbol+:16], timing_weights[16*symbol+:16]};
    mean <= middle * $signed(MEAN_WEIGHT[15:0]);
    step_change <= middle * step_weight;
    timing_change <= spread * timing_weight;
    next_step <= step + step_change[10+:18];
    next_timing <= timing - timing_change[13+:18];
    // Few subcarriers carry pilots among the data, so there the antennas pool theirs.
    advance <= next_step + (symbol < PILOT_SYMBOLS ? 18'd0 : mean[10+:18]);

    if (commit && restart) {symbol, step, timing} <= 40'd0;
    else if (commit) {symbol, step, timing} <= {symbol + {3'd0, !(&symbol)}, next_step, next_timing};
  end
endmodule

`default_nettype wire
