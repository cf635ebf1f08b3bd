// verilog_syntax: parse-as-module-body
// Part of bdvp_replay: the channel input and the gain output, which only bdvp_station has.

wire [CHANNEL_BITS-1:0] channel_tdata;
wire [GAIN_BITS-1:0] gain_tdata;
wire [SIDE_BITS-1:0] channel_side, gain_side;
wire channel_tvalid, channel_tready, gain_tvalid, gain_tready;
reg [31:0] channels_in = 32'd0;
always @(negedge clk) channels_in <= channel_source.taken;

bdvp_source #(
    .BITS(CHANNEL_BITS),
    .DATA_BITS(CHANNEL_DATA_BITS),
    .SIDE_BITS(SIDE_BITS)
) channel_source (
    .clk(clk),
    .rst(rst || !IS_STATION),
    .tdata(channel_tdata),
    .side(channel_side),
    .tvalid(channel_tvalid),
    .tready(channel_tready)
);
bdvp_sink #(
    .BITS(GAIN_BITS),
    .SIDE_BITS(SIDE_BITS)
) gain_sink (
    .clk(clk),
    .rst(rst || !IS_STATION),
    .check(check),
    .beats_in(channels_in),
    .tdata(gain_tdata),
    .side(gain_side),
    .tvalid(gain_tvalid),
    .tready(gain_tready)
);

// A line of noise.hex is {SNR, regularisation}.
localparam integer REGULARISATION_BITS = 17;
integer words_file, noise_file, gain_file;
reg [WORD_BITS-1:0] settings;
reg has_settings = 1'b0;

task automatic read_line(input integer file, input integer channel, output reg [WORD_BITS-1:0] word);
  begin
    seek(file, channel, channels);
    next(file, word);
  end
endtask

// Starts the write of one setting, 0 or 1, from such a line.
task automatic write_setting(input integer index, input reg [WORD_BITS-1:0] line);
  reg [31:0] word;
  begin
    word = index == 0 ? line[REGULARISATION_BITS-1:0] : line[REGULARISATION_BITS+:32];
    master.write(SET_STRIDE + 4 * index, word, 4'hf, OKAY);
  end
endtask

task automatic await_channels;
  while (channel_source.taken < channel_source.queued) tick;
endtask

task automatic write_settings(input reg [WORD_BITS-1:0] line);
  if (!has_settings || line != settings) begin
    await_channels;
    write_setting(0, line);
    write_setting(1, line);
    await_answers;
    {has_settings, settings} = {1'b1, line};
  end
endtask

// Queues a channel under whatever settings the station has.
task automatic offer_channel(input integer channel, input reg [WORD_BITS-1:0] gains);
  reg [WORD_BITS-1:0] word;
  reg [SIDE_BITS-1:0] side;
  begin
    next_side(channel, side);
    read_line(words_file, channel, word);
    channel_source.push(side, word[CHANNEL_BITS-1:0]);
    gain_sink.push(side, gains[GAIN_BITS-1:0], channel + 1);
  end
endtask

// Queues a channel so many times, after its own settings.
task automatic queue_channel(input integer channel, input integer times);
  reg [WORD_BITS-1:0] word;
  begin
    read_line(noise_file, channel, word);
    write_settings(word);
    read_line(gain_file, channel, word);
    repeat (times) offer_channel(channel, word);
  end
endtask

// Returns on the clock that takes the channel, so that a vector can follow on the next.
task automatic send_channel(input integer channel);
  begin
    await_channels;
    queue_channel(channel, 1);
    while (!(channel_tvalid && channel_tready)) tick;
  end
endtask

// The first channel that has this bit of the status, or else `otherwise`.
localparam integer STATUS_BITS = 4, SINGULAR = 1;
task automatic find_flagged(input integer flag, input integer otherwise, output integer found);
  reg [WORD_BITS-1:0] gains;
  integer channel;
  begin
    found = -1;
    for (channel = 0; channel < channels && found < 0; channel = channel + 1) begin
      read_line(gain_file, channel, gains);
      if (gains[GAIN_DATA_BITS-STATUS_BITS+flag]) found = channel;
    end
    if (found < 0) found = otherwise;
  end
endtask

// station_summary.hex: the channels and vectors that the core prepares, then what each register reads after them.
task automatic open_station_files;
  reg [WORD_BITS-1:0] word;
  integer file, line;
  begin
    open("station_summary", 1'b0, file);
    for (line = 0; line < 2 + REGISTERS; line = line + 1) begin
      next(file, word);
      if (line == 0) channels = word[31:0];
      else if (line == 1) vectors = word[31:0];
      else registers[line-2] = word[31:0];
    end
    require_end(file);
    $fclose(file);
    if (vectors < 1 || channels < 1) stop("station_summary.hex counts no vectors", "");
    coefficients = registers[3];
    open("channel_words", 1'b0, words_file);
    open("noise", 1'b0, noise_file);
    open("gain_out", 1'b0, gain_file);
  end
endtask
