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

task automatic write_settings(input reg [WORD_BITS-1:0] word);
  begin
    master.write(SET_STRIDE, word[31:0] % (1 << REGULARISATION_BITS), 4'hf, OKAY);
    master.write(SET_STRIDE + 4, word[REGULARISATION_BITS+:32], 4'hf, OKAY);
    await_answers;
    {has_settings, settings} = {1'b1, word};
  end
endtask

task automatic read_gains(input integer channel, output reg [WORD_BITS-1:0] gains);
  begin
    seek(gain_file, channel, channels);
    next(gain_file, gains);
  end
endtask

// Sends a channel under whatever settings the station has, and returns on the clock that takes it, so that a vector can
// follow on the next.
task automatic offer_channel(input integer channel, input reg [WORD_BITS-1:0] gains);
  reg [WORD_BITS-1:0] word;
  reg [SIDE_BITS-1:0] side;
  begin
    while (channel_source.taken < channel_source.queued) tick;
    next_side(channel, side);
    seek(words_file, channel, channels);
    next(words_file, word);
    channel_source.push(side, word[CHANNEL_BITS-1:0]);
    gain_sink.push(side, gains[GAIN_BITS-1:0], channel + 1);
    while (!(channel_tvalid && channel_tready)) tick;
  end
endtask

// Sends a channel, after its two settings if they are new.
task automatic send_channel(input integer channel);
  reg [WORD_BITS-1:0] word;
  begin
    while (channel_source.taken < channel_source.queued) tick;
    seek(noise_file, channel, channels);
    next(noise_file, word);
    if (!has_settings || word != settings) write_settings(word);
    read_gains(channel, word);
    offer_channel(channel, word);
  end
endtask

// The first singular channel, whose flag silences any that it leaks into; or else the first with any flag.
localparam integer STATUS_BITS = 4, SINGULAR = 1;
task automatic find_flagged(output integer flagged);
  reg [WORD_BITS-1:0] gains;
  reg [STATUS_BITS-1:0] status;
  reg [1:0] best;
  integer channel;
  begin
    {flagged, best} = 0;
    for (channel = 0; channel < channels && !best[1]; channel = channel + 1) begin
      read_gains(channel, gains);
      status = gains[GAIN_DATA_BITS-1-:STATUS_BITS];
      if ({status[SINGULAR], |status} > best) {flagged, best} = {channel, status[SINGULAR], |status};
    end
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
