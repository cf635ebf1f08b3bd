`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// The first QUOTIENT_BITS fraction bits of above / below, one on each clock. They are all ones if that is 1 or more, or
// if `below` is 0. `above` is read at `start`, and `below` must stay until the end.
// Latency: QUOTIENT_BITS + 3 from `start`. The result stays until the next.
module bdvp_quotient #(
    parameter integer BITS          = 24,  // width of both operands
    parameter integer QUOTIENT_BITS = 17   // width of the result
) (
    input  wire                     clk,
    input  wire                     start,
    input  wire [         BITS-1:0] above,
    input  wire [         BITS-1:0] below,
    output reg  [QUOTIENT_BITS-1:0] quotient
);
  reg [BITS:0] rest;
  // A one leads the digits up, and stops the division when it reaches the top. The first digit is the integer part.
  reg [QUOTIENT_BITS+1:0] digits;
  wire is_done = digits[QUOTIENT_BITS+1];
  wire [BITS:0] less = rest - {1'b0, below};
  wire fits = !less[BITS];

  always @(posedge clk) begin
    if (start) begin
      rest   <= {1'b0, above};
      digits <= {{(QUOTIENT_BITS + 1) {1'b0}}, 1'b1};
    end else if (!is_done) begin
      rest   <= {fits ? less[BITS-1:0] : rest[BITS-1:0], 1'b0};
      digits <= {digits[QUOTIENT_BITS:0], fits};
    end else begin
      quotient <= digits[QUOTIENT_BITS-1:0] | {QUOTIENT_BITS{digits[QUOTIENT_BITS]}};
    end
  end
endmodule

`default_nettype wire
