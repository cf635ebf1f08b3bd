`default_nettype none

// Signed a times unsigned b, with one adder between registers. That is faster than
// a DSP block whose registers the tools do not use. B_BITS <= 16.
// Latency: 4.
module bdvp_product #(
    parameter integer A_BITS   = 14,
    parameter integer B_BITS   = 10
) (
    input  wire                clk,
    input  wire [  A_BITS-1:0] a,
    input  wire [  B_BITS-1:0] b,
    output wire [A_BITS+B_BITS-1:0] product
);
  localparam integer STAGES = 4;

  // At stage s, term i is a times the 2^s bits of b from bit i 2^s, or as many as are left.
  function automatic integer bits_of(input integer s, input integer term);
    integer left;
    begin
      left = B_BITS - (term << s);
      bits_of = A_BITS + (s == 0 ? 0 : left < 1 << s ? left : 1 << s);
    end
  endfunction

  genvar stage, i;
  generate
    for (stage = 0; stage <= STAGES; stage = stage + 1) begin : g_stage
      for (i = 0; i << stage < B_BITS; i = i + 1) begin : g_term
        localparam integer BITS = bits_of(stage, i);
        wire [BITS-1:0] value;
        if (stage == 0) begin : g_row
          assign value = b[i] ? a : {A_BITS{1'b0}};
        end else begin : g_add
          localparam integer SHIFT = 1 << (stage - 1);
          localparam integer LOW_BITS = bits_of(stage - 1, 2 * i);
          wire [LOW_BITS-1:0] low = g_stage[stage-1].g_term[2*i].value;
          reg [BITS-1:0] sum;
          if ((2 * i + 1) * SHIFT < B_BITS) begin : g_pair
            localparam integer HIGH_BITS = bits_of(stage - 1, 2 * i + 1);
            wire [HIGH_BITS-1:0] high = g_stage[stage-1].g_term[2*i+1].value;
            always @(posedge clk)
              sum <= {{(BITS - LOW_BITS) {low[LOW_BITS-1]}}, low} + {{(BITS - HIGH_BITS - SHIFT) {high[HIGH_BITS-1]}}, high, {SHIFT{1'b0}}};
          end else begin : g_odd
            always @(posedge clk) sum <= {{(BITS - LOW_BITS) {low[LOW_BITS-1]}}, low};
          end
          assign value = sum;
        end
      end
    end
  endgenerate

  assign product = g_stage[STAGES].g_term[0].value;
endmodule

`default_nettype wire
