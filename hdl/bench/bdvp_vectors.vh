// verilog_syntax: parse-as-module-body
// Part of bdvp_replay: the steps that play a vector set. Its files are read as they are needed, so any length will do.

// The files that a script opens, by number. WRITTEN has the coefficients, or the settings of each channel.
// A path with packets has a file of `tlast` too.
localparam integer SUMMARY = 0, CHANNEL = 1, WRITTEN = 2, STREAM_FILES = 3, LAST_FILES = 7;
localparam integer SET_STRIDE = 'h4000, PHASE_VECTORS = 96;

reg [8*256-1:0] folder;
integer files[0:8], summary[0:127], resident[0:SETS-1], last_use[0:SETS-1], vectors, channels;
reg [63:0] noise = 64'd1;
reg [8:0] is_open = 0;
reg was_last;

// The scripts lie in ./bench, or in the folder of that name beside the vector set.
task automatic open_script(output integer file);
  begin
    if (!$value$plusargs("vectors=%s", folder)) folder = "vectors";
    file = $fopen($sformatf("bench/%0s.script", name), "r");
    if (file == 0) file = $fopen($sformatf("%0s/../bench/%0s.script", folder, name), "r");
    if (file == 0) fail("the script is missing: run the bench from the folder of the export");
  end
endtask

task automatic open(input integer file, input reg [8*40-1:0] stem);
  begin
    files[file] = $fopen($sformatf("%0s/%0s.hex", folder, stem), "r");
    $sformat(text, "the vector file %0s.hex is missing", stem);
    if (files[file] == 0) fail(text);
    is_open[file] = 1'b1;
  end
endtask

