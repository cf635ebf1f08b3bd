`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// One floating-point number over another, by long division. Specification: `ratio` in levelling.py.
//
// Each is {exponent, mantissa}, with 4 bits of exponent, and must stand still from `start` until `done`, which is high
// for one clock. The answer is rounded down and saturated; a divisor of zero gives the highest word.
// Latency: at most MANTISSA_BITS + FRAC + 17.
module bdvp_ratio #(
    parameter integer MANTISSA_BITS = 10,  // width of a mantissa
    parameter integer RATIO_BITS    = 17,  // width of the answer
    parameter integer FRAC          = 13   // its fraction bits
) (
    input  wire                     clk,
    input  wire                     rst,
    input  wire                     start,
    input  wire [MANTISSA_BITS+3:0] dividend,
    input  wire [MANTISSA_BITS+3:0] divisor,
    output wire                     done,
    output wire [   RATIO_BITS-1:0] ratio
);
  localparam integer LAST_STEP = MANTISSA_BITS + FRAC - 1;

  reg busy, overflow;
  reg [6:0] step;  // counts down until it is negative
  reg [MANTISSA_BITS-1:0] unread, rest;
  reg [RATIO_BITS-1:0] quotient;

  wire [MANTISSA_BITS:0] part = {rest, unread[MANTISSA_BITS-1]};
  wire [MANTISSA_BITS+1:0] difference = {1'b0, part} - {2'b00, divisor[MANTISSA_BITS-1:0]};
  wire fits = !difference[MANTISSA_BITS+1];

  assign done  = busy && step[6];
  assign ratio = quotient | {RATIO_BITS{overflow}};

  always @(posedge clk) begin
    busy <= !rst && (start || (busy && !done));
    if (start) begin
      step <= LAST_STEP[6:0] + {3'd0, dividend[MANTISSA_BITS+:4]} - {3'd0, divisor[MANTISSA_BITS+:4]};
      unread <= dividend[MANTISSA_BITS-1:0];
      rest <= {MANTISSA_BITS{1'b0}};
      quotient <= {RATIO_BITS{1'b0}};
      overflow <= !(|divisor[MANTISSA_BITS-1:0]);
    end else if (busy && !done) begin
      step <= step - 1'b1;
      unread <= unread << 1;
      rest <= fits ? difference[MANTISSA_BITS-1:0] : part[MANTISSA_BITS-1:0];
      quotient <= {quotient[RATIO_BITS-2:0], fits};
      overflow <= overflow || quotient[RATIO_BITS-1];
    end
  end
endmodule

`default_nettype wire
