`default_nettype none

// Gives AXI4-Stream handshakes to a pipeline that never stalls.
//
// The pipeline samples its input on every clock and shows the answer on `result` LATENCY clocks
// later. A beat is accepted only when a place in the ring buffer is free for its answer, so
// backpressure needs no clock enable, and `s_ready` comes straight from a register. `s_side` waits
// in the same ring and leaves with its beat.
// Latency: LATENCY + 2, with LATENCY >= 2.
module bdvp_stream #(
    parameter integer WIDTH     = 8,
    parameter integer SIDE_BITS = 2,
    parameter integer LATENCY   = 4
) (
    input  wire                 clk,
    input  wire                 rst,
    input  wire                 s_valid,
    output reg                  s_ready,
    input  wire [SIDE_BITS-1:0] s_side,
    input  wire [    WIDTH-1:0] result,
    output reg                  m_valid,
    input  wire                 m_ready,
    output reg  [    WIDTH-1:0] m_data,
    output reg  [SIDE_BITS-1:0] m_side
);
  // Full rate keeps LATENCY + 1 places busy, and the registered `s_ready` needs two more.
  localparam integer BITS = $clog2(LATENCY + 3);

  (* ram_style = "distributed" *) reg [WIDTH-1:0] results[0:(1<<BITS)-1];
  (* ram_style = "distributed" *) reg [SIDE_BITS-1:0] sides[0:(1<<BITS)-1];
  reg [LATENCY-1:0] in_flight;
  reg [BITS:0] accepted, finished, sent;

  wire accept = s_valid && s_ready;
  wire finish = in_flight[LATENCY-1];
  wire advance = !m_valid || m_ready;
  wire waiting = finished != sent;
  wire [BITS:0] used = accepted - sent;

  always @(posedge clk) begin
    if (accept) sides[accepted[BITS-1:0]] <= s_side;
    if (finish) results[finished[BITS-1:0]] <= result;
    if (advance) begin
      m_data <= results[sent[BITS-1:0]];
      m_side <= sides[sent[BITS-1:0]];
    end
  end

  always @(posedge clk) begin
    if (rst) begin
      s_ready <= 1'b0;
      m_valid <= 1'b0;
      in_flight <= {LATENCY{1'b0}};
      accepted <= {(BITS + 1) {1'b0}};
      finished <= {(BITS + 1) {1'b0}};
      sent <= {(BITS + 1) {1'b0}};
    end else begin
      s_ready <= !used[BITS] && !(&used[BITS-1:0]);
      in_flight <= {in_flight[LATENCY-2:0], accept};
      if (accept) accepted <= accepted + 1'b1;
      if (finish) finished <= finished + 1'b1;
      if (advance) m_valid <= waiting;
      if (advance && waiting) sent <= sent + 1'b1;
    end
  end
endmodule

`default_nettype wire
