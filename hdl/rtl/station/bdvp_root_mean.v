`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// The root of the mean of some energies, a bit at a time. Specification: `root_mean` in levelling.py.
//
// `add` adds `energy` to the sum. `start` comes after the last, and `done` is high for one clock when the answer is
// there: floor(2^FRAC sqrt(sum / count)), cut to `mantissa * 2^exponent` with the least exponent that fits. The sum is
// then empty again.
// Latency: at most 3 (SUM_BITS / 2 + FRAC) + 1.
module bdvp_root_mean #(
    parameter integer ENERGY_BITS   = 32,  // width of one energy
    parameter integer COUNT_BITS    = 8,   // there are fewer than 2^COUNT_BITS energies
    parameter integer MANTISSA_BITS = 10,  // width of the root's mantissa; its exponent must fit 4 bits
    parameter integer FRAC          = 0    // fraction bits of the root
) (
    input  wire                     clk,
    input  wire                     rst,
    input  wire                     add,
    input  wire [  ENERGY_BITS-1:0] energy,
    input  wire                     start,
    output reg                      done,
    output reg  [MANTISSA_BITS-1:0] mantissa,
    output wire [              3:0] exponent
);
  localparam integer SUM_BITS = (ENERGY_BITS + COUNT_BITS + 1) / 2 * 2;
  localparam integer ROOT_BITS = SUM_BITS / 2 + FRAC;

  reg [SUM_BITS-1:0] sum;
  reg [COUNT_BITS-1:0] count, mean_rest;
  reg [MANTISSA_BITS:0] root_rest;
  reg [1:0] pair;
  reg [5:0] bits_left;
  // Long division gives a pair of the mean's bits in phases 0 and 1, from which phase 2 makes a bit of the root.
  reg [2:0] phase;

  wire [COUNT_BITS:0] dividend = {mean_rest, sum[SUM_BITS-1]};
  wire [COUNT_BITS+1:0] after_count = {1'b0, dividend} - {2'b00, count};
  wire mean_bit = !after_count[COUNT_BITS+1];
  wire [MANTISSA_BITS+2:0] radicand = {root_rest, pair};
  wire [MANTISSA_BITS+3:0] after_root = {1'b0, radicand} - {2'b00, mantissa, 2'b01};
  wire root_bit = !after_root[MANTISSA_BITS+3];
  wire is_last_bit = bits_left == 6'd1 || mantissa[MANTISSA_BITS-2];
  wire divides = |phase[1:0];

  assign exponent = bits_left[3:0];

  always @(posedge clk) begin
    if (rst || done) begin
      sum   <= {SUM_BITS{1'b0}};
      count <= {COUNT_BITS{1'b0}};
    end else if (add) begin
      sum   <= sum + {{(SUM_BITS - ENERGY_BITS) {1'b0}}, energy};
      count <= count + 1'b1;
    end else if (divides) begin
      sum <= sum << 1;
    end

    if (start) begin
      mean_rest <= {COUNT_BITS{1'b0}};
      root_rest <= {(MANTISSA_BITS + 1) {1'b0}};
      mantissa  <= {MANTISSA_BITS{1'b0}};
      bits_left <= ROOT_BITS[5:0];
    end else if (divides) begin
      mean_rest <= mean_bit ? after_count[COUNT_BITS-1:0] : dividend[COUNT_BITS-1:0];
      pair <= {pair[0], mean_bit};
    end else if (phase[2]) begin
      root_rest <= root_bit ? after_root[MANTISSA_BITS:0] : radicand[MANTISSA_BITS:0];
      mantissa  <= {mantissa[MANTISSA_BITS-2:0], root_bit};
      bits_left <= bits_left - 1'b1;
    end

    phase <= rst ? 3'd0 : {phase[1:0], start || (phase[2] && !is_last_bit)};
    done  <= !rst && phase[2] && is_last_bit;
  end
endmodule

`default_nettype wire
