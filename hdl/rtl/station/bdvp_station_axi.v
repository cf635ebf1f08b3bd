`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// bdvp_station with AXI's names for the clock and the reset, and the attributes from which Vivado infers its interfaces
// (AMD UG1118). `aresetn` is sampled on `aclk`. Nothing else differs, not even the latency.
module bdvp_station_axi #(
    parameter integer USERS = 2,  // receivers served at once
    parameter integer STREAMS = 2,  // streams of one user
    parameter integer ANTENNAS = 4,  // transmit antennas
    parameter integer AXIS_BITS = 1,  // bits of a symbol on each of I and Q
    parameter integer SURVIVORS = 4,  // paths that the search keeps at each level
    parameter integer JOINT = 0,  // 1 searches all users as one lattice, 0 each apart
    parameter integer USER_BITS = 4,  // width of tuser
    parameter integer MU_BITS = 5,  // width of the feedback coefficient mu
    parameter integer DISTANCE_BITS = 6,  // width of the weight r, the error and the distance
    parameter integer METRIC_BITS = 9,  // width of a path metric
    parameter integer METRIC_INT_BITS = 0,  // integer bits of the metric
    parameter integer U_INT_BITS = 2,  // integer bits of the point u, sign included
    parameter integer PRECODER_BITS = 13,  // width of an entry of P
    parameter integer PRECODER_INT_BITS = 3,  // integer bits of P, sign included
    parameter integer X_BITS = 13,  // width of an antenna's I or Q word
    parameter integer X_INT_BITS = 3,  // integer bits of x, sign included
    parameter integer SETS = 2,  // coefficient sets; the memories round this up to a power of two
    parameter integer MMSE = 0,  // 1 regularises each channel; 0 is zero forcing
    parameter integer CHANNEL_BITS = 16,  // bits in I, and in Q, of an entry of H
    parameter integer ROW_BITS = 18,  // bits in the words that bdvp_prepare computes with
    parameter integer SWEEPS = 3,  // sweeps of the lattice reduction
    parameter integer GAIN_BITS = 10,  // bits in the mantissa of a receiver's gain
    parameter integer POWER_SCALE = 683,  // bdvp_prepare's constant that centres the mean power
    parameter integer FOLD = 1,  // clocks per vector; divides ANTENNAS * USERS * STREAMS
    // Derived, so never set them. They call no function, which the IP packager could not follow.
    parameter integer SET_BITS = SETS > 2048 ? 12 :
        SETS > 1024 ? 11 : SETS > 512 ? 10 : SETS > 256 ? 9 : SETS > 128 ? 8 : SETS > 64 ? 7 : SETS > 32 ? 6 :
        SETS > 16 ? 5 : SETS > 8 ? 4 : SETS > 4 ? 3 : SETS > 2 ? 2 : 1,  // width of a coefficient set's index
    parameter integer ADDRESS_BITS = 15,  // width of an AXI4-Lite address
    parameter integer IN_BITS = (2 * USERS * STREAMS * AXIS_BITS + 7) / 8 * 8,  // BEAT_BITS without packets
    parameter integer OUT_BITS = (2 * ANTENNAS * X_BITS + 7) / 8 * 8,  // width of m_axis_tdata
    parameter
        integer CHANNEL_IN_BITS = (2 * USERS * STREAMS * ANTENNAS * CHANNEL_BITS + 7) / 8 * 8,  // width of a channel
    parameter integer GAIN_OUT_BITS = (USERS * (GAIN_BITS + 16) + 4 + 7) / 8 * 8,  // width of a word of gains
    // Not derived: it is here so that parameters given by position keep their places.
    parameter integer TONES = 0,  // the most channels in a packet, up to 255; 0 for a station without packets
    // Derived.
    parameter integer BEAT_BITS = (2 * USERS * STREAMS * AXIS_BITS + (TONES > 0 ? 2 * USERS + 2 : 0) + 7) / 8 *
        8  // width of s_axis_tdata
) (
    // verilog_format: off
    (* X_INTERFACE_INFO = "xilinx.com:signal:clock:1.0 aclk CLK" *)
    (* X_INTERFACE_PARAMETER =
       "ASSOCIATED_BUSIF s_axil:s_axis:m_axis:s_axis_channel:m_axis_gain, ASSOCIATED_RESET aresetn" *)
    input wire aclk,
    (* X_INTERFACE_INFO = "xilinx.com:signal:reset:1.0 aresetn RST" *)
    (* X_INTERFACE_PARAMETER = "POLARITY ACTIVE_LOW" *)
    input wire aresetn,

    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil AWADDR" *)
    (* X_INTERFACE_PARAMETER = "PROTOCOL AXI4LITE" *)
    input wire [ADDRESS_BITS-1:0] s_axil_awaddr,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil AWVALID" *)
    input wire s_axil_awvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil AWREADY" *)
    output wire s_axil_awready,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil WDATA" *)
    input wire [31:0] s_axil_wdata,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil WSTRB" *)
    input wire [3:0] s_axil_wstrb,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil WVALID" *)
    input wire s_axil_wvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil WREADY" *)
    output wire s_axil_wready,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil BRESP" *)
    output wire [1:0] s_axil_bresp,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil BVALID" *)
    output wire s_axil_bvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil BREADY" *)
    input wire s_axil_bready,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil ARADDR" *)
    input wire [ADDRESS_BITS-1:0] s_axil_araddr,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil ARVALID" *)
    input wire s_axil_arvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil ARREADY" *)
    output wire s_axil_arready,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil RDATA" *)
    output wire [31:0] s_axil_rdata,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil RRESP" *)
    output wire [1:0] s_axil_rresp,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil RVALID" *)
    output wire s_axil_rvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axil RREADY" *)
    input wire s_axil_rready,

    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis TDATA" *)
    input wire [BEAT_BITS-1:0] s_axis_tdata,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis TID" *)
    input wire [SET_BITS-1:0] s_axis_tid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis TUSER" *)
    input wire [USER_BITS-1:0] s_axis_tuser,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis TLAST" *)
    input wire s_axis_tlast,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis TVALID" *)
    input wire s_axis_tvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis TREADY" *)
    output wire s_axis_tready,

    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis TDATA" *)
    output wire [OUT_BITS-1:0] m_axis_tdata,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis TID" *)
    output wire [SET_BITS-1:0] m_axis_tid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis TUSER" *)
    output wire [USER_BITS-1:0] m_axis_tuser,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis TLAST" *)
    output wire m_axis_tlast,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis TVALID" *)
    output wire m_axis_tvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis TREADY" *)
    input wire m_axis_tready,

    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_channel TDATA" *)
    input wire [CHANNEL_IN_BITS-1:0] s_axis_channel_tdata,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_channel TID" *)
    input wire [SET_BITS-1:0] s_axis_channel_tid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_channel TUSER" *)
    input wire [USER_BITS-1:0] s_axis_channel_tuser,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_channel TLAST" *)
    input wire s_axis_channel_tlast,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_channel TVALID" *)
    input wire s_axis_channel_tvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_channel TREADY" *)
    output wire s_axis_channel_tready,

    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_gain TDATA" *)
    output wire [GAIN_OUT_BITS-1:0] m_axis_gain_tdata,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_gain TID" *)
    output wire [SET_BITS-1:0] m_axis_gain_tid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_gain TUSER" *)
    output wire [USER_BITS-1:0] m_axis_gain_tuser,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_gain TLAST" *)
    output wire m_axis_gain_tlast,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_gain TVALID" *)
    output wire m_axis_gain_tvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_gain TREADY" *)
    input wire m_axis_gain_tready
    // verilog_format: on
);
  // The IP packager can keep an old value of a derived parameter. A module that does not exist then stops elaboration.
  generate
    if (SET_BITS != (SETS > 1 ? $clog2(SETS) : 1)) begin : g_stale_set_bits
      bdvp_error_SET_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (ADDRESS_BITS != 15) begin : g_stale_address_bits
      bdvp_error_ADDRESS_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (IN_BITS != (2 * USERS * STREAMS * AXIS_BITS + 7) / 8 * 8) begin : g_stale_in_bits
      bdvp_error_IN_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (BEAT_BITS !=
        (2 * USERS * STREAMS * AXIS_BITS + (TONES > 0 ? 2 * USERS + 2 : 0) + 7) / 8 * 8) begin : g_stale_beat_bits
      bdvp_error_BEAT_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (OUT_BITS != (2 * ANTENNAS * X_BITS + 7) / 8 * 8) begin : g_stale_out_bits
      bdvp_error_OUT_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (CHANNEL_IN_BITS != (2 * USERS * STREAMS * ANTENNAS * CHANNEL_BITS + 7) / 8 * 8) begin : g_stale_channel_in_bits
      bdvp_error_CHANNEL_IN_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (GAIN_OUT_BITS != (USERS * (GAIN_BITS + 16) + 4 + 7) / 8 * 8) begin : g_stale_gain_out_bits
      bdvp_error_GAIN_OUT_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
  endgenerate

  bdvp_station #(
      .USERS(USERS),
      .STREAMS(STREAMS),
      .ANTENNAS(ANTENNAS),
      .AXIS_BITS(AXIS_BITS),
      .SURVIVORS(SURVIVORS),
      .JOINT(JOINT),
      .USER_BITS(USER_BITS),
      .MU_BITS(MU_BITS),
      .DISTANCE_BITS(DISTANCE_BITS),
      .METRIC_BITS(METRIC_BITS),
      .METRIC_INT_BITS(METRIC_INT_BITS),
      .U_INT_BITS(U_INT_BITS),
      .PRECODER_BITS(PRECODER_BITS),
      .PRECODER_INT_BITS(PRECODER_INT_BITS),
      .X_BITS(X_BITS),
      .X_INT_BITS(X_INT_BITS),
      .SETS(SETS),
      .MMSE(MMSE),
      .CHANNEL_BITS(CHANNEL_BITS),
      .ROW_BITS(ROW_BITS),
      .SWEEPS(SWEEPS),
      .GAIN_BITS(GAIN_BITS),
      .POWER_SCALE(POWER_SCALE),
      .FOLD(FOLD),
      .TONES(TONES)
  ) core (
      .clk(aclk),
      .rst(!aresetn),
      .s_axil_awaddr(s_axil_awaddr),
      .s_axil_awvalid(s_axil_awvalid),
      .s_axil_awready(s_axil_awready),
      .s_axil_wdata(s_axil_wdata),
      .s_axil_wstrb(s_axil_wstrb),
      .s_axil_wvalid(s_axil_wvalid),
      .s_axil_wready(s_axil_wready),
      .s_axil_bresp(s_axil_bresp),
      .s_axil_bvalid(s_axil_bvalid),
      .s_axil_bready(s_axil_bready),
      .s_axil_araddr(s_axil_araddr),
      .s_axil_arvalid(s_axil_arvalid),
      .s_axil_arready(s_axil_arready),
      .s_axil_rdata(s_axil_rdata),
      .s_axil_rresp(s_axil_rresp),
      .s_axil_rvalid(s_axil_rvalid),
      .s_axil_rready(s_axil_rready),
      .s_axis_tdata(s_axis_tdata),
      .s_axis_tid(s_axis_tid),
      .s_axis_tuser(s_axis_tuser),
      .s_axis_tlast(s_axis_tlast),
      .s_axis_tvalid(s_axis_tvalid),
      .s_axis_tready(s_axis_tready),
      .m_axis_tdata(m_axis_tdata),
      .m_axis_tid(m_axis_tid),
      .m_axis_tuser(m_axis_tuser),
      .m_axis_tlast(m_axis_tlast),
      .m_axis_tvalid(m_axis_tvalid),
      .m_axis_tready(m_axis_tready),
      .s_axis_channel_tdata(s_axis_channel_tdata),
      .s_axis_channel_tid(s_axis_channel_tid),
      .s_axis_channel_tuser(s_axis_channel_tuser),
      .s_axis_channel_tlast(s_axis_channel_tlast),
      .s_axis_channel_tvalid(s_axis_channel_tvalid),
      .s_axis_channel_tready(s_axis_channel_tready),
      .m_axis_gain_tdata(m_axis_gain_tdata),
      .m_axis_gain_tid(m_axis_gain_tid),
      .m_axis_gain_tuser(m_axis_gain_tuser),
      .m_axis_gain_tlast(m_axis_gain_tlast),
      .m_axis_gain_tvalid(m_axis_gain_tvalid),
      .m_axis_gain_tready(m_axis_gain_tready)
  );
endmodule

`default_nettype wire
