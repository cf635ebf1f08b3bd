`ifndef VERILATOR
`timescale 1ns / 1ps
`endif  // verilator lint_off TIMESCALEMOD
`default_nettype none

// Channel preparation: from H to the transmitter's coefficients and the receivers' gains. Specification: prepare.py.
//
// In:  one channel in a beat: H[row][antenna], with I below Q. `regularisation` and `snr` are read with each beat.
// Out: one coefficient set in a beat, in the order of the channels. From bit 0 up: T^-1[lattice][level][stream],
//      mu[lattice][pair of levels], r[lattice][level], P[antenna][level of each lattice], then the gain, its exponent
//      and the LLR scale of each user, then the status. All up to P, except r, are complex.
// Status: bit 0, a word of H is at a rail; bit 1, H is singular, and all else is 0; bit 2, the reduction is
//      unfinished; bit 3, a row, P or the gain saturated.
// `tid`, `tuser` and `tlast` come out again with their channel.
//
// One data path does a step in each clock: it reads rows, takes an inner product, makes a scalar c of it, and writes
// a + c * b. A step takes up to 32 clocks, so 32 threads take turns, each with a lattice of its own. The time does not
// depend on the channel: for a schedule of S steps, LATTICES * S clocks per channel, and a latency of about 32 S.
module bdvp_prepare #(
    parameter integer USERS = 2,  // receivers
    parameter integer STREAMS = 2,  // streams of each user
    parameter integer ANTENNAS = 4,  // transmit antennas; from USERS * STREAMS to 16
    parameter integer JOINT = 0,  // 1 for one lattice of all users' streams, at most 8; 0 for one per user
    parameter integer MMSE = 0,  // 1 for the MMSE criterion, 0 for zero forcing
    parameter integer AXIS_BITS = 1,  // bits of a QAM symbol on each of I and Q
    parameter integer SET_BITS = 1,  // bits in `tid`
    parameter integer USER_BITS = 4,  // bits in `tuser`
    parameter integer CHANNEL_BITS = 16,  // bits in I or Q of H, of which 3 are integer bits; 8 to 18
    parameter integer ROW_BITS = 18,  // bits in I or Q of a row's entry, of which 4 are integer bits; 12 to 18
    parameter integer SWEEPS = 3,  // sweeps of the lattice reduction; 1 to 16
    parameter integer POWER_SCALE = 683,  // sets the mean power, which falls as this rises; 1 to 4095
    parameter integer MU_BITS = 5,  // bits in I or Q of mu
    parameter integer DISTANCE_BITS = 6,  // bits in r
    parameter integer PRECODER_BITS = 13,  // bits in I or Q of P
    parameter integer PRECODER_INT_BITS = 3,  // its integer bits, with the sign
    parameter integer GAIN_BITS = 10,  // bits in the mantissa of the receivers' gain
    // Derived.
    parameter integer OWN = JOINT != 0 ? USERS * STREAMS : STREAMS,  // streams in a lattice
    parameter integer IN_BITS = 2 * USERS * STREAMS * ANTENNAS * CHANNEL_BITS,  // bits in the input word
    // Bits in the output word.
    parameter integer OUT_BITS = USERS * (GAIN_BITS + 16) + 4 + USERS * STREAMS *
        (2 * OWN * (AXIS_BITS + 1) + (OWN - 1) * MU_BITS + DISTANCE_BITS + 2 * ANTENNAS * PRECODER_BITS)
) (
    input wire clk,
    input wire rst,

    input wire [16:0] regularisation,  // u3.14: the root of STREAMS times the noise variance; only for MMSE
    input wire [31:0] snr,  // u24.8: one over the noise variance; only for the LLR scale

    input wire [IN_BITS-1:0] s_axis_tdata,
    input wire [SET_BITS-1:0] s_axis_tid,
    input wire [USER_BITS-1:0] s_axis_tuser,
    input wire s_axis_tlast,
    input wire s_axis_tvalid,
    output reg s_axis_tready,

    output wire [OUT_BITS-1:0] m_axis_tdata,
    output reg [SET_BITS-1:0] m_axis_tid,
    output reg [USER_BITS-1:0] m_axis_tuser,
    output reg m_axis_tlast,
    output wire m_axis_tvalid,
    input wire m_axis_tready
);
  localparam integer ALL_STREAMS = USERS * STREAMS;
  localparam integer LATTICES = ALL_STREAMS / OWN;
  localparam integer ENTRIES = ANTENNAS + (MMSE != 0 ? OWN : 0);
  localparam integer GRID_BITS = AXIS_BITS + 1;
  localparam integer CHANNEL_FRAC = CHANNEL_BITS - 3;
  localparam integer ROW_FRAC = ROW_BITS - 4;
  // A row shorter than 2^-SINGULAR_FRAC, four steps of H or eight of a row, is only rounding noise.
  localparam integer SINGULAR_FRAC = CHANNEL_FRAC < ROW_FRAC ? CHANNEL_FRAC - 2 : ROW_FRAC - 3;
  localparam integer SNR_FRAC = 8;
  localparam integer C_BITS = 18;
  localparam integer SCALAR_BITS = 26;
  localparam integer ANTENNA_BITS = 2 * ANTENNAS * ROW_BITS;
  localparam integer ENTRY_BITS = 2 * ENTRIES * ROW_BITS;
  localparam integer TRANSFORM_BITS = 2 * OWN * GRID_BITS;
  localparam integer WIDTH = ENTRY_BITS + TRANSFORM_BITS;
  localparam integer SUM_BITS = 2 * ROW_BITS + 1 + $clog2(ENTRIES) + $clog2(OWN);

  localparam integer THREAD_BITS = 5;
  localparam integer THREADS = 1 << THREAD_BITS;
  localparam integer SLOT_BITS = 5;
  localparam integer LATTICE_BITS = LATTICES > 1 ? $clog2(LATTICES) : 1;
  localparam integer STREAM_BITS = ALL_STREAMS > 1 ? $clog2(ALL_STREAMS) : 1;
  localparam integer GROUP_ROWS = LATTICES > 1 ? ALL_STREAMS - OWN : OWN;
  localparam integer INDEX_BITS = GROUP_ROWS > 4 ? $clog2(GROUP_ROWS) : 2;
  localparam integer ADDRESS_BITS = THREAD_BITS + 2 + INDEX_BITS;

  // Clocks from a step's issue to each point of the data path. A signal's suffix names its point.
  // With the longest rows AT_END is 31, so a row is written before its thread's next step reads it.
  localparam integer MEMORY_LATENCY = 2;
  localparam integer DOT_LATENCY = 5 + $clog2(ENTRIES);
  localparam integer SCALAR_LATENCY = 11;
  localparam integer UPDATE_LATENCY = 8;
  localparam integer UPDATE_A_STAGE = 5;
  localparam integer AT_READ = MEMORY_LATENCY;
  localparam integer AT_HELD = AT_READ + 1;
  localparam integer AT_SCALAR = AT_READ + DOT_LATENCY;
  localparam integer AT_UPDATE = AT_SCALAR + SCALAR_LATENCY;
  localparam integer AT_END = AT_UPDATE + UPDATE_LATENCY;

  // A module that does not exist stops elaboration in every tool, and its name says why.
  generate
    if (USERS < 1 || USERS > 4 || STREAMS < 1 || STREAMS > 4 || OWN > 8) begin : g_bad_size
      bdvp_error_needs_1_to_4_users_and_streams_and_at_most_8_streams_per_lattice error ();
    end
    if (ANTENNAS < ALL_STREAMS || ANTENNAS > 16) begin : g_bad_antennas
      bdvp_error_needs_an_antenna_per_stream_and_at_most_16 error ();
    end
    if (JOINT < 0 || JOINT > 1) begin : g_bad_joint
      bdvp_error_JOINT_must_be_0_to_1 error ();
    end
    if (MMSE < 0 || MMSE > 1) begin : g_bad_mmse
      bdvp_error_MMSE_must_be_0_to_1 error ();
    end
    if (AXIS_BITS < 1 || AXIS_BITS > 4) begin : g_bad_axis_bits
      bdvp_error_AXIS_BITS_must_be_1_to_4 error ();
    end
    if (SET_BITS < 1 || SET_BITS > 12) begin : g_bad_set_bits
      bdvp_error_SET_BITS_must_be_1_to_12 error ();
    end
    if (USER_BITS < 1 || USER_BITS > 64) begin : g_bad_user_bits
      bdvp_error_USER_BITS_must_be_1_to_64 error ();
    end
    if (CHANNEL_BITS < 8 || CHANNEL_BITS > 18) begin : g_bad_channel_bits
      bdvp_error_CHANNEL_BITS_must_be_8_to_18 error ();
    end
    if (ROW_BITS < 12 || ROW_BITS > 18) begin : g_bad_row_bits
      bdvp_error_ROW_BITS_must_be_12_to_18 error ();
    end
    if (SWEEPS < 1 || SWEEPS > 16) begin : g_bad_sweeps
      bdvp_error_SWEEPS_must_be_1_to_16 error ();
    end
    if (POWER_SCALE < 1 || POWER_SCALE > 4095) begin : g_bad_power_scale
      bdvp_error_POWER_SCALE_must_be_1_to_4095 error ();
    end
    if (MU_BITS < 2 || MU_BITS > 12) begin : g_bad_mu_bits
      bdvp_error_MU_BITS_must_be_2_to_12 error ();
    end
    if (DISTANCE_BITS < 3 || DISTANCE_BITS > 10) begin : g_bad_distance_bits
      bdvp_error_DISTANCE_BITS_must_be_3_to_10 error ();
    end
    if (PRECODER_BITS < 4 || PRECODER_BITS > 24) begin : g_bad_precoder_bits
      bdvp_error_PRECODER_BITS_must_be_4_to_24 error ();
    end
    if (GAIN_BITS < 3 || GAIN_BITS > 16) begin : g_bad_gain_bits
      bdvp_error_GAIN_BITS_must_be_3_to_16 error ();
    end
    if (PRECODER_INT_BITS < 1 || PRECODER_INT_BITS > 6 ||
        PRECODER_INT_BITS > PRECODER_BITS) begin : g_bad_precoder_int_bits
      bdvp_error_PRECODER_INT_BITS_must_be_1_to_6_and_at_most_PRECODER_BITS error ();
    end
    if (OWN != (JOINT != 0 ? USERS * STREAMS : STREAMS)) begin : g_stale_own
      bdvp_error_OWN_is_derived_and_disagrees_with_its_sources error ();
    end
    if (IN_BITS != 2 * USERS * STREAMS * ANTENNAS * CHANNEL_BITS) begin : g_stale_in_bits
      bdvp_error_IN_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
    if (OUT_BITS != USERS * (GAIN_BITS + 16) + 4 + USERS * STREAMS *
        (2 * OWN * (AXIS_BITS + 1) + (OWN - 1) * MU_BITS + DISTANCE_BITS + 2 * ANTENNAS * PRECODER_BITS)) begin
        : g_stale_out_bits
      bdvp_error_OUT_BITS_is_derived_and_disagrees_with_its_sources error ();
    end
  endgenerate

  // ---- A channel holds its slot in the rings from its input beat until its output beat is loaded.

  reg [SLOT_BITS:0] accepted;
  wire [SLOT_BITS:0] sent;
  wire sends;
  wire accept = s_axis_tvalid && s_axis_tready;
  wire [SLOT_BITS:0] used = accepted - sent;
  (* ram_style = "distributed", ramstyle = "MLAB, no_rw_check" *) reg [SET_BITS+USER_BITS:0] sides[0:(1<<SLOT_BITS)-1];
  (* ram_style = "distributed", ramstyle = "MLAB, no_rw_check" *) reg [31:0] snrs[0:(1<<SLOT_BITS)-1];

  always @(posedge clk) begin
    // The free slot is written until a beat takes it, which keeps `accept` away from the rings' many write enables.
    if (s_axis_tready) begin
      sides[accepted[SLOT_BITS-1:0]] <= {s_axis_tid, s_axis_tuser, s_axis_tlast};
      snrs[accepted[SLOT_BITS-1:0]]  <= snr;
    end
    if (sends) {m_axis_tid, m_axis_tuser, m_axis_tlast} <= sides[sent[SLOT_BITS-1:0]];
    if (rst) begin
      s_axis_tready <= 1'b0;
      accepted <= {(SLOT_BITS + 1) {1'b0}};
    end else begin
      s_axis_tready <= !used[SLOT_BITS] && !(accept && &used[SLOT_BITS-1:0]);
      if (accept) accepted <= accepted + 1'b1;
    end
  end

  // ---- Issue.

  wire valid, first, last, chosen;
  wire [SLOT_BITS-1:0] slot;
  wire [LATTICE_BITS-1:0] lattice;
  wire [INDEX_BITS-1:0] step_i, step_j;
  wire [STREAM_BITS-1:0] stream;
  wire [ADDRESS_BITS-1:0] a_address, p_address, b_address, target_address;
  wire [ADDRESS_BITS-1:0] value_address, factor_address, result_address;
  wire [1:0] rounding;
  wire antennas_only, from_rows, least, greatest, sums, checks, from_snr, by_power_scale, minus, reciprocal, root;
  wire stores, fitted, updates, loads, loads_own, drops_a, uses_b;
  wire gives_verdict, gives_r, gives_gain, gives_llr_scale, gives_mu, gives_column;

  bdvp_prepare_schedule #(
      .LATTICES(LATTICES),
      .OWN(OWN),
      .SWEEPS(SWEEPS),
      .THREAD_BITS(THREAD_BITS),
      .SLOT_BITS(SLOT_BITS),
      .LATTICE_BITS(LATTICE_BITS),
      .STREAM_BITS(STREAM_BITS),
      .INDEX_BITS(INDEX_BITS),
      .CHOSEN_LATENCY(AT_SCALAR)
  ) schedule (
      .clk(clk),
      .rst(rst),
      .accept(accept),
      .chosen(chosen),
      .valid(valid),
      .first(first),
      .last(last),
      .slot(slot),
      .lattice(lattice),
      .step_i(step_i),
      .step_j(step_j),
      .stream(stream),
      .a_address(a_address),
      .p_address(p_address),
      .b_address(b_address),
      .target_address(target_address),
      .value_address(value_address),
      .factor_address(factor_address),
      .result_address(result_address),
      .rounding(rounding),
      .antennas_only(antennas_only),
      .from_rows(from_rows),
      .least(least),
      .greatest(greatest),
      .sums(sums),
      .checks(checks),
      .from_snr(from_snr),
      .by_power_scale(by_power_scale),
      .minus(minus),
      .reciprocal(reciprocal),
      .root(root),
      .stores(stores),
      .fitted(fitted),
      .updates(updates),
      .loads(loads),
      .loads_own(loads_own),
      .drops_a(drops_a),
      .uses_b(uses_b),
      .gives_verdict(gives_verdict),
      .gives_r(gives_r),
      .gives_gain(gives_gain),
      .gives_llr_scale(gives_llr_scale),
      .gives_mu(gives_mu),
      .gives_column(gives_column)
  );

  // ---- Read the rows a and p. Each read port has a copy of the rows to itself.

  wire write_end, clipped_held;
  wire [ADDRESS_BITS-1:0] target_address_end;
  wire [WIDTH-1:0] row_end, a_read, loaded_read;
  wire [ENTRY_BITS-1:0] p_read;
  wire valid_read, antennas_only_read, from_rows_read, least_read, greatest_read, sums_read, checks_read, loads_read,
      drops_a_read;
  reg [WIDTH-1:0] a_held;

  bdvp_prepare_memory #(
      .WIDTH(WIDTH),
      .ADDRESS_BITS(ADDRESS_BITS)
  ) a_rows (
      .clk(clk),
      .write(write_end),
      .write_address(target_address_end),
      .write_data(row_end),
      .read(valid),
      .read_address(a_address),
      .read_data(a_read)
  );
  bdvp_prepare_memory #(
      .WIDTH(ENTRY_BITS),
      .ADDRESS_BITS(ADDRESS_BITS)
  ) p_rows (
      .clk(clk),
      .write(write_end),
      .write_address(target_address_end),
      .write_data(row_end[ENTRY_BITS-1:0]),
      .read(valid),
      .read_address(p_address),
      .read_data(p_read)
  );
  bdvp_prepare_load #(
      .STREAMS(ALL_STREAMS),
      .OWN(OWN),
      .ANTENNAS(ANTENNAS),
      .ENTRIES(ENTRIES),
      .CHANNEL_BITS(CHANNEL_BITS),
      .ROW_BITS(ROW_BITS),
      .GRID_BITS(GRID_BITS),
      .SLOT_BITS(SLOT_BITS),
      .STREAM_BITS(STREAM_BITS),
      .INDEX_BITS(INDEX_BITS)
  ) load (
      .clk(clk),
      .write(s_axis_tready),
      .write_slot(accepted[SLOT_BITS-1:0]),
      .channel(s_axis_tdata),
      .regularisation(regularisation),
      .valid(valid && loads),
      .slot(slot),
      .stream(stream),
      .is_own(loads_own),
      .index(step_i),
      .row(loaded_read),
      .clipped(clipped_held)
  );
  bdvp_delay #(
      .WIDTH (9),
      .CYCLES(AT_READ)
  ) read_line (
      .clk(clk),
      .in({valid, antennas_only, from_rows, least, greatest, sums, checks, loads, drops_a}),
      .out({
        valid_read,
        antennas_only_read,
        from_rows_read,
        least_read,
        greatest_read,
        sums_read,
        checks_read,
        loads_read,
        drops_a_read
      })
  );

  localparam [WIDTH-1:0] NOT_APPENDED = ~({WIDTH{1'b1}} << ANTENNA_BITS) | {WIDTH{1'b1}} << ENTRY_BITS;
  wire [WIDTH-1:0] a_kept = antennas_only_read ? a_read & NOT_APPENDED : a_read;
  wire [WIDTH-1:0] a_chosen = loads_read ? loaded_read : drops_a_read ? {WIDTH{1'b0}} : a_kept;

  always @(posedge clk) if (valid_read) a_held <= a_chosen;

  // ---- The inner product. Meanwhile the stored scalars are read.

  wire singular_scalar, valid_fetch, stores_update;
  wire [SUM_BITS-1:0] sum_i_scalar, sum_q_scalar;
  wire [SLOT_BITS-1:0] slot_fetch;
  wire [ADDRESS_BITS-1:0] value_address_fetch, factor_address_fetch, result_address_update;
  wire [SCALAR_BITS-1:0] stored_scalar, factor_scalar, result_update;
  reg [31:0] snr_fetched, snr_scalar;

  bdvp_prepare_dot #(
      .ENTRIES(ENTRIES),
      .ROW_BITS(ROW_BITS),
      .SUM_BITS(SUM_BITS),
      .SINGULAR_BITS(2 * (ROW_FRAC - SINGULAR_FRAC)),
      .THREADS(THREADS)
  ) dot (
      .clk(clk),
      .valid(valid_read && from_rows_read),
      .a(a_kept[ENTRY_BITS-1:0]),
      .p(p_read),
      .least(least_read),
      .greatest(greatest_read),
      .sums(sums_read),
      .checks(checks_read),
      .sum_i(sum_i_scalar),
      .sum_q(sum_q_scalar),
      .chosen(chosen),
      .singular(singular_scalar)
  );
  bdvp_delay #(
      .WIDTH (1 + SLOT_BITS + 2 * ADDRESS_BITS),
      .CYCLES(AT_SCALAR - MEMORY_LATENCY)
  ) fetch_line (
      .clk(clk),
      .in ({valid, slot, value_address, factor_address}),
      .out({valid_fetch, slot_fetch, value_address_fetch, factor_address_fetch})
  );
  bdvp_prepare_memory #(
      .WIDTH(SCALAR_BITS),
      .ADDRESS_BITS(ADDRESS_BITS)
  ) values (
      .clk(clk),
      .write(stores_update),
      .write_address(result_address_update),
      .write_data(result_update),
      .read(valid_fetch),
      .read_address(value_address_fetch),
      .read_data(stored_scalar)
  );
  bdvp_prepare_memory #(
      .WIDTH(SCALAR_BITS),
      .ADDRESS_BITS(ADDRESS_BITS)
  ) factors (
      .clk(clk),
      .write(stores_update),
      .write_address(result_address_update),
      .write_data(result_update),
      .read(valid_fetch),
      .read_address(factor_address_fetch),
      .read_data(factor_scalar)
  );

  always @(posedge clk) {snr_fetched, snr_scalar} <= {snrs[slot_fetch], snr_fetched};

  // ---- The scalar c. Meanwhile the row b is read.

  wire valid_scalar, from_rows_scalar, from_snr_scalar, reciprocal_scalar, root_scalar;
  wire minus_scalar, by_power_scale_scalar, gives_gain_scalar, fitted_scalar;
  wire [1:0] rounding_scalar;
  wire [4:0] c_frac_update;
  wire [C_BITS-1:0] c_i_update, c_q_update;
  wire [GAIN_BITS+3:0] gain_update;
  wire gain_saturated_update, too_large_update, reads_b;
  wire [ADDRESS_BITS-1:0] late_b_address;
  wire [WIDTH-1:0] b_update;

  bdvp_delay #(
      .WIDTH (11),
      .CYCLES(AT_SCALAR)
  ) scalar_line (
      .clk(clk),
      .in({valid, from_rows, from_snr, reciprocal, root, minus, by_power_scale, gives_gain, fitted, rounding}),
      .out({
        valid_scalar,
        from_rows_scalar,
        from_snr_scalar,
        reciprocal_scalar,
        root_scalar,
        minus_scalar,
        by_power_scale_scalar,
        gives_gain_scalar,
        fitted_scalar,
        rounding_scalar
      })
  );
  bdvp_prepare_scalar #(
      .SUM_BITS(SUM_BITS),
      .SUM_FRAC(2 * ROW_FRAC),
      .SNR_FRAC(SNR_FRAC + 2 * AXIS_BITS),
      .GAIN_BITS(GAIN_BITS),
      .POWER_SCALE(POWER_SCALE)
  ) scalar (
      .clk(clk),
      .valid(valid_scalar),
      .from_rows(from_rows_scalar),
      .from_snr(from_snr_scalar),
      .reciprocal(reciprocal_scalar),
      .root(root_scalar),
      .minus(minus_scalar),
      .by_power_scale(by_power_scale_scalar),
      .gives_gain(gives_gain_scalar),
      .fitted(fitted_scalar),
      .rounding(rounding_scalar),
      .sum_i(sum_i_scalar),
      .sum_q(sum_q_scalar),
      .snr(snr_scalar),
      .stored(stored_scalar),
      .factor(factor_scalar),
      .result(result_update),
      .gain(gain_update[GAIN_BITS-1:0]),
      .gain_exponent(gain_update[GAIN_BITS+:4]),
      .gain_saturated(gain_saturated_update),
      .c_i(c_i_update),
      .c_q(c_q_update),
      .c_frac(c_frac_update),
      .too_large(too_large_update)
  );
  bdvp_delay #(
      .WIDTH (1 + ADDRESS_BITS),
      .CYCLES(AT_UPDATE - MEMORY_LATENCY)
  ) b_line (
      .clk(clk),
      .in ({valid, b_address}),
      .out({reads_b, late_b_address})
  );
  bdvp_prepare_memory #(
      .WIDTH(WIDTH),
      .ADDRESS_BITS(ADDRESS_BITS)
  ) b_rows (
      .clk(clk),
      .write(write_end),
      .write_address(target_address_end),
      .write_data(row_end),
      .read(reads_b),
      .read_address(late_b_address),
      .read_data(b_update)
  );

  // ---- The update.

  wire updates_update, uses_b_update, whole_update, row_saturated_end;
  wire [WIDTH-1:0] late_a;
  wire unused_frac = ^c_frac_update[1:0];

  bdvp_delay #(
      .WIDTH (4 + ADDRESS_BITS),
      .CYCLES(AT_UPDATE)
  ) update_line (
      .clk(clk),
      .in ({valid && updates, uses_b, !fitted && rounding == 2'd0, valid && stores, result_address}),
      .out({updates_update, uses_b_update, whole_update, stores_update, result_address_update})
  );
  bdvp_delay #(
      .WIDTH (WIDTH),
      .CYCLES(AT_UPDATE + UPDATE_A_STAGE - AT_HELD)
  ) a_line (
      .clk(clk),
      .in (a_held),
      .out(late_a)
  );
  bdvp_prepare_update #(
      .ENTRIES(ENTRIES),
      .OWN(OWN),
      .ROW_BITS(ROW_BITS),
      .GRID_BITS(GRID_BITS)
  ) update (
      .clk(clk),
      .valid(updates_update),
      .uses_b(uses_b_update),
      .whole(whole_update),
      .c_i(c_i_update),
      .c_q(c_q_update),
      .c_frac_steps(c_frac_update[4:2]),
      .b(b_update),
      .a(late_a),
      .write(write_end),
      .row(row_end),
      .saturated(row_saturated_end)
  );

  // ---- The results.

  wire valid_end, first_end, gives_verdict_end, gives_r_end, gives_gain_end;
  wire gives_llr_scale_end, gives_mu_end, gives_column_end, clipped_end, singular_end, c_saturated_end;
  wire [SLOT_BITS-1:0] slot_end;
  wire [LATTICE_BITS-1:0] lattice_end;
  wire [INDEX_BITS-1:0] i_end, j_end;
  wire [C_BITS-1:0] c_i_end, c_q_end;
  wire [GAIN_BITS+3:0] gain_end;
  wire [TRANSFORM_BITS-1:0] transform_end;
  wire c_saturated_update = gain_saturated_update || (uses_b_update && too_large_update);
  // Only this delay line is reset. Steps in flight at a reset may still write, but cannot finish a channel.
  reg [AT_END-1:0] finishing;

  always @(posedge clk) finishing <= rst ? {AT_END{1'b0}} : {finishing[AT_END-2:0], valid && last};

  bdvp_delay #(
      .WIDTH (8),
      .CYCLES(AT_END)
  ) give_line (
      .clk(clk),
      .in({valid, first, gives_verdict, gives_r, gives_gain, gives_llr_scale, gives_mu, gives_column}),
      .out({
        valid_end,
        first_end,
        gives_verdict_end,
        gives_r_end,
        gives_gain_end,
        gives_llr_scale_end,
        gives_mu_end,
        gives_column_end
      })
  );
  bdvp_delay #(
      .WIDTH (SLOT_BITS + LATTICE_BITS + 2 * INDEX_BITS + ADDRESS_BITS),
      .CYCLES(AT_END)
  ) place_line (
      .clk(clk),
      .in ({slot, lattice, step_i, step_j, target_address}),
      .out({slot_end, lattice_end, i_end, j_end, target_address_end})
  );
  bdvp_delay #(
      .WIDTH (1),
      .CYCLES(AT_END - AT_HELD)
  ) clipped_line (
      .clk(clk),
      .in (clipped_held),
      .out(clipped_end)
  );
  bdvp_delay #(
      .WIDTH (1),
      .CYCLES(AT_END - AT_SCALAR)
  ) singular_line (
      .clk(clk),
      .in (singular_scalar),
      .out(singular_end)
  );
  bdvp_delay #(
      .WIDTH (2 * C_BITS + GAIN_BITS + 5 + TRANSFORM_BITS),
      .CYCLES(UPDATE_LATENCY)
  ) c_line (
      .clk(clk),
      .in ({c_i_update, c_q_update, gain_update, c_saturated_update, b_update[ENTRY_BITS+:TRANSFORM_BITS]}),
      .out({c_i_end, c_q_end, gain_end, c_saturated_end, transform_end})
  );
  bdvp_prepare_results #(
      .USERS(USERS),
      .LATTICES(LATTICES),
      .OWN(OWN),
      .ANTENNAS(ANTENNAS),
      .GRID_BITS(GRID_BITS),
      .ROW_BITS(ROW_BITS),
      .ROW_FRAC(ROW_FRAC),
      .MU_BITS(MU_BITS),
      .DISTANCE_BITS(DISTANCE_BITS),
      .PRECODER_BITS(PRECODER_BITS),
      .PRECODER_INT_BITS(PRECODER_INT_BITS),
      .GAIN_BITS(GAIN_BITS),
      .THREADS(THREADS),
      .SLOT_BITS(SLOT_BITS),
      .LATTICE_BITS(LATTICE_BITS),
      .INDEX_BITS(INDEX_BITS),
      .OUT_BITS(OUT_BITS)
  ) results (
      .clk(clk),
      .rst(rst),
      .finishes(finishing[AT_END-1]),
      .valid(valid_end),
      .first(first_end),
      .gives_verdict(gives_verdict_end),
      .gives_r(gives_r_end),
      .gives_gain(gives_gain_end),
      .gives_llr_scale(gives_llr_scale_end),
      .gives_mu(gives_mu_end),
      .gives_column(gives_column_end),
      .slot(slot_end),
      .lattice(lattice_end),
      .i(i_end),
      .j(j_end),
      .c_i(c_i_end),
      .c_q(c_q_end),
      .gain(gain_end),
      .transform(transform_end),
      .clipped(clipped_end),
      .singular(singular_end),
      .dual(row_end[ANTENNA_BITS-1:0]),
      .saturated(row_saturated_end || c_saturated_end),
      .sent(sent),
      .sends(sends),
      .m_data(m_axis_tdata),
      .m_valid(m_axis_tvalid),
      .m_ready(m_axis_tready)
  );
endmodule

`default_nettype wire