task automatic next(input integer file, output reg [WORD_BITS-1:0] value);
  integer descriptor;
  begin
    descriptor = files[file];
    if ($fscanf(descriptor, "%h", value) != 1) fail("a vector file is too short");
    else if (^value === 1'bx) fail("a vector file holds X or Z");
  end
endtask

// Goes to a line of a file that has `lines` lines, all of one length.
task automatic seek(input integer file, input integer line, input integer lines);
  integer descriptor, status;
  begin
    descriptor = files[file];
    status = $fseek(descriptor, 0, 2);
    status = status | $fseek(descriptor, line * (($ftell(descriptor) + lines - 1) / lines), 0);
    if (status != 0) fail("a vector file cannot be searched");
  end
endtask

task automatic require_end(input integer file);
  reg [WORD_BITS-1:0] extra;
  integer descriptor;
  begin
    descriptor = files[file];
    if ($fscanf(descriptor, "%h", extra) == 1) fail("a vector file is too long");
  end
endtask

// If there is a `version`, it is the first line.
task automatic read_summary(input integer lines, input integer version);
  reg [WORD_BITS-1:0] word;
  integer line;
  begin
    for (line = 0; line < lines; line = line + 1) begin
      next(SUMMARY, word);
      summary[line] = word[31:0];
    end
    require_end(SUMMARY);
    if (version != 0 && summary[0] != version) fail("summary.hex has another format version");
  end
endtask

// A register must read what a line of the summary says.
task automatic recall(input integer address, input integer line);
  begin
    allow(0, NO_LIMIT, 0, {{(WORD_BITS - 32) {1'b0}}, summary[line]});
    send(READ, 1, -1, {{(WORD_BITS - 32) {1'b0}}, address});
  end
endtask

// Queues the next line of the two files of `path`, with a random `tuser`, and without packets a random `tlast`.
task automatic send_line(input integer path, input integer set, input integer line);
  reg [WORD_BITS-1:0] stimulus, expected, side, last;
  begin
    noise = noise * 64'd6364136223846793005 + 64'd1442695040888963407;
    side  = 0;
    last  = noise >> 40;
    if (is_open[LAST_FILES+path-MAIN]) next(LAST_FILES + path - MAIN, last);
    was_last = last[0];
    side[SET_BITS+USER_BITS:0] = {last[0], noise[0+:USER_BITS] ^ noise[63-:USER_BITS], set[SET_BITS-1:0]};
    next(STREAM_FILES + 2 * (path - MAIN), stimulus);
    next(STREAM_FILES + 2 * (path - MAIN) + 1, expected);
    if (expected >> DATA_BITS[32*(path-MAIN)+16+:16] != 0) fail("a word of a vector file is too wide");
    allow(0, NO_LIMIT, 0, expected | side << DATA_BITS[32*(path-MAIN)+16+:16]);
    send(path, 1, line, stimulus | side << DATA_BITS[32*(path-MAIN)+:16]);
  end
endtask

// Fills a coefficient set with `count` writes. With channels those are settings, whose widths are the bytes of `sizes`.
task automatic load(input integer channel, input integer count, input reg [WORD_BITS-1:0] sizes);
  reg [WORD_BITS-1:0] word, access;
  integer set, index, file;
  begin
    set = channel % SETS;
    wait_for(PATHS > LOADER ? 5 : 6, 2 * last_use[set], 0);
    if (PATHS > LOADER) seek(WRITTEN, channel, channels);
    else if (count > 0) seek(WRITTEN, channel * count, channels * count);
    for (index = 0; index < count; index = index + 1) begin
      if (PATHS > LOADER && index > 0) word = word >> sizes[8*(index-1)+:8];
      else next(WRITTEN, word);
      access = 0;
      access[67:0] = {4'hf, word[31:0], SET_STRIDE * (PATHS > LOADER ? 32'd1 : set + 32'd1) + 32'd4 * index};
      allow(0, NO_LIMIT, 0, 0);
      send(WRITE, 1, -1, access);
    end
    wait_for(2, 2 * sent[WRITE], 0);
    if (PATHS > LOADER) begin
      for (file = STREAM_FILES + 2; file < STREAM_FILES + 4; file = file + 1) seek(file, channel, channels);
      send_line(LOADER, set, channel);
      wait_for(7, 2 * sent[LOADER], 0);
    end
    resident[set] = channel;
  end
endtask

// Plays every vector. The first two arguments are the lines of the summary that count the vectors and the channels.
task automatic replay(input integer vectors_line, input integer channels_line, input integer count,
                      input reg [WORD_BITS-1:0] sizes);
  reg [WORD_BITS-1:0] word;
  integer line, set, port, unloaded;
  begin
    {vectors, channels} = {summary[vectors_line], summary[channels_line]};
    if (vectors < 1 || channels < 1) fail("the summary counts no vectors");
    for (set = 0; set < SETS; set = set + 1) {resident[set], last_use[set]} = {-32'd1, 32'd0};
    unloaded = 0;
    for (line = 0; line < vectors; line = line + 1) begin
      if (line % PHASE_VECTORS == 0) wait_for(5, 2 * (line - PHASE_VECTORS), 0);
      for (port = 5; port < PORTS && line % PHASE_VECTORS == 0; port = port + 1) begin
        pace[port] = noise[6*port+:2] != 0 ? {PACE_CLOCKS{1'b1}} : noise[63-:PACE_CLOCKS] >> port | 1;
      end
      next(CHANNEL, word);
      set = word[31:0] % SETS;
      if (!is_open[LAST_FILES+1] && resident[set] != word[31:0]) load(word[31:0], count, sizes);
      // Packets are loaded whole, and in order.
      while (is_open[LAST_FILES+1] && unloaded <= word[31:0]) begin
        for (was_last = 1'b0; !was_last; unloaded = unloaded + 1) load(unloaded, count, sizes);
      end
      send_line(MAIN, set, line);
      last_use[set] = line + 1;
    end
    // The vectors after those of prepared channels have made-up coefficients.
    if (PATHS == LOADER) begin
      require_end(CHANNEL);
      require_end(STREAM_FILES);
      require_end(STREAM_FILES + 1);
    end
    for (port = 6; port < PORTS; port = port + 2) wait_for(port, 2 * sent[port/2-1], 0);
  end
endtask
