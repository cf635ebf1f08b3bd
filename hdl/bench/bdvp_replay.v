`default_nettype none

// Replays one stream of a vector set through an AXI4-Stream top, and checks every beat.
//
// It reads the files as it goes, so a set of any length needs no memory. Coefficient sets are
// rewritten over AXI4-Lite when the stream needs them and their last vector is out. The input
// idles and the output stalls at random. `failed` rises on the first fault, with a message.
module bdvp_replay #(
    parameter integer IS_TX = 1,
    parameter integer USERS = 2,
    parameter integer SETS = 2,
    parameter integer SET_BITS = 1,
    parameter integer USER_BITS = 4,
    parameter integer ADDRESS_BITS = 16,
    parameter integer IN_BITS = 8,
    parameter integer OUT_BITS = 8
) (
    input wire clk,
    input wire start,
    output reg done,
    output reg failed,
    output reg rst,

    output reg [ADDRESS_BITS-1:0] address,
    output reg awvalid,
    input wire awready,
    output reg [31:0] wdata,
    output reg wvalid,
    input wire wready,
    input wire [1:0] bresp,
    input wire bvalid,
    output reg arvalid,
    input wire arready,
    input wire [31:0] rdata,
    input wire [1:0] rresp,
    input wire rvalid,

    output reg [IN_BITS-1:0] s_tdata,
    output reg [SET_BITS+USER_BITS:0] s_side,
    output reg s_tvalid,
    input wire s_tready,
    input wire [OUT_BITS-1:0] m_tdata,
    input wire [SET_BITS+USER_BITS:0] m_side,
    input wire m_tvalid,
    output reg m_tready
);
  localparam integer WATCHDOG = 10000;
  localparam integer WORD_BITS = 32 + IN_BITS + OUT_BITS;
  localparam integer COUNTERS = IS_TX != 0 ? 3 : 2;
  // summary.hex: version, vectors, channels, both tops' identity registers, then the counters.
  localparam integer IDENTITY = IS_TX != 0 ? 3 : 11;
  localparam integer SUMMARY_WORDS = 22 + 2 * USERS;

  reg [8*256-1:0] folder, path;
  reg [31:0] summary[0:SUMMARY_WORDS-1];
  reg [31:0] noise;
  reg [WORD_BITS-1:0] word, coefficient, in_channel, out_channel, expected;
  reg [OUT_BITS+SET_BITS+USER_BITS:0] held;
  reg running, is_held, has_next;
  integer coefficient_file, in_channel_file, out_channel_file, stimulus_file, expected_file;
  integer user, vectors, sent, received, loaded, quiet, clocks, channel, index;
  integer last_use[0:SETS-1];

  task automatic fail(input reg [8*80-1:0] reason);
    begin
      if (!failed) $display("FAIL: %0s (%0s, user %0d, vector %0d)", reason, IS_TX != 0 ? "tx" : "rx", user, received);
      failed = 1'b1;
    end
  endtask

  task automatic open(input reg [8*32-1:0] stem, input integer per_user, output integer file);
    begin
      if (per_user != 0) $sformat(path, "%0s/%0s_%0d.hex", folder, stem, user);
      else $sformat(path, "%0s/%0s.hex", folder, stem);
      file = $fopen(path, "r");
      if (file == 0) begin
        $display("cannot open %0s", path);
        fail("a vector file is missing");
      end
    end
  endtask

  task automatic next(input integer file, output reg [WORD_BITS-1:0] value);
    integer found;
    begin
      found = failed ? 1 : $fscanf(file, "%h", value);
      if (found != 1) fail("a vector file is too short");
      else if (^value === 1'bx) fail("a vector file holds X or Z");
    end
  endtask

  task automatic close(input integer file);
    begin
      if (!failed) begin
        if ($fscanf(file, "%h", word) == 1) fail("a vector file is too long");
        $fclose(file);
      end
    end
  endtask

  // Every wait ends 1 ns after an edge, so that nothing races with the design or the streams.
  reg aw_taken, w_taken, ar_taken, answered;
  reg [33:0] answer;
  always @(posedge clk) begin
    aw_taken <= awready === 1'b1;
    w_taken <= wready === 1'b1;
    ar_taken <= arready === 1'b1;
    answered <= bvalid === 1'b1 || rvalid === 1'b1;
    answer <= bvalid === 1'b1 ? {bresp, 32'd0} : {rresp, rdata};
  end

  task automatic tick;
    begin
      @(posedge clk);
      #1;
    end
  endtask

  task automatic access(input reg is_write, input integer at, input reg [31:0] value);
    begin
      address = at[ADDRESS_BITS-1:0];
      wdata = value;
      {awvalid, wvalid, arvalid} = {is_write, is_write, !is_write};
      tick;
      while (!answered && !failed) begin
        {awvalid, wvalid, arvalid} = {awvalid, wvalid, arvalid} & ~{aw_taken, w_taken, ar_taken};
        tick;
      end
      quiet = 0;
      if (answer !== {2'b00, is_write ? 32'd0 : value} && !failed) begin
        $display("register 0x%0h: expected 0x%h, got 0x%h, response %b", at, value, answer[31:0], answer[33:32]);
        fail(at < 32 ? "the design is not the one that the vectors are for" : "a register is wrong");
      end
    end
  endtask

  // {tlast, tuser, tid} of a vector: any pattern that both ends can work out will do.
  function automatic [SET_BITS+USER_BITS:0] side(input integer number, input integer of_channel);
    reg [63:0] mixed;
    integer set;
    begin
      mixed = {32'd0, number} * 64'h9e3779b97f4a7c15;
      set = of_channel % SETS;
      side = {number % 7 == 6, mixed[63-:USER_BITS], set[SET_BITS-1:0]};
    end
  endfunction

  always @(posedge clk) begin
    clocks = clocks + 1;
    quiet = start && !done ? quiet + 1 : 0;
    if (quiet > WATCHDOG) fail("watchdog: an output beat is missing or a port hangs");
    noise = noise * 32'd1664525 + 32'd1013904223;
    if (running) begin
      if (^{m_tvalid, s_tready} === 1'bx) fail("tvalid or tready is X");
      if (is_held && {m_tvalid, m_side, m_tdata} !== {1'b1, held}) fail("a stalled beat changed");
      is_held = m_tvalid && !m_tready;
      held = {m_side, m_tdata};
      if (m_tvalid && m_tready) begin
        if (received == sent) fail("an extra output beat");
        next(expected_file, expected);
        next(out_channel_file, out_channel);
        if ({{(WORD_BITS - OUT_BITS) {1'b0}}, m_tdata} !== expected && !failed) begin
          $display("line %0d: expected %h, got %h", received + 1, expected[OUT_BITS-1:0], m_tdata);
          fail("tdata differs from the model");
        end
        if (m_side !== side(received, out_channel[31:0])) fail("tid, tuser or tlast differs");
        received = received + 1;
        quiet = 0;
      end

      if (s_tvalid && s_tready) sent = sent + 1;
      if (!s_tvalid || s_tready) begin
        if (!has_next && sent < vectors) begin
          next(in_channel_file, in_channel);
          has_next = 1'b1;
        end
        s_tvalid <= 1'b0;
        if (has_next && in_channel[31:0] < loaded && !(clocks[8] && noise[31:30] == 2'd0)) begin
          next(stimulus_file, word);
          s_tdata <= word[IN_BITS-1:0];
          s_side <= side(sent, in_channel[31:0]);
          s_tvalid <= 1'b1;
          last_use[in_channel[31:0]%SETS] = sent + 1;
          has_next = 1'b0;
        end
      end
      // Now and then a stall long enough to fill every buffer.
      m_tready <= clocks[10:8] != 3'd4 && !(clocks[9] && noise[29:28] == 2'd0);
    end
  end

  task automatic replay;
    begin
      open(IS_TX != 0 ? "tx_coefficients" : "rx_coefficients", 1 - IS_TX, coefficient_file);
      open(IS_TX != 0 ? "symbols" : "adc", 1 - IS_TX, stimulus_file);
      open(IS_TX != 0 ? "tx_out" : "rx_out", 1 - IS_TX, expected_file);
      open("channel", 0, in_channel_file);
      open("channel", 0, out_channel_file);
      {sent, received, loaded, is_held, has_next} = 0;
      for (index = 0; index < SETS; index = index + 1) last_use[index] = 0;
      rst = 1'b1;
      repeat (4) tick;
      rst = 1'b0;
      running = 1'b1;
      for (index = 0; index < 8; index = index + 1) access(1'b0, 4 * index, summary[IDENTITY+index]);

      for (channel = 0; channel < summary[2] && !failed; channel = channel + 1) begin
        // Once the stream waits for this channel, the set's previous one has no more vectors to send.
        while (!failed && channel >= SETS && !(has_next && in_channel[31:0] >= channel && received >= last_use[channel%SETS])) tick;
        for (index = 0; index < summary[IDENTITY+3]; index = index + 1) begin
          next(coefficient_file, coefficient);
          access(1'b1, 'h4000 * (channel % SETS + 1) + 4 * index, coefficient[31:0]);
        end
        loaded = channel + 1;
      end
      while (!failed && received < vectors) tick;
      repeat (1024) tick;

      access(1'b0, 'h20, vectors);
      access(1'b0, 'h24, vectors);
      for (index = 0; index < COUNTERS; index = index + 1) begin
        access(1'b0, 'h28 + 4 * index, summary[(IS_TX!=0?19 : 22+2*user)+index]);
      end
      running = 1'b0;
      close(coefficient_file);
      close(stimulus_file);
      close(expected_file);
      close(in_channel_file);
      close(out_channel_file);
    end
  endtask

  initial begin
    {done, failed, running, awvalid, wvalid, arvalid, s_tvalid, m_tready} = 0;
    {user, received, quiet, clocks, noise} = 0;
    rst = 1'b1;
    if (!$value$plusargs("vectors=%s", folder)) folder = "vectors";
    wait (start);
    open("summary", 0, coefficient_file);
    for (index = 0; index < SUMMARY_WORDS; index = index + 1) begin
      next(coefficient_file, word);
      summary[index] = word[31:0];
    end
    close(coefficient_file);
    vectors = summary[1];
    if (summary[0] !== 1 || vectors < 1) fail("summary.hex is not that of a version 1 vector set");
    for (user = 0; user < (IS_TX != 0 ? 1 : USERS) && !failed; user = user + 1) replay;
    if (!failed) $display("%0s: %0d vectors match", IS_TX != 0 ? "tx" : "rx", vectors);
    done = 1'b1;
  end
endmodule

`default_nettype wire
