`default_nettype none

// Each candidate carries its own index below its metric, so the model's order (by metric, ties to the
// lower index) is the order of the words. The survivors must be real candidates, in rising order, and
// every candidate left out must come after the last of them. The metrics are free on every clock.
module select #(
    parameter integer COUNT = 8,
    parameter integer KEEP = 4,
    parameter integer METRIC_BITS = 9
) (
    input wire clk,
    input wire [COUNT*METRIC_BITS-1:0] metrics
);
  localparam integer WIDTH = METRIC_BITS + 4;

  reg [2:0] filled = 3'd0;
  reg [COUNT*WIDTH-1:0] candidates;
  wire [COUNT*WIDTH-1:0] offered;
  wire [KEEP*WIDTH-1:0] survivors;
  wire [WIDTH-1:0] best = survivors[0+:WIDTH];
  wire [WIDTH-1:0] last = survivors[(KEEP-1)*WIDTH+:WIDTH];

  bdvp_select #(
      .COUNT(COUNT),
      .KEEP(KEEP),
      .METRIC_BITS(METRIC_BITS),
      .WIDTH(WIDTH)
  ) selector (
      .clk(clk),
      .candidates(candidates),
      .survivors(survivors)
  );
  bdvp_delay #(
      .WIDTH (COUNT * WIDTH),
      .CYCLES(3)
  ) delay (
      .clk(clk),
      .in (candidates),
      .out(offered)
  );

  always @(posedge clk) filled <= {filled[1:0], 1'b1};

  integer i, slot;
  reg is_kept, is_real, is_ordered, is_complete, tie_left_out;
  always @* begin
    {is_real, is_ordered, is_complete, tie_left_out} = 4'b1110;
    for (slot = 0; slot < KEEP; slot = slot + 1) begin
      is_kept = 1'b0;
      for (i = 0; i < COUNT; i = i + 1) is_kept = is_kept || survivors[slot*WIDTH+:WIDTH] == offered[i*WIDTH+:WIDTH];
      is_real = is_real && is_kept;
    end
    for (slot = 1; slot < KEEP; slot = slot + 1) begin
      is_ordered = is_ordered && survivors[(slot-1)*WIDTH+:WIDTH] < survivors[slot*WIDTH+:WIDTH];
    end
    for (i = 0; i < COUNT; i = i + 1) begin
      candidates[i*WIDTH+:WIDTH] = {metrics[i*METRIC_BITS+:METRIC_BITS], i[3:0]};
      is_kept = 1'b0;
      for (slot = 0; slot < KEEP; slot = slot + 1) is_kept = is_kept || survivors[slot*WIDTH+:4] == i[3:0];
      is_complete  = is_complete && (is_kept || offered[i*WIDTH+:WIDTH] > last);
      tie_left_out = tie_left_out || (!is_kept && offered[i*WIDTH+4+:METRIC_BITS] == last[4+:METRIC_BITS]);
    end
    if (filled[2]) begin
      assert (is_real);
      assert (is_ordered);
      assert (is_complete);

      cover (tie_left_out);
      cover (best[3:0] == COUNT - 1);
      cover (last[4+:METRIC_BITS] != 0 && !tie_left_out);
    end
  end
endmodule

`default_nettype wire
