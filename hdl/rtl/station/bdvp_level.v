`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// Holds the beats of a packet until it has ended, and scales them by a level that is measured over all of them.
// Specification: levelling.py.
//
// A beat is GROUPS groups of words, and each group has a weight, {exponent, mantissa}. A group's level is the root mean
// square, over the packet, of its words, or with OF_WEIGHTS of its weights. Its words leave times weight / level.
// Without OF_WEIGHTS, the greatest level of any group takes the place of a group's own, but at most twice its own.
// A packet ends with `s_last`, or with its TONES-th beat. There is no `s_ready`: the sender never has more than
// 2^ADDRESS_BITS beats inside.
// The packet is read once for each group's level, and once more to scale it, a word per clock through one multiplier.
module bdvp_level #(
    parameter integer GROUPS = 2,  // groups in a beat
    parameter integer GROUP_WORDS = 16,  // signed words in a group; at least 2
    parameter integer WORD_BITS = 16,  // width of a word; at most 18 unless OF_WEIGHTS
    parameter integer OF_WEIGHTS = 0,  // 1 measures the weights, 0 the words
    parameter integer MANTISSA_BITS = 10,  // width of the mantissa of a weight and of a level
    parameter integer LEVEL_FRAC = 0,  // fraction bits of a level
    parameter integer RATIO_FRAC = 13,  // fraction bits of weight / level, which has 17 bits
    parameter integer SIDE_BITS = 1,  // bits that travel with a beat
    parameter integer TONES = 56,  // the most beats in a packet; below 2^ADDRESS_BITS
    parameter integer ADDRESS_BITS = 6,  // it holds 2^ADDRESS_BITS beats
    // Derived.
    parameter integer WORDS_BITS = GROUPS * GROUP_WORDS * WORD_BITS,  // bits in all words of a beat
    parameter integer FLOAT_BITS = MANTISSA_BITS + 4  // width of a weight or a level
) (
    input wire clk,
    input wire rst,

    input wire                         s_valid,
    input wire                         s_last,
    input wire [       WORDS_BITS-1:0] s_words,
    input wire [GROUPS*FLOAT_BITS-1:0] s_weights,
    input wire [        SIDE_BITS-1:0] s_side,

    output reg                          m_valid,
    input  wire                         m_ready,
    output wire                         m_first,    // the first beat of a packet
    output reg  [       WORDS_BITS-1:0] m_words,    // never the lowest word, so each can be negated
    output reg  [GROUPS*FLOAT_BITS-1:0] m_levels,
    output reg                          m_clipped,  // a word came or leaves with the greatest magnitude
    output reg  [        SIDE_BITS-1:0] m_side
);
  localparam integer BEAT_BITS = 1 + SIDE_BITS + GROUPS * FLOAT_BITS + WORDS_BITS;
  localparam integer GROUP_BITS = GROUPS > 1 ? $clog2(GROUPS) : 1;
  localparam integer INDEX_BITS = $clog2(GROUP_WORDS);
  localparam integer LAST_TONE = TONES - 1, LAST_GROUP = GROUPS - 1, LAST_INDEX = GROUP_WORDS - 1;
  localparam integer RATIO_BITS = 17;
  // No wider than it must be: Yosys 0.23 loses the copies of a product's sign when it packs a DSP48.
  localparam integer A_BITS = OF_WEIGHTS != 0 && MANTISSA_BITS >= WORD_BITS ? MANTISSA_BITS + 1 : WORD_BITS;
  localparam integer B_BITS = RATIO_BITS + 1;
  localparam integer ENERGY_BITS = OF_WEIGHTS != 0 ? 2 * (MANTISSA_BITS + 15) : 2 * WORD_BITS - 1;
  // Clocks from a word's issue to its product, and to that product rounded.
  localparam integer AT_PRODUCT = 4, AT_ROUNDED = AT_PRODUCT + 2;
  localparam [WORD_BITS-1:0] LOWEST = 1 << (WORD_BITS - 1);
  localparam [2:0] WAIT = 3'd0, READ = 3'd1, MEASURE = 3'd2, ROOT = 3'd3, DIVIDE = 3'd4, SCALE = 3'd5, OFFER = 3'd6;

  function automatic is_greatest(input reg [WORD_BITS-1:0] value);
    is_greatest = value == ~LOWEST || value[WORD_BITS-1:1] == LOWEST[WORD_BITS-1:1];
  endfunction

  // ---- The ring of beats. `head` is where the oldest packet starts, and `at` is the beat in hand.

  reg [ADDRESS_BITS:0] written, head, at;
  reg [ADDRESS_BITS-1:0] tone;
  wire s_ends = s_last || tone == LAST_TONE[ADDRESS_BITS-1:0];
  wire [BEAT_BITS-1:0] beat;

  bdvp_ram #(
      .WIDTH(BEAT_BITS),
      .ADDRESS_BITS(ADDRESS_BITS)
  ) beats (
      .clk(clk),
      .write(s_valid),
      .write_address(written[ADDRESS_BITS-1:0]),
      .write_data({s_ends, s_side, s_weights, s_words}),
      .read_address(at[ADDRESS_BITS-1:0]),
      .read_data(beat)
  );

  always @(posedge clk) begin
    if (rst) begin
      written <= {(ADDRESS_BITS + 1) {1'b0}};
      tone <= {ADDRESS_BITS{1'b0}};
    end else if (s_valid) begin
      written <= written + 1'b1;
      tone <= s_ends ? {ADDRESS_BITS{1'b0}} : tone + 1'b1;
    end
  end

  // ---- The passes over a packet.

  reg [2:0] state;
  reg ends, is_measured, divide;
  reg [GROUP_BITS-1:0] group;
  reg [INDEX_BITS-1:0] index;
  reg [WORDS_BITS-1:0] words;
  reg [GROUPS*FLOAT_BITS-1:0] weights;
  // Bit n of each says what was issued n clocks ago: a word to measure or to scale, and the last of a pass or a beat.
  reg [AT_PRODUCT+1:1] measured;
  reg [AT_PRODUCT+2:1] measured_all;
  reg [AT_ROUNDED:1] scaled, scaled_all;
  wire has_root, has_ratio;
  wire [FLOAT_BITS-1:0] level;

  wire is_last_group = group == LAST_GROUP[GROUP_BITS-1:0];
  wire is_last_word = index == LAST_INDEX[INDEX_BITS-1:0];
  wire beat_measured = state == MEASURE && (OF_WEIGHTS != 0 || is_last_word);
  wire group_scaled = state == SCALE && is_last_word;
  wire taken = m_valid && m_ready;
  wire [ADDRESS_BITS:0] next = at + 1'b1;
  wire [(GROUPS+1)*FLOAT_BITS-1:0] more_levels = {level, m_levels};
  wire [FLOAT_BITS-1:0] unused_oldest_level = more_levels[FLOAT_BITS-1:0];

  assign m_first = at == head;

  always @(posedge clk) begin
    if (state == READ) {ends, m_side, weights, words} <= beat;
    if (has_root) m_levels <= more_levels[FLOAT_BITS+:GROUPS*FLOAT_BITS];
    index <= (state == MEASURE || state == SCALE) && !is_last_word ? index + 1'b1 : {INDEX_BITS{1'b0}};

    if (rst) begin
      state <= WAIT;
      {head, at} <= {(2 * ADDRESS_BITS + 2) {1'b0}};
      group <= {GROUP_BITS{1'b0}};
      {is_measured, divide, m_valid} <= 3'd0;
      {measured, measured_all} <= {(2 * AT_PRODUCT + 3) {1'b0}};
      {scaled, scaled_all} <= {(2 * AT_ROUNDED) {1'b0}};
    end else begin
      case (state)
        WAIT: if (at != written) state <= READ;
        READ: state <= is_measured ? DIVIDE : MEASURE;
        MEASURE: if (beat_measured) state <= ends ? ROOT : WAIT;
        ROOT: if (has_root) state <= WAIT;
        DIVIDE: if (has_ratio) state <= SCALE;
        SCALE: if (group_scaled) state <= is_last_group ? OFFER : DIVIDE;
        default: if (taken) state <= WAIT;
      endcase
      if (beat_measured || taken) at <= beat_measured && ends ? head : next;
      if (taken && ends) head <= next;
      if (has_root || group_scaled) group <= is_last_group ? {GROUP_BITS{1'b0}} : group + 1'b1;
      is_measured <= (has_root && is_last_group) || (is_measured && !(taken && ends));
      divide <= (state == READ && is_measured) || (group_scaled && !is_last_group);
      m_valid <= scaled_all[AT_ROUNDED] || (m_valid && !m_ready);
      measured <= {measured[AT_PRODUCT:1], state == MEASURE};
      measured_all <= {measured_all[AT_PRODUCT+1:1], beat_measured && ends};
      scaled <= {scaled[AT_ROUNDED-1:1], state == SCALE};
      scaled_all <= {scaled_all[AT_ROUNDED-1:1], group_scaled && is_last_group};
    end
  end

  // ---- The multiplier. It squares what is measured, and multiplies what is scaled by the ratio.

  wire [WORD_BITS-1:0] choices[0:(1<<(GROUP_BITS+INDEX_BITS))-1];
  wire [FLOAT_BITS-1:0] group_weights[0:(1<<GROUP_BITS)-1], group_levels[0:(1<<GROUP_BITS)-1];
  wire [GROUPS*FLOAT_BITS-1:0] divisors;

  genvar g, n;
  generate
    for (g = 0; g < 1 << GROUP_BITS; g = g + 1) begin : g_group
      // The places that are never chosen repeat others, which costs no logic.
      localparam integer GROUP = g < GROUPS ? g : g - (1 << GROUP_BITS) / 2;
      assign group_weights[g] = weights[GROUP*FLOAT_BITS+:FLOAT_BITS];
      assign group_levels[g]  = divisors[GROUP*FLOAT_BITS+:FLOAT_BITS];
      for (n = 0; n < 1 << INDEX_BITS; n = n + 1) begin : g_word
        localparam integer INDEX = n < GROUP_WORDS ? n : n - (1 << INDEX_BITS) / 2;
        assign choices[(g<<INDEX_BITS)+n] = words[(GROUP*GROUP_WORDS+INDEX)*WORD_BITS+:WORD_BITS];
      end
    end
  endgenerate

  reg [WORD_BITS-1:0] word;
  wire [RATIO_BITS-1:0] ratio;
  wire [FLOAT_BITS-1:0] weight = group_weights[group];
  wire [A_BITS-1:0] wide_word = {{(A_BITS - WORD_BITS) {word[WORD_BITS-1]}}, word};
  // What is measured, in the width of each factor.
  wire [A_BITS-1:0] a_term;
  wire [B_BITS-1:0] b_term;
  wire [A_BITS+B_BITS-1:0] product;

  always @(posedge clk) word <= choices[{group, index}];

  bdvp_dot #(
      .TERMS(1),
      .A_BITS(A_BITS),
      .B_BITS(B_BITS),
      .OUT_BITS(A_BITS + B_BITS),
      .USE_DSP(1)
  ) multiply (
      .clk(clk),
      .a  (is_measured ? wide_word : a_term),
      .b  (is_measured ? {1'b0, ratio} : b_term),
      .sum(product)
  );

  // ---- The level.

  reg [ENERGY_BITS-1:0] energy;

  generate
    if (OF_WEIGHTS != 0) begin : g_weights
      assign a_term = {{(A_BITS - MANTISSA_BITS) {1'b0}}, weight[MANTISSA_BITS-1:0]};
      assign b_term = {{(B_BITS - MANTISSA_BITS) {1'b0}}, weight[MANTISSA_BITS-1:0]};
      wire [3:0] exponent;
      bdvp_delay #(
          .WIDTH (4),
          .CYCLES(AT_PRODUCT)
      ) exponent_delay (
          .clk(clk),
          .in (weight[MANTISSA_BITS+:4]),
          .out(exponent)
      );
      always @(posedge clk) energy <= {30'd0, product[2*MANTISSA_BITS-1:0]} << {exponent, 1'b0};
      assign divisors = m_levels;
    end else begin : g_words
      assign a_term = word;
      assign b_term = {{(B_BITS - WORD_BITS) {word[WORD_BITS-1]}}, word};
      always @(posedge clk) energy <= product[ENERGY_BITS-1:0];

      // Each level has the least exponent that fits, so levels compare as words.
      reg [FLOAT_BITS-1:0] greatest;
      always @(posedge clk) if (has_root && (group == {GROUP_BITS{1'b0}} || level > greatest)) greatest <= level;
      for (g = 0; g < GROUPS; g = g + 1) begin : g_divisor
        wire [FLOAT_BITS-1:0] own = m_levels[g*FLOAT_BITS+:FLOAT_BITS];
        wire [3:0] next_exponent = own[MANTISSA_BITS+:4] + 1'b1;
        reg [FLOAT_BITS-1:0] twice, divisor;
        // The first division starts two clocks after `m_levels` changes.
        always @(posedge clk) begin
          twice   <= own[MANTISSA_BITS-1] ? {next_exponent, own[MANTISSA_BITS-1:0]} : own << 1;
          divisor <= twice < greatest ? twice : greatest;
        end
        assign divisors[g*FLOAT_BITS+:FLOAT_BITS] = divisor;
      end
    end
  endgenerate

  bdvp_root_mean #(
      .ENERGY_BITS(ENERGY_BITS),
      .COUNT_BITS(ADDRESS_BITS + (OF_WEIGHTS != 0 ? 0 : INDEX_BITS)),
      .MANTISSA_BITS(MANTISSA_BITS),
      .FRAC(LEVEL_FRAC)
  ) root_mean (
      .clk(clk),
      .rst(rst),
      .add(measured[AT_PRODUCT+1]),
      .energy(energy),
      .start(measured_all[AT_PRODUCT+2]),
      .done(has_root),
      .mantissa(level[MANTISSA_BITS-1:0]),
      .exponent(level[MANTISSA_BITS+:4])
  );

  // ---- The scaled words.

  wire [WORD_BITS-1:0] rounded;
  wire unused_saturated;

  bdvp_ratio #(
      .MANTISSA_BITS(MANTISSA_BITS),
      .RATIO_BITS(RATIO_BITS),
      .FRAC(RATIO_FRAC)
  ) divider (
      .clk(clk),
      .rst(rst),
      .start(divide),
      .dividend(weight),
      .divisor(group_levels[group]),
      .done(has_ratio),
      .ratio(ratio)
  );
  bdvp_round #(
      .IN_BITS(A_BITS + B_BITS),
      .DROP(RATIO_FRAC),
      .OUT_BITS(WORD_BITS)
  ) round (
      .clk(clk),
      .value(product),
      .result(rounded),
      .saturated(unused_saturated)
  );

  always @(posedge clk) begin
    if (scaled[AT_ROUNDED])
      m_words <= {rounded[WORD_BITS-1:1], rounded[0] || rounded == LOWEST, m_words[WORDS_BITS-1:WORD_BITS]};
    if (state == READ) m_clipped <= 1'b0;
    else if ((scaled[1] && is_greatest(word)) || (scaled[AT_ROUNDED] && is_greatest(rounded))) m_clipped <= 1'b1;
  end
endmodule

`default_nettype wire
