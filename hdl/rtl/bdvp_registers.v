`default_nettype none

// The AXI4-Lite port: identity, event counters and coefficient writes.
//
//   0x00 ID   0x04 VERSION   0x08 SETS   0x0c COEFFICIENTS   0x10-0x1c CONFIG, a byte per parameter
//   0x20 + 4 i                  counter of `events[i]`; 32 bits, wrapping
//   0x3c                        write anything to clear the counters from 2 up
//   0x4000 (set + 1) + 4 index  a coefficient, in the low bits; write only
//
// Any other access, and a write of less than a whole word, answers SLVERR and changes nothing.
module bdvp_registers #(
    parameter [31:0] ID = 32'd0,
    parameter [127:0] CONFIG = 128'd0,
    parameter integer SETS = 2,
    parameter integer COEFFICIENTS = 3,
    parameter integer COUNTERS = 4,
    // Derived.
    parameter integer SET_BITS = SETS > 1 ? $clog2(SETS) : 1,
    parameter integer ADDRESS_BITS = 14 + $clog2(SETS + 1)
) (
    input wire clk,
    input wire rst,

    input wire [ADDRESS_BITS-1:0] s_axil_awaddr,
    input wire s_axil_awvalid,
    output reg s_axil_awready,
    input wire [31:0] s_axil_wdata,
    input wire [3:0] s_axil_wstrb,
    input wire s_axil_wvalid,
    output wire s_axil_wready,
    output reg [1:0] s_axil_bresp,
    output reg s_axil_bvalid,
    input wire s_axil_bready,
    input wire [ADDRESS_BITS-1:0] s_axil_araddr,
    input wire s_axil_arvalid,
    output reg s_axil_arready,
    output reg [31:0] s_axil_rdata,
    output reg [1:0] s_axil_rresp,
    output reg s_axil_rvalid,
    input wire s_axil_rready,

    output reg cfg_write,
    output reg [SET_BITS-1:0] cfg_set,
    output reg [11:0] cfg_index,
    output reg [23:0] cfg_data,

    input wire [COUNTERS-1:0] events
);
  localparam integer VERSION = 1;
  localparam integer PAGE_BITS = ADDRESS_BITS - 14;
  localparam integer READABLE = 8 + COUNTERS;
  localparam [1:0] OKAY = 2'b00, SLVERR = 2'b10;

  // Page 0 holds the registers, and wraps to a set that does not exist.
  wire [PAGE_BITS-1:0] page = s_axil_awaddr[ADDRESS_BITS-1:14];
  wire [PAGE_BITS-1:0] set = page - 1'b1;
  wire [11:0] index = s_axil_awaddr[13:2];
  wire whole_word = &s_axil_wstrb;
  wire is_coefficient = whole_word && set < SETS[PAGE_BITS-1:0] && index < COEFFICIENTS[11:0];
  wire is_clear = whole_word && !(|page) && index == 12'd15;
  wire is_readable = s_axil_araddr[ADDRESS_BITS-1:2] < READABLE[ADDRESS_BITS-3:0];
  wire unused_bits = ^{s_axil_awaddr[1:0], s_axil_araddr[1:0], s_axil_wdata[31:24]};

  reg clear;
  reg [COUNTERS-1:0] seen;
  reg [32*COUNTERS-1:0] counts;
  wire [32*READABLE-1:0] words = {counts, CONFIG, COEFFICIENTS[31:0], SETS[31:0], VERSION[31:0], ID};

  assign s_axil_wready = s_axil_awready;

  always @(posedge clk) begin
    cfg_set <= set[SET_BITS-1:0];
    cfg_index <= index;
    cfg_data <= s_axil_wdata[23:0];
    if (s_axil_awready) s_axil_bresp <= is_coefficient || is_clear ? OKAY : SLVERR;
    if (s_axil_arready) begin
      s_axil_rdata <= is_readable ? words[32*s_axil_araddr[5:2]+:32] : 32'd0;
      s_axil_rresp <= is_readable ? OKAY : SLVERR;
    end
  end

  // A master holds its request until it is taken, so a ready pulse is always a handshake.
  always @(posedge clk) begin
    if (rst) begin
      s_axil_awready <= 1'b0;
      s_axil_bvalid <= 1'b0;
      s_axil_arready <= 1'b0;
      s_axil_rvalid <= 1'b0;
      cfg_write <= 1'b0;
      clear <= 1'b0;
      seen <= {COUNTERS{1'b0}};
    end else begin
      s_axil_awready <= s_axil_awvalid && s_axil_wvalid && !s_axil_awready && (!s_axil_bvalid || s_axil_bready);
      s_axil_bvalid <= s_axil_awready || (s_axil_bvalid && !s_axil_bready);
      s_axil_arready <= s_axil_arvalid && !s_axil_arready && !s_axil_rvalid;
      s_axil_rvalid <= s_axil_arready || (s_axil_rvalid && !s_axil_rready);
      cfg_write <= s_axil_awready && is_coefficient;
      clear <= s_axil_awready && is_clear;
      seen <= events;
    end
  end

  // Counters 0 and 1 count beats in and out. Clearing them would lose how many are in flight.
  genvar i;
  generate
    for (i = 0; i < COUNTERS; i = i + 1) begin : g_counter
      always @(posedge clk) begin
        if (rst || (clear && i >= 2)) counts[32*i+:32] <= 32'd0;
        else if (seen[i]) counts[32*i+:32] <= counts[32*i+:32] + 1'b1;
      end
    end
  endgenerate
endmodule

`default_nettype wire
