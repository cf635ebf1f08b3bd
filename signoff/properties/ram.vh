// Takes the place of bdvp_ram in a proof: the worst macro that its header allows.
module bdvp_ram #(
    parameter integer WIDTH = 8,
    parameter integer ADDRESS_BITS = 1
) (
    input wire clk,
    input wire write,
    input wire [ADDRESS_BITS-1:0] write_address,
    input wire [WIDTH-1:0] write_data,
    input wire [ADDRESS_BITS-1:0] read_address,
    output reg [WIDTH-1:0] read_data
);
  (* anyseq *) wire [WIDTH-1:0] anything;
  reg [(WIDTH<<ADDRESS_BITS)-1:0] words;

  always @(posedge clk) begin
    if (write) words[write_address*WIDTH+:WIDTH] <= write_data;
    read_data <= write && write_address == read_address ? anything : words[read_address*WIDTH+:WIDTH];
  end
endmodule
