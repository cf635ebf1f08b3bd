`default_nettype none

// One user's modulo receiver: ADC word times gain, modulo 1, Gray label and LLRs.
// Specification: receiver.py.
//
// In:  ADC words; stream 0 is lowest, with I below Q.
// Out: {LLR saturated, ADC at a rail, LLRs, QAM indices}; the LLRs are in the order of the index bits.
// Coefficients: 0 gain mantissa, 1 gain exponent, 2 LLR scale. `tid` picks the set.
// Latency: 17.
module bdvp_receiver #(
    parameter integer STREAMS = 2,
    parameter integer AXIS_BITS = 1,
    parameter integer ADC_BITS = 14,
    parameter integer ADC_INT_BITS = 5,
    parameter integer GAIN_BITS = 10,
    parameter integer SOFT_BITS = 4,
    parameter integer LLR_BITS = 8,
    parameter integer LLR_INT_BITS = 6,
    parameter integer SET_BITS = 1,
    parameter integer USER_BITS = 4,
    // Derived.
    parameter integer IN_BITS = 2 * STREAMS * ADC_BITS,
    parameter integer OUT_BITS = 2 * STREAMS * AXIS_BITS * (1 + LLR_BITS) + 2
) (
    input wire clk,
    input wire rst,

    input wire cfg_write,
    input wire [SET_BITS-1:0] cfg_set,
    input wire [11:0] cfg_index,
    input wire [23:0] cfg_data,

    input wire [IN_BITS-1:0] s_axis_tdata,
    input wire [SET_BITS-1:0] s_axis_tid,
    input wire [USER_BITS-1:0] s_axis_tuser,
    input wire s_axis_tlast,
    input wire s_axis_tvalid,
    output wire s_axis_tready,

    output wire [OUT_BITS-1:0] m_axis_tdata,
    output wire [SET_BITS-1:0] m_axis_tid,
    output wire [USER_BITS-1:0] m_axis_tuser,
    output wire m_axis_tlast,
    output wire m_axis_tvalid,
    input wire m_axis_tready
);
  localparam integer GAIN_BIAS = 3;
  localparam integer AXES = 2 * STREAMS;
  localparam integer PHASE_BITS = AXIS_BITS + SOFT_BITS;
  // Fraction bits of the product at exponent 0. The modulo discards all above them.
  localparam integer FRAC = ADC_BITS - ADC_INT_BITS + GAIN_BITS + GAIN_BIAS;
  localparam integer PRODUCT_BITS = ADC_BITS + GAIN_BITS;

  reg [IN_BITS-1:0] adc;
  wire [SET_BITS-1:0] exponent_set, scale_set;
  wire [GAIN_BITS-1:0] gain;
  wire [3:0] exponent;
  wire [11:0] scale;
  wire unused_data = ^cfg_data;

  always @(posedge clk) adc <= s_axis_tdata;

  bdvp_delay #(.WIDTH(SET_BITS), .CYCLES(4)) exponent_delay (.clk(clk), .in(s_axis_tid), .out(exponent_set));
  bdvp_delay #(.WIDTH(SET_BITS), .CYCLES(3)) scale_delay (.clk(clk), .in(exponent_set), .out(scale_set));
  bdvp_coefficients #(.BASE(0), .COUNT(1), .WIDTH(GAIN_BITS), .SET_BITS(SET_BITS)) gain_memory (
      .clk(clk), .cfg_write(cfg_write), .cfg_set(cfg_set), .cfg_index(cfg_index),
      .cfg_data(cfg_data[GAIN_BITS-1:0]), .set_index(s_axis_tid), .values(gain));
  bdvp_coefficients #(.BASE(1), .COUNT(1), .WIDTH(4), .SET_BITS(SET_BITS)) exponent_memory (
      .clk(clk), .cfg_write(cfg_write), .cfg_set(cfg_set), .cfg_index(cfg_index),
      .cfg_data(cfg_data[3:0]), .set_index(exponent_set), .values(exponent));
  bdvp_coefficients #(.BASE(2), .COUNT(1), .WIDTH(12), .SET_BITS(SET_BITS)) scale_memory (
      .clk(clk), .cfg_write(cfg_write), .cfg_set(cfg_set), .cfg_index(cfg_index),
      .cfg_data(cfg_data[11:0]), .set_index(scale_set), .values(scale));

  wire [AXES-1:0] at_rail;
  wire [AXES*AXIS_BITS-1:0] labels, symbols, llr_saturated;
  wire [AXES*AXIS_BITS*LLR_BITS-1:0] llrs;
  wire adc_saturated;

  genvar axis, b;
  generate
    for (axis = 0; axis < AXES; axis = axis + 1) begin : g_axis
      // I is the even axis but the upper label.
      localparam integer FIRST_BIT = (axis ^ 1) * AXIS_BITS;
      wire [ADC_BITS-1:0] sample = adc[axis*ADC_BITS+:ADC_BITS];
      assign at_rail[axis] = sample[ADC_BITS-2:0] == {(ADC_BITS - 1) {!sample[ADC_BITS-1]}};

      wire [PRODUCT_BITS-1:0] product;
      bdvp_product #(.A_BITS(ADC_BITS), .B_BITS(GAIN_BITS)) multiply (
          .clk(clk), .a(sample), .b(gain), .product(product));

      wire [GAIN_BIAS+PRODUCT_BITS+PHASE_BITS-1:0] scaled = {{GAIN_BIAS{product[PRODUCT_BITS-1]}}, product, {PHASE_BITS{1'b0}}} << exponent;
      wire unused_scaled = ^scaled;
      reg [PHASE_BITS-1:0] phase;
      // Adding 1/2 modulo 1 flips the top bit.
      always @(posedge clk) phase <= scaled[FRAC+:PHASE_BITS] ^ {1'b1, {(PHASE_BITS - 1) {1'b0}}};

      wire [AXIS_BITS-1:0] position = phase[SOFT_BITS+:AXIS_BITS];
      assign labels[FIRST_BIT+:AXIS_BITS] = position ^ (position >> 1);

      for (b = 0; b < AXIS_BITS; b = b + 1) begin : g_bit
        bdvp_llr #(.BIT(b), .AXIS_BITS(AXIS_BITS), .SOFT_BITS(SOFT_BITS), .LLR_BITS(LLR_BITS), .LLR_INT_BITS(LLR_INT_BITS)) soft_bit (
            .clk(clk), .phase(phase), .scale(scale), .llr(llrs[(FIRST_BIT+b)*LLR_BITS+:LLR_BITS]),
            .saturated(llr_saturated[FIRST_BIT+b]));
      end
    end
  endgenerate

  bdvp_delay #(.WIDTH(1), .CYCLES(14)) rail_delay (.clk(clk), .in(|at_rail), .out(adc_saturated));
  bdvp_delay #(.WIDTH(AXES * AXIS_BITS), .CYCLES(9)) label_delay (.clk(clk), .in(labels), .out(symbols));

  bdvp_stream #(.WIDTH(OUT_BITS), .SIDE_BITS(SET_BITS + USER_BITS + 1), .LATENCY(15)) stream (
      .clk(clk), .rst(rst), .s_valid(s_axis_tvalid), .s_ready(s_axis_tready),
      .s_side({s_axis_tlast, s_axis_tuser, s_axis_tid}), .result({|llr_saturated, adc_saturated, llrs, symbols}),
      .m_valid(m_axis_tvalid), .m_ready(m_axis_tready), .m_data(m_axis_tdata),
      .m_side({m_axis_tlast, m_axis_tuser, m_axis_tid}));
endmodule

`default_nettype wire
