// Placed inside bdvp_tracker. The client takes a beat when bdvp_stream has room and this does not pause it.
// The pause lasts exactly 63 clocks from the end of a symbol or of a reset, and the estimates change only at its end.
localparam integer PAUSE = 63;

reg started = 1'b0;
reg was_commit;
reg [6:0] since;
reg [39:0] estimates;

always @(posedge clk) begin
  started <= 1'b1;
  since <= rst || (accept && (symbol_end || last)) ? 1 : since + (since <= PAUSE + 1);
  was_commit <= commit || !started;
  estimates <= {symbol, step, timing};
end

always @* begin
  if (!started) assume (rst);
  if (started && is_paused) assume (!accept);
  if (started) begin
    assert (is_paused == (since <= PAUSE));
    assert (commit == (since == PAUSE + 1));
    if (!was_commit) assert (estimates == {symbol, step, timing});

    cover (commit && ends_symbol);
    cover (rst && since == PAUSE);
`ifdef INDUCTION
    assert (since >= 1 && since <= PAUSE + 2 && after == 64'd1 << since - 1);
`endif
  end
end
