// verilog_syntax: parse-as-module-body
// Part of bdvp_replay: the checks of bdvp_station's settings, reset and counters.

// Each setting is spoilt, in both directions, and mended just in time.
task automatic check_settings;
  reg [WORD_BITS-1:0] right, gains;
  integer turn;
  begin
    read_line(noise_file, kept_channel[0], right);
    read_line(gain_file, kept_channel[0], gains);
    write_settings(right);
    check = "a channel straight after a setting";
    master.idle_word = -1;
    for (turn = 0; turn < 4; turn = turn + 1) begin
      write_setting(turn % 2, {WORD_BITS{turn[1]}});
      pause(FEW);
      write_setting(turn % 2, right);
      while (!(bvalid && master.b_done == master.writes - 1)) tick;
      offer_channel(kept_channel[0], gains);
      await_channels;
    end
    master.idle_word = 0;
    await_beats;
  end
endtask

// The vector set has no gains for the settings that a reset leaves, so the station gives them itself, once those
// settings have been written. Two channels take turns, so that a result left over from the turn before is a wrong one.
localparam [WORD_BITS-1:0] SETTINGS_AFTER_RESET = 256 << REGULARISATION_BITS;
reg [GAIN_BITS-1:0] gains_after_reset[0:1];
task automatic check_reset_at_each_step(input integer flagged);
  integer step;
  begin
    check = "a reset as a channel and a write enter";
    gain_sink.ready_eighths = 0;
    for (step = 0; step < 2; step = step + 1) begin
      reset(1);
      write_settings(SETTINGS_AFTER_RESET);
      offer_channel(one_of_two(step[0]), 0);
      while (!gain_tvalid) tick;
      gains_after_reset[step] = gain_tdata;
    end
    reset(1);
    write_settings(-1);
    for (step = 0; step < 6; step = step + 1) begin
      offer_channel(flagged, 0);
      await_channels;
      write_setting(1, -1);
      pause(step);
      reset(1);
      repeat (2) offer_channel(one_of_two(step[0]), gains_after_reset[step%2]);
      while (!gain_tvalid) tick;
      if (gain_tdata !== gains_after_reset[step%2])
        stop("the gains are not those of a new channel with REGULARISATION 0 and SNR 1.0", "");
      // A reset meets the gains as they leave, or the next channel at a step of its way out.
      gain_sink.ready_eighths = 8;
      pause(1 + step);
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
    check_full_input(SETTINGS_AFTER_RESET, gains_after_reset[0]);
    check_many_channels;
    check_what_goes_on;
    if (other_channel >= 0) begin
      check_order;
      check_passing_channels;
    end else not_exercised("the order of two channels, which needs vectors of two coefficient sets");
    check_coefficients;
  end
endtask

localparam integer UNWRITTEN = 'h34;
task automatic require_unwritten(input integer count);
  begin
    pause(COUNTER_LAG);
    require_register(UNWRITTEN, count);
    await_answers;
  end
endtask

task automatic check_all_unwritten;
  integer set;
  begin
    check = "every coefficient set after a reset";
    reset(1);
    for (set = SETS - 1; set >= 0; set = set - 1) send(set, kept_stimulus[0], 0, 0);
    await_beats;

    check = "the counter UNWRITTEN";
    sink.ready_eighths = 0;
    send_kept(0);
    while (!m_tvalid) tick;
    require_unwritten(SETS);
    sink.ready_eighths = 8;
    await_beats;
    require_unwritten(SETS + 1);
    master.write(CLEAR, 0, 4'hf, OKAY);
    await_answers;
    require_unwritten(0);
    send_kept(0);
    await_beats;
    require_unwritten(1);
    reset(1);
    require_cleared(0);
  end
endtask
