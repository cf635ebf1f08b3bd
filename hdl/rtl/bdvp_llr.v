`default_nettype none

// The max-log LLR of bit BIT of a Gray label, positive for a 0.
//
// Gray labels are cyclic, so on the modulo circle a bit's thresholds are evenly spaced. For a
// sample at depth w from the nearest one, in point spacings, and j = floor(w), the squared
// distances to the nearest points of each value differ by (j + 1) (2 w - j).
// `scale` is due two clocks after `phase`.
// Latency: 9.
module bdvp_llr #(
    parameter integer BIT          = 0,
    parameter integer AXIS_BITS    = 1,
    parameter integer SOFT_BITS    = 4,
    parameter integer LLR_BITS     = 8,
    parameter integer LLR_INT_BITS = 6
) (
    input  wire                           clk,
    input  wire [AXIS_BITS+SOFT_BITS-1:0] phase,
    input  wire [                   11:0] scale,
    output reg  [           LLR_BITS-1:0] llr,
    output reg                            saturated
);
  localparam integer SCALE_FRAC = 4;
  // The top bit has a threshold at phase 0; the others have the middle of a run there.
  localparam integer TOP = BIT == AXIS_BITS - 1 ? 1 : 0;
  localparam integer DEPTH_BITS = SOFT_BITS + BIT - TOP;
  // j is at most 3, and the margin is below (j + 1) times twice the depth.
  localparam integer GROWTH = BIT > TOP ? BIT - TOP : 0;
  localparam integer MARGIN_BITS = DEPTH_BITS + GROWTH + 1;

  wire [AXIS_BITS+SOFT_BITS-1:0] code = phase ^ (phase >> 1);
  wire unused_code = ^code;
  wire mirrored = phase[DEPTH_BITS] == TOP[0];

  reg [DEPTH_BITS-1:0] depth;
  reg [MARGIN_BITS-1:0] margin;
  // The appended 1 puts the sample in the middle of its step, so it never lies on a threshold.
  wire [MARGIN_BITS-1:0] twice_depth = {{GROWTH{1'b0}}, depth, 1'b1};
  wire [MARGIN_BITS-1:0] passed = twice_depth >> (SOFT_BITS + 1);
  wire [MARGIN_BITS-1:0] excess = twice_depth - (passed << SOFT_BITS);

  wire [MARGIN_BITS+12:0] product;
  wire [LLR_BITS-1:0] magnitude;
  wire clipped, negative;
  bdvp_product #(.A_BITS(13), .B_BITS(MARGIN_BITS)) multiply (
      .clk(clk), .a({1'b0, scale}), .b(margin), .product(product));
  bdvp_round #(.IN_BITS(MARGIN_BITS + 13), .DROP(SOFT_BITS + SCALE_FRAC - LLR_BITS + LLR_INT_BITS), .OUT_BITS(LLR_BITS)) round (
      .clk(clk), .value(product), .result(magnitude), .saturated(clipped));
  bdvp_delay #(.WIDTH(1), .CYCLES(8)) sign_delay (.clk(clk), .in(code[SOFT_BITS+BIT]), .out(negative));

  always @(posedge clk) begin
    depth <= mirrored ? ~phase[DEPTH_BITS-1:0] : phase[DEPTH_BITS-1:0];
    margin <= excess + (passed[0] ? excess : {MARGIN_BITS{1'b0}}) + (passed[1] ? excess << 1 : {MARGIN_BITS{1'b0}});
    llr <= negative ? -magnitude : magnitude;
    saturated <= clipped;
  end
endmodule

`default_nettype wire
