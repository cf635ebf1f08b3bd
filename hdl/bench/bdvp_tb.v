`timescale 1ns / 1ps
`default_nettype none
`include "bdvp_parameters.vh"

// Replays a vector set through bdvp_tx, then through bdvp_rx once for each user. It needs no Python.
// The set is ./vectors, or +vectors=FOLDER. The last line printed is PASS, or the run ends in $fatal.
module bdvp_tb;
  localparam integer SET_BITS = `BDVP_SET_BITS;
  localparam integer USER_BITS = `BDVP_USER_BITS;
  localparam integer ADDRESS_BITS = `BDVP_ADDRESS_BITS;
  localparam integer SIDE_BITS = SET_BITS + USER_BITS + 1;

  // Only the top under test has a clock, which halves the simulator's work.
  reg tx_clk = 1'b0, rx_clk = 1'b0;

  wire tx_done, tx_failed, tx_rst, tx_awvalid, tx_awready, tx_wvalid, tx_wready, tx_bvalid;
  wire tx_arvalid, tx_arready, tx_rvalid, tx_s_tvalid, tx_s_tready, tx_m_tvalid, tx_m_tready;
  wire [ADDRESS_BITS-1:0] tx_address;
  wire [31:0] tx_wdata, tx_rdata;
  wire [1:0] tx_bresp, tx_rresp;
  wire [SIDE_BITS-1:0] tx_s_side, tx_m_side;
  wire [`BDVP_TX_IN_BITS-1:0] tx_s_tdata;
  wire [`BDVP_TX_OUT_BITS-1:0] tx_m_tdata;

  bdvp_replay #(.IS_TX(1), .USERS(`BDVP_USERS), .SETS(`BDVP_SETS), .SET_BITS(SET_BITS), .USER_BITS(USER_BITS), .ADDRESS_BITS(ADDRESS_BITS), .IN_BITS(`BDVP_TX_IN_BITS), .OUT_BITS(`BDVP_TX_OUT_BITS)) tx_replay (
  .clk(tx_clk), .start(1'b1), .done(tx_done), .failed(tx_failed), .rst(tx_rst), .address(tx_address), .awvalid(tx_awvalid), .awready(tx_awready), .wdata(tx_wdata), .wvalid(tx_wvalid), .wready(tx_wready), .bresp(tx_bresp), .bvalid(tx_bvalid), .arvalid(tx_arvalid), .arready(tx_arready), .rdata(tx_rdata), .rresp(tx_rresp), .rvalid(tx_rvalid), .s_tdata(tx_s_tdata), .s_side(tx_s_side), .s_tvalid(tx_s_tvalid), .s_tready(tx_s_tready), .m_tdata(tx_m_tdata), .m_side(tx_m_side), .m_tvalid(tx_m_tvalid), .m_tready(tx_m_tready));

  bdvp_tx tx (.clk(tx_clk), .rst(tx_rst), .s_axil_awaddr(tx_address), .s_axil_araddr(tx_address), .s_axil_wstrb(4'hf), .s_axil_bready(1'b1), .s_axil_rready(1'b1), .s_axil_awvalid(tx_awvalid), .s_axil_awready(tx_awready), .s_axil_wdata(tx_wdata), .s_axil_wvalid(tx_wvalid), .s_axil_wready(tx_wready), .s_axil_bresp(tx_bresp), .s_axil_bvalid(tx_bvalid), .s_axil_arvalid(tx_arvalid), .s_axil_arready(tx_arready), .s_axil_rdata(tx_rdata), .s_axil_rresp(tx_rresp), .s_axil_rvalid(tx_rvalid), .s_axis_tdata(tx_s_tdata), .s_axis_tid(tx_s_side[SET_BITS-1:0]), .s_axis_tuser(tx_s_side[SET_BITS+:USER_BITS]), .s_axis_tlast(tx_s_side[SIDE_BITS-1]), .s_axis_tvalid(tx_s_tvalid), .s_axis_tready(tx_s_tready), .m_axis_tdata(tx_m_tdata), .m_axis_tid(tx_m_side[SET_BITS-1:0]), .m_axis_tuser(tx_m_side[SET_BITS+:USER_BITS]), .m_axis_tlast(tx_m_side[SIDE_BITS-1]), .m_axis_tvalid(tx_m_tvalid), .m_axis_tready(tx_m_tready));

  wire rx_done, rx_failed, rx_rst, rx_awvalid, rx_awready, rx_wvalid, rx_wready, rx_bvalid;
  wire rx_arvalid, rx_arready, rx_rvalid, rx_s_tvalid, rx_s_tready, rx_m_tvalid, rx_m_tready;
  wire [ADDRESS_BITS-1:0] rx_address;
  wire [31:0] rx_wdata, rx_rdata;
  wire [1:0] rx_bresp, rx_rresp;
  wire [SIDE_BITS-1:0] rx_s_side, rx_m_side;
  wire [`BDVP_RX_IN_BITS-1:0] rx_s_tdata;
  wire [`BDVP_RX_OUT_BITS-1:0] rx_m_tdata;

  bdvp_replay #(.IS_TX(0), .USERS(`BDVP_USERS), .SETS(`BDVP_SETS), .SET_BITS(SET_BITS), .USER_BITS(USER_BITS), .ADDRESS_BITS(ADDRESS_BITS), .IN_BITS(`BDVP_RX_IN_BITS), .OUT_BITS(`BDVP_RX_OUT_BITS)) rx_replay (
  .clk(rx_clk), .start(tx_done), .done(rx_done), .failed(rx_failed), .rst(rx_rst), .address(rx_address), .awvalid(rx_awvalid), .awready(rx_awready), .wdata(rx_wdata), .wvalid(rx_wvalid), .wready(rx_wready), .bresp(rx_bresp), .bvalid(rx_bvalid), .arvalid(rx_arvalid), .arready(rx_arready), .rdata(rx_rdata), .rresp(rx_rresp), .rvalid(rx_rvalid), .s_tdata(rx_s_tdata), .s_side(rx_s_side), .s_tvalid(rx_s_tvalid), .s_tready(rx_s_tready), .m_tdata(rx_m_tdata), .m_side(rx_m_side), .m_tvalid(rx_m_tvalid), .m_tready(rx_m_tready));

  bdvp_rx rx (.clk(rx_clk), .rst(rx_rst), .s_axil_awaddr(rx_address), .s_axil_araddr(rx_address), .s_axil_wstrb(4'hf), .s_axil_bready(1'b1), .s_axil_rready(1'b1), .s_axil_awvalid(rx_awvalid), .s_axil_awready(rx_awready), .s_axil_wdata(rx_wdata), .s_axil_wvalid(rx_wvalid), .s_axil_wready(rx_wready), .s_axil_bresp(rx_bresp), .s_axil_bvalid(rx_bvalid), .s_axil_arvalid(rx_arvalid), .s_axil_arready(rx_arready), .s_axil_rdata(rx_rdata), .s_axil_rresp(rx_rresp), .s_axil_rvalid(rx_rvalid), .s_axis_tdata(rx_s_tdata), .s_axis_tid(rx_s_side[SET_BITS-1:0]), .s_axis_tuser(rx_s_side[SET_BITS+:USER_BITS]), .s_axis_tlast(rx_s_side[SIDE_BITS-1]), .s_axis_tvalid(rx_s_tvalid), .s_axis_tready(rx_s_tready), .m_axis_tdata(rx_m_tdata), .m_axis_tid(rx_m_side[SET_BITS-1:0]), .m_axis_tuser(rx_m_side[SET_BITS+:USER_BITS]), .m_axis_tlast(rx_m_side[SIDE_BITS-1]), .m_axis_tvalid(rx_m_tvalid), .m_axis_tready(rx_m_tready));

  always #5 if (tx_done === 1'b1) rx_clk = !rx_clk; else tx_clk = !tx_clk;

  initial begin
    wait (tx_failed || rx_failed || rx_done);
    if (tx_failed || rx_failed) $fatal(1, "the vector set did not pass");
    else $display("PASS");
    $finish;
  end
endmodule

`default_nettype wire
