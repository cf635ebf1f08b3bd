`default_nettype none

// A user's own mapper: one register stage where the packaged one has six or more. It has the name,
// parameters and ports of the block that it replaces, so it also takes its place inside bdvp_tx.
module bdvp_mapper #(
    parameter integer LATTICES = 2,
    parameter integer LEVELS = 4,
    parameter integer AXIS_BITS = 1,
    parameter integer SET_BITS = 1,
    parameter integer USER_BITS = 4,
    parameter integer BASE = 0
) (
    input wire clk,
    input wire rst,

    input wire cfg_write,
    input wire [SET_BITS-1:0] cfg_set,
    input wire [11:0] cfg_index,
    input wire [23:0] cfg_data,

    input wire [LATTICES*LEVELS*AXIS_BITS-1:0] s_axis_tdata,
    input wire [SET_BITS-1:0] s_axis_tid,
    input wire [USER_BITS-1:0] s_axis_tuser,
    input wire s_axis_tlast,
    input wire s_axis_tvalid,
    output wire s_axis_tready,

    output reg [LATTICES*LEVELS*(AXIS_BITS+1)-1:0] m_axis_tdata,
    output reg [SET_BITS-1:0] m_axis_tid,
    output reg [USER_BITS-1:0] m_axis_tuser,
    output reg m_axis_tlast,
    output reg m_axis_tvalid,
    input wire m_axis_tready
);
  localparam integer T_BITS = AXIS_BITS + 1;
  localparam integer COUNT = LATTICES * LEVELS * LEVELS;

  reg [T_BITS-1:0] t_inverse[0:(COUNT<<SET_BITS)-1];
  reg [AXIS_BITS-1:0] label, position;
  reg [T_BITS-1:0] sum;
  integer row, column, shift;

  assign s_axis_tready = !m_axis_tvalid || m_axis_tready;

  always @(posedge clk) begin
    if (cfg_write && cfg_index >= BASE && cfg_index < BASE + COUNT) begin
      t_inverse[cfg_set*COUNT+cfg_index-BASE] <= cfg_data[T_BITS-1:0];
    end
    if (s_axis_tready) begin
      {m_axis_tvalid, m_axis_tlast, m_axis_tuser, m_axis_tid} <= {
        s_axis_tvalid, s_axis_tlast, s_axis_tuser, s_axis_tid
      };
      for (row = 0; row < LATTICES * LEVELS; row = row + 1) begin
        sum = 0;
        for (column = 0; column < LEVELS; column = column + 1) begin
          label = s_axis_tdata[((row/LEVELS*LEVELS+column)^1)*AXIS_BITS+:AXIS_BITS];
          position = 0;
          for (shift = 0; shift < AXIS_BITS; shift = shift + 1) position = position ^ (label >> shift);
          sum = sum + t_inverse[s_axis_tid*COUNT+row*LEVELS+column] * (2 * position + 1 - (1 << AXIS_BITS));
        end
        m_axis_tdata[row*T_BITS+:T_BITS] <= sum;
      end
    end
    if (rst) m_axis_tvalid <= 1'b0;
  end
endmodule

`default_nettype wire
