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

    check = "a set that others pass by";
    repeat (MANY_CHANNELS) load(other_channel);
    send_kept_of(kept_channel[0]);
    check_coefficients;
  end
endtask

// The vector set has no gains for the settings that a reset leaves, so the station itself gives them: once when those
// settings are written, and the same again when others are written and then reset.
localparam [WORD_BITS-1:0] SETTINGS_AFTER_RESET = 256 << REGULARISATION_BITS;
task automatic check_settings;
  reg [GAIN_BITS-1:0] gains;
  begin
    check = "the settings after a reset";
    gain_sink.ready_eighths = 0;
    write_settings(SETTINGS_AFTER_RESET);
    offer_channel(kept_channel[0], 0);
    while (!gain_tvalid) tick;
    gains = gain_tdata;
    write_settings(-1);
    reset(1);
    offer_channel(kept_channel[0], 0);
    while (!gain_tvalid) tick;
    if (gain_tdata !== gains) stop("the gains are not those of REGULARISATION 0 and SNR 1.0", "");
    reset(1);
    traffic(0, 8, 1'b0);
  end
endtask

// Channels that enter together finish on successive clocks, so a reset at the first gains meets one at each step.
task automatic check_reset_of_channels;
  integer turn, flagged;
  begin
    find_flagged(flagged);
    check = "the counters while the first gains wait";
    gain_sink.ready_eighths = 0;
    repeat (3 * FEW) load(flagged);
    while (!gain_tvalid) tick;
    pause(PREPARE_LATENCY / 2);
    require_cleared(0);

    check = "a reset while channels are prepared";
    reset(1);
    traffic(0, 8, 1'b0);
    // The first channel of each turn shows what the reset before it has left.
    for (turn = 0; turn < 2; turn = turn + 1) begin
      load(kept_channel[0]);
      repeat (3 * FEW) load(flagged);
      while (!gain_tvalid) tick;
      pause(1 + turn);
      reset(1);
    end
    check_coefficients;
    load(kept_channel[0]);
    if (other_channel >= 0) load(other_channel);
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
