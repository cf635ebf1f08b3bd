// Takes the place of common/bdvp_delay.v on a device without shift-register cells, such as the ECP5. A long delay is a
// ring in RAM, which leaves the flip-flops free. Its addresses need their initial values, so it is not for an ASIC.
module bdvp_delay #(
    parameter integer WIDTH  = 1,
    parameter integer CYCLES = 1
) (
    input  wire             clk,
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
  generate
    if (CYCLES == 0) begin : g_wire
      assign out = in;
    end else if (CYCLES < 10) begin : g_line
      reg [CYCLES*WIDTH-1:0] line;
      always @(posedge clk) line <= {line, in};
      assign out = line[(CYCLES-1)*WIDTH+:WIDTH];
    end else begin : g_ring
      // Three of the clocks are registers: the RAM's own, and one for each way between it and the logic.
      localparam integer LAG = CYCLES - 3;
      localparam integer BITS = $clog2(LAG + 1);
      (* no_rw_check *) reg [WIDTH-1:0] words[0:(1<<BITS)-1];
      reg [BITS-1:0] write_at = LAG, read_at = 0;
      reg [WIDTH-1:0] entering, fetched, leaving;
      always @(posedge clk) begin
        write_at <= write_at + 1'b1;
        read_at <= read_at + 1'b1;
        entering <= in;
        words[write_at] <= entering;
        fetched <= words[read_at];
        leaving <= fetched;
      end
      assign out = leaving;
    end
  endgenerate
endmodule
