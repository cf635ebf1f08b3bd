`default_nettype none

// The KEEP candidates of least metric, best first; ties go to the lower index. A candidate is
// WIDTH bits with its metric on top, and candidate 0 is in the low bits. COUNT > KEEP.
// Latency: 3.
module bdvp_select #(
    parameter integer COUNT       = 8,
    parameter integer KEEP        = 4,
    parameter integer METRIC_BITS = 9,
    parameter integer WIDTH       = 16
) (
    input  wire                   clk,
    input  wire [COUNT*WIDTH-1:0] candidates,
    output reg  [ KEEP*WIDTH-1:0] survivors
);
  localparam integer INDEX_BITS = $clog2(COUNT);
  localparam integer PAIRS = COUNT * (COUNT - 1) / 2;

  // Clock 1: for each pair i < j, at bit j (j - 1) / 2 + i, whether j is strictly better.
  reg [PAIRS-1:0] overtakes;
  wire [COUNT*WIDTH-1:0] delayed;
  wire [WIDTH-1:0] choices[0:COUNT-1];
  reg [COUNT*INDEX_BITS-1:0] ranks;

  bdvp_delay #(.WIDTH(COUNT * WIDTH), .CYCLES(2)) delay (.clk(clk), .in(candidates), .out(delayed));

  function automatic [INDEX_BITS-1:0] count_ones(input reg [COUNT-2:0] bits);
    integer n;
    begin
      count_ones = {INDEX_BITS{1'b0}};
      for (n = 0; n < COUNT - 1; n = n + 1) count_ones = count_ones + {{(INDEX_BITS - 1) {1'b0}}, bits[n]};
    end
  endfunction

  // Ranks are distinct, so exactly one term of the OR is live.
  function automatic [INDEX_BITS-1:0] find(input reg [COUNT*INDEX_BITS-1:0] all, input reg [INDEX_BITS-1:0] rank);
    integer n;
    begin
      find = {INDEX_BITS{1'b0}};
      for (n = 1; n < COUNT; n = n + 1) begin
        if (all[n*INDEX_BITS+:INDEX_BITS] == rank) find = find | n[INDEX_BITS-1:0];
      end
    end
  endfunction

  genvar i, j;
  generate
    for (j = 0; j < COUNT; j = j + 1) begin : g_candidate
      wire [COUNT-2:0] beaten;
      for (i = 0; i < j; i = i + 1) begin : g_lower
        always @(posedge clk)
          overtakes[j*(j-1)/2+i] <= candidates[(j+1)*WIDTH-1-:METRIC_BITS] < candidates[(i+1)*WIDTH-1-:METRIC_BITS];
        assign beaten[i] = !overtakes[j*(j-1)/2+i];
      end
      for (i = j + 1; i < COUNT; i = i + 1) begin : g_higher
        assign beaten[i-1] = overtakes[i*(i-1)/2+j];
      end
      always @* ranks[j*INDEX_BITS+:INDEX_BITS] = count_ones(beaten);
      assign choices[j] = delayed[j*WIDTH+:WIDTH];
    end

    // Clock 2 finds the candidate of each rank, and clock 3 fetches it.
    for (j = 0; j < KEEP; j = j + 1) begin : g_survivor
      localparam integer RANK = j;
      reg [INDEX_BITS-1:0] index;
      always @(posedge clk) begin
        index <= find(ranks, RANK[INDEX_BITS-1:0]);
        survivors[j*WIDTH+:WIDTH] <= choices[index];
      end
    end
  endgenerate
endmodule

`default_nettype wire
