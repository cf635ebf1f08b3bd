// verilog_syntax: parse-as-module-body
// Part of bdvp_replay: what the counters may read. Each reads the events since the reset, less those that CLEAR
// removed, and both are known between two bounds. A mask has a bit for each counter.

localparam integer COUNTER_LAG = 8;  // clocks that an edited core's counters may be behind

integer most[0:31], least[0:31], most_removed[0:31], least_removed[0:31], before_clear[0:31];
integer counted_on_entry, counted_between, cleared, open_clears, clear_ends;
// The counters that must have counted, for each of the next clocks, the soonest lowest.
reg [32*COUNTER_LAG+31:0] due;

task automatic reset_counters;
  integer n;
  begin
    for (n = 0; n < 32; n = n + 1) {most[n], least[n], most_removed[n], least_removed[n]} = 0;
    {due, cleared, open_clears} = 0;
  end
endtask

task automatic count(input integer may, input integer must);
  integer n;
  begin
    for (n = 0; may >> n != 0; n = n + 1) if (may[n]) most[n] = most[n] + 1;
    due[32*COUNTER_LAG+:32] = due[32*COUNTER_LAG+:32] | must;
  end
endtask

task automatic begin_clear(input integer mask);
  integer n;
  begin
    for (n = 0; n < 32 && cleared == 0; n = n + 1) before_clear[n] = least[n];
    {cleared, open_clears} = {mask, open_clears + 32'd1};
  end
endtask

task automatic end_clear;
  {open_clears, clear_ends} = {open_clears - 32'd1, clock + COUNTER_LAG};
endtask

task automatic advance_counters;
  integer n;
  reg is_over;
  begin
    for (n = 0; due[31:0] >> n != 0; n = n + 1) if (due[n]) least[n] = least[n] + 1;
    due = due >> 32;
    is_over = open_clears == 0 && clock >= clear_ends;
    for (n = 0; cleared >> n != 0; n = n + 1) begin
      if (cleared[n]) most_removed[n] = most[n];
      if (cleared[n] && is_over) least_removed[n] = before_clear[n];
    end
    if (is_over) cleared = 0;
  end
endtask
