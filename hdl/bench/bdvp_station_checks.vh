// verilog_syntax: parse-as-module-body
// Part of bdvp_replay: the checks that only bdvp_station has.

// More than bdvp_order has tickets for.
localparam integer MANY_CHANNELS = 72;

task automatic send_kept_of(input integer channel);
  integer number;
  for (number = 0; number < kept; number = number + 1) if (kept_channel[number] == channel) send_kept(number);
endtask

// A vector uses the last channel that its coefficient set accepted before it. That takes two channels to show.
task automatic check_order;
  integer of_other;
  begin
    of_other = 0;
    while (kept_channel[of_other] != other_channel) of_other = of_other + 1;
    check = "the order of channels and vectors";
    forced_set = kept_channel[0] % SETS;
    load(other_channel);
    send_kept_of(other_channel);
    await_beats;

    // Old vectors wait behind a stalled output until the next channel of their coefficient set is ready.
    traffic(0, 0, 1'b0);
    gain_sink.ready_eighths = 8;
    while (s_tready && source.taken == source.queued && sink.queued - sink.taken < MOST_QUEUED - FEW) begin
      send_kept(of_other);
      pause(FOLD + 3);
    end
    if (source.taken < source.queued) traffic(0, 8, 1'b0);
    while (source.taken < source.queued) tick;
    load(kept_channel[0]);
    pause(PREPARE_LATENCY * 5 / 4);
    traffic(0, 8, 1'b0);
    send_kept_of(kept_channel[0]);
    await_beats;
    forced_set = -1;
  end
endtask

// One coefficient set serves vectors at the full rate while channel after channel is stored in another.
task automatic check_passing_channels;
  integer taken, last;
  begin
    check = "a set that others pass by";
    queue_channel(other_channel, MANY_CHANNELS);
    {taken, last} = {sink.taken, -32'd1};
    while (gain_sink.taken < gain_sink.queued) begin
      // The same vector again and again costs the simulator next to nothing.
      if (source.queued - source.taken < FEW) send_kept(0);
      tick;
      if (last >= 0 && clocks - last > FOLD) stop("m_axis has gaps", "");
      if (sink.taken > taken) {taken, last} = {sink.taken, clocks};
    end
    send_kept_of(kept_channel[0]);
    check_coefficients;
  end
endtask

// Each setting is spoilt, in both directions, and mended just in time.
task automatic check_settings;
  reg [WORD_BITS-1:0] right, gains;
  integer turn;
  begin
    read_line(noise_file, kept_channel[0], right);
    read_line(gain_file, kept_channel[0], gains);
    // The input is not ready while the table is wiped. An edited core may be sooner, and then nothing waits.
    check = "a setting for a channel that waits";
    reset(1);
    offer_channel(kept_channel[0], gains);
    pause(2);
    write_setting(0, right);
    write_setting(1, right);
    await_answers;
    if (channel_source.taken > 0) begin
      $display("not exercised: station: no channel waited at the input while a setting was written");
      reset(1);
    end
    write_settings(right);

    check = "a channel straight after a setting";
    for (turn = 0; turn < 4; turn = turn + 1) begin
      write_setting(turn % 2, {WORD_BITS{turn[1]}});
      pause(FEW);
      write_setting(turn % 2, right);
      while (!(bvalid && master.b_done == master.writes - 1)) tick;
      offer_channel(kept_channel[0], gains);
      await_channels;
    end
    await_beats;
  end
endtask

// The vector set has no gains for the settings that a reset leaves, so the station gives them itself, once those
// settings have been written. Two channels take turns, so that a result left over from the turn before is a wrong one.
localparam [WORD_BITS-1:0] SETTINGS_AFTER_RESET = 256 << REGULARISATION_BITS;
task automatic check_reset_at_each_step(input integer flagged);
  reg [GAIN_BITS-1:0] gains[0:1];
  integer step;
  begin
    check = "a reset as a channel and a write enter";
    gain_sink.ready_eighths = 0;
    for (step = 0; step < 2; step = step + 1) begin
      reset(1);
      write_settings(SETTINGS_AFTER_RESET);
      offer_channel(step % channels, 0);
      while (!gain_tvalid) tick;
      gains[step] = gain_tdata;
    end
    reset(1);
    write_settings(-1);
    for (step = 0; step < 6; step = step + 1) begin
      offer_channel(flagged, 0);
      await_channels;
      write_setting(1, -1);
      pause(step);
      reset(1);
      offer_channel(step % 2 % channels, gains[step%2]);
      while (!gain_tvalid) tick;
      if (gain_tdata !== gains[step%2])
        stop("the gains are not those of a new channel with REGULARISATION 0 and SNR 1.0", "");
      // The gains leave on the clock of a reset, or just before it.
      gain_sink.ready_eighths = 8;
      pause(1 + step % 2);
      gain_sink.ready_eighths = 0;
      reset(1);
      require_cleared(0);
    end
  end
endtask

// Channels that enter together finish on successive clocks, so a reset at the first gains meets one at each step.
task automatic check_reset_of_channels(input integer flagged);
  integer turn, channel;
  begin
    check = "the counters while the first gains wait";
    gain_sink.ready_eighths = 0;
    queue_channel(flagged, 3 * FEW);
    while (!gain_tvalid) tick;
    pause(PREPARE_LATENCY / 2);
    require_cleared(0);

    check = "a reset while channels are prepared";
    reset(1);
    traffic(0, 8, 1'b0);
    // The first channel of each turn shows what the reset before it has left.
    for (turn = 0; turn < 2; turn = turn + 1) begin
      queue_channel(kept_channel[0], 1);
      queue_channel(flagged, 3 * FEW);
      while (!gain_tvalid) tick;
      pause(1 + turn);
      reset(1);
    end
    check_coefficients;
    queue_channel(kept_channel[0], 1);

    check = "a reset of the channel counters";
    for (turn = 0; turn < STATUS_BITS; turn = turn + 1) begin
      find_flagged(turn, flagged, channel);
      queue_channel(channel, 1);
    end
    await_beats;
    pause(COUNTER_LAG);
    reset(1);
    require_cleared(0);
  end
endtask

task automatic check_station;
  integer flagged;
  begin
    check_settings;
    // A singular channel's flag silences any that it leaks into.
    find_flagged(SINGULAR, channels - 1, flagged);
    check_reset_at_each_step(flagged);
    check_reset_of_channels(flagged);
    load(kept_channel[0]);
    if (other_channel >= 0) begin
      check_order;
      check_passing_channels;
    end
    check_coefficients;
  end
endtask

task automatic check_all_unwritten;
  integer set;
  begin
    check = "every coefficient set after a reset";
    reset(1);
    for (set = SETS - 1; set >= 0; set = set - 1) send(set, kept_stimulus[0], 0, 0);
    await_beats;
  end
endtask
