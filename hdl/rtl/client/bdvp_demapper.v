`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// The modulo, the slicer and the LLRs of one stream, for a modulation that each beat chooses.
// Specification: `demap` in client.py.
//
// `modulation` is the bits on an axis less 1, and at most AXIS_BITS - 1. A smaller modulation's index and LLRs lie
// lowest, with zeros above them. `precision` is read a clock after the sample.
// Latency: 11.
module bdvp_demapper #(
    parameter integer AXIS_BITS    = 1,  // most bits of a symbol on each of I and Q
    parameter integer SOFT_BITS    = 4,  // bits that place a sample between two thresholds
    parameter integer LLR_BITS     = 8,  // width of an LLR
    parameter integer LLR_INT_BITS = 6   // integer bits of an LLR, sign included
) (
    input  wire                            clk,
    input  wire [                    35:0] z,           // s6.12, I below Q
    input  wire [                     1:0] modulation,
    input  wire [                    19:0] precision,   // u16.4
    output reg  [         2*AXIS_BITS-1:0] index,
    output reg  [2*AXIS_BITS*LLR_BITS-1:0] llrs,
    output reg                             saturated
);
  localparam integer PHASE_BITS = AXIS_BITS + SOFT_BITS;
  localparam integer TOP = AXIS_BITS - 1;
  localparam integer LLR_LATENCY = 9;
  // All that is known of one bit: {saturated, its value, its LLR}.
  localparam integer LANE = LLR_BITS + 2;
  localparam integer ALL_LANES = 2 * AXIS_BITS * LANE;

  wire [1:0] unneeded = TOP[1:0] - modulation;
  wire [1:0] late_modulation;
  wire unused_bits = ^{z, precision[1:0]};
  reg [1:0] scale_modulation;
  reg [17:0] wide_scale;
  reg [11:0] scale;
  always @(posedge clk) begin
    scale_modulation <= modulation;
    wide_scale <= precision[19:2] >> {scale_modulation, 1'b0};
    scale <= wide_scale[11:0] | {12{|wide_scale[17:12]}};
  end
  bdvp_delay #(
      .WIDTH (2),
      .CYCLES(LLR_LATENCY)
  ) modulation_delay (
      .clk(clk),
      .in (scale_modulation),
      .out(late_modulation)
  );

  wire [AXIS_BITS*ALL_LANES-1:0] by_modulation;
  genvar axis, b, m;
  generate
    for (axis = 0; axis < 2; axis = axis + 1) begin : g_axis
      // Adding 1/2 modulo 1 flips the top bit.
      wire [PHASE_BITS-1:0] place = {!z[18*axis+11], z[18*axis+10-:PHASE_BITS-1]};
      // A label's top bit has thresholds of its own kind, so one bdvp_llr makes it for every modulation. Repeating the
      // bit below it keeps the sample as near to a threshold as it was.
      wire [PHASE_BITS-2:0] below_top = $signed(place[PHASE_BITS-2:0]) >>> unneeded;
      wire [AXIS_BITS*LANE-1:0] lanes;

      for (b = 0; b < AXIS_BITS; b = b + 1) begin : g_bit
        wire [PHASE_BITS-1:0] next_phase = b == TOP ? {place[PHASE_BITS-1], below_top} : place >> unneeded;
        reg [PHASE_BITS-1:0] phase;
        wire [PHASE_BITS-1:0] code = phase ^ (phase >> 1);
        wire unused_code = ^code;
        always @(posedge clk) phase <= next_phase;
        bdvp_llr #(
            .BIT(b),
            .AXIS_BITS(AXIS_BITS),
            .SOFT_BITS(SOFT_BITS),
            .LLR_BITS(LLR_BITS),
            .LLR_INT_BITS(LLR_INT_BITS)
        ) soft_bit (
            .clk(clk),
            .phase(phase),
            .scale(scale),
            .llr(lanes[b*LANE+:LLR_BITS]),
            .saturated(lanes[b*LANE+LLR_BITS+1])
        );
        bdvp_delay #(
            .WIDTH (1),
            .CYCLES(LLR_LATENCY)
        ) label_delay (
            .clk(clk),
            .in (code[SOFT_BITS+b]),
            .out(lanes[b*LANE+LLR_BITS])
        );
      end
    end

    // Q holds the low bits of an index.
    for (m = 0; m < AXIS_BITS; m = m + 1) begin : g_modulation
      for (b = 0; b < 2 * AXIS_BITS; b = b + 1) begin : g_bit
        localparam integer OF_AXIS = b % (m + 1) == m ? TOP : b % (m + 1);
        assign by_modulation[m*ALL_LANES+b*LANE+:LANE] = b <= m ? g_axis[1].lanes[OF_AXIS*LANE+:LANE] :
            b <= 2 * m + 1 ? g_axis[0].lanes[OF_AXIS*LANE+:LANE] : {LANE{1'b0}};
      end
    end
  endgenerate

  wire [ALL_LANES-1:0] chosen = late_modulation == 2'd0 ? by_modulation[0+:ALL_LANES] :
      late_modulation == 2'd1 ? by_modulation[1%AXIS_BITS*ALL_LANES+:ALL_LANES] : late_modulation == 2'd2 ?
      by_modulation[2%AXIS_BITS*ALL_LANES+:ALL_LANES] : by_modulation[TOP*ALL_LANES+:ALL_LANES];
  wire [2*AXIS_BITS-1:0] next_index, clipped;
  wire [2*AXIS_BITS*LLR_BITS-1:0] next_llrs;
  generate
    for (b = 0; b < 2 * AXIS_BITS; b = b + 1) begin : g_lane
      assign {clipped[b], next_index[b], next_llrs[b*LLR_BITS+:LLR_BITS]} = chosen[b*LANE+:LANE];
    end
  endgenerate
  always @(posedge clk) {saturated, index, llrs} <= {|clipped, next_index, next_llrs};
endmodule

`default_nettype wire
