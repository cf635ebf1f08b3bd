`default_nettype none

// a + c * b for complex rows, rounded once and saturated. Specification: `update` in prepare.py.
//
// Above its entries, a row carries its row of T^-1. That follows a step with a whole c, which only changes the
// lattice's basis. Such a step can be left out, and is if it would saturate.
// Latency: 7. `a` comes 4 clocks after the other inputs.
module bdvp_prepare_update #(
    parameter integer ENTRIES = 4,  // complex entries in a row
    parameter integer OWN = 2,  // complex entries in a row of T^-1
    parameter integer ROW_BITS = 18,  // bits in I or Q of an entry
    parameter integer GRID_BITS = 2,  // bits in I or Q of T^-1, which is kept modulo 2^GRID_BITS
    // Derived.
    parameter integer WIDTH = 2 * (ENTRIES * ROW_BITS + OWN * GRID_BITS)  // bits in a whole row
) (
    input wire clk,

    input wire valid,
    input wire uses_b,  // otherwise the result is a
    input wire whole,
    input wire [17:0] c_i,
    input wire [17:0] c_q,
    input wire [2:0] c_frac_steps,  // c has four fraction bits for each
    input wire [WIDTH-1:0] b,
    input wire [WIDTH-1:0] a,

    output reg write,
    output reg [WIDTH-1:0] row,
    output reg saturated
);
  localparam integer C_BITS = 18;
  localparam integer PRODUCT_BITS = ROW_BITS + C_BITS;
  localparam integer ENTRY_BITS = 2 * ENTRIES * ROW_BITS;

  // Bit s of each is that input, s clocks later. The number that ends a register's name is its stage.
  reg [6:1] was_valid, was_whole;
  wire [6:0] active = {was_valid, valid};
  reg signed [C_BITS-1:0] c_i_1, c_q_1;
  reg [WIDTH-1:0] b_1;
  reg [2:0] steps_1, steps_2, steps_3;
  wire [WIDTH-1:0] row_6;
  wire [2*ENTRIES-1:0] overflows_6;

  always @(posedge clk) begin
    was_valid <= active[5:0];
    was_whole <= {was_whole[5:1], whole};
    if (active[0]) {c_i_1, c_q_1, steps_1, b_1} <= uses_b ? {c_i, c_q, c_frac_steps, b} : 0;
    {steps_2, steps_3} <= {steps_1, steps_2};
    if (active[6]) row <= row_6;
    write <= active[6] && !(was_whole[6] && |overflows_6);
    saturated <= active[6] && !was_whole[6] && |overflows_6;
  end

  // Part n is I of an entry if n is even, else Q: I = c.I b.I - c.Q b.Q, and Q = c.I b.Q + c.Q b.I.
  genvar n;
  generate
    for (n = 0; n < 2 * ENTRIES; n = n + 1) begin : g_part
      wire signed [ROW_BITS-1:0] same = b_1[n*ROW_BITS+:ROW_BITS];
      wire signed [ROW_BITS-1:0] crossed = b_1[(n^1)*ROW_BITS+:ROW_BITS];
      wire [ROW_BITS-1:0] a_4 = a[n*ROW_BITS+:ROW_BITS];
      reg signed [PRODUCT_BITS-1:0] same_2, crossed_2;
      reg signed [PRODUCT_BITS:0] sum_3;
      // In halves of the row's step, so that the half that rounds rides below a.
      reg signed [PRODUCT_BITS+1:0] halves_4, total_5;
      reg [ROW_BITS-1:0] word_6;
      reg overflow_6;
      wire negative = total_5[PRODUCT_BITS+1];
      wire overflow = total_5[PRODUCT_BITS:ROW_BITS] != {(C_BITS + 1) {negative}};
      wire unused_half = total_5[0];

      always @(posedge clk) begin
        if (active[1]) begin
          same_2 <= c_i_1 * same;
          crossed_2 <= c_q_1 * crossed;
        end
        if (active[2]) sum_3 <= n % 2 == 0 ? same_2 - crossed_2 : same_2 + crossed_2;
        if (active[3]) begin
          case (steps_3)
            3'd0: halves_4 <= $signed({sum_3, 1'b0});
            3'd1: halves_4 <= $signed({sum_3, 1'b0}) >>> 4;
            3'd2: halves_4 <= $signed({sum_3, 1'b0}) >>> 8;
            3'd3: halves_4 <= $signed({sum_3, 1'b0}) >>> 12;
            default: halves_4 <= $signed({sum_3, 1'b0}) >>> 16;
          endcase
        end
        if (active[4]) total_5 <= halves_4 + {{(C_BITS + 1) {a_4[ROW_BITS-1]}}, a_4, 1'b1};
        if (active[5]) begin
          word_6 <= overflow ? {negative, {(ROW_BITS - 1) {!negative}}} : total_5[ROW_BITS:1];
          overflow_6 <= overflow;
        end
      end
      assign row_6[n*ROW_BITS+:ROW_BITS] = word_6;
      assign overflows_6[n] = overflow_6;
    end

    for (n = 0; n < 2 * OWN; n = n + 1) begin : g_transform
      wire [GRID_BITS-1:0] same = b_1[ENTRY_BITS+n*GRID_BITS+:GRID_BITS];
      wire [GRID_BITS-1:0] crossed = b_1[ENTRY_BITS+(n^1)*GRID_BITS+:GRID_BITS];
      wire [GRID_BITS-1:0] same_1, crossed_1;
      reg [GRID_BITS-1:0] same_2, crossed_2, sum_3, sum_4, total_5, word_6;

      bdvp_multiply #(
          .A_BITS  (GRID_BITS),
          .B_BITS  (GRID_BITS),
          .OUT_BITS(GRID_BITS)
      ) times_i (
          .a(same),
          .b(c_i_1[GRID_BITS-1:0]),
          .product(same_1)
      );
      bdvp_multiply #(
          .A_BITS  (GRID_BITS),
          .B_BITS  (GRID_BITS),
          .OUT_BITS(GRID_BITS)
      ) times_q (
          .a(crossed),
          .b(c_q_1[GRID_BITS-1:0]),
          .product(crossed_1)
      );

      always @(posedge clk) begin
        if (active[1]) {same_2, crossed_2} <= {same_1, crossed_1};
        if (active[2]) sum_3 <= n % 2 == 0 ? same_2 - crossed_2 : same_2 + crossed_2;
        if (active[3]) sum_4 <= was_whole[3] ? sum_3 : {GRID_BITS{1'b0}};
        if (active[4]) total_5 <= a[ENTRY_BITS+n*GRID_BITS+:GRID_BITS] + sum_4;
        if (active[5]) word_6 <= total_5;
      end
      assign row_6[ENTRY_BITS+n*GRID_BITS+:GRID_BITS] = word_6;
    end
  endgenerate
endmodule

`default_nettype wire
