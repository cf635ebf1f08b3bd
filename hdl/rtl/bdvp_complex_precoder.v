`default_nettype none

// x = P u for a complex P that is handed in, rounded once and saturated. Specification: precoder.py, with each entry z
// standing for the real block [z.I -z.Q; z.Q z.I].
//
// A complex product takes three multipliers, and every sum is exact:
//   x.I = sum (P.I + P.Q) u.I - sum P.Q (u.Q + u.I)
//   x.Q = sum (P.I + P.Q) u.I + sum P.I (u.Q - u.I)
// `u` is [column][I, Q], `weights` [antenna][column][I, Q] and `x` [antenna][I, Q], each from bit 0 up.
// Latency: 7 + clog2(COLUMNS).
module bdvp_complex_precoder #(
    parameter integer COLUMNS           = 4,                          // complex points in u: the streams of all users
    parameter integer ANTENNAS          = 4,                          // transmit antennas
    parameter integer AXIS_BITS         = 1,                          // bits of a symbol on each of I and Q
    parameter integer U_INT_BITS        = 2,                          // integer bits of the point u, sign included
    parameter integer PRECODER_BITS     = 13,                         // width of an entry of P
    parameter integer PRECODER_INT_BITS = 3,                          // integer bits of P, sign included
    parameter integer X_BITS            = 13,                         // width of an antenna's I or Q word
    parameter integer X_INT_BITS        = 3,                          // integer bits of x, sign included
    // Derived.
    parameter integer U_BITS            = U_INT_BITS + AXIS_BITS + 1  // bits in I, and in Q, of a point
) (
    input  wire                                        clk,
    input  wire [                2*COLUMNS*U_BITS-1:0] u,
    input  wire [2*ANTENNAS*COLUMNS*PRECODER_BITS-1:0] weights,
    output wire [               2*ANTENNAS*X_BITS-1:0] x,
    output wire [                      2*ANTENNAS-1:0] saturated
);
  localparam integer SUM_BITS = PRECODER_BITS + U_BITS + 1 + $clog2(COLUMNS);
  localparam integer DROP = PRECODER_BITS - PRECODER_INT_BITS + AXIS_BITS + 1 - (X_BITS - X_INT_BITS);

  reg [COLUMNS*U_BITS-1:0] u_i;
  reg [COLUMNS*(U_BITS+1)-1:0] u_sum, u_difference;

  genvar antenna, column, axis;
  generate
    for (column = 0; column < COLUMNS; column = column + 1) begin : g_point
      wire signed [U_BITS-1:0] i, q;
      assign {q, i} = u[2*column*U_BITS+:2*U_BITS];
      always @(posedge clk) begin
        u_i[column*U_BITS+:U_BITS] <= i;
        u_sum[column*(U_BITS+1)+:U_BITS+1] <= q + i;
        u_difference[column*(U_BITS+1)+:U_BITS+1] <= q - i;
      end
    end

    for (antenna = 0; antenna < ANTENNAS; antenna = antenna + 1) begin : g_antenna
      reg [COLUMNS*PRECODER_BITS-1:0] p_i, p_q;
      reg [COLUMNS*(PRECODER_BITS+1)-1:0] p_sum;
      for (column = 0; column < COLUMNS; column = column + 1) begin : g_weight
        wire signed [PRECODER_BITS-1:0] i, q;
        assign {q, i} = weights[2*(antenna*COLUMNS+column)*PRECODER_BITS+:2*PRECODER_BITS];
        always @(posedge clk) begin
          p_i[column*PRECODER_BITS+:PRECODER_BITS] <= i;
          p_q[column*PRECODER_BITS+:PRECODER_BITS] <= q;
          p_sum[column*(PRECODER_BITS+1)+:PRECODER_BITS+1] <= i + q;
        end
      end

      wire [SUM_BITS-1:0] common;
      bdvp_dot #(
          .TERMS(COLUMNS),
          .A_BITS(PRECODER_BITS + 1),
          .B_BITS(U_BITS),
          .OUT_BITS(SUM_BITS),
          .USE_DSP(1)
      ) common_dot (
          .clk(clk),
          .a  (p_sum),
          .b  (u_i),
          .sum(common)
      );

      for (axis = 0; axis < 2; axis = axis + 1) begin : g_axis
        wire [SUM_BITS-1:0] own;
        reg  [SUM_BITS-1:0] sum;
        bdvp_dot #(
            .TERMS(COLUMNS),
            .A_BITS(PRECODER_BITS),
            .B_BITS(U_BITS + 1),
            .OUT_BITS(SUM_BITS),
            .USE_DSP(1)
        ) own_dot (
            .clk(clk),
            .a  (axis == 0 ? p_q : p_i),
            .b  (axis == 0 ? u_sum : u_difference),
            .sum(own)
        );
        always @(posedge clk) sum <= axis == 0 ? common - own : common + own;
        bdvp_round #(
            .IN_BITS(SUM_BITS),
            .DROP(DROP),
            .OUT_BITS(X_BITS)
        ) round (
            .clk(clk),
            .value(sum),
            .result(x[(2*antenna+axis)*X_BITS+:X_BITS]),
            .saturated(saturated[2*antenna+axis])
        );
      end
    end
  endgenerate
endmodule

`default_nettype wire
