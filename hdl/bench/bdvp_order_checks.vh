// verilog_syntax: parse-as-module-body
// Part of bdvp_replay: the checks of the order of channels and vectors in bdvp_station, and of what stalls what.

// bdvp_order numbers the channels with so many tickets, and remembers whose the last half of them are.
localparam integer TICKETS = 128, MANY_CHANNELS = TICKETS / 2 + FEW;
localparam integer IDLE_SETS = $clog2(SETS);
localparam integer FULL_QUEUE = 32;  // vectors; more than wait inside for a channel
localparam integer MOST_CHANNELS = 96;  // that are sent to fill the core, which holds 34

// The first kept vector of each of the two kept channels. They are the same if there is no other channel.
function automatic integer first_kept(input reg of_other);
  integer number;
  begin
    number = 0;
    if (of_other && other_channel >= 0) while (kept_channel[number] != other_channel) number = number + 1;
    first_kept = number;
  end
endfunction

function automatic integer one_of_two(input reg other);
  one_of_two = kept_channel[first_kept(other)];
endfunction

// Lets one beat out of m_axis, and the core settle.
task automatic trickle;
  begin
    sink.ready_eighths = 8;
    tick;
    sink.ready_eighths = 0;
    pause(2 * latency);
  end
endtask

// A vector uses the last channel that its coefficient set accepted before it. That takes two channels to show.
task automatic check_order;
  begin
    check = "the order of channels and vectors";
    forced_set = kept_channel[0] % SETS;
    load(other_channel);
    send_kept_of(other_channel);
    await_beats;

    // Old vectors wait behind a stalled output until the next channel of their coefficient set is ready.
    traffic(0, 0, 1'b0);
    gain_sink.ready_eighths = 8;
    while (s_tready && source.taken == source.queued && sink.queued - sink.taken < MOST_QUEUED - FEW) begin
      send_kept(first_kept(1));
      pause(FOLD + 3);
    end
    if (source.taken < source.queued) traffic(0, 8, 1'b0);
    while (source.taken < source.queued) tick;
    load(kept_channel[0]);
    // One more vector gets in, between two channels. Then each in turn is the next to enter the pipeline.
    send_kept(0);
    while (source.taken < source.queued) trickle;
    load(other_channel);
    pause(PREPARE_LATENCY * 5 / 4);
    repeat (2 * FEW) trickle;
    traffic(0, 8, 1'b0);
    load(kept_channel[0]);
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

// The order holds while the tickets wrap round, and when a coefficient set gets its old ticket again.
task automatic check_many_channels;
  integer number;
  reg other;
  begin
    check = "more channels than there are tickets";
    reset(1);
    // Set 0 gets nearly every channel. Each idle set differs from it in one bit, which no comparison may drop.
    forced_set = 0;
    queue_channel(kept_channel[0], FEW);
    for (number = 0; number < TICKETS; number = number + 1) begin
      other = number % 8 == 7 && number >= IDLE_SETS;
      forced_set = number < IDLE_SETS ? 1 << number : 0;
      load(one_of_two(other));
      // More vectors would only wait outside, as the core queues few of them.
      if (number % 4 == 3) send_kept(first_kept(other));
      while (source.taken < source.queued) tick;
    end
    await_beats;
    for (number = 0; number < IDLE_SETS; number = number + 1) begin
      forced_set = 1 << number;
      send_kept(0);
    end
    await_beats;
    pause(FEW);

    check = "a channel and a vector on one clock";
    forced_set = 1 % SETS;
    queue_channel(one_of_two(1), 1);
    send_kept(0);
    while (source.taken < source.queued && channel_source.taken < channel_source.queued) tick;
    if (source.taken < source.queued || channel_source.taken < channel_source.queued)
      not_exercised("no vector was accepted on the same clock as a channel");
    // The vector set has no answer for this vector after that channel.
    if (source.taken == source.queued) await_beats;

    // The idle sets are unwritten again, though their memories still hold a channel.
    check = "a vector after another set's channel";
    reset(1);
    for (number = 0; number < IDLE_SETS; number = number + 1) begin
      forced_set = 0;
      load(kept_channel[0]);
      forced_set = 1 << number;
      send(0, kept_stimulus[0], 0, 0);
      while (sink.taken < sink.queued) tick;
    end
    forced_set = -1;
    reset(1);
  end
endtask

task automatic check_what_goes_on;
  integer delivered;
  begin
    check = "accepting channels while vectors wait";
    delivered = gain_sink.taken;
    load(one_of_two(0));
    repeat (FULL_QUEUE) send_kept(0);
    pause(FULL_QUEUE);
    queue_channel(one_of_two(1), 1);
    while (gain_sink.taken == delivered) tick;
    if (channel_source.taken < channel_source.queued) stop("s_axis_channel_tready stayed 0", "");
    await_beats;

    check = "earlier channels while m_axis is stalled";
    sink.ready_eighths = 0;
    load(one_of_two(1));
    repeat (FULL_QUEUE + 2 * latency / FOLD) send_kept(0);
    while (gain_sink.taken < gain_sink.queued) tick;
    sink.ready_eighths = 8;
    await_beats;

    // While a channel's gains wait, its vectors flow. Those of the next channel, whose side-band differs, do not.
    check = "vectors while m_axis_gain is stalled";
    {gain_sink.ready_eighths, forced_side} = 0;
    load(one_of_two(0));
    while (!gain_tvalid) tick;
    send_some(kept);
    while (sink.taken < sink.queued) tick;
    {delivered, forced_side} = {sink.taken, 32'd1};
    load(one_of_two(1));
    send_kept(first_kept(1));
    pause(PREPARE_LATENCY * 5 / 4 + latency);
    if (sink.taken > delivered) stop("a vector has left whose channel's gains are yet to come", "");
    {gain_sink.ready_eighths, forced_side} = {32'd8, -32'd1};
    await_beats;
  end
endtask

// With the gains stalled and the core full of channels, a vector waits for the last that got in, and new settings
// apply to the one that did not. `new_gains` are those of the first kept channel under `new_settings`.
task automatic check_full_input(input reg [WORD_BITS-1:0] new_settings, input reg [GAIN_BITS-1:0] new_gains);
  reg [WORD_BITS-1:0] word;
  reg [SIDE_BITS-1:0] side;
  integer sent, waited;
  begin
    check = "a core that is full of channels";
    {gain_sink.ready_eighths, forced_set} = 0;
    load(one_of_two(1));
    while (!gain_tvalid) tick;
    read_line(noise_file, kept_channel[0], word);
    write_settings(word);
    read_line(gain_file, kept_channel[0], word);
    waited = 0;
    for (sent = 1; sent < MOST_CHANNELS && waited < LONG_STALL; sent = sent + 1) begin
      offer_words(kept_channel[0], side);
      for (waited = 0; waited < LONG_STALL && channel_source.taken < channel_source.queued; waited = waited + 1)
      pause(1);
      if (waited < LONG_STALL) gain_sink.push(side, word[GAIN_BITS-1:0], kept_channel[0] + 1);
    end

    send_kept(0);
    while (source.taken < source.queued) tick;
    pause(2 * latency);
    if (sink.taken == sink.queued) stop("a vector has left whose channel's gains are yet to come", "");
    write_setting(0, new_settings);
    write_setting(1, new_settings);
    await_answers;
    // If a slow core took the channel just now, nobody can tell which settings it has.
    if (channel_source.taken < channel_source.queued && new_gains != word[GAIN_BITS-1:0]) begin
      gain_sink.push(side, new_gains, kept_channel[0] + 1);
      gain_sink.ready_eighths = 8;
      await_beats;
    end else not_exercised("no channel waited at the input while a setting was written");
    {gain_sink.ready_eighths, forced_set} = {32'd8, -32'd1};
    reset(1);
  end
endtask
