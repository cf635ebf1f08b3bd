`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// One antenna of the client: corrects its samples, and learns its gain, phase and noise from the pilots.
// Specification: `Antenna` in client.py. The formats are in client_formats.py.
//
// The comments on the ports count clocks from a beat's handshake. Between two OFDM symbols no beat comes, and the CORDIC
// that corrects the samples measures the pilots' sums instead. The estimates change only at `commit`.
module bdvp_antenna #(
    parameter integer ADC_BITS     = 15,  // width of an I or Q sample
    parameter integer ADC_INT_BITS = 6,   // integer bits of a sample, sign included
    parameter integer FFT_BITS     = 6    // log2 of the size of the FFT
) (
    input wire clk,

    input  wire [2*ADC_BITS-1:0] adc,       // 1
    input  wire [          17:0] ramp,      // 3: the angle that undoes the timing on this subcarrier
    output wire [          35:0] z,         // 17: the corrected sample
    input  wire [           1:0] pilot,     // 17
    input  wire                  is_pilot,  // 17
    input  wire                  is_plain,  // 17
    input  wire                  is_upper,  // 17
    output wire                  is_lost,   // 21

    // From the last beat of a symbol.
    input  wire [ 3:0] symbol,
    input  wire        measure,  // 22
    output reg  [17:0] middle,   // 42: the angle that the pilots had at the carrier
    output reg  [17:0] spread,   // 41: that of the upper half of the band, less that of the lower
    input  wire [17:0] advance,  // 63: what the phase moves by, besides its own error in a pilot symbol
    input  wire        commit,   // 64
    input  wire        restart,

    output reg [16:0] gain,
    output reg [17:0] phase,
    output reg [19:0] precision
);
  localparam [3:0] PILOT_SYMBOLS = 4, NOISE_SYMBOL = 3;
  localparam [14:0] STRETCH = 26981;  // u1.14: how much the CORDIC makes a vector grow
  // Clocks from `measure` until the first sum has left the CORDIC.
  localparam integer MEASURE_LATENCY = 17;

  // u4.13: the gain, over STRETCH.
  reg  [16:0] scale;
  wire [35:0] scaled;
  wire [ 2:0] unused_saturated;
  genvar axis;
  generate
    for (axis = 0; axis < 2; axis = axis + 1) begin : g_axis
      reg signed [ADC_BITS+17:0] product;
      always @(posedge clk) product <= $signed(adc[axis*ADC_BITS+:ADC_BITS]) * $signed({1'b0, scale});
      bdvp_round #(
          .IN_BITS(ADC_BITS + 18),
          .DROP(ADC_BITS - ADC_INT_BITS + 13 - 14),
          .OUT_BITS(18)
      ) round (
          .clk(clk),
          .value(product),
          .result(scaled[18*axis+:18]),
          .saturated(unused_saturated[axis])
      );
    end
  endgenerate

  reg is_measuring;
  reg [17:0] turn;
  wire [17:0] sum_x, sum_y, angle;
  wire [19:0] x, y;
  wire unused_fraction = ^y[1:0];
  assign z = {y[19:2], x[19:2]};
  bdvp_cordic cordic (
      .clk(clk),
      .is_measuring(is_measuring),
      .x(is_measuring ? sum_x : scaled[17:0]),
      .y(is_measuring ? sum_y : scaled[35:18]),
      .angle(turn),
      .x_out(x),
      .y_out(y),
      .angle_out(angle)
  );

  wire [28:0] squares;
  wire [ 9:0] count;
  bdvp_pilot_sums #(
      .FFT_BITS(FFT_BITS)
  ) sums (
      .clk(clk),
      .z(z),
      .pilot(pilot),
      .is_pilot(is_pilot),
      .is_plain(is_plain),
      .is_upper(is_upper),
      .symbol(symbol),
      .measure(measure),
      .commit(commit),
      .restart(restart),
      .x(sum_x),
      .y(sum_y),
      .squares(squares),
      .count(count),
      .is_lost(is_lost)
  );

  // Which sum is leaving the CORDIC.
  wire is_lower_sum;
  reg is_upper_sum, is_energy;
  bdvp_delay #(
      .WIDTH (1),
      .CYCLES(MEASURE_LATENCY)
  ) measure_delay (
      .clk(clk),
      .in (measure),
      .out(is_lower_sum)
  );

  reg [19:0] lengths;
  reg [17:0] lower_angle, next_phase;
  reg [33:0] rescaled;
  wire [16:0] ratio;
  wire [17:0] next_scale;
  wire [19:0] next_precision;
  wire [31:0] stretched = scale * STRETCH;
  wire unused_bits = ^{stretched[14:0], next_scale[17]};
  // u5.12: the energy over the mean of the two lengths.
  bdvp_quotient #(
      .BITS(24),
      .QUOTIENT_BITS(17)
  ) gain_quotient (
      .clk(clk),
      .start(is_energy),
      .above({4'd0, x}),
      .below({lengths, 4'd0}),
      .quotient(ratio)
  );
  bdvp_round #(
      .IN_BITS(35),
      .DROP(12),
      .OUT_BITS(18)
  ) round_scale (
      .clk(clk),
      .value({1'b0, rescaled}),
      .result(next_scale),
      .saturated(unused_saturated[2])
  );
  // u16.4: the count over the squares.
  bdvp_quotient #(
      .BITS(29),
      .QUOTIENT_BITS(20)
  ) noise_quotient (
      .clk(clk),
      .start(is_energy),
      .above({15'd0, count, 4'd0}),
      .below(squares),
      .quotient(next_precision)
  );

  always @(posedge clk) begin
    turn <= ramp - phase;
    {is_energy, is_upper_sum} <= {is_upper_sum, is_lower_sum};
    if (is_lower_sum) {lengths, lower_angle} <= {x, angle};
    if (is_upper_sum) {lengths, spread} <= {lengths + x, angle - lower_angle};
    middle <= lower_angle + {spread[17], spread[17:1]};
    next_phase <= phase + advance + (symbol < PILOT_SYMBOLS ? middle : 18'd0);
    rescaled <= scale * ratio;
    gain <= stretched[31:15];

    if (commit || measure) is_measuring <= measure;
    if (commit && restart) begin
      {scale, phase, precision} <= {17'd8192, 18'd0, 20'd0};
    end else if (commit) begin
      phase <= next_phase;
      if (symbol < PILOT_SYMBOLS) scale <= next_scale[16:0];
      if (symbol >= NOISE_SYMBOL) precision <= next_precision;
    end
  end
endmodule

`default_nettype wire
