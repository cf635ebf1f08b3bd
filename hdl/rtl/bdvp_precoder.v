`default_nettype none

// x = P u, rounded once and saturated. Specification: precoder.py.
//
// In:  one u per level of each lattice, level 0 of lattice 0 lowest.
// Out: {saturation flag, antenna words}; antenna 0 is lowest, with I below Q.
// Coefficients, from BASE: P, row by row, in the order of x. `tid` picks the set.
// Latency: 8 + clog2(LATTICES * LEVELS).
module bdvp_precoder #(
    parameter integer LATTICES = 2,
    parameter integer LEVELS = 4,
    parameter integer ANTENNAS = 4,
    parameter integer AXIS_BITS = 1,
    parameter integer U_INT_BITS = 2,
    parameter integer PRECODER_BITS = 13,
    parameter integer PRECODER_INT_BITS = 3,
    parameter integer X_BITS = 13,
    parameter integer X_INT_BITS = 3,
    parameter integer SET_BITS = 1,
    parameter integer USER_BITS = 4,
    parameter integer BASE = 0,
    // Derived.
    parameter integer IN_BITS = LATTICES * LEVELS * (U_INT_BITS + AXIS_BITS + 1),
    parameter integer OUT_BITS = 2 * ANTENNAS * X_BITS + 1
) (
    input wire clk,
    input wire rst,

    input wire cfg_write,
    input wire [SET_BITS-1:0] cfg_set,
    input wire [11:0] cfg_index,
    input wire [23:0] cfg_data,

    input wire [IN_BITS-1:0] s_axis_tdata,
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
    input wire m_axis_tready
);
  localparam integer TERMS = LATTICES * LEVELS;
  localparam integer U_BITS = U_INT_BITS + AXIS_BITS + 1;
  localparam integer SUM_BITS = PRECODER_BITS + U_BITS + $clog2(TERMS);
  localparam integer DROP = PRECODER_BITS - PRECODER_INT_BITS + AXIS_BITS + 1 - (X_BITS - X_INT_BITS);

  reg [IN_BITS-1:0] u;
  wire [2*ANTENNAS*X_BITS-1:0] x;
  wire [2*ANTENNAS-1:0] saturated;
  wire unused_data = ^cfg_data;

  always @(posedge clk) u <= s_axis_tdata;

  genvar row;
  generate
    for (row = 0; row < 2 * ANTENNAS; row = row + 1) begin : g_row
      wire [TERMS*PRECODER_BITS-1:0] weights;
      wire [SUM_BITS-1:0] sum;
      bdvp_coefficients #(.BASE(BASE + row * TERMS), .COUNT(TERMS), .WIDTH(PRECODER_BITS), .SET_BITS(SET_BITS)) memory (
          .clk(clk), .cfg_write(cfg_write), .cfg_set(cfg_set), .cfg_index(cfg_index),
          .cfg_data(cfg_data[PRECODER_BITS-1:0]), .set_index(s_axis_tid), .values(weights));
      bdvp_dot #(.TERMS(TERMS), .A_BITS(PRECODER_BITS), .B_BITS(U_BITS), .OUT_BITS(SUM_BITS), .USE_DSP(1)) dot (
          .clk(clk), .a(weights), .b(u), .sum(sum));
      bdvp_round #(.IN_BITS(SUM_BITS), .DROP(DROP), .OUT_BITS(X_BITS)) round (
          .clk(clk), .value(sum), .result(x[row*X_BITS+:X_BITS]), .saturated(saturated[row]));
    end
  endgenerate

  bdvp_stream #(.WIDTH(OUT_BITS), .SIDE_BITS(SET_BITS + USER_BITS + 1), .LATENCY(6 + $clog2(TERMS))) stream (
      .clk(clk), .rst(rst), .s_valid(s_axis_tvalid), .s_ready(s_axis_tready),
      .s_side({s_axis_tlast, s_axis_tuser, s_axis_tid}), .result({|saturated, x}),
      .m_valid(m_axis_tvalid), .m_ready(m_axis_tready), .m_data(m_axis_tdata),
      .m_side({m_axis_tlast, m_axis_tuser, m_axis_tid}));
endmodule

`default_nettype wire
