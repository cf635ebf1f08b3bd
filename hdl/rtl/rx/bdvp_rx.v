`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// One user's receiver with its AXI4-Lite port, at one vector per clock.
//
// In:  ADC words; stream 0 is lowest, with I below Q.
// Out: {LLRs, QAM indices}; the LLRs are in the order of the index bits.
// `tdata` is padded at the top to whole bytes. `tid` picks the coefficient set; it comes out again
// with `tuser` and `tlast`.
// Counters: beats in, beats out, then vectors with an ADC word at a rail, or a saturated LLR.
// Latency: that of bdvp_receiver.
module bdvp_rx #(
    parameter integer STREAMS = 2,  // streams of one user
    parameter integer AXIS_BITS = 1,  // bits of a symbol on each of I and Q
    parameter integer USER_BITS = 4,  // width of tuser
    parameter integer ADC_BITS = 14,  // width of an I or Q sample
    parameter integer ADC_INT_BITS = 5,  // integer bits of a sample, sign included
    parameter integer GAIN_BITS = 10,  // width of the gain's mantissa
    parameter integer SOFT_BITS = 4,  // bits that place a sample between two thresholds
    parameter integer LLR_BITS = 8,  // width of an LLR
    parameter integer LLR_INT_BITS = 6,  // integer bits of an LLR, sign included
    parameter integer SETS = 2,  // coefficient sets in the memories
    // Derived.
    parameter integer SET_BITS = SETS > 1 ? $clog2(SETS) : 1,  // width of a coefficient set's index
    parameter integer ADDRESS_BITS = 14 + $clog2(SETS + 1),  // width of an AXI4-Lite address
    parameter integer IN_BITS = (2 * STREAMS * ADC_BITS + 7) / 8 * 8,  // width of s_axis_tdata
    parameter integer OUT_BITS = (2 * STREAMS * AXIS_BITS * (1 + LLR_BITS) + 7) / 8 * 8  // width of m_axis_tdata
) (
    input wire clk,
    input wire rst,

    input wire [ADDRESS_BITS-1:0] s_axil_awaddr,
    input wire s_axil_awvalid,
    output wire s_axil_awready,
    input wire [31:0] s_axil_wdata,
    input wire [3:0] s_axil_wstrb,
    input wire s_axil_wvalid,
    output wire s_axil_wready,
    output wire [1:0] s_axil_bresp,
    output wire s_axil_bvalid,
    input wire s_axil_bready,
    input wire [ADDRESS_BITS-1:0] s_axil_araddr,
    input wire s_axil_arvalid,
    output wire s_axil_arready,
    output wire [31:0] s_axil_rdata,
    output wire [1:0] s_axil_rresp,
    output wire s_axil_rvalid,
    input wire s_axil_rready,

    input wire [IN_BITS-1:0] s_axis_tdata,
    input wire [SET_BITS-1:0] s_axis_tid,
    input wire [USER_BITS-1:0] s_axis_tuser,
    input wire s_axis_tlast,
    input wire s_axis_tvalid,
    output wire s_axis_tready,

    output wire [OUT_BITS-1:0] m_axis_tdata,
    output wire [SET_BITS-1:0] m_axis_tid,
    output wire [USER_BITS-1:0] m_axis_tuser,
    output wire m_axis_tlast,
    output wire m_axis_tvalid,
    input wire m_axis_tready
);
  localparam integer DECISION_BITS = 2 * STREAMS * AXIS_BITS * (1 + LLR_BITS);
  localparam [127:0] CONFIG = {
    56'd0,
    LLR_INT_BITS[7:0],
    LLR_BITS[7:0],
    SOFT_BITS[7:0],
    GAIN_BITS[7:0],
    ADC_INT_BITS[7:0],
    ADC_BITS[7:0],
    USER_BITS[7:0],
    AXIS_BITS[7:0],
    STREAMS[7:0]
  };

  // Verilog-2005 has no elaboration error, but a module that does not exist is one.
  // Each block checks the parameters that it is given.
  generate
    if (SETS < 1 || SETS > 4096) begin : g_bad_sets
      bdvp_error_SETS_must_be_1_to_4096 error ();
    end
    if (SET_BITS != (SETS > 1 ? $clog2(SETS) : 1)) begin : g_stale_set_bits
      bdvp_error_SET_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (ADDRESS_BITS != 14 + $clog2(SETS + 1)) begin : g_stale_address_bits
      bdvp_error_ADDRESS_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (IN_BITS != (2 * STREAMS * ADC_BITS + 7) / 8 * 8) begin : g_stale_in_bits
      bdvp_error_IN_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (OUT_BITS != (2 * STREAMS * AXIS_BITS * (1 + LLR_BITS) + 7) / 8 * 8) begin : g_stale_out_bits
      bdvp_error_OUT_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
  endgenerate

  wire cfg_write;
  wire [SET_BITS-1:0] cfg_set;
  wire [11:0] cfg_index;
  wire [23:0] cfg_data;

  wire [DECISION_BITS-1:0] decisions;
  wire adc_saturated, llr_saturated;
  wire unused_padding = ^s_axis_tdata;

  assign m_axis_tdata = {{(OUT_BITS - DECISION_BITS) {1'b0}}, decisions};

  bdvp_receiver #(
      .STREAMS(STREAMS),
      .AXIS_BITS(AXIS_BITS),
      .ADC_BITS(ADC_BITS),
      .ADC_INT_BITS(ADC_INT_BITS),
      .GAIN_BITS(GAIN_BITS),
      .SOFT_BITS(SOFT_BITS),
      .LLR_BITS(LLR_BITS),
      .LLR_INT_BITS(LLR_INT_BITS),
      .SET_BITS(SET_BITS),
      .USER_BITS(USER_BITS)
  ) receiver (
      .clk(clk),
      .rst(rst),
      .cfg_write(cfg_write),
      .cfg_set(cfg_set),
      .cfg_index(cfg_index),
      .cfg_data(cfg_data),
      .s_axis_tdata(s_axis_tdata[2*STREAMS*ADC_BITS-1:0]),
      .s_axis_tid(s_axis_tid),
      .s_axis_tuser(s_axis_tuser),
      .s_axis_tlast(s_axis_tlast),
      .s_axis_tvalid(s_axis_tvalid),
      .s_axis_tready(s_axis_tready),
      .m_axis_tdata({llr_saturated, adc_saturated, decisions}),
      .m_axis_tid(m_axis_tid),
      .m_axis_tuser(m_axis_tuser),
      .m_axis_tlast(m_axis_tlast),
      .m_axis_tvalid(m_axis_tvalid),
      .m_axis_tready(m_axis_tready)
  );

  wire accepted = s_axis_tvalid && s_axis_tready;
  wire delivered = m_axis_tvalid && m_axis_tready;

  bdvp_registers #(
      .ID("BDVR"),
      .CONFIG(CONFIG),
      .SETS(SETS),
      .COEFFICIENTS(3),
      .COUNTERS(4)
  ) registers (
      .clk(clk),
      .rst(rst),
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
      .cfg_write(cfg_write),
      .cfg_set(cfg_set),
      .cfg_index(cfg_index),
      .cfg_data(cfg_data),
      .events({delivered && llr_saturated, delivered && adc_saturated, delivered, accepted})
  );
endmodule

`default_nettype wire
