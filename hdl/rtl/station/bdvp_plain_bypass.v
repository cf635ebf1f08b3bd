`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// Takes a plain pilot round the search. Specification: `plain_point` in packet_beats.py.
//
// `sums` are the mapper's, of 7 bits each. For a plain pilot each is T^-1 s in steps of 1/8, and becomes `u`; for any
// other beat `u` is the search's point `found`. Both have 5 fraction bits, and `u` has 4 integer bits.
// `plain` comes with `sums`. `found` and `is_plain` come LATENCY clocks later, and `u` follows from them at once.
module bdvp_plain_bypass #(
    parameter integer AXES       = 8,  // real levels in all
    parameter integer U_INT_BITS = 2,  // integer bits of the search's point, sign included
    parameter integer LATENCY    = 30  // clocks that the search takes
) (
    input  wire                           clk,
    input  wire                           plain,
    input  wire [             AXES*7-1:0] sums,
    input  wire [AXES*(U_INT_BITS+5)-1:0] found,
    output wire                           is_plain,
    output wire [             AXES*9-1:0] u
);
  localparam integer FOUND_BITS = U_INT_BITS + 5;

  wire [2*AXES-1:0] tops, late_tops;

  bdvp_delay #(
      .WIDTH (1 + 2 * AXES),
      .CYCLES(LATENCY)
  ) delay (
      .clk(clk),
      .in ({plain, tops}),
      .out({is_plain, late_tops})
  );

  genvar axis;
  generate
    for (axis = 0; axis < AXES; axis = axis + 1) begin : g_axis
      // The low bits of a sum are the search's target, and so come out of it as the fraction of its point.
      wire [4:0] unused_target;
      wire [FOUND_BITS-1:0] point = found[axis*FOUND_BITS+:FOUND_BITS];
      assign {tops[2*axis+:2], unused_target} = sums[7*axis+:7];
      assign u[9*axis+:9] = is_plain ?
          {late_tops[2*axis+:2], point[4:0], 2'b00} : {{(4 - U_INT_BITS) {point[FOUND_BITS-1]}}, point};
    end
  endgenerate
endmodule

`default_nettype wire
