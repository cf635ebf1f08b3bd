// Placed inside bdvp_stream for the proof of bdvp_order, which can name a wire of an instance but not its memories.
wire [(SIDE_BITS<<BITS)-1:0] all_sides;
wire [(WIDTH<<BITS)-1:0] all_results;
for (genvar n = 0; n < 1 << BITS; n = n + 1) begin : g_view
  assign all_sides[n*SIDE_BITS+:SIDE_BITS] = sides[n];
  assign all_results[n*WIDTH+:WIDTH] = results[n];
end
