`default_nettype none

// The sum of a[i] * b[i], signed, modulo 2^OUT_BITS. Element 0 is in the low bits.
// USE_DSP writes `*`, with spare registers on both sides that cover the way to and from the DSP
// block; otherwise the products come from bdvp_multiply.
// Latency: 1 + clog2(TERMS), plus 2 with USE_DSP.
module bdvp_dot #(
    parameter integer TERMS    = 4,
    parameter integer A_BITS   = 6,
    parameter integer B_BITS   = 3,
    parameter integer OUT_BITS = 11,
    parameter integer USE_DSP  = 0
) (
    input  wire                    clk,
    input  wire [TERMS*A_BITS-1:0] a,
    input  wire [TERMS*B_BITS-1:0] b,
    output wire [    OUT_BITS-1:0] sum
);
  localparam integer STAGES = $clog2(TERMS);

  // Each stage halves the number of terms and grows them by a bit.
  function automatic integer bits_at(input integer stage);
    bits_at = A_BITS + B_BITS + stage < OUT_BITS ? A_BITS + B_BITS + stage : OUT_BITS;
  endfunction

  function automatic integer terms_at(input integer stage);
    terms_at = ((TERMS - 1) >> stage) + 1;
  endfunction

  localparam integer SPARE = USE_DSP != 0 ? 1 : 0;
  wire [TERMS*A_BITS-1:0] a_near;
  wire [TERMS*B_BITS-1:0] b_near;
  bdvp_delay #(.WIDTH(TERMS * A_BITS), .CYCLES(SPARE)) a_delay (.clk(clk), .in(a), .out(a_near));
  bdvp_delay #(.WIDTH(TERMS * B_BITS), .CYCLES(SPARE)) b_delay (.clk(clk), .in(b), .out(b_near));

  genvar stage, i;
  generate
    for (stage = 0; stage <= STAGES; stage = stage + 1) begin : g_stage
      localparam integer BITS = bits_at(stage);
      for (i = 0; i < terms_at(stage); i = i + 1) begin : g_term
        wire [BITS-1:0] next;
        reg  [BITS-1:0] value;
        always @(posedge clk) value <= next;
        if (stage == 0 && USE_DSP != 0) begin : g_dsp
          wire [BITS-1:0] product = $signed(a_near[i*A_BITS+:A_BITS]) * $signed(b_near[i*B_BITS+:B_BITS]);
          bdvp_delay #(.WIDTH(BITS), .CYCLES(1)) product_delay (.clk(clk), .in(product), .out(next));
        end else if (stage == 0) begin : g_logic
          bdvp_multiply #(.A_BITS(A_BITS), .B_BITS(B_BITS), .OUT_BITS(BITS)) multiply (
              .a(a_near[i*A_BITS+:A_BITS]), .b(b_near[i*B_BITS+:B_BITS]), .product(next));
        end else begin : g_add
          localparam integer BELOW = bits_at(stage - 1);
          wire [BELOW-1:0] left = g_stage[stage-1].g_term[2*i].value;
          wire [BELOW-1:0] right;
          if (2 * i + 1 < terms_at(stage - 1)) begin : g_pair
            assign right = g_stage[stage-1].g_term[2*i+1].value;
          end else begin : g_odd
            assign right = {BELOW{1'b0}};
          end
          assign next = {{(BITS - BELOW) {left[BELOW-1]}}, left} + {{(BITS - BELOW) {right[BELOW-1]}}, right};
        end
      end
    end
  endgenerate

  localparam integer LAST_BITS = bits_at(STAGES);
  wire [LAST_BITS-1:0] total = g_stage[STAGES].g_term[0].value;
  assign sum = {{(OUT_BITS - LAST_BITS) {total[LAST_BITS-1]}}, total};
endmodule

`default_nettype wire
