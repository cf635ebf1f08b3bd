`default_nettype none

// A simple dual-port memory with a registered read. It holds all of bdvp_station's coefficients and its table of
// coefficient sets, so it is the one module to replace with a macro. A macro may start with any contents, and may return
// anything when the word that it reads is written on the same clock: the station uses neither.
// Latency: 1.
module bdvp_ram #(
    parameter integer WIDTH        = 8,  // bits in a word
    parameter integer ADDRESS_BITS = 1   // it holds 2^ADDRESS_BITS words
) (
    input  wire                    clk,
    input  wire                    write,
    input  wire [ADDRESS_BITS-1:0] write_address,
    input  wire [       WIDTH-1:0] write_data,
    input  wire [ADDRESS_BITS-1:0] read_address,
    output reg  [       WIDTH-1:0] read_data
);
  (* no_rw_check *) reg [WIDTH-1:0] words[0:(1<<ADDRESS_BITS)-1];

  always @(posedge clk) begin
    if (write) words[write_address] <= write_data;
    read_data <= words[read_address];
  end
endmodule

`default_nettype wire
