`default_nettype none

// Signed a * b modulo 2^OUT_BITS, from adders alone: synthesis would spend a DSP block on a `*`
// however few its bits. One row per bit of b, so b should be the shorter. OUT_BITS >= A_BITS.
// Combinational.
module bdvp_multiply #(
    parameter integer A_BITS   = 6,
    parameter integer B_BITS   = 3,
    parameter integer OUT_BITS = 9
) (
    input  wire [  A_BITS-1:0] a,
    input  wire [  B_BITS-1:0] b,
    output reg  [OUT_BITS-1:0] product
);
  wire [OUT_BITS-1:0] extended = {{(OUT_BITS - A_BITS) {a[A_BITS-1]}}, a};

  integer row;
  always @* begin
    product = {OUT_BITS{1'b0}};
    for (row = 0; row < B_BITS - 1; row = row + 1) begin
      product = product + ((extended & {OUT_BITS{b[row]}}) << row);
    end
    product = product - ((extended & {OUT_BITS{b[B_BITS-1]}}) << (B_BITS - 1));
  end
endmodule

`default_nettype wire
