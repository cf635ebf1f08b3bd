// verilog_syntax: parse-as-module-body
// Part of bdvp_replay: the checks of the streams, the reset and the counters.

integer latency;

// Loads the kept vectors' channels, the second while vectors of the first flow.
task automatic load_kept;
  begin
    check = "writing while vectors flow";
    load(kept_channel[0]);
    await_beats;
    pause(FEW);
    send_kept(0);
    latency = clocks;
    await_beats;
    latency = clocks - latency;
    if (other_channel >= 0) begin
      repeat (2 * (latency + coefficients) / FOLD) send_kept(0);
      pause(latency);
      load(other_channel);
    end
    check_coefficients;
  end
endtask

task automatic check_rate;
  integer last, waiting;
  begin
    if (FOLD == 1) check = "one vector per clock";
    else $sformat(check, "a vector every %0d clocks", FOLD);
    send_some(8 * FEW);
    for (waiting = 8 * FEW; waiting > 0; waiting = waiting - 1) begin
      last = clocks;
      while (sink.queued - sink.taken == waiting) tick;
      if (waiting < 8 * FEW && clocks - last > FOLD) stop("m_axis has gaps", "");
      if (waiting < 8 * FEW && clocks - last < FOLD) stop("m_axis is faster than BDVP_FOLD states", "");
    end
  end
endtask

// ACCEPTED and DELIVERED may be a few clocks behind the ports, but never ahead.
task automatic check_flow_counters;
  integer accepted, delivered;
  begin
    {accepted, delivered} = {source.taken, sink.taken};
    repeat (COUNTER_LAG) tick;
    master.read(ACCEPTED, accepted, -1, OKAY);
    await_answers;
    if (master.last_read > source.taken) stop("ACCEPTED is ahead of the beats on s_axis", "");
    master.read(DELIVERED, delivered, -1, OKAY);
    await_answers;
    if (master.last_read > sink.taken) stop("DELIVERED is ahead of the beats on m_axis", "");
  end
endtask

// Stalls the output, and sends until the input stalls too.
task automatic fill(input integer idle_eighths);
  begin
    traffic(idle_eighths, 0, 1'b0);
    while (source.taken == source.queued && sink.queued - sink.taken < MOST_QUEUED - FEW) begin
      send_some(FEW);
      pause((3 + FOLD) * FEW);
    end
  end
endtask

task automatic check_backpressure;
  integer count;
  reg was_ready;
  begin
    check = "a sink that waits for tvalid";
    traffic(0, 0, 1'b1);
    for (count = 1; count <= 3; count = count + 1) begin
      send_some(count);
      await_beats;
    end
    check = "stalls, and the counters in them";
    fill(4);
    pause(LONG_STALL);
    for (count = 0; count < FEW; count = count + 1) begin
      traffic(0, 8, 1'b0);
      pause(count);
      fill(count % 2 * 4);
      was_ready  = s_tready;
      flip_ready = 1'b1;
      #1 if (s_tready !== was_ready) stop("s_axis_tready follows m_axis_tready between clock edges", "");
      flip_ready = 1'b0;
      check_flow_counters;
    end
    check = "the counters while vectors flow";
    traffic(0, 4, 1'b0);
    master.waits = 1'b1;
    repeat (FEW) begin
      // It must leave these two alone.
      repeat (2) master.write(CLEAR, 0, 4'hf, OKAY);
      check_flow_counters;
    end
    master.waits = 1'b0;
    await_beats;
    check_flow_counters;
    traffic(0, 8, 1'b0);
  end
endtask

// A pipelined counter is most often cut at a byte. Each turn reads across such a carry, one clock later.
task automatic check_carries;
  integer turn, start, beats_early;
  begin
    check = "the counters at a carry";
    beats_early = (COUNTER_LAG + FOLD - 1) / FOLD;
    for (turn = 0; turn < 8; turn = turn + 1) begin
      start = (source.queued / 256 + 1) * 256 - beats_early;
      // The same vector again and again costs the simulator next to nothing.
      while (source.queued < start + 4 * FEW) send_kept(0);
      while ((turn < 4 ? source.taken : sink.taken) < start) tick;
      pause(beats_early * FOLD - COUNTER_LAG + turn % 4);
      repeat (6) master.read(turn < 4 ? ACCEPTED : DELIVERED, start - COUNTER_LAG, source.queued, OKAY);
      await_answers;
    end
    await_beats;
  end
endtask

task automatic require_cleared(input integer first);
  integer number;
  begin
    for (number = first; number < COUNTERS; number = number + 1) require_register(ACCEPTED + 4 * number, 0);
    await_answers;
  end
endtask

task automatic check_reset_in_mid_stream;
  integer turn;
  begin
    check = "a reset in mid-stream";
    for (turn = 0; turn < 4; turn = turn + 1) begin
      send_some(turn == 0 ? FEW : latency + 2 * FEW);
      if (turn == 2) fill(0);
      else pause(turn == 0 ? 3 : latency + 3 + turn);
      reset(turn == 3 ? 3 : 1);
      traffic(0, 8, 1'b0);
      require_cleared(0);
      check_coefficients;
      pause(latency);
    end
  end
endtask

// The last counter, moved by a vector that has the top flag of its block's output set, if the vector set has one.
task automatic check_saturation_counter;
  reg [WORD_BITS-1:0] word;
  integer flag_file, address, before_clear;
  begin
    check   = "a saturation counter";
    address = ACCEPTED + 4 * (COUNTERS - 1);
    open(IS_RX ? "receiver_out" : "precoder_out", IS_RX, flag_file);
    open_vectors;
    word = 0;
    while (!word[LAST_FLAG] && vector_line < vectors) begin
      next_vector;
      next(flag_file, word);
    end
    close_vectors;
    $fclose(flag_file);
    if (word[LAST_FLAG]) begin
      load(vector_channel);
      traffic(0, 0, 1'b1);
      repeat (4 * FEW) send(vector_channel, vector_stimulus, vector_expected, vector_line);
      await_beats;
      pause(COUNTER_LAG);
      require_register(address, 4 * FEW);
      await_answers;
      traffic(0, 8, 1'b0);
      repeat (3 * FEW) send(vector_channel, vector_stimulus, vector_expected, vector_line);
      pause(latency + 1);
      before_clear = sink.queued - sink.taken + COUNTER_LAG;
      master.write(CLEAR, 0, 4'hf, OKAY);
      await_beats;
      master.read(address, 0, before_clear, OKAY);
      await_answers;
      repeat (3 * FEW) send(vector_channel, vector_stimulus, vector_expected, vector_line);
      pause(latency + FEW);
      reset(1);
      require_cleared(0);
    end
  end
endtask
