// verilog_syntax: parse-as-module-body
// Part of bdvp_replay: what is checked on every clock.

task automatic check_clock;
  integer path;
  begin
    clock = clock + 1;
    // The reset is synchronous, so the outputs show it from one edge later.
    for (path = 0; path < PATHS && was_reset; path = path + 1) begin
      if (seen[2*path+2] !== 1'b0) fail_at(2 * path + 2, "valid is not 0 in reset");
    end
    was_reset = rst;
    if (rst) forget;
    else begin
      for (path = 0; path < PORTS && ^seen[PORTS-1:0] === 1'bx; path = path + 1) begin
        if (^seen[path] === 1'bx) fail_at(path, "its handshake is X or Z");
      end
      // Each path comes before the one that governs it, so what that takes on the same clock is too late.
      for (path = MAIN; path < PATHS; path = path + 1) begin
        if (is_valid[2*path+1] && seen[2*path+1]) enter(path);
        if (is_valid[2*path+2] || seen[2*path+2]) check_sink(path, path == MAIN ? word6 : word8);
      end
      // On the bus, an answer may not come on the clock of its request.
      for (path = WRITE; path <= READ; path = path + 1) begin
        if (is_valid[2*path+2] || seen[2*path+2]) check_sink(path, path == WRITE ? word2 : word4);
        if (is_valid[2*path+1] && !has_begun[path]) begin_access(path);
        if (is_valid[2*path+1] && seen[2*path+1]) take(2 * path + 1);
        has_begun[path] = is_valid[2*path+1];
      end
      if (is_valid[0] && seen[0]) take(0);
      advance_counters;
    end
  end
endtask

task automatic take(input integer port);
  {is_valid[port], moved[port]} = {1'b0, moved[port] + 32'd1};
endtask

// Notes how far the governing path has come: channels for a vector, and writes for a channel.
task automatic enter(input integer path);
  integer at, mask;
  begin
    at = slot(path, moved[2*path+1]);
    mask = events[first_answer[at]%ANSWERS];
    {began_low[at], began_high[at]} = path == LOADER ? {moved[2], moved[1] + {31'd0, is_valid[1]}} : {2{moved[7]}};
    count(mask & (counted_on_entry | counted_between), mask & counted_on_entry);
    take(2 * path + 1);
  end
endtask

task automatic begin_access(input integer path);
  integer at, mask;
  begin
    at   = slot(path, moved[2*path+1]);
    mask = events[first_answer[at]%ANSWERS];
    if (mask != 0 && path == WRITE) begin_clear(mask);
    if (mask != 0 && path == READ) {began_low[at], began_high[at]} = {least[$clog2(mask)], least_removed[$clog2(mask)]};
  end
endtask

task automatic check_sink(input integer path, input reg [WORD_BITS-1:0] word);
  integer port, at;
  begin
    port = 2 * path + 2;
    at   = slot(path, moved[port]);
    if (is_valid[port] && {seen[port], word} !== {1'b1, held[port]}) begin
      $sformat(text, "a waiting beat changed from %0h to %0h, with valid %b", held[port], word, seen[port]);
      fail_at(port, text);
    end
    if (moved[port] >= moved[port-1] || (path == WRITE && moved[port] >= moved[0]))
      fail_at(port, "an extra beat: no request is waiting for an answer");
    if (answers - first_answer[at] > ANSWERS) fail("the script has more answers waiting than the bench can hold");
    {is_valid[port], held[port]} = {1'b1, word};
    if (path >= MAIN) check_beat(path, at, word);
    else if (driven[port]) check_access(path, at, word);
    if (driven[port]) begin
      take(port);
      if (moved[port] > timed_first[path] && moved[port] <= timed_last[path] && interval[path] != 0) begin
        if (clock - answered_at[path] > interval[path]) fail("m_axis has gaps");
        if (clock - answered_at[path] < interval[path]) fail("m_axis is faster than BDVP_FOLD states");
      end
      {answered_at[path], moved_at} = {2{clock}};
    end
  end
endtask

task automatic check_beat(input integer path, input integer at, input reg [WORD_BITS-1:0] word);
  integer n, expected, may, must;
  begin
    {expected, may, must} = {-32'd1, 32'd0, -32'd1};
    for (n = end_answer[at] - 1; n >= first_answer[at]; n = n - 1) begin
      if (right_from[n%ANSWERS] <= began_high[at] && began_low[at] <= right_to[n%ANSWERS]) begin
        expected = n % ANSWERS;
        if (answer[expected] === word) {may, must} = {may | events[expected], must & events[expected]};
      end
    end
    if (path == MAIN && PATHS > LOADER && right_from[expected] > moved[8] + {31'd0, seen[8]})
      fail_at(6, "a vector came before the gains of its channel");
    if (must == -1) begin
      if (line_of[at] >= 0) $display("line %0d of the vector file:", line_of[at] + 1);
      $display("expected {tlast, tuser, tid, tdata} %0h, got %0h", answer[expected], word);
      fail_at(2 * path + 2, "the beat differs from the model");
    end
    if (driven[2*path+2]) count(may & ~(counted_on_entry | counted_between), must & ~counted_on_entry);
  end
endtask

task automatic check_access(input integer path, input integer at, input reg [WORD_BITS-1:0] word);
  integer mask, low, high;
  reg [WORD_BITS-1:0] expected;
  begin
    {mask, expected} = {events[first_answer[at]%ANSWERS], answer[first_answer[at]%ANSWERS]};
    {low, high} = {2{expected[31:0]}};
    if (mask != 0 && path == WRITE) end_clear;
    if (mask != 0 && path == READ) begin
      low  = began_low[at] > most_removed[$clog2(mask)] ? began_low[at] - most_removed[$clog2(mask)] : 0;
      high = most[$clog2(mask)] - began_high[at];
    end
    if ((word[33:32] == expected[33:32] && word[31:0] - low <= high - low) !== 1'b1) begin
      if (path == WRITE)
        $sformat(
            text, "a write to 0x%0h, with wstrb %b, got bresp %b", request[at][31:0], request[at][67:64], word[1:0]
        );
      else
        $sformat(
            text,
            "register 0x%0h gave 0x%0h, rresp %b; expected 0x%0h to 0x%0h, rresp %b",
            request[at][31:0],
            word[31:0],
            word[33:32],
            low,
            high,
            expected[33:32]
        );
      fail(text);
    end
  end
endtask
