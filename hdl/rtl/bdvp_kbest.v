`default_nettype none

// K-best sphere encoder: for each lattice, a short u congruent to t modulo 1. Specification: kbest.py.
//
// In:  one t per level of each lattice, level 0 of lattice 0 lowest.
// Out: {a saturation flag per lattice, a metric per lattice, u in the order of t}.
// Coefficients, from BASE: for each lattice and each level k from 0, r[k] and then mu[k][k+1...].
// `tid` picks the set.
// Latency: 3 plus that of each bdvp_kbest_level.
module bdvp_kbest #(
    parameter integer LATTICES = 2,
    parameter integer LEVELS = 4,
    parameter integer AXIS_BITS = 1,
    parameter integer SURVIVORS = 4,
    parameter integer MU_BITS = 5,
    parameter integer DISTANCE_BITS = 6,
    parameter integer METRIC_BITS = 9,
    parameter integer METRIC_INT_BITS = 0,
    parameter integer U_INT_BITS = 2,
    parameter integer SET_BITS = 1,
    parameter integer USER_BITS = 4,
    parameter integer BASE = 0,
    // Derived.
    parameter integer IN_BITS = LATTICES * LEVELS * (AXIS_BITS + 1),
    parameter integer OUT_BITS = IN_BITS + LATTICES * (LEVELS * U_INT_BITS + METRIC_BITS + 1)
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
  localparam integer U_BITS = U_INT_BITS + T_BITS;
  localparam integer ROW_BITS = LEVELS * T_BITS;
  localparam integer TRIANGLE = LEVELS * (LEVELS + 1) / 2;

  // Paths alive once `known` levels are decided.
  function automatic integer paths(input integer known);
    paths = known == LEVELS ? 1 : 1 << known < SURVIVORS ? 1 << known : SURVIVORS;
  endfunction

  // The far child can only win at a later level, and only if there is room to keep it.
  function automatic integer children(input integer known);
    children = paths(known + 1) > 1 ? 2 : 1;
  endfunction

  // Clocks from the input to the moment that `known` levels are decided.
  function automatic integer start(input integer known);
    integer k;
    begin
      start = 1;
      for (k = 0; k < known; k = k + 1) begin
        start = start + 6;
        if (k > 0) start = start + 1 + $clog2(k);
        if (paths(k) * children(k) > paths(k + 1)) start = start + 3;
      end
    end
  endfunction

  wire [IN_BITS-1:0] t[0:LEVELS];
  wire [SET_BITS-1:0] set_index[0:LEVELS-1];
  wire [LATTICES*LEVELS*U_BITS-1:0] u;
  wire [LATTICES*METRIC_BITS-1:0] metric;
  wire [LATTICES-1:0] saturated;

  // The set index runs one clock ahead of the data, which is what a memory read takes.
  assign set_index[0] = s_axis_tid;
  bdvp_delay #(.WIDTH(IN_BITS), .CYCLES(1)) input_delay (.clk(clk), .in(s_axis_tdata), .out(t[0]));

  genvar known, lattice, k;
  generate
    for (known = 0; known < LEVELS; known = known + 1) begin : g_timing
      localparam integer CYCLES = start(known + 1) - start(known);
      bdvp_delay #(.WIDTH(IN_BITS), .CYCLES(CYCLES)) t_delay (.clk(clk), .in(t[known]), .out(t[known+1]));
      if (known + 1 < LEVELS) begin : g_set
        bdvp_delay #(.WIDTH(SET_BITS), .CYCLES(CYCLES)) set_delay (
            .clk(clk), .in(set_index[known]), .out(set_index[known+1]));
      end
    end

    for (lattice = 0; lattice < LATTICES; lattice = lattice + 1) begin : g_lattice
      for (known = 0; known < LEVELS; known = known + 1) begin : g_level
        localparam integer PARENT_BITS = METRIC_BITS + 1 + known * U_INT_BITS;
        wire [paths(known)*PARENT_BITS-1:0] parents;
        wire [paths(known+1)*(PARENT_BITS+U_INT_BITS)-1:0] survivors;
        if (known == 0) begin : g_root
          assign parents = {PARENT_BITS{1'b0}};
        end else begin : g_inner
          assign parents = g_level[known-1].survivors;
        end
        bdvp_kbest_level #(.BASE(BASE + (lattice + 1) * TRIANGLE - (known + 1) * (known + 2) / 2),
            .KNOWN(known), .PARENTS(paths(known)), .CHILDREN(children(known)), .KEEP(paths(known + 1)),
            .T_BITS(T_BITS), .MU_BITS(MU_BITS), .DISTANCE_BITS(DISTANCE_BITS), .METRIC_BITS(METRIC_BITS),
            .METRIC_INT_BITS(METRIC_INT_BITS), .U_INT_BITS(U_INT_BITS), .SET_BITS(SET_BITS)) level (
            .clk(clk), .cfg_write(cfg_write), .cfg_set(cfg_set), .cfg_index(cfg_index), .cfg_data(cfg_data),
            .set_index(set_index[known]), .t(t[known][(lattice+1)*ROW_BITS-1-:(known+1)*T_BITS]),
            .parents(parents), .survivors(survivors));
      end

      wire [LEVELS*U_INT_BITS-1:0] wholes;
      assign {metric[lattice*METRIC_BITS+:METRIC_BITS], saturated[lattice], wholes} = g_level[LEVELS-1].survivors;
      for (k = 0; k < LEVELS; k = k + 1) begin : g_point
        localparam integer AXIS = lattice * LEVELS + k;
        assign u[AXIS*U_BITS+:U_BITS] = {wholes[k*U_INT_BITS+:U_INT_BITS], t[LEVELS][AXIS*T_BITS+:T_BITS]};
      end
    end
  endgenerate

  bdvp_stream #(.WIDTH(OUT_BITS), .SIDE_BITS(SET_BITS + USER_BITS + 1), .LATENCY(start(LEVELS))) stream (
      .clk(clk), .rst(rst), .s_valid(s_axis_tvalid), .s_ready(s_axis_tready),
      .s_side({s_axis_tlast, s_axis_tuser, s_axis_tid}), .result({saturated, metric, u}),
      .m_valid(m_axis_tvalid), .m_ready(m_axis_tready), .m_data(m_axis_tdata),
      .m_side({m_axis_tlast, m_axis_tuser, m_axis_tid}));
endmodule

`default_nettype wire
