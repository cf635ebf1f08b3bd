`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// The multi-user transmitter: mapper, K-best encoder and precoder, at one vector every FOLD clocks.
//
// In:  one QAM index per stream, user 0 stream 0 lowest; an index is {I label, Q label}.
// Out: antenna words; antenna 0 is lowest, with I below Q.
// `tdata` is padded at the top to whole bytes. `tid` picks the coefficient set; it comes out again
// with `tuser` and `tlast`. JOINT = 1 searches all users as one lattice.
// Coefficients: those of the mapper, the encoder and the precoder, in that order.
// Counters: beats in, beats out, then vectors in which u, the metric or x saturated.
// Latency: the sum of the three blocks'.
module bdvp_tx #(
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
    parameter integer SETS = 2,  // coefficient sets in the memories
    // Derived.
    parameter integer SET_BITS = SETS > 1 ? $clog2(SETS) : 1,  // width of a coefficient set's index
    parameter integer ADDRESS_BITS = 14 + $clog2(SETS + 1),  // width of an AXI4-Lite address
    parameter integer IN_BITS = (2 * USERS * STREAMS * AXIS_BITS + 7) / 8 * 8,  // width of s_axis_tdata
    parameter integer OUT_BITS = (2 * ANTENNAS * X_BITS + 7) / 8 * 8,  // width of m_axis_tdata
    // Not derived: it is last so that parameters given by position keep their places.
    parameter integer FOLD = 1  // clocks per vector; divides 4 * ANTENNAS * USERS * STREAMS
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
  localparam integer AXES = 2 * USERS * STREAMS;
  localparam integer LATTICES = JOINT != 0 ? 1 : USERS;
  localparam integer LEVELS = AXES / LATTICES;
  localparam integer KBEST_BASE = AXES * LEVELS;
  localparam integer PRECODER_BASE = KBEST_BASE + AXES * (LEVELS + 1) / 2;
  localparam integer COEFFICIENTS = PRECODER_BASE + 2 * ANTENNAS * AXES;
  localparam [127:0] CONFIG = {
    X_INT_BITS[7:0],
    X_BITS[7:0],
    PRECODER_INT_BITS[7:0],
    PRECODER_BITS[7:0],
    U_INT_BITS[7:0],
    METRIC_INT_BITS[7:0],
    METRIC_BITS[7:0],
    DISTANCE_BITS[7:0],
    MU_BITS[7:0],
    USER_BITS[7:0],
    JOINT[7:0],
    SURVIVORS[7:0],
    AXIS_BITS[7:0],
    ANTENNAS[7:0],
    STREAMS[7:0],
    USERS[7:0]
  };

  // Verilog-2005 has no elaboration error, but a module that does not exist is one.
  // Each block checks the parameters that it is given.
  generate
    if (USERS < 1 || USERS > 4 || STREAMS < 1 || STREAMS > 4 || LEVELS > 16) begin : g_bad_size
      bdvp_error_needs_1_to_4_users_and_streams_and_at_most_8_streams_per_lattice error ();
    end
    if (JOINT < 0 || JOINT > 1) begin : g_bad_joint
      bdvp_error_JOINT_must_be_0_to_1 error ();
    end
    if (SETS < 1 || SETS > 4096) begin : g_bad_sets
      bdvp_error_SETS_must_be_1_to_4096 error ();
    end
    if (SET_BITS != (SETS > 1 ? $clog2(SETS) : 1)) begin : g_stale_set_bits
      bdvp_error_SET_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (ADDRESS_BITS != 14 + $clog2(SETS + 1)) begin : g_stale_address_bits
      bdvp_error_ADDRESS_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (IN_BITS != (2 * USERS * STREAMS * AXIS_BITS + 7) / 8 * 8) begin : g_stale_in_bits
      bdvp_error_IN_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (OUT_BITS != (2 * ANTENNAS * X_BITS + 7) / 8 * 8) begin : g_stale_out_bits
      bdvp_error_OUT_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
  endgenerate

  wire cfg_write;
  wire [SET_BITS-1:0] cfg_set;
  wire [11:0] cfg_index;
  wire [23:0] cfg_data;

  wire [AXES*(AXIS_BITS+1)-1:0] t;
  wire [AXES*(U_INT_BITS+AXIS_BITS+1)-1:0] u;
  wire [LATTICES*METRIC_BITS-1:0] metric;
  wire [LATTICES-1:0] u_saturated, metric_saturated;
  wire [2*ANTENNAS*X_BITS-1:0] x;
  wire x_saturated;
  wire [SET_BITS-1:0] t_tid, u_tid;
  wire [USER_BITS-1:0] t_tuser, u_tuser;
  wire t_tlast, t_tvalid, t_tready, u_tlast, u_tvalid, u_tready;
  wire unused_padding = ^s_axis_tdata;

  assign m_axis_tdata = {{(OUT_BITS - 2 * ANTENNAS * X_BITS) {1'b0}}, x};

  bdvp_mapper #(
      .LATTICES(LATTICES),
      .LEVELS(LEVELS),
      .AXIS_BITS(AXIS_BITS),
      .SET_BITS(SET_BITS),
      .USER_BITS(USER_BITS),
      .BASE(0)
  ) mapper (
      .clk(clk),
      .rst(rst),
      .cfg_write(cfg_write),
      .cfg_set(cfg_set),
      .cfg_index(cfg_index),
      .cfg_data(cfg_data),
      .s_axis_tdata(s_axis_tdata[AXES*AXIS_BITS-1:0]),
      .s_axis_tid(s_axis_tid),
      .s_axis_tuser(s_axis_tuser),
      .s_axis_tlast(s_axis_tlast),
      .s_axis_tvalid(s_axis_tvalid),
      .s_axis_tready(s_axis_tready),
      .m_axis_tdata(t),
      .m_axis_tid(t_tid),
      .m_axis_tuser(t_tuser),
      .m_axis_tlast(t_tlast),
      .m_axis_tvalid(t_tvalid),
      .m_axis_tready(t_tready)
  );

  // One bus to every memory would limit the clock. A vector meets the mapper first, so the others' writes may land later.
  wire kbest_write, precoder_write;
  wire [SET_BITS-1:0] kbest_set, precoder_set;
  wire [11:0] kbest_index, precoder_index;
  wire [23:0] kbest_data, precoder_data;

  bdvp_cfg_stage #(
      .LIMIT(PRECODER_BASE),
      .WIDTH(MU_BITS > DISTANCE_BITS ? MU_BITS : DISTANCE_BITS),
      .SET_BITS(SET_BITS)
  ) kbest_cfg (
      .clk(clk),
      .cfg_write(cfg_write),
      .cfg_set(cfg_set),
      .cfg_index(cfg_index),
      .cfg_data(cfg_data),
      .late_write(kbest_write),
      .late_set(kbest_set),
      .late_index(kbest_index),
      .late_data(kbest_data)
  );
  bdvp_cfg_stage #(
      .LIMIT(COEFFICIENTS),
      .WIDTH(PRECODER_BITS),
      .SET_BITS(SET_BITS)
  ) precoder_cfg (
      .clk(clk),
      .cfg_write(cfg_write),
      .cfg_set(cfg_set),
      .cfg_index(cfg_index),
      .cfg_data(cfg_data),
      .late_write(precoder_write),
      .late_set(precoder_set),
      .late_index(precoder_index),
      .late_data(precoder_data)
  );

  // The two branches differ only in FOLD, which a module of your own need not have unless the design is folded.
  generate
    if (FOLD == 1) begin : g_whole
      bdvp_kbest #(
          .LATTICES(LATTICES),
          .LEVELS(LEVELS),
          .AXIS_BITS(AXIS_BITS),
          .SURVIVORS(SURVIVORS),
          .MU_BITS(MU_BITS),
          .DISTANCE_BITS(DISTANCE_BITS),
          .METRIC_BITS(METRIC_BITS),
          .METRIC_INT_BITS(METRIC_INT_BITS),
          .U_INT_BITS(U_INT_BITS),
          .SET_BITS(SET_BITS),
          .USER_BITS(USER_BITS),
          .BASE(KBEST_BASE)
      ) kbest (
          .clk(clk),
          .rst(rst),
          .cfg_write(kbest_write),
          .cfg_set(kbest_set),
          .cfg_index(kbest_index),
          .cfg_data(kbest_data),
          .s_axis_tdata(t),
          .s_axis_tid(t_tid),
          .s_axis_tuser(t_tuser),
          .s_axis_tlast(t_tlast),
          .s_axis_tvalid(t_tvalid),
          .s_axis_tready(t_tready),
          .m_axis_tdata({u_saturated, metric, u}),
          .m_axis_tid(u_tid),
          .m_axis_tuser(u_tuser),
          .m_axis_tlast(u_tlast),
          .m_axis_tvalid(u_tvalid),
          .m_axis_tready(u_tready)
      );

      bdvp_precoder #(
          .LATTICES(LATTICES),
          .LEVELS(LEVELS),
          .ANTENNAS(ANTENNAS),
          .AXIS_BITS(AXIS_BITS),
          .U_INT_BITS(U_INT_BITS),
          .PRECODER_BITS(PRECODER_BITS),
          .PRECODER_INT_BITS(PRECODER_INT_BITS),
          .X_BITS(X_BITS),
          .X_INT_BITS(X_INT_BITS),
          .SET_BITS(SET_BITS),
          .USER_BITS(USER_BITS),
          .BASE(PRECODER_BASE)
      ) precoder (
          .clk(clk),
          .rst(rst),
          .cfg_write(precoder_write),
          .cfg_set(precoder_set),
          .cfg_index(precoder_index),
          .cfg_data(precoder_data),
          .s_axis_tdata(u),
          .s_axis_tid(u_tid),
          .s_axis_tuser(u_tuser),
          .s_axis_tlast(u_tlast),
          .s_axis_tvalid(u_tvalid),
          .s_axis_tready(u_tready),
          .m_axis_tdata({x_saturated, x}),
          .m_axis_tid(m_axis_tid),
          .m_axis_tuser(m_axis_tuser),
          .m_axis_tlast(m_axis_tlast),
          .m_axis_tvalid(m_axis_tvalid),
          .m_axis_tready(m_axis_tready)
      );
    end else begin : g_folded
      bdvp_kbest #(
          .LATTICES(LATTICES),
          .LEVELS(LEVELS),
          .AXIS_BITS(AXIS_BITS),
          .SURVIVORS(SURVIVORS),
          .MU_BITS(MU_BITS),
          .DISTANCE_BITS(DISTANCE_BITS),
          .METRIC_BITS(METRIC_BITS),
          .METRIC_INT_BITS(METRIC_INT_BITS),
          .U_INT_BITS(U_INT_BITS),
          .SET_BITS(SET_BITS),
          .USER_BITS(USER_BITS),
          .BASE(KBEST_BASE),
          .FOLD(FOLD)
      ) kbest (
          .clk(clk),
          .rst(rst),
          .cfg_write(kbest_write),
          .cfg_set(kbest_set),
          .cfg_index(kbest_index),
          .cfg_data(kbest_data),
          .s_axis_tdata(t),
          .s_axis_tid(t_tid),
          .s_axis_tuser(t_tuser),
          .s_axis_tlast(t_tlast),
          .s_axis_tvalid(t_tvalid),
          .s_axis_tready(t_tready),
          .m_axis_tdata({u_saturated, metric, u}),
          .m_axis_tid(u_tid),
          .m_axis_tuser(u_tuser),
          .m_axis_tlast(u_tlast),
          .m_axis_tvalid(u_tvalid),
          .m_axis_tready(u_tready)
      );

      bdvp_precoder #(
          .LATTICES(LATTICES),
          .LEVELS(LEVELS),
          .ANTENNAS(ANTENNAS),
          .AXIS_BITS(AXIS_BITS),
          .U_INT_BITS(U_INT_BITS),
          .PRECODER_BITS(PRECODER_BITS),
          .PRECODER_INT_BITS(PRECODER_INT_BITS),
          .X_BITS(X_BITS),
          .X_INT_BITS(X_INT_BITS),
          .SET_BITS(SET_BITS),
          .USER_BITS(USER_BITS),
          .BASE(PRECODER_BASE),
          .FOLD(FOLD)
      ) precoder (
          .clk(clk),
          .rst(rst),
          .cfg_write(precoder_write),
          .cfg_set(precoder_set),
          .cfg_index(precoder_index),
          .cfg_data(precoder_data),
          .s_axis_tdata(u),
          .s_axis_tid(u_tid),
          .s_axis_tuser(u_tuser),
          .s_axis_tlast(u_tlast),
          .s_axis_tvalid(u_tvalid),
          .s_axis_tready(u_tready),
          .m_axis_tdata({x_saturated, x}),
          .m_axis_tid(m_axis_tid),
          .m_axis_tuser(m_axis_tuser),
          .m_axis_tlast(m_axis_tlast),
          .m_axis_tvalid(m_axis_tvalid),
          .m_axis_tready(m_axis_tready)
      );
    end
  endgenerate

  genvar lattice;
  generate
    for (lattice = 0; lattice < LATTICES; lattice = lattice + 1) begin : g_lattice
      assign metric_saturated[lattice] = &metric[lattice*METRIC_BITS+:METRIC_BITS];
    end
  endgenerate

  wire accepted = s_axis_tvalid && s_axis_tready;
  wire searched = u_tvalid && u_tready;
  wire delivered = m_axis_tvalid && m_axis_tready;

  bdvp_registers #(
      .ID("BDVT"),
      .CONFIG(CONFIG),
      .SETS(SETS),
      .COEFFICIENTS(COEFFICIENTS),
      .COUNTERS(5)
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
      .events({delivered && x_saturated, searched && |metric_saturated, searched && |u_saturated, delivered, accepted})
  );
endmodule

`default_nettype wire
