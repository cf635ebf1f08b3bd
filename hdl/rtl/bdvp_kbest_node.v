`default_nettype none

// The near and, with CHILDREN = 2, the far child of one path. Specification: `expand` in kbest.py.
//
// A path is {metric, saturated, integer parts of u}, with the newest level lowest. `centre` is
// c + 1/2, rounded to DISTANCE_BITS fraction bits: its integer part is the integer nearest to c,
// and its fraction is the error plus 1/2. `r` is due one clock after `centre`, and `parent` four.
// Latency from `centre`: 5.
module bdvp_kbest_node #(
    parameter integer CHILDREN        = 2,
    parameter integer KNOWN           = 1,
    parameter integer CENTRE_INT_BITS = 3,
    parameter integer DISTANCE_BITS   = 6,
    parameter integer METRIC_BITS     = 9,
    parameter integer METRIC_INT_BITS = 0,
    parameter integer U_INT_BITS      = 2,
    // Derived.
    parameter integer PARENT_BITS     = METRIC_BITS + 1 + KNOWN * U_INT_BITS,
    parameter integer CHILD_BITS      = PARENT_BITS + U_INT_BITS
) (
    input  wire                                     clk,
    input  wire [CENTRE_INT_BITS+DISTANCE_BITS-1:0] centre,
    input  wire [                DISTANCE_BITS-1:0] r,
    input  wire [                  PARENT_BITS-1:0] parent,
    output reg  [          CHILDREN*CHILD_BITS-1:0] children
);
  localparam integer D = DISTANCE_BITS;
  localparam integer INT = CENTRE_INT_BITS;
  localparam integer METRIC_FRAC = METRIC_BITS - METRIC_INT_BITS;
  localparam integer TAIL_BITS = PARENT_BITS - METRIC_BITS;

  wire [INT-1:0] nearest = centre[D+:INT];
  wire error_negative = !centre[D-1];
  wire [D-1:0] half = {1'b1, {(D - 1) {1'b0}}};

  reg [D-1:0] error_size, near_distance;
  wire [2*D-1:0] product;
  wire [2*D-1:0] rounded = product + {{D{1'b0}}, half};
  wire unused_fraction = ^rounded[D-1:0];

  bdvp_multiply #(.A_BITS(D + 1), .B_BITS(D + 1), .OUT_BITS(2 * D)) multiply (
      .a({1'b0, r}), .b({1'b0, error_size}), .product(product));

  always @(posedge clk) begin
    error_size <= error_negative ? half - centre[D-1:0] : {1'b0, centre[D-2:0]};
    near_distance <= rounded[D+:D];
  end

  genvar child;
  generate
    for (child = 0; child < CHILDREN; child = child + 1) begin : g_child
      reg [INT-1:0] whole;
      reg [D-1:0] distance;
      if (child == 0) begin : g_near
        always @(posedge clk) begin
          whole <= -nearest;
          distance <= near_distance;
        end
      end else begin : g_far
        reg [D-1:0] r_late;
        always @(posedge clk) begin
          whole <= ~nearest + {{(INT - 2) {1'b0}}, error_negative, 1'b0};
          r_late <= r;
          distance <= r_late - near_distance;
        end
      end

      wire negative = whole[INT-1];
      wire overflow = whole[INT-1:U_INT_BITS-1] != {(INT - U_INT_BITS + 1) {negative}};
      wire [U_INT_BITS-1:0] clipped = overflow ? {negative, {(U_INT_BITS - 1) {!negative}}} : whole[U_INT_BITS-1:0];
      wire [U_INT_BITS-1:0] new_whole;
      wire new_saturated;
      bdvp_delay #(.WIDTH(U_INT_BITS + 1), .CYCLES(3)) whole_delay (
          .clk(clk), .in({overflow, clipped}), .out({new_saturated, new_whole}));

      wire [METRIC_FRAC:0] square;
      bdvp_square #(.IN_BITS(D), .FRAC(METRIC_FRAC)) squarer (.clk(clk), .value(distance), .square(square));

      wire [METRIC_BITS:0] metric = {1'b0, parent[TAIL_BITS+:METRIC_BITS]} + {{METRIC_INT_BITS{1'b0}}, square};
      always @(posedge clk)
        children[child*CHILD_BITS+:CHILD_BITS] <= {
          metric[METRIC_BITS-1:0] | {METRIC_BITS{metric[METRIC_BITS]}},
          parent[TAIL_BITS-1:0] | {new_saturated, {(TAIL_BITS - 1) {1'b0}}},
          new_whole
        };
    end
  endgenerate
endmodule

`default_nettype wire
