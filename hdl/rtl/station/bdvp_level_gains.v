`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// After bdvp_prepare: gives all channels of a packet one gain for each lattice, the root mean square of their own, and
// scales each P to match. Specification: `level_gains` in levelling.py.
//
// The streams are bdvp_level's. `precoder` is bdvp_prepare's P, and `gains` is {each user's exponent, each user's gain}.
module bdvp_level_gains #(
    parameter integer USERS = 2,  // receivers
    parameter integer LATTICES = 2,  // 1, or one for each user
    parameter integer OWN = 2,  // streams in a lattice
    parameter integer ANTENNAS = 4,  // transmit antennas
    parameter integer PRECODER_BITS = 13,  // bits in I or Q of P
    parameter integer GAIN_BITS = 10,  // bits in the mantissa of a gain
    parameter integer SIDE_BITS = 1,  // bits that travel with a channel
    parameter integer TONES = 56,  // the most channels in a packet
    parameter integer ADDRESS_BITS = 6,  // at most 2^ADDRESS_BITS channels are inside
    // Derived.
    parameter integer WEIGHT_BITS = 2 * ANTENNAS * LATTICES * OWN * PRECODER_BITS  // bits in all of P
) (
    input wire clk,
    input wire rst,

    input wire                           s_valid,
    input wire                           s_last,
    input wire [        WEIGHT_BITS-1:0] s_precoder,
    input wire [USERS*(GAIN_BITS+4)-1:0] s_gains,
    input wire [          SIDE_BITS-1:0] s_side,

    output wire                           m_valid,
    input  wire                           m_ready,
    output wire [        WEIGHT_BITS-1:0] m_precoder,
    output wire [USERS*(GAIN_BITS+4)-1:0] m_gains,
    output wire                           m_saturated,
    output wire [          SIDE_BITS-1:0] m_side
);
  localparam integer FLOAT_BITS = GAIN_BITS + 4, RATIO_FRAC = 13;
  // One antenna's entries for one lattice.
  localparam integer PART_BITS = 2 * OWN * PRECODER_BITS;

  wire [WEIGHT_BITS-1:0] s_by_lattice, m_by_lattice;
  wire [LATTICES*FLOAT_BITS-1:0] own_gains, packet_gains;
  wire unused_first;
  // The users of a joint lattice all have the first one's gain.
  wire [USERS*FLOAT_BITS-1:0] unused_copies = s_gains;

  genvar lattice, antenna, user;
  generate
    for (lattice = 0; lattice < LATTICES; lattice = lattice + 1) begin : g_lattice
      assign own_gains[lattice*FLOAT_BITS+:FLOAT_BITS] = {
        s_gains[USERS*GAIN_BITS+4*lattice+:4], s_gains[lattice*GAIN_BITS+:GAIN_BITS]
      };
      for (antenna = 0; antenna < ANTENNAS; antenna = antenna + 1) begin : g_antenna
        localparam integer IN_P = (antenna * LATTICES + lattice) * PART_BITS;
        localparam integer IN_GROUPS = (lattice * ANTENNAS + antenna) * PART_BITS;
        assign s_by_lattice[IN_GROUPS+:PART_BITS] = s_precoder[IN_P+:PART_BITS];
        assign m_precoder[IN_P+:PART_BITS] = m_by_lattice[IN_GROUPS+:PART_BITS];
      end
    end
    for (user = 0; user < USERS; user = user + 1) begin : g_user
      assign {m_gains[USERS*GAIN_BITS+4*user+:4], m_gains[user*GAIN_BITS+:GAIN_BITS]} =
          packet_gains[user%LATTICES*FLOAT_BITS+:FLOAT_BITS];
    end
  endgenerate

  bdvp_level #(
      .GROUPS(LATTICES),
      .GROUP_WORDS(2 * ANTENNAS * OWN),
      .WORD_BITS(PRECODER_BITS),
      .OF_WEIGHTS(1),
      .MANTISSA_BITS(GAIN_BITS),
      .LEVEL_FRAC(0),
      .RATIO_FRAC(RATIO_FRAC),
      .SIDE_BITS(SIDE_BITS),
      .TONES(TONES),
      .ADDRESS_BITS(ADDRESS_BITS)
  ) leveller (
      .clk(clk),
      .rst(rst),
      .s_valid(s_valid),
      .s_last(s_last),
      .s_words(s_by_lattice),
      .s_weights(own_gains),
      .s_side(s_side),
      .m_valid(m_valid),
      .m_ready(m_ready),
      .m_first(unused_first),
      .m_words(m_by_lattice),
      .m_levels(packet_gains),
      .m_clipped(m_saturated),
      .m_side(m_side)
  );
endmodule

`default_nettype wire
