`default_nettype none

// Keeps the channels of bdvp_prepare in a ring, and makes a row from one row of H. Specification: `load` in prepare.py.
//
// A row is an entry for each antenna, then those that the MMSE criterion appends, then its row of T^-1. The last two
// parts are rows of the identity, or zero for another user's row.
// Latency: 2.
module bdvp_prepare_load #(
    parameter integer STREAMS = 4,  // rows of H
    parameter integer OWN = 2,  // rows of H in a lattice
    parameter integer ANTENNAS = 4,  // columns of H
    parameter integer ENTRIES = 4,  // complex entries in a row: ANTENNAS, or with MMSE that plus OWN
    parameter integer CHANNEL_BITS = 16,  // bits in I or Q of H, of which 3 are integer bits
    parameter integer ROW_BITS = 18,  // bits in I or Q of an entry, of which 4 are integer bits
    parameter integer GRID_BITS = 2,  // bits in I or Q of T^-1
    parameter integer SLOT_BITS = 5,  // numbers a slot of the ring
    parameter integer STREAM_BITS = 2,  // numbers a row of H
    parameter integer INDEX_BITS = 2  // numbers a row of the lattice
) (
    input wire clk,

    input wire write,
    input wire [SLOT_BITS-1:0] write_slot,
    input wire [2*STREAMS*ANTENNAS*CHANNEL_BITS-1:0] channel,
    input wire [16:0] regularisation,

    input wire valid,
    input wire [SLOT_BITS-1:0] slot,
    input wire [STREAM_BITS-1:0] stream,
    input wire is_own,
    input wire [INDEX_BITS-1:0] index,

    output wire [2*(ENTRIES*ROW_BITS+OWN*GRID_BITS)-1:0] row,
    output wire clipped  // a word of this row of H is at a rail
);
  localparam integer STREAM_WIDTH = 2 * ANTENNAS * CHANNEL_BITS;
  localparam integer REGULARISATION_BITS = 17;
  localparam [CHANNEL_BITS-1:0] LOWEST = 1 << (CHANNEL_BITS - 1);

  (* ram_style = "distributed" *) reg [STREAMS*STREAM_WIDTH-1:0] channels[0:(1<<SLOT_BITS)-1];
  (* ram_style = "distributed" *) reg [REGULARISATION_BITS-1:0] regularisations[0:(1<<SLOT_BITS)-1];

  // The number that ends a register's name is its stage.
  reg valid_1, is_own_1, is_own_2;
  reg [STREAMS*STREAM_WIDTH-1:0] channel_1;
  reg [STREAM_WIDTH-1:0] words_2;
  reg [REGULARISATION_BITS-1:0] regularisation_1, regularisation_2;
  reg [STREAM_BITS-1:0] stream_1;
  reg [INDEX_BITS-1:0] index_1, index_2;
  wire [2*ANTENNAS-1:0] at_rail;
  // Both formats have three integer bits below the row's sign, so only their low ends differ.
  wire [ROW_BITS+REGULARISATION_BITS:0] appended = {1'b0, regularisation_2, {ROW_BITS{1'b0}}};
  wire unused_appended = ^appended;
  integer s;

  always @(posedge clk) begin
    if (write) begin
      channels[write_slot] <= channel;
      regularisations[write_slot] <= regularisation;
    end
    valid_1 <= valid;
    if (valid) begin
      channel_1 <= channels[slot];
      {regularisation_1, stream_1, is_own_1, index_1} <= {regularisations[slot], stream, is_own, index};
    end
    if (valid_1) begin
      for (s = 0; s < STREAMS; s = s + 1)
      if (stream_1 == s[STREAM_BITS-1:0]) words_2 <= channel_1[s*STREAM_WIDTH+:STREAM_WIDTH];
      {regularisation_2, is_own_2, index_2} <= {regularisation_1, is_own_1, index_1};
    end
  end

  assign clipped = |at_rail;

  genvar n;
  generate
    for (n = 0; n < 2 * ANTENNAS; n = n + 1) begin : g_antenna
      wire [CHANNEL_BITS-1:0] word = words_2[n*CHANNEL_BITS+:CHANNEL_BITS];
      wire [  CHANNEL_BITS:0] unused_fraction;
      assign {row[n*ROW_BITS+:ROW_BITS], unused_fraction} = {word[CHANNEL_BITS-1], word, {ROW_BITS{1'b0}}};
      assign at_rail[n] = word == LOWEST || word == ~LOWEST;
    end
    for (n = 0; n < OWN; n = n + 1) begin : g_identity
      localparam [INDEX_BITS-1:0] INDEX = n;
      wire is_one = is_own_2 && index_2 == INDEX;
      assign row[2*(ENTRIES*ROW_BITS+n*GRID_BITS)+:2*GRID_BITS] = {{(2 * GRID_BITS - 1) {1'b0}}, is_one};
      if (ENTRIES > ANTENNAS) begin : g_appended
        assign row[2*(ANTENNAS+n)*ROW_BITS+:2*ROW_BITS] = {
          {ROW_BITS{1'b0}}, is_one ? appended[ROW_BITS+REGULARISATION_BITS-:ROW_BITS] : {ROW_BITS{1'b0}}
        };
      end
    end
  endgenerate
endmodule

`default_nettype wire
