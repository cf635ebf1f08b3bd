`default_nettype none

// bdvp_station's path from symbols to antenna words, with its coefficient sets: one pipeline that never stalls, fed by
// bdvp_order.
//
// In:  bdvp_mapper's word.
// Out: {unwritten, x saturated, metric saturated, u saturated, antenna words}. Only the first is set, and the words are
//      zero, if the vector's coefficient set has had no channel.
// The channel ports are bdvp_order's. On `store`, `coefficients` is written to `prepared_set`; it is {P, r, mu, T^-1}, the
// low part of bdvp_prepare's word.
// Latency: 6 + PIPELINE_LATENCY.
module bdvp_transmit #(
    parameter integer LATTICES = 2,  // searches that run side by side
    parameter integer LEVELS = 4,  // levels of one search: two for each of its streams
    parameter integer ANTENNAS = 4,  // transmit antennas
    parameter integer AXIS_BITS = 1,  // bits of a symbol on each of I and Q
    parameter integer SURVIVORS = 4,  // paths that the search keeps at each level
    parameter integer MU_BITS = 5,  // width of the feedback coefficient mu
    parameter integer DISTANCE_BITS = 6,  // width of the weight r, the error and the distance
    parameter integer METRIC_BITS = 9,  // width of a path metric
    parameter integer METRIC_INT_BITS = 0,  // integer bits of the metric
    parameter integer U_INT_BITS = 2,  // integer bits of the point u, sign included
    parameter integer PRECODER_BITS = 13,  // width of an entry of P
    parameter integer PRECODER_INT_BITS = 3,  // integer bits of P, sign included
    parameter integer X_BITS = 13,  // width of an antenna's I or Q word
    parameter integer X_INT_BITS = 3,  // integer bits of x, sign included
    parameter integer SET_BITS = 1,  // width of a coefficient set's index
    parameter integer USER_BITS = 4,  // width of tuser
    // Derived.
    parameter integer AXES = LATTICES * LEVELS,  // real levels in all
    parameter integer T_INVERSE_BITS = AXES * LEVELS / 2 * (AXIS_BITS + 1),  // bits in all of T^-1
    parameter integer SEARCH_BITS = AXES / 2 * ((LEVELS / 2 - 1) * MU_BITS + DISTANCE_BITS),  // in all of mu and r
    parameter integer WEIGHT_BITS = ANTENNAS * AXES * PRECODER_BITS,  // in all of P
    parameter integer OUT_BITS = 2 * ANTENNAS * X_BITS + 4  // in the output word
) (
    input wire clk,
    input wire rst,

    input wire channel_accepted,
    input wire [SET_BITS-1:0] channel_set,
    output wire channel_room,
    input wire prepared,
    input wire [SET_BITS-1:0] prepared_set,
    input wire [WEIGHT_BITS+SEARCH_BITS+T_INVERSE_BITS-1:0] coefficients,
    output wire store,

    input wire [AXES*AXIS_BITS-1:0] s_axis_tdata,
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
  localparam integer T_BITS = AXIS_BITS + 1;
  localparam integer LATTICE_BITS = SEARCH_BITS + T_INVERSE_BITS;
  // Clocks through a bdvp_kbest_step, after its feedback sums.
  localparam integer EXPAND_LATENCY = 6, SELECT_LATENCY = 3;

  // The latency of bdvp_complex_search: at each level its feedback sums, its children, and their selection.
  function automatic integer search_latency(input integer levels);
    integer known;
    begin
      search_latency = 0;
      for (known = 0; known < levels; known = known + 1) begin
        if (known >= 2) search_latency = search_latency + 1 + $clog2(known / 2 * 2);
        search_latency = search_latency + EXPAND_LATENCY;
        if (SURVIVORS > 1 && (known == levels - 1 || 2 << known > SURVIVORS))
          search_latency = search_latency + SELECT_LATENCY;
      end
    end
  endfunction

  // A block RAM's output is slow, so a register follows it.
  localparam integer READ_LATENCY = 2;
  localparam integer POINT_LATENCY = 1;
  localparam integer MAPPER_DOT_LATENCY = 1 + $clog2(LEVELS);
  localparam integer PRE_ADD_LATENCY = 1, POST_ADD_LATENCY = 1, ROUND_LATENCY = 2, RESULT_LATENCY = 1;
  localparam integer DSP_DOT_LATENCY = 3 + $clog2(AXES / 2);
  localparam integer PRECODER_LATENCY = PRE_ADD_LATENCY + DSP_DOT_LATENCY + POST_ADD_LATENCY + ROUND_LATENCY;
  // Clocks from the vector's start to u, and to the result.
  localparam integer U_DUE = READ_LATENCY + MAPPER_DOT_LATENCY + search_latency(LEVELS);
  localparam integer PIPELINE_LATENCY = U_DUE + PRECODER_LATENCY + RESULT_LATENCY;

  wire start_valid, start_ready, start_written, start_tlast;
  wire [ SET_BITS-1:0] start_set;
  wire [USER_BITS-1:0] start_tuser;
  wire [AXES*AXIS_BITS-1:0] start_symbols, symbols;

  bdvp_order #(
      .SET_BITS(SET_BITS),
      .WIDTH(1 + USER_BITS + AXES * AXIS_BITS),
      .READ_CLOCKS(U_DUE - READ_LATENCY)
  ) order (
      .clk(clk),
      .rst(rst),
      .channel_accepted(channel_accepted),
      .channel_set(channel_set),
      .channel_room(channel_room),
      .prepared(prepared),
      .store(store),
      .s_valid(s_axis_tvalid),
      .s_ready(s_axis_tready),
      .s_set(s_axis_tid),
      .s_data({s_axis_tlast, s_axis_tuser, s_axis_tdata}),
      .m_valid(start_valid),
      .m_ready(start_ready),
      .m_set(start_set),
      .m_data({start_tlast, start_tuser, start_symbols}),
      .m_written(start_written)
  );

  // Two memories, because P is most of the bits and is needed last: reading it late saves delaying it.
  wire [SET_BITS-1:0] weight_set;
  wire [LATTICE_BITS-1:0] lattice_word;
  wire [WEIGHT_BITS-1:0] weight_word;
  reg [T_INVERSE_BITS-1:0] t_inverse;
  reg [SEARCH_BITS-1:0] r_and_mu;
  reg [WEIGHT_BITS-1:0] weights;

  bdvp_ram #(
      .WIDTH(LATTICE_BITS),
      .ADDRESS_BITS(SET_BITS)
  ) lattice_memory (
      .clk(clk),
      .write(store),
      .write_address(prepared_set),
      .write_data(coefficients[LATTICE_BITS-1:0]),
      .read_address(start_set),
      .read_data(lattice_word)
  );
  bdvp_delay #(
      .WIDTH (SET_BITS),
      .CYCLES(U_DUE - READ_LATENCY)
  ) set_delay (
      .clk(clk),
      .in (start_set),
      .out(weight_set)
  );
  bdvp_ram #(
      .WIDTH(WEIGHT_BITS),
      .ADDRESS_BITS(SET_BITS)
  ) weight_memory (
      .clk(clk),
      .write(store),
      .write_address(prepared_set),
      .write_data(coefficients[LATTICE_BITS+:WEIGHT_BITS]),
      .read_address(weight_set),
      .read_data(weight_word)
  );

  always @(posedge clk) begin
    {r_and_mu, t_inverse} <= lattice_word;
    weights <= weight_word;
  end

  wire [AXES*T_BITS-1:0] t;
  wire [AXES*(U_INT_BITS+T_BITS)-1:0] u;
  wire [LATTICES*METRIC_BITS-1:0] metric;
  wire [LATTICES-1:0] u_saturated, metric_saturated;
  wire [2*ANTENNAS*X_BITS-1:0] x;
  wire [2*ANTENNAS-1:0] x_saturated;

  bdvp_delay #(
      .WIDTH (AXES * AXIS_BITS),
      .CYCLES(READ_LATENCY - POINT_LATENCY)
  ) symbol_delay (
      .clk(clk),
      .in (start_symbols),
      .out(symbols)
  );

  bdvp_complex_mapper #(
      .LATTICES (LATTICES),
      .LEVELS   (LEVELS),
      .AXIS_BITS(AXIS_BITS)
  ) mapper (
      .clk(clk),
      .symbols(symbols),
      .t_inverse(t_inverse),
      .t(t)
  );

  bdvp_complex_search #(
      .LATTICES(LATTICES),
      .LEVELS(LEVELS),
      .T_BITS(T_BITS),
      .SURVIVORS(SURVIVORS),
      .MU_BITS(MU_BITS),
      .DISTANCE_BITS(DISTANCE_BITS),
      .METRIC_BITS(METRIC_BITS),
      .METRIC_INT_BITS(METRIC_INT_BITS),
      .U_INT_BITS(U_INT_BITS),
      .LEAD(MAPPER_DOT_LATENCY)
  ) search (
      .clk(clk),
      .coefficients(r_and_mu),
      .t(t),
      .u(u),
      .metric(metric),
      .saturated(u_saturated)
  );

  bdvp_complex_precoder #(
      .COLUMNS(AXES / 2),
      .ANTENNAS(ANTENNAS),
      .AXIS_BITS(AXIS_BITS),
      .U_INT_BITS(U_INT_BITS),
      .PRECODER_BITS(PRECODER_BITS),
      .PRECODER_INT_BITS(PRECODER_INT_BITS),
      .X_BITS(X_BITS),
      .X_INT_BITS(X_INT_BITS)
  ) precoder (
      .clk(clk),
      .u(u),
      .weights(weights),
      .x(x),
      .saturated(x_saturated)
  );

  genvar lattice;
  generate
    for (lattice = 0; lattice < LATTICES; lattice = lattice + 1) begin : g_lattice
      assign metric_saturated[lattice] = &metric[lattice*METRIC_BITS+:METRIC_BITS];
    end
  endgenerate

  wire unwritten;
  wire [1:0] search_flags;
  reg [OUT_BITS-1:0] result;

  bdvp_delay #(
      .WIDTH (1),
      .CYCLES(U_DUE + PRECODER_LATENCY)
  ) unwritten_delay (
      .clk(clk),
      .in (!start_written),
      .out(unwritten)
  );
  bdvp_delay #(
      .WIDTH (2),
      .CYCLES(PRECODER_LATENCY)
  ) flag_delay (
      .clk(clk),
      .in ({|metric_saturated, |u_saturated}),
      .out(search_flags)
  );

  // The memories have no reset, so whatever was computed from an unwritten coefficient set is dropped here.
  always @(posedge clk) result <= unwritten ? {1'b1, {(OUT_BITS - 1) {1'b0}}} : {1'b0, |x_saturated, search_flags, x};

  bdvp_stream #(
      .WIDTH(OUT_BITS),
      .SIDE_BITS(SET_BITS + USER_BITS + 1),
      .LATENCY(PIPELINE_LATENCY)
  ) stream (
      .clk(clk),
      .rst(rst),
      .s_valid(start_valid),
      .s_ready(start_ready),
      .s_side({start_tlast, start_tuser, start_set}),
      .result(result),
      .m_valid(m_axis_tvalid),
      .m_ready(m_axis_tready),
      .m_data(m_axis_tdata),
      .m_side({m_axis_tlast, m_axis_tuser, m_axis_tid})
  );
endmodule

`default_nettype wire
