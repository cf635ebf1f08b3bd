// A Yosys techmap rule, not RTL: a signed `*` as radix-4 Booth digits of B on carry chains. It takes a third
// of the ECP5 cells that Yosys's own LUT multiplier does, because `$alu` adds or subtracts at no extra cost.
(* techmap_celltype = "$mul" *)
module bdvp_booth #(
    parameter integer A_SIGNED = 1,
    parameter integer B_SIGNED = 1,
    parameter integer A_WIDTH  = 2,
    parameter integer B_WIDTH  = 2,
    parameter integer Y_WIDTH  = 4
) (
    input  wire signed [A_WIDTH-1:0] A,
    input  wire signed [B_WIDTH-1:0] B,
    output wire signed [Y_WIDTH-1:0] Y
);
  localparam integer TOP = B_WIDTH > 2 ? (B_WIDTH - 1) / 2 : 1;
  localparam integer HIGH_BITS = A_WIDTH + 2 * TOP;

  wire _TECHMAP_FAIL_ = !A_SIGNED || !B_SIGNED;
  wire signed [2*TOP+2:0] bits = $signed({B, 1'b0});
  wire negative = B[B_WIDTH-1];

  // Digit 0 is applied with its sign. The others are summed from the top down without the sign of B, which the
  // last adder restores. The two run side by side, so six bits of B are two adders deep.
  genvar j;
  generate
    for (j = TOP; j >= 0; j = j - 1) begin : g_digit
      localparam integer BITS = A_WIDTH + 2 + (j > 0 ? 2 * (TOP - j) : 0);
      wire [2:0] code = bits[2*j+:3];
      wire once = code[0] != code[1];
      wire twice = code == 3'b011 || code == 3'b100;
      wire signed [A_WIDTH:0] size = {A[A_WIDTH-1], A} & {(A_WIDTH + 1) {once}} | {A, 1'b0} & {(A_WIDTH + 1) {twice}};
      wire signed [BITS-1:0] sum;
      if (j == TOP) begin : g_top
        assign sum = size;
      end else begin : g_add
        wire [BITS-1:0] above = j > 0 ? g_digit[j+1].sum << 2 : 0;
        wire subtract = code[2] != (j > 0 && negative);
        wire [BITS-1:0] unused_half, unused_carry;
        \$alu #(
            .A_SIGNED(1),
            .B_SIGNED(1),
            .A_WIDTH (BITS),
            .B_WIDTH (A_WIDTH + 1),
            .Y_WIDTH (BITS)
        ) add (
            .A (above),
            .B (size),
            .BI(subtract),
            .CI(subtract),
            .Y (sum),
            .X (unused_half),
            .CO(unused_carry)
        );
      end
    end
  endgenerate

  wire [  A_WIDTH+1:0] low = g_digit[0].sum;
  wire [HIGH_BITS-1:0] upper = g_digit[1].sum;
  wire [HIGH_BITS-1:0] high, unused_half, unused_carry;
  \$alu #(
      .A_SIGNED(1),
      .B_SIGNED(1),
      .A_WIDTH (A_WIDTH),
      .B_WIDTH (HIGH_BITS),
      .Y_WIDTH (HIGH_BITS)
  ) last (
      .A (low[A_WIDTH+1:2]),
      .B (upper),
      .BI(negative),
      .CI(negative),
      .Y (high),
      .X (unused_half),
      .CO(unused_carry)
  );
  assign Y = $signed({high, low[1:0]});
endmodule
