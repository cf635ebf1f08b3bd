`default_nettype none

// One level of the search tree: expands PARENTS paths and keeps KEEP of them. KNOWN levels lie
// above it. Specification: one turn of the loop in kbest.py `search`.
//
// u is an integer part plus t, so the centre t + sum(mu u) splits into sum(mu t), which all paths
// share, and a narrow product with each path's integer parts. `t` holds this level's target in its
// low bits, then the known ones. `set_index` is due one clock before the data.
// Coefficients: r at BASE, then mu for each known level.
// Latency: 6, plus 1 + clog2(KNOWN) if KNOWN > 0, plus 3 if paths are dropped.
module bdvp_kbest_level #(
    parameter integer BASE            = 0,
    parameter integer KNOWN           = 2,
    parameter integer PARENTS         = 4,
    parameter integer CHILDREN        = 2,
    parameter integer KEEP            = 4,
    parameter integer T_BITS          = 2,
    parameter integer MU_BITS         = 5,
    parameter integer DISTANCE_BITS   = 6,
    parameter integer METRIC_BITS     = 9,
    parameter integer METRIC_INT_BITS = 0,
    parameter integer U_INT_BITS      = 2,
    parameter integer SET_BITS        = 1,
    // Derived.
    parameter integer PARENT_BITS     = METRIC_BITS + 1 + KNOWN * U_INT_BITS,
    parameter integer CHILD_BITS      = PARENT_BITS + U_INT_BITS
) (
    input  wire                           clk,
    input  wire                           cfg_write,
    input  wire [           SET_BITS-1:0] cfg_set,
    input  wire [                   11:0] cfg_index,
    input  wire [                   23:0] cfg_data,
    input  wire [           SET_BITS-1:0] set_index,
    input  wire [   (KNOWN+1)*T_BITS-1:0] t,
    input  wire [PARENTS*PARENT_BITS-1:0] parents,
    output wire [    KEEP*CHILD_BITS-1:0] survivors
);
  localparam integer DOT_LATENCY = KNOWN > 0 ? 1 + $clog2(KNOWN) : 0;
  localparam integer INT = U_INT_BITS + $clog2(KNOWN + 1);
  // The centre is exact, with at least one bit below the error's for the rounding.
  localparam integer FRAC = MU_BITS + T_BITS > DISTANCE_BITS ? MU_BITS + T_BITS : DISTANCE_BITS + 1;
  localparam integer BITS = INT + FRAC;
  localparam integer BIAS = (1 << (FRAC - 1)) + (1 << (FRAC - DISTANCE_BITS - 1));

  wire unused_data = ^cfg_data;

  wire [T_BITS-1:0] target;
  wire [SET_BITS-1:0] r_set;
  wire [DISTANCE_BITS-1:0] r;
  bdvp_delay #(.WIDTH(T_BITS), .CYCLES(DOT_LATENCY)) target_delay (.clk(clk), .in(t[T_BITS-1:0]), .out(target));
  bdvp_delay #(.WIDTH(SET_BITS), .CYCLES(DOT_LATENCY + 2)) set_delay (.clk(clk), .in(set_index), .out(r_set));
  bdvp_coefficients #(.BASE(BASE), .COUNT(1), .WIDTH(DISTANCE_BITS), .SET_BITS(SET_BITS)) r_memory (
      .clk(clk), .cfg_write(cfg_write), .cfg_set(cfg_set), .cfg_index(cfg_index),
      .cfg_data(cfg_data[DISTANCE_BITS-1:0]), .set_index(r_set), .values(r));

  wire [INT+MU_BITS+T_BITS-1:0] mu_t;
  wire [INT+MU_BITS-1:0] mu_wholes[0:PARENTS-1];
  wire [BITS-1:0] shared = BIAS[BITS-1:0] + {{INT{1'b0}}, target, {(FRAC - T_BITS) {1'b0}}} + {mu_t, {(FRAC - MU_BITS - T_BITS) {1'b0}}};
  wire [PARENTS*CHILDREN*CHILD_BITS-1:0] candidates;

  genvar j, p;
  generate
    if (KNOWN > 0) begin : g_feedback
      wire [KNOWN*MU_BITS-1:0] mu;
      wire [KNOWN*(T_BITS+1)-1:0] signed_t;
      bdvp_coefficients #(.BASE(BASE + 1), .COUNT(KNOWN), .WIDTH(MU_BITS), .SET_BITS(SET_BITS)) mu_memory (
          .clk(clk), .cfg_write(cfg_write), .cfg_set(cfg_set), .cfg_index(cfg_index),
          .cfg_data(cfg_data[MU_BITS-1:0]), .set_index(set_index), .values(mu));
      for (j = 0; j < KNOWN; j = j + 1) begin : g_known
        assign signed_t[j*(T_BITS+1)+:T_BITS+1] = {1'b0, t[(j+1)*T_BITS+:T_BITS]};
      end
      bdvp_dot #(.TERMS(KNOWN), .A_BITS(MU_BITS), .B_BITS(T_BITS + 1), .OUT_BITS(INT + MU_BITS + T_BITS)) t_dot (
          .clk(clk), .a(mu), .b(signed_t), .sum(mu_t));
      for (p = 0; p < PARENTS; p = p + 1) begin : g_parent
        bdvp_dot #(.TERMS(KNOWN), .A_BITS(MU_BITS), .B_BITS(U_INT_BITS), .OUT_BITS(INT + MU_BITS)) whole_dot (
            .clk(clk), .a(mu), .b(parents[p*PARENT_BITS+:KNOWN*U_INT_BITS]), .sum(mu_wholes[p]));
      end
    end else begin : g_root
      assign mu_t = {(INT + MU_BITS + T_BITS) {1'b0}};
      assign mu_wholes[0] = {(INT + MU_BITS) {1'b0}};
    end

    for (p = 0; p < PARENTS; p = p + 1) begin : g_node
      reg [BITS-1:0] centre;
      wire unused_fraction = ^centre[FRAC-DISTANCE_BITS-1:0];
      wire [PARENT_BITS-1:0] parent;
      always @(posedge clk) centre <= shared + {mu_wholes[p], {(FRAC - MU_BITS) {1'b0}}};
      bdvp_delay #(.WIDTH(PARENT_BITS), .CYCLES(DOT_LATENCY + 5)) parent_delay (
          .clk(clk), .in(parents[p*PARENT_BITS+:PARENT_BITS]), .out(parent));
      bdvp_kbest_node #(.CHILDREN(CHILDREN), .KNOWN(KNOWN), .CENTRE_INT_BITS(INT), .DISTANCE_BITS(DISTANCE_BITS),
          .METRIC_BITS(METRIC_BITS), .METRIC_INT_BITS(METRIC_INT_BITS), .U_INT_BITS(U_INT_BITS)) node (
          .clk(clk), .centre(centre[BITS-1:FRAC-DISTANCE_BITS]), .r(r), .parent(parent),
          .children(candidates[p*CHILDREN*CHILD_BITS+:CHILDREN*CHILD_BITS]));
    end

    if (PARENTS * CHILDREN > KEEP) begin : g_select
      bdvp_select #(.COUNT(PARENTS * CHILDREN), .KEEP(KEEP), .METRIC_BITS(METRIC_BITS), .WIDTH(CHILD_BITS)) select (
          .clk(clk), .candidates(candidates), .survivors(survivors));
    end else begin : g_keep_all
      assign survivors = candidates;
    end
  endgenerate
endmodule

`default_nettype wire
