`default_nettype none

// COUNT coefficients of each set, at indices BASE and up. Coefficient 0 is in the low bits of
// `values`. Writing one set does not disturb the reading of another. There is no reset.
// Latency from `set_index`: 1.
module bdvp_coefficients #(
    parameter integer BASE     = 0,
    parameter integer COUNT    = 4,
    parameter integer WIDTH    = 8,
    parameter integer SET_BITS = 1
) (
    input  wire                   clk,
    input  wire                   cfg_write,
    input  wire [   SET_BITS-1:0] cfg_set,
    input  wire [           11:0] cfg_index,
    input  wire [      WIDTH-1:0] cfg_data,
    input  wire [   SET_BITS-1:0] set_index,
    output reg  [COUNT*WIDTH-1:0] values
);
  genvar i;
  generate
    for (i = 0; i < COUNT; i = i + 1) begin : g_coefficient
      localparam integer INDEX = BASE + i;
      reg [WIDTH-1:0] sets[0:(1<<SET_BITS)-1];
      wire selected = cfg_write && cfg_index == INDEX[11:0];
      always @(posedge clk) begin
        if (selected) sets[cfg_set] <= cfg_data;
        values[i*WIDTH+:WIDTH] <= sets[set_index];
      end
    end
  endgenerate
endmodule

`default_nettype wire
