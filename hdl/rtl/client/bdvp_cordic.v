`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// Turns the vector (x, y) by `angle`, which is in turns, with adders alone. The vector grows by 1.64676.
// While `is_measuring`, it is turned onto the x axis instead: `x_out` is then its grown length, and `angle_out` its
// own angle. `is_measuring` acts on all stages at once, so change it only when no vector inside matters.
// Specification: `cordic` in client.py.
// Latency: 13.
module bdvp_cordic (
    input  wire        clk,
    input  wire        is_measuring,
    input  wire [17:0] x,
    input  wire [17:0] y,
    input  wire [17:0] angle,
    output wire [19:0] x_out,
    output wire [19:0] y_out,
    output wire [17:0] angle_out
);
  localparam integer STAGES = 12;
  // atan(2^-i), with stage 0 lowest.
  localparam [18*STAGES-1:0] ARCTANGENTS = {
    18'd20, 18'd41, 18'd81, 18'd163, 18'd326, 18'd652, 18'd1303, 18'd2604, 18'd5188, 18'd10221, 18'd19344, 18'd32768
  };

  genvar i;
  generate
    for (i = 0; i <= STAGES; i = i + 1) begin : g_stage
      wire [57:0] next;
      reg [19:0] u, v;
      reg [17:0] left;
      always @(posedge clk) {u, v, left} <= next;

      if (i == 0) begin : g_half_turn
        // The stages reach a quarter turn each way. Inverting the bits is nearly a half turn, and needs no adder.
        wire flip = is_measuring ? x[17] : angle[17] != angle[16];
        wire [17:0] wanted = is_measuring ? 18'd0 : angle;
        assign next = {{{2{x[17]}}, x, {2{y[17]}}, y} ^ {40{flip}}, wanted[17] ^ flip, wanted[16:0]};
      end else begin : g_turn
        localparam [17:0] ARCTANGENT = ARCTANGENTS[18*(i-1)+:18];
        wire clockwise = is_measuring ? !g_stage[i-1].v[19] : g_stage[i-1].left[17];
        // The highest bit that the shift drops stays, to round the result. Subtracting an inverted term adds
        // it; synthesis makes one LUT per bit of that, and two of an addition.
        wire [20:0] du = $signed({g_stage[i-1].v, 1'b0}) >>> (i - 1);
        wire [20:0] dv = $signed({g_stage[i-1].u, 1'b0}) >>> (i - 1);
        wire [20:0] next_u = {g_stage[i-1].u, 1'b0} - (clockwise ? ~du : du);
        wire [20:0] next_v = {g_stage[i-1].v, 1'b0} - (clockwise ? dv : ~dv);
        wire unused_rounding = next_u[0] ^ next_v[0];
        assign next = {next_u[20:1], next_v[20:1], g_stage[i-1].left - (clockwise ? -ARCTANGENT : ARCTANGENT)};
      end
    end
  endgenerate

  assign {x_out, y_out, angle_out} = {g_stage[STAGES].u, g_stage[STAGES].v, g_stage[STAGES].left};
endmodule

`default_nettype wire
