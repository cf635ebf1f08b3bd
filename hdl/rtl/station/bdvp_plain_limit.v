`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// Sends zeros in place of a plain pilot that is too large, and flags it as saturated. Too large is an antenna word that
// saturated, or that is outside -5 <= x < 5. Specification: `limited_plain` in packet_beats.py.
// Latency: 1.
module bdvp_plain_limit #(
    parameter integer WORDS      = 8,   // I and Q of every antenna
    parameter integer X_BITS     = 14,  // width of a word
    parameter integer X_INT_BITS = 4    // its integer bits, sign included
) (
    input  wire                    clk,
    input  wire                    is_plain,
    input  wire [WORDS*X_BITS-1:0] x,
    input  wire                    saturated,
    output wire [WORDS*X_BITS-1:0] limited,
    output wire                    limited_saturated
);
  localparam signed [6:0] LIMIT = 7'sd5;

  wire [WORDS-1:0] is_beyond;
  genvar n;
  generate
    for (n = 0; n < WORDS; n = n + 1) begin : g_word
      wire signed [6:0] whole = {{(7 - X_INT_BITS) {x[(n+1)*X_BITS-1]}}, x[(n+1)*X_BITS-1-:X_INT_BITS]};
      assign is_beyond[n] = whole >= LIMIT || whole < -LIMIT;
    end
  endgenerate

  reg [WORDS*X_BITS-1:0] late_x;
  reg late_saturated, is_blank;
  always @(posedge clk) {late_x, late_saturated, is_blank} <= {x, saturated, is_plain && (saturated || |is_beyond)};

  assign limited = is_blank ? {(WORDS * X_BITS) {1'b0}} : late_x;
  assign limited_saturated = late_saturated || is_blank;
endmodule

`default_nettype wire
