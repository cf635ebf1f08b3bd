`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// One antenna's sums over the pilots of an OFDM symbol, and its noise and lock over the packet.
// Specification: `Antenna` in client.py. The formats are in client_formats.py.
//
// A corrected sample z comes with the flags of its beat. It is in `is_lost` 4 clocks later, and in every sum after 5.
// 4 clocks after `measure`, (x, y) is the mean of z conj(pilot) over the lower half of the band; a clock later that over
// the upper half; and from then on the mean energy. Each includes the prior. `commit` starts the next symbol.
module bdvp_pilot_sums #(
    parameter integer FFT_BITS = 6  // log2 of the size of the FFT
) (
    input wire clk,

    input wire [35:0] z,         // s6.12, I below Q
    input wire [ 1:0] pilot,     // its 4-QAM index
    input wire        is_pilot,  // low also when there is no beat
    input wire        is_plain,
    input wire        is_upper,

    input wire [3:0] symbol,
    input wire       measure,
    input wire       commit,
    input wire       restart,  // with `commit`: the packet is over

    output wire [17:0] x,
    output wire [17:0] y,
    output reg  [28:0] squares,  // u9.20: the squared errors of `count` pilots
    output reg  [ 9:0] count,
    output wire        is_lost
);
  localparam [3:0] PILOT_SYMBOLS = 4, NOISE_SYMBOL = 3;
  localparam [9:0] LOCK_ERROR = 24;  // 3/32

  // The pilot as it was sent, s6.3, is the known point plus the nearest perturbation. The error, s0.12, is the rest.
  genvar axis;
  generate
    for (axis = 0; axis < 2; axis = axis + 1) begin : g_axis
      wire is_positive = pilot[1-axis];
      wire [7:0] quarters = z[18*axis+10+:8];
      wire [1:0] beside = quarters[1:0] + {is_positive, 1'b1};
      wire [7:0] nearest = quarters - {{6{beside[1]}}, beside};
      reg signed [17:0] sample;
      reg signed [8:0] sent;
      reg signed [11:0] error;
      reg signed [17:0] sent_square;
      reg signed [23:0] error_square;
      always @(posedge clk) begin
        if (is_pilot) begin
          sample <= z[18*axis+:18];
          sent   <= is_plain ? {{8{!is_positive}}, 1'b1} : {nearest, 1'b0};
          error  <= is_plain ? 12'd0 : {beside, z[18*axis+:10]};
        end
        sent_square  <= sent * sent;
        error_square <= error * error;
      end
    end
  endgenerate

  reg signed [26:0] ii, qq, qi, iq;
  reg [27:0] real_part, imaginary_part;
  reg [17:0] sent_square;
  reg [19:0] square;
  reg [26:0] energy_part;
  wire [23:0] exact_square = g_axis[0].error_square + g_axis[1].error_square;
  wire unused_square = ^exact_square[3:0];
  // Bit n is about the beat of n + 1 clocks ago.
  reg [3:0] was_pilot;
  reg [2:0] was_upper;
  reg [1:0] was_measure;

  always @(posedge clk) begin
    was_pilot <= {was_pilot[2:0], is_pilot};
    was_upper <= {was_upper[1:0], is_upper};
    was_measure <= {was_measure[0], measure};
    ii <= g_axis[0].sample * g_axis[0].sent;
    qq <= g_axis[1].sample * g_axis[1].sent;
    qi <= g_axis[1].sample * g_axis[0].sent;
    iq <= g_axis[0].sample * g_axis[1].sent;
    real_part <= ii + qq;
    imaginary_part <= qi - iq;
    sent_square <= g_axis[0].sent_square + g_axis[1].sent_square;
    square <= exact_square[23:4];
    energy_part <= {sent_square, 9'd0} - {12'd0, square[19:5]};
  end

  // All s15.15.
  reg [29:0] lower_real, lower_imaginary, upper_real, upper_imaginary, energy;
  wire [29:0] real_term = {{2{real_part[27]}}, real_part};
  wire [29:0] imaginary_term = {{2{imaginary_part[27]}}, imaginary_part};
  always @(posedge clk) begin
    if (commit) begin
      {lower_real, lower_imaginary, upper_real, upper_imaginary, energy} <= 150'd0;
    end else begin
      if (was_pilot[2] && !was_upper[2])
        {lower_real, lower_imaginary} <= {lower_real + real_term, lower_imaginary + imaginary_term};
      if (was_pilot[2] && was_upper[2])
        {upper_real, upper_imaginary} <= {upper_real + real_term, upper_imaginary + imaginary_term};
      if (was_pilot[3]) energy <= energy + {{3{energy_part[26]}}, energy_part};
    end
  end

  // u1.8: the most by which a run of the latest pilots passes LOCK_ERROR each. It stops when it reaches 1.
  reg  [8:0] excess;
  wire [9:0] next_excess = {1'b0, excess} + {2'd0, square[19:12]} - LOCK_ERROR;
  assign is_lost = excess[8];
  always @(posedge clk) begin
    if (commit && restart) begin
      {squares, count, excess} <= 48'd0;
    end else if (commit && count[9]) begin
      {squares, count} <= {squares >> 1, count >> 1};
    end else if (was_pilot[2] && symbol >= NOISE_SYMBOL) begin
      {squares, count} <= {squares + {9'd0, square}, count + 1'b1};
      if (!is_lost) excess <= next_excess[9] ? 9'd0 : next_excess[8:0];
    end
  end

  // A mean is s4.14, and its sum over half the FFT's size. That drops FFT_BITS bits.
  reg signed [17:0] prior;
  reg [29:0] chosen_x, chosen_y, total_x, total_y;
  wire [1:0] unused_saturated;
  always @(posedge clk) begin
    if (measure) {chosen_x, chosen_y} <= {lower_real, lower_imaginary};
    else if (was_measure[0]) {chosen_x, chosen_y} <= {upper_real, upper_imaginary};
    else if (was_measure[1]) {chosen_x, chosen_y} <= {energy[29], energy[29:1], 30'd0};
    total_x <= chosen_x + {{(12 - FFT_BITS) {prior[17]}}, prior, {FFT_BITS{1'b0}}};
    total_y <= chosen_y;
    if (commit && restart) prior <= 18'sd0;
    else if (commit && symbol < PILOT_SYMBOLS) prior <= $signed(x) >>> (symbol[1] ? symbol[1:0] : 2'd0);
  end
  bdvp_round #(
      .IN_BITS(30),
      .DROP(FFT_BITS),
      .OUT_BITS(18)
  ) round_x (
      .clk(clk),
      .value(total_x),
      .result(x),
      .saturated(unused_saturated[0])
  );
  bdvp_round #(
      .IN_BITS(30),
      .DROP(FFT_BITS),
      .OUT_BITS(18)
  ) round_y (
      .clk(clk),
      .value(total_y),
      .result(y),
      .saturated(unused_saturated[1])
  );
endmodule

`default_nettype wire
