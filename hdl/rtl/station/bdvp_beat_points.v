`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// The points of a beat that says what it is, in steps of 1/32. Specification: `beat_points` in packet_beats.py.
//
// `beat` is {kind, each user's modulation, each stream's symbol}. A modulation is the bits on an axis less 1, and one
// above AXIS_BITS stands for that. A symbol is {I label, Q label} in the low bits of its field. Kind 0 is data; any other
// is a pilot, which is 4-QAM. With the kind's upper bit the pilot is plain, and its points are +-1 step.
// Latency: 2.
module bdvp_beat_points #(
    parameter integer USERS     = 2,  // receivers
    parameter integer STREAMS   = 2,  // streams of each
    parameter integer AXIS_BITS = 4   // bits on each of I and Q of the highest modulation
) (
    input  wire                                       clk,
    input  wire [2*USERS*(STREAMS*AXIS_BITS+1)+2-1:0] beat,
    output reg  [              2*USERS*STREAMS*5-1:0] s
);
  localparam integer SYMBOL_BITS = 2 * AXIS_BITS, HIGHEST = AXIS_BITS - 1;

  wire [1:0] kind;
  wire [2*USERS-1:0] modulations;
  wire [USERS*STREAMS*SYMBOL_BITS-1:0] symbols;

  assign {kind, modulations, symbols} = beat;

  // As in bdvp_points, with the label at the top of four bits. The bits below it are ignored.
  function automatic [4:0] axis_point(input reg [3:0] label, input reg [1:0] modulation, input reg is_plain);
    reg [3:0] position;
    begin
      position = label ^ (label >> 1);
      position = position ^ (position >> 2);
      case (modulation)
        2'd0: axis_point = is_plain ? {{4{!position[3]}}, 1'b1} : {!position[3], 4'b1000};
        2'd1: axis_point = {!position[3], position[2], 3'b100};
        2'd2: axis_point = {!position[3], position[2:1], 2'b10};
        default: axis_point = {!position[3], position[2:0], 1'b1};
      endcase
    end
  endfunction

  genvar stream;
  generate
    for (stream = 0; stream < USERS * STREAMS; stream = stream + 1) begin : g_stream
      wire [1:0] asked = |kind ? 2'd0 : modulations[stream/STREAMS*2+:2];
      wire [1:0] modulation = {1'b0, asked} < AXIS_BITS[2:0] ? asked : HIGHEST[1:0];
      wire [7:0] symbol = {{(8 - SYMBOL_BITS) {1'b0}}, symbols[stream*SYMBOL_BITS+:SYMBOL_BITS]};
      wire [7:0] at_top = symbol << {~modulation, 1'b0};
      wire [3:0] q_label = symbol[3:0] << ~modulation;
      wire [3:0] unused_rest = at_top[3:0];
      reg [7:0] labels;
      reg [1:0] held_modulation;
      reg is_plain;
      wire [9:0] point = {
        axis_point(labels[7:4], held_modulation, is_plain), axis_point(labels[3:0], held_modulation, is_plain)
      };
      always @(posedge clk) begin
        {labels, held_modulation, is_plain} <= {q_label, at_top[7:4], modulation, kind[1]};
        s[10*stream+:10] <= point;
      end
    end
  endgenerate
endmodule

`default_nettype wire
