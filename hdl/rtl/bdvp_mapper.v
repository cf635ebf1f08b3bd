`default_nettype none

// Gray symbols to the search targets t = T^-1 s mod 1. Specification: mapper.py.
//
// In:  one QAM index per stream, stream 0 lowest; an index is {I label, Q label}.
// Out: one t per level of each lattice, level 0 of lattice 0 lowest.
// Coefficients, from BASE: T^-1 of each lattice, row by row. `tid` picks the set.
// Latency: 4 + clog2(LEVELS).
module bdvp_mapper #(
    parameter integer LATTICES = 2,
    parameter integer LEVELS = 4,
    parameter integer AXIS_BITS = 1,
    parameter integer SET_BITS = 1,
    parameter integer USER_BITS = 4,
    parameter integer BASE = 0,
    // Derived.
    parameter integer IN_BITS = LATTICES * LEVELS * AXIS_BITS,
    parameter integer OUT_BITS = LATTICES * LEVELS * (AXIS_BITS + 1)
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
  localparam integer T_BITS = AXIS_BITS + 1;
  localparam integer ROW_BITS = LEVELS * T_BITS;

  // 2 position + 1 - side, where the position is the running XOR of the label from its top bit.
  function automatic [T_BITS-1:0] axis_point(input reg [AXIS_BITS-1:0] label);
    reg [AXIS_BITS-1:0] position;
    begin
      position = label ^ (label >> 1);
      position = position ^ (position >> 2);
      axis_point = {position, 1'b1} ^ {1'b1, {AXIS_BITS{1'b0}}};
    end
  endfunction

  reg [OUT_BITS-1:0] s;
  wire [OUT_BITS-1:0] t;
  wire unused_data = ^cfg_data;

  genvar row;
  generate
    for (row = 0; row < LATTICES * LEVELS; row = row + 1) begin : g_row
      // I is the even axis but the upper label.
      always @(posedge clk) s[row*T_BITS+:T_BITS] <= axis_point(s_axis_tdata[(row^1)*AXIS_BITS+:AXIS_BITS]);

      wire [ROW_BITS-1:0] t_inverse;
      bdvp_coefficients #(.BASE(BASE + row * LEVELS), .COUNT(LEVELS), .WIDTH(T_BITS), .SET_BITS(SET_BITS)) memory (
          .clk(clk), .cfg_write(cfg_write), .cfg_set(cfg_set), .cfg_index(cfg_index),
          .cfg_data(cfg_data[T_BITS-1:0]), .set_index(s_axis_tid), .values(t_inverse));
      bdvp_dot #(.TERMS(LEVELS), .A_BITS(T_BITS), .B_BITS(T_BITS), .OUT_BITS(T_BITS)) dot (
          .clk(clk), .a(t_inverse), .b(s[row/LEVELS*ROW_BITS+:ROW_BITS]), .sum(t[row*T_BITS+:T_BITS]));
    end
  endgenerate

  bdvp_stream #(.WIDTH(OUT_BITS), .SIDE_BITS(SET_BITS + USER_BITS + 1), .LATENCY(2 + $clog2(LEVELS))) stream (
      .clk(clk), .rst(rst), .s_valid(s_axis_tvalid), .s_ready(s_axis_tready),
      .s_side({s_axis_tlast, s_axis_tuser, s_axis_tid}), .result(t),
      .m_valid(m_axis_tvalid), .m_ready(m_axis_tready), .m_data(m_axis_tdata),
      .m_side({m_axis_tlast, m_axis_tuser, m_axis_tid}));
endmodule

`default_nettype wire
