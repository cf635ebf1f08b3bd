`timescale 1ns / 1ps
`default_nettype none
// A memory word that is read as it is written comes out wrong, as it may in a vendor's macro.
`ifndef BDVP_POISON_COLLISIONS
`define BDVP_POISON_COLLISIONS
`endif

// Tests each top in turn. It needs no Python.
// The vector set is ./vectors, or +vectors=FOLDER; +only={{ tops | join(", ") }} leaves the other tops out.
// The last line printed is PASS, or the run ends in $fatal. A run that ends in any other way has not passed.
module bdvp_tb;
  wire [{{ tops | length }}:0] turn;
  assign turn[0] = 1'b1;
{% for name, top in tops.items() %}
{% set own = ports[name] %}
{% set bits = own.values() | map(attribute="bits") | max + 1 %}

  if (1) begin : g_{{ name }}
    wire clk, rst;
    wire [8:0] driven, seen;
    wire [{{ bits - 1 }}:0] word0, word1, word2, word3, word4, word5, word6, word7, word8;
    bdvp_replay #(
        .NAME("{{ name }}"),
        .PATHS({{ 2 + top.paths | length }}),
        .WORD_BITS({{ bits }}),
        .SETS({{ design.sets }}),
        .SET_BITS({{ design.set_bits }}),
        .USER_BITS({{ design.user_bits }}),
        .DATA_BITS({ {%- for n in (8, 7, 6, 5) %}16'd{{ own[n].pins[0].bits if n in own else 0 }}{{ "" if loop.last else ", " }}{% endfor -%} }),
        .WATCHDOG({{ watchdog_clocks(top, design) }})
    ) replay (.start(turn[{{ loop.index0 }}]), .done(turn[{{ loop.index }}]), .*);
    {{ top.module }} {{ name }} (
{% for n, port in own.items() %}
{% set is_sink = n > 0 and n is even %}
{% for pin in port.pins %}
        .{{ pin.name }}(word{{ n }}[{{ pin.lsb }}+:{{ pin.bits }}]),
{% endfor %}
        .{{ port.valid }}({{ "seen" if is_sink else "driven" }}[{{ n }}]),
        .{{ port.ready }}({{ "driven" if is_sink else "seen" }}[{{ n }}]),
{% endfor %}
        .clk(clk),
        .rst(rst)
    );
{% for n in (2, 4, 6, 8) %}
    assign word{{ n }}[{{ bits - 1 }}:{{ own[n].bits if n in own else 0 }}] = 0;
{% endfor %}
  end
{% endfor %}

  reg [8*16-1:0] only;
  initial begin
    if ($value$plusargs("only=%s", only){% for name in tops %} && only != "{{ name }}"{% endfor %})
      $fatal(1, "FAIL at 0 ns: +only takes one of {{ tops | join(", ") }}");
    wait (turn[{{ tops | length }}]);
    #1 $display("PASS");
    $finish;
  end
endmodule

`default_nettype wire
