// verilog_syntax: parse-as-module-body
// Part of bdvp_replay: the steps that its checks are made of. They act on falling clock edges, so nothing races.

reg is_mixing = 1'b0;
// A reset empties the station's coefficient sets, and their vectors then give zeros.
reg is_unwritten = 1'b0;
// If it is not negative, every beat has this `tid` in place of its channel's.
integer forced_set = -1;
// If it is not negative, it is every bit of `tlast` and `tuser`.
integer forced_side = -1;
integer clocks = 0, quiet = 0, progress = 0, beats = 0;

task automatic stop(input reg [8*80-1:0] reason, input reg [8*300-1:0] detail);
  begin
    $fatal(1, "FAIL at %0d ns, %m, in the check of %0s: %0s %0s", $time, check, reason, detail);
    forever @(negedge clk);
  end
endtask

task automatic not_exercised(input reg [8*80-1:0] gap);
  $display("not exercised: station: %0s", gap);
endtask

task automatic traffic(input integer idle_eighths, input integer ready_eighths, input reg waits);
  begin
    {source.idle_eighths, sink.ready_eighths, sink.waits} = {idle_eighths, ready_eighths, waits};
    {channel_source.idle_eighths, gain_sink.ready_eighths, gain_sink.waits} = {idle_eighths, ready_eighths, waits};
  end
endtask

task automatic tick;
  begin
    @(negedge clk);
    clocks = clocks + 1;
    quiet = progress == sink.taken + gain_sink.taken + master.b_done + master.r_done ? quiet + 1 : 0;
    progress = sink.taken + gain_sink.taken + master.b_done + master.r_done;
    if (quiet > WATCHDOG) begin
      $display("s_axis tvalid %b tready %b, m_axis tvalid %b tready %b", s_tvalid, s_tready, m_tvalid, m_tready);
      $display("s_axil valid and ready: aw %b%b w %b%b b %b%b", awvalid, awready, wvalid, wready, bvalid, bready);
      $display("s_axil valid and ready: ar %b%b r %b%b", arvalid, arready, rvalid, rready);
      if (IS_STATION) begin
        $display("s_axis_channel tvalid %b tready %b", channel_tvalid, channel_tready);
        $display("m_axis_gain tvalid %b tready %b", gain_tvalid, gain_tready);
      end
      stop("watchdog: an output beat is missing or a port hangs;", "one cause is a valid that waits for its ready");
    end
    if (is_mixing) begin
      case (clocks / PHASE_CLOCKS % 8)
        1: traffic(3, 8, 1'b0);
        2: traffic(0, 4, 1'b0);
        3: traffic(4, 2, 1'b0);
        4: traffic(0, 0, 1'b0);
        6: traffic(1, 0, 1'b1);
        default: traffic(0, 8, 1'b0);
      endcase
    end
  end
endtask

task automatic pause(input integer length);
  repeat (length) begin
    quiet = 0;
    tick;
  end
endtask

task automatic reset(input integer length);
  begin
    rst = 1'b1;
    pause(length);
    rst = 1'b0;
    has_settings = 1'b0;
    is_unwritten = IS_STATION;
    tick;
  end
endtask

task automatic await_answers;
  while (master.b_done < master.writes || master.r_done < master.reads) tick;
endtask

task automatic await_beats;
  while (sink.taken < sink.queued || gain_sink.taken < gain_sink.queued) tick;
endtask

task automatic require_register(input integer address, input reg [31:0] value);
  master.read(address, value, value, OKAY);
endtask

// {tlast, tuser, tid} of the next beat on a channel: any pattern will do for the first two.
task automatic next_side(input integer channel, output reg [SIDE_BITS-1:0] side);
  reg [95:0] mixed;
  integer set;
  begin
    beats = beats + 1;
    mixed = {64'd0, beats} * 96'h9e3779b97f4a7c15f39cc061;
    set   = forced_set < 0 ? channel % SETS : forced_set;
    if (forced_side >= 0) mixed = {96{forced_side[0]}};
    side = {mixed[95-:USER_BITS+1], set[SET_BITS-1:0]};
  end
endtask

task automatic send(input integer channel, input reg [IN_BITS-1:0] stimulus, input reg [OUT_BITS-1:0] expected,
                    input integer line);
  reg [SIDE_BITS-1:0] side;
  begin
    while (sink.queued - sink.taken >= MOST_QUEUED) tick;
    next_side(channel, side);
    source.push(side, stimulus);
    sink.push(side, is_unwritten ? 0 : expected, line);
  end
endtask

function automatic integer coefficient_address(input integer channel, input integer index);
  coefficient_address = SET_STRIDE * (channel % SETS + 1) + 4 * index;
endfunction

task automatic read_coefficient(input integer channel, input integer index, output reg [31:0] value);
  reg [WORD_BITS-1:0] word;
  begin
    seek(coefficient_file, channel * coefficients + index, channels * coefficients);
    next(coefficient_file, word);
    value = word[31:0];
  end
endtask

// Writes a channel's coefficients, or sends it to the station. The vectors already queued flow meanwhile.
task automatic load(input integer channel);
  reg [31:0] word;
  integer index;
  begin
    is_unwritten = 1'b0;
    if (IS_STATION) send_channel(channel);
    for (index = 0; index < coefficients && !IS_STATION; index = index + 1) begin
      read_coefficient(channel, index, word);
      master.write(coefficient_address(channel, index), word, 4'hf, OKAY);
    end
    await_answers;
  end
endtask

// The checks of the ports use a few vectors, kept from two channels with different coefficient sets.
integer kept = 0, next_kept = 0;
integer kept_channel[0:2*FEW-1], kept_line[0:2*FEW-1];
reg [ IN_BITS-1:0] kept_stimulus[0:2*FEW-1];
reg [OUT_BITS-1:0] kept_expected[0:2*FEW-1];

task automatic keep_vectors;
  integer first, second, of_first;
  begin
    open_vectors;
    {kept, of_first, first, second} = {32'd0, 32'd0, -32'd1, -32'd1};
    while (kept < 2 * FEW && vector_line < vectors) begin
      next_vector;
      if (first < 0) first = vector_channel;
      if (second < 0 && vector_channel % SETS != first % SETS) second = vector_channel;
      if (vector_channel == first ? of_first < FEW : vector_channel == second && kept - of_first < FEW) begin
        if (vector_channel == first) of_first = of_first + 1;
        {kept_channel[kept], kept_line[kept]} = {vector_channel, vector_line};
        {kept_stimulus[kept], kept_expected[kept]} = {vector_stimulus, vector_expected};
        kept = kept + 1;
      end
    end
    close_vectors;
    other_channel = second;
  end
endtask

task automatic send_kept(input integer number);
  send(kept_channel[number], kept_stimulus[number], kept_expected[number], kept_line[number]);
endtask

task automatic send_some(input integer count);
  repeat (count) begin
    next_kept = (next_kept + 1) % kept;
    send_kept(next_kept);
  end
endtask

// Coefficients cannot be read back, so vectors show whether one has changed.
task automatic check_coefficients;
  begin
    await_answers;
    send_some(kept);
    await_beats;
  end
endtask
