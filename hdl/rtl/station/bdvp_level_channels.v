`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// Before bdvp_prepare: brings the strongest user's rows of H to unit mean power over a packet, and the others' to at
// most 6 dB below that. Every channel gets the regularisation that came with the packet's first.
// Specification: `level_channels` in levelling.py.
//
// The streams are bdvp_level's. `prepared` is high when a channel leaves bdvp_prepare, and `prepared_clipped` then says
// whether a word of it was at a rail before or after the scaling.
module bdvp_level_channels #(
    parameter integer USERS = 2,  // receivers
    parameter integer USER_WORDS = 16,  // words of H for each: I and Q of every entry of its rows
    parameter integer CHANNEL_BITS = 16,  // bits in a word of H, of which 3 are integer bits
    parameter integer SIDE_BITS = 1,  // bits that travel with a channel
    parameter integer TONES = 56,  // the most channels in a packet
    parameter integer ADDRESS_BITS = 6  // at most 2^ADDRESS_BITS channels are inside
) (
    input wire clk,
    input wire rst,

    input wire                                     s_valid,
    input wire                                     s_last,
    input wire [USERS*USER_WORDS*CHANNEL_BITS-1:0] s_channel,
    input wire [                             16:0] s_regularisation,
    input wire [                    SIDE_BITS-1:0] s_side,

    output wire                                     m_valid,
    input  wire                                     m_ready,
    output wire [USERS*USER_WORDS*CHANNEL_BITS-1:0] m_channel,
    output reg  [                             16:0] m_regularisation,
    output wire [                    SIDE_BITS-1:0] m_side,

    input  wire prepared,
    output wire prepared_clipped
);
  // I and Q of unit power each have a level of 724 / 1024, about the root of 1/2, in a format with 3 integer bits.
  localparam integer MANTISSA_BITS = 10, LEVEL_FRAC = 5, RATIO_FRAC = 8;
  localparam integer WANTED_EXPONENT = CHANNEL_BITS - 3 + LEVEL_FRAC - MANTISSA_BITS;
  localparam [MANTISSA_BITS+3:0] WANTED = {WANTED_EXPONENT[3:0], 10'd724};
  // bdvp_prepare holds up to 33 channels.
  localparam integer SLOT_BITS = 6;

  wire first, clipped;
  wire [USERS*(MANTISSA_BITS+4)-1:0] unused_levels;
  wire [16:0] own_regularisation;
  reg [SLOT_BITS-1:0] sent, returned;
  (* ram_style = "distributed", ramstyle = "MLAB, no_rw_check" *) reg clippings[0:(1<<SLOT_BITS)-1];

  bdvp_level #(
      .GROUPS(USERS),
      .GROUP_WORDS(USER_WORDS),
      .WORD_BITS(CHANNEL_BITS),
      .OF_WEIGHTS(0),
      .MANTISSA_BITS(MANTISSA_BITS),
      .LEVEL_FRAC(LEVEL_FRAC),
      .RATIO_FRAC(RATIO_FRAC),
      .SIDE_BITS(17 + SIDE_BITS),
      .TONES(TONES),
      .ADDRESS_BITS(ADDRESS_BITS)
  ) leveller (
      .clk(clk),
      .rst(rst),
      .s_valid(s_valid),
      .s_last(s_last),
      .s_words(s_channel),
      .s_weights({USERS{WANTED}}),
      .s_side({s_regularisation, s_side}),
      .m_valid(m_valid),
      .m_ready(m_ready),
      .m_first(first),
      .m_words(m_channel),
      .m_levels(unused_levels),
      .m_clipped(clipped),
      .m_side({own_regularisation, m_side})
  );

  assign prepared_clipped = clippings[returned];

  always @(posedge clk) begin
    // A channel is in hand for many clocks before it is offered.
    if (first) m_regularisation <= own_regularisation;
    if (m_valid && m_ready) clippings[sent] <= clipped;
    if (rst) begin
      {sent, returned} <= {(2 * SLOT_BITS) {1'b0}};
    end else begin
      if (m_valid && m_ready) sent <= sent + 1'b1;
      if (prepared) returned <= returned + 1'b1;
    end
  end
endmodule

`default_nettype wire
