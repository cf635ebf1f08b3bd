`default_nettype none

// The exact inner product <a, p> of two complex rows, and its least, greatest or sum over a thread's steps.
// Specification: `measure` in prepare.py.
//
// A row is its entries from the lowest, with I below Q.
// Latency: 3 + clog2(ENTRIES).
module bdvp_prepare_dot #(
    parameter integer ENTRIES = 4,  // complex entries in a row
    parameter integer ROW_BITS = 18,  // bits in I or Q of an entry
    parameter integer SUM_BITS = 40,  // bits in I or Q of the result; more than 2 ROW_BITS
    parameter integer SINGULAR_BITS = 6,  // a length that needs no more bits than this is singular
    parameter integer THREADS = 32  // clocks from one step of a thread to its next
) (
    input wire clk,

    input wire valid,
    input wire [2*ENTRIES*ROW_BITS-1:0] a,
    input wire [2*ENTRIES*ROW_BITS-1:0] p,
    // Combine the real part with the result of the thread's step before.
    input wire least,
    input wire greatest,
    input wire sums,
    input wire checks,

    output reg [SUM_BITS-1:0] sum_i,
    output reg [SUM_BITS-1:0] sum_q,
    output reg chosen,  // this length is the least, or greatest, so far
    output reg singular
);
  localparam integer DEPTH = $clog2(ENTRIES);
  localparam integer LEAVES = 1 << DEPTH;
  localparam integer PRODUCT_BITS = 2 * ROW_BITS;

  // Bit s is `valid`, s clocks later.
  reg  [DEPTH+2:1] was_valid;
  wire [DEPTH+2:0] active = {was_valid, valid};
  always @(posedge clk) was_valid <= active[DEPTH+1:0];

  function automatic [SUM_BITS-1:0] widened(input reg [PRODUCT_BITS-1:0] product);
    widened = {{(SUM_BITS - PRODUCT_BITS) {product[PRODUCT_BITS-1]}}, product};
  endfunction

  // A tree in which node n adds nodes 2n and 2n + 1.
  genvar n;
  generate
    for (n = 2 * LEAVES - 1; n > 0; n = n - 1) begin : g_node
      wire [SUM_BITS-1:0] total_i, total_q;
      if (n >= LEAVES + ENTRIES) begin : g_absent
        assign {total_i, total_q} = {(2 * SUM_BITS) {1'b0}};
      end else if (n >= LEAVES) begin : g_entry
        wire signed [ROW_BITS-1:0] a_i, a_q, p_i, p_q;
        reg signed [PRODUCT_BITS-1:0] ii, qq, qi, iq;
        reg [SUM_BITS-1:0] pair_i, pair_q;
        assign {a_q, a_i} = a[(n-LEAVES)*2*ROW_BITS+:2*ROW_BITS];
        assign {p_q, p_i} = p[(n-LEAVES)*2*ROW_BITS+:2*ROW_BITS];
        always @(posedge clk) begin
          if (active[0]) begin
            ii <= a_i * p_i;
            qq <= a_q * p_q;
            qi <= a_q * p_i;
            iq <= a_i * p_q;
          end
          if (active[1]) begin
            pair_i <= widened(ii) + widened(qq);
            pair_q <= widened(qi) - widened(iq);
          end
        end
        assign total_i = pair_i;
        assign total_q = pair_q;
      end else begin : g_add
        localparam integer STAGE = DEPTH + 2 - $clog2(n + 1);
        reg [SUM_BITS-1:0] both_i, both_q;
        always @(posedge clk) begin
          if (active[STAGE]) begin
            both_i <= g_node[2*n].total_i + g_node[2*n+1].total_i;
            both_q <= g_node[2*n].total_q + g_node[2*n+1].total_q;
          end
        end
        assign total_i = both_i;
        assign total_q = both_q;
      end
    end
  endgenerate

  wire is_least, is_greatest, is_sum, is_checked;
  wire [SUM_BITS-1:0] length = g_node[1].total_i;
  wire [SUM_BITS-1:0] returning;
  reg  [SUM_BITS-1:0] held;

  bdvp_delay #(
      .WIDTH (4),
      .CYCLES(DEPTH + 2)
  ) control_line (
      .clk(clk),
      .in ({least, greatest, sums, checks}),
      .out({is_least, is_greatest, is_sum, is_checked})
  );
  bdvp_delay #(
      .WIDTH (SUM_BITS),
      .CYCLES(THREADS - 2)
  ) held_line (
      .clk(clk),
      .in (sum_i),
      .out(returning)
  );

  wire is_better = is_least ? length < held : is_greatest && held < length;

  always @(posedge clk) begin
    held <= returning;
    if (active[DEPTH+2]) begin
      if (is_sum) sum_i <= held + length;
      else sum_i <= (is_least || is_greatest) && !is_better ? held : length;
      sum_q  <= g_node[1].total_q;
      chosen <= is_better;
    end
    singular <= active[DEPTH+2] && is_checked && length[SUM_BITS-1:SINGULAR_BITS] == 0;
  end
endmodule

`default_nettype wire
