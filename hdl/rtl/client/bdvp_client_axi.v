`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// bdvp_client with AXI's names for the clock and the reset, and the attributes from which Vivado infers its interfaces
// (AMD UG1118). `aresetn` is sampled on `aclk`. Nothing else differs, not even the latency.
module bdvp_client_axi #(
    parameter integer STREAMS = 2,  // streams of one user
    parameter integer AXIS_BITS = 1,  // most bits of a symbol on each of I and Q
    parameter integer USER_BITS = 4,  // width of tuser
    parameter integer ADC_BITS = 15,  // width of an I or Q sample
    parameter integer ADC_INT_BITS = 6,  // integer bits of a sample, sign included
    parameter integer SOFT_BITS = 4,  // bits that place a sample between two thresholds
    parameter integer LLR_BITS = 8,  // width of an LLR
    parameter integer LLR_INT_BITS = 6,  // integer bits of an LLR, sign included
    parameter integer SETS = 128,  // values of tid, which only passes through
    parameter integer TONES = 56,  // subcarriers of the band: 56, 114 or 242
    // Derived, so never set them. They call no function, which the IP packager could not follow.
    parameter
        integer SET_BITS = SETS > 2048 ? 12 : SETS > 1024 ? 11 : SETS > 512 ? 10 : SETS > 256 ? 9 : SETS > 128 ? 8 :
        SETS > 64 ? 7 : SETS > 32 ? 6 : SETS > 16 ? 5 : SETS > 8 ? 4 : SETS > 4 ? 3 : SETS > 2 ? 2 : 1,  // width of tid
    parameter integer ADDRESS_BITS = 15,  // width of an AXI4-Lite address
    parameter integer IN_BITS = (2 * STREAMS * (ADC_BITS + 1) + 13 + 7) / 8 * 8,  // width of s_axis_tdata
    parameter
        integer OUT_BITS = (STREAMS * (2 * AXIS_BITS * (1 + LLR_BITS) + 56) + 36 + 7) / 8 * 8  // width of m_axis_tdata
) (
    // verilog_format: off
    (* X_INTERFACE_INFO = "xilinx.com:signal:clock:1.0 aclk CLK" *)
    (* X_INTERFACE_PARAMETER = "ASSOCIATED_BUSIF s_axil:s_axis:m_axis, ASSOCIATED_RESET aresetn" *)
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
    input wire [IN_BITS-1:0] s_axis_tdata,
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
    input wire m_axis_tready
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
    if (IN_BITS != (2 * STREAMS * (ADC_BITS + 1) + 13 + 7) / 8 * 8) begin : g_stale_in_bits
      bdvp_error_IN_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (OUT_BITS != (STREAMS * (2 * AXIS_BITS * (1 + LLR_BITS) + 56) + 36 + 7) / 8 * 8) begin : g_stale_out_bits
      bdvp_error_OUT_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
  endgenerate

  bdvp_client #(
      .STREAMS(STREAMS),
      .AXIS_BITS(AXIS_BITS),
      .USER_BITS(USER_BITS),
      .ADC_BITS(ADC_BITS),
      .ADC_INT_BITS(ADC_INT_BITS),
      .SOFT_BITS(SOFT_BITS),
      .LLR_BITS(LLR_BITS),
      .LLR_INT_BITS(LLR_INT_BITS),
      .SETS(SETS),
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
      .m_axis_tready(m_axis_tready)
  );
endmodule

`default_nettype wire
