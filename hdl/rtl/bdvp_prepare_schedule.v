`default_nettype none

// Issues one step of bdvp_prepare in each clock. Specification: prepare_schedule.py.
//
// 2^THREAD_BITS threads take turns, and each works on one lattice. A thread's state goes round a delay line, so its
// next step is issued when the one before has left the data path. Every lattice takes the same number of steps, so
// they finish in the order in which they start.
//
// A step is   c = function(value, factor);   target[i] = a[i] + c * b[j],   where the value is <a[i], p[j]> or a
// stored scalar. Sorting moves no row: `order` says where each of the lattice's own rows is.
// The outputs hold while `valid` is low.
module bdvp_prepare_schedule #(
    parameter integer LATTICES = 2,  // lattices in a channel
    parameter integer OWN = 2,  // rows of H in a lattice
    parameter integer SWEEPS = 3,  // sweeps of the reduction
    parameter integer THREAD_BITS = 5,  // numbers a thread
    parameter integer SLOT_BITS = 5,  // numbers a channel's place in the rings
    parameter integer LATTICE_BITS = 1,  // numbers a lattice
    parameter integer STREAM_BITS = 2,  // numbers a row of H
    parameter integer INDEX_BITS = 2,  // numbers a row within its group; at least 2
    parameter integer CHOSEN_LATENCY = 8,  // clocks from a step to its `chosen`
    // Derived.
    parameter integer ADDRESS_BITS = THREAD_BITS + 2 + INDEX_BITS  // numbers a row or a scalar
) (
    input wire clk,
    input wire rst,

    input wire [SLOT_BITS:0] accepted,  // how many channels have come in
    input wire chosen,  // a scan's row is the best so far

    output reg valid,
    output reg first,  // of its lattice
    output reg last,
    output reg [SLOT_BITS-1:0] slot,
    output reg [LATTICE_BITS-1:0] lattice,
    output reg [INDEX_BITS-1:0] step_i,
    output reg [INDEX_BITS-1:0] step_j,
    output reg [STREAM_BITS-1:0] stream,  // the row of H that is loaded

    output reg [ADDRESS_BITS-1:0] a_address,
    output reg [ADDRESS_BITS-1:0] p_address,
    output reg [ADDRESS_BITS-1:0] b_address,
    output reg [ADDRESS_BITS-1:0] target_address,
    output reg [ADDRESS_BITS-1:0] value_address,
    output reg [ADDRESS_BITS-1:0] factor_address,
    output reg [ADDRESS_BITS-1:0] result_address,

    // The fields of the specification's Operation, with a wire for each choice.
    output reg antennas_only,
    output reg from_rows,
    output reg least,
    output reg greatest,
    output reg sums,
    output reg checks,
    output reg from_snr,
    output reg by_power_scale,
    output reg minus,
    output reg reciprocal,
    output reg root,
    output reg stores,
    output reg fitted,
    output reg [4:0] frac,  // unless it is fitted
    output reg updates,
    output reg loads,
    output reg loads_own,
    output reg drops_a,
    output reg uses_b,
    output reg gives_verdict,
    output reg gives_r,
    output reg gives_gain,
    output reg gives_llr_scale,
    output reg gives_mu,
    output reg gives_column
);
  localparam integer THREADS = 1 << THREAD_BITS;
  localparam integer STREAMS = LATTICES * OWN;
  localparam integer OTHERS = STREAMS - OWN;
  localparam integer LAST_OWN = OWN - 1;
  localparam integer LAST_OTHER = OTHERS - 1;
  localparam integer LAST_LATTICE = LATTICES - 1;
  localparam integer LAST_STREAM = STREAMS - 1;
  // Pass 0 finds the rank, passes 1 to SWEEPS reduce, and the final pass factors.
  localparam integer FINAL_PASS = SWEEPS + 1;
  localparam integer PASS_BITS = $clog2(FINAL_PASS + 1);
  localparam integer ORDER_BITS = OWN * INDEX_BITS;
  localparam [INDEX_BITS-1:0] ZERO = 0;
  localparam [INDEX_BITS-1:0] ONE = 1;

  localparam [4:0] LOAD_OTHER = 0, LOAD_OWN = 1, MEASURE_OTHER = 2, CLEAR_OTHER = 3, CLEAR_OWN = 4, SCAN = 5;
  localparam [4:0] PROJECT = 6, REDUCE = 7, JUDGE = 8, FIND_SHORTEST = 9, KEEP_SHORTEST = 10, WEIGH = 11, GIVE_R = 12;
  localparam [4:0] ADD_POWER = 13, UNWEIGH = 14, UNWEIGH_AGAIN = 15, GIVE_GAIN = 16, INVERT_GAIN = 17, SCALE_SNR = 18;
  localparam [4:0] GIVE_LLR_SCALE = 19, START_DUAL = 20, SHORTEN = 21, GIVE_MU = 22, GIVE_COLUMN = 23;
  localparam [4:0] FIRST_OPERATION = OTHERS > 0 ? LOAD_OTHER : LOAD_OWN;
  // The groups of rows, and the stored scalars.
  localparam [1:0] BASIS = 0, ORTHOGONAL = 1, DUAL = 2, OTHER = 3;
  localparam [3:0] TEMPORARY = 0, SHORTEST = 1, INVERSE_SHORTEST = 2, GAIN = 3, INVERSE_GAIN = 4, SNR = 5;
  localparam [3:0] POWER_SCALE = 6, NONE = 7, INVERSE = 8, OTHER_INVERSE = 9;
  localparam [4:0] VERDICT_FRAC = 1, LLR_SCALE_FRAC = 4, FINEST_FRAC = 16;

  // ---- The thread whose turn it is.

  reg [THREAD_BITS-1:0] thread;
  reg busy, fresh;
  reg [4:0] operation;
  reg [INDEX_BITS-1:0] i, j;
  reg [PASS_BITS-1:0] pass;
  reg [SLOT_BITS-1:0] own_slot;
  reg [LATTICE_BITS-1:0] own_lattice;
  reg [STREAM_BITS-1:0] own_stream;
  reg [ORDER_BITS-1:0] order;

  // ---- Its next step.

  wire more_own = i != LAST_OWN[INDEX_BITS-1:0];
  wire more_others = i != LAST_OTHER[INDEX_BITS-1:0];
  wire more_own_pivots = j != LAST_OWN[INDEX_BITS-1:0];
  wire more_other_pivots = j != LAST_OTHER[INDEX_BITS-1:0];
  wire finds_rank = pass == {PASS_BITS{1'b0}};
  wire is_final = pass == FINAL_PASS[PASS_BITS-1:0];
  wire ends = operation == GIVE_COLUMN && !more_own;
  wire [4:0] after_sweep = pass == SWEEPS[PASS_BITS-1:0] && OTHERS > 0 ? CLEAR_OWN : SCAN;
  wire [INDEX_BITS-1:0] i_on = i + ONE;
  wire [INDEX_BITS-1:0] j_on = j + ONE;

  reg [4+2*INDEX_BITS:0] next;  // {operation, i, j}
  reg ends_pass;

  always @* begin
    next = {operation, i_on, j};
    ends_pass = 1'b0;
    case (operation)
      LOAD_OTHER: if (!more_others) next = {LOAD_OWN, ZERO, ZERO};
      LOAD_OWN: if (!more_own) next = {OTHERS > 0 ? MEASURE_OTHER : SCAN, ZERO, ZERO};
      MEASURE_OTHER, CLEAR_OTHER: next = more_others ? {CLEAR_OTHER, i_on, j} : {CLEAR_OWN, ZERO, j};
      CLEAR_OWN:
      if (!more_own) begin
        if (!more_other_pivots) next = {SCAN, ZERO, ZERO};
        else next = is_final ? {CLEAR_OWN, ZERO, j_on} : {MEASURE_OTHER, j_on, j_on};
      end
      SCAN:
      if (!more_own) begin
        if (more_own_pivots) next = {PROJECT, j_on, j};
        else if (is_final) next = OWN > 1 ? {JUDGE, ONE, ZERO} : {FIND_SHORTEST, ZERO, ZERO};
        else if (OWN > 1 && !finds_rank) next = {REDUCE, ONE, ZERO};
        else {ends_pass, next} = {1'b1, after_sweep, ZERO, ZERO};
      end
      PROJECT: if (!more_own) next = {SCAN, j_on, j_on};
      REDUCE:
      if (j != ZERO) next = {REDUCE, i, j - ONE};
      else if (more_own) next = {REDUCE, i_on, i};
      else {ends_pass, next} = {1'b1, after_sweep, ZERO, ZERO};
      JUDGE: next = more_own ? {JUDGE, i_on, i} : {FIND_SHORTEST, ZERO, ZERO};
      FIND_SHORTEST: if (!more_own) next = {KEEP_SHORTEST, ZERO, ZERO};
      WEIGH: next = {GIVE_R, i, j};
      GIVE_R: next = more_own ? {WEIGH, i_on, i_on} : {ADD_POWER, ZERO, ZERO};
      ADD_POWER: if (!more_own) next = {UNWEIGH, ZERO, ZERO};
      START_DUAL:
      if (i != ZERO) next = {SHORTEN, i, ZERO};
      else next = OWN > 1 ? {START_DUAL, ONE, ONE} : {GIVE_COLUMN, ZERO, ZERO};
      SHORTEN: next = {GIVE_MU, j, i};
      GIVE_MU:
      if (i_on != j) next = {SHORTEN, j, i_on};
      else next = more_own_pivots ? {START_DUAL, j_on, j_on} : {GIVE_COLUMN, ZERO, ZERO};
      GIVE_COLUMN: next = {GIVE_COLUMN, i_on, i_on};
      default: next = {operation + 5'd1, ZERO, ZERO};
    endcase
  end

  // ---- The way round. A scan's rows i and j go along, to change places if it chose row i.

  localparam integer STATE_BITS = 6 + 4 * INDEX_BITS + PASS_BITS + SLOT_BITS + LATTICE_BITS + STREAM_BITS + ORDER_BITS;

  wire [PASS_BITS-1:0] next_pass = ends_pass ? pass + 1'b1 : pass;
  wire [STREAM_BITS-1:0]
      next_stream = own_stream == LAST_STREAM[STREAM_BITS-1:0] ? {STREAM_BITS{1'b0}} : own_stream + 1'b1;
  reg [THREADS-2:0] running;
  wire returning = running[THREADS-2];
  wire was_scan, was_chosen;
  wire [4+2*INDEX_BITS:0] old_step;
  wire [INDEX_BITS-1:0] scanned_i, scanned_j;
  wire [PASS_BITS-1:0] old_pass;
  wire [SLOT_BITS-1:0] old_slot;
  wire [LATTICE_BITS-1:0] old_lattice;
  wire [STREAM_BITS-1:0] old_stream;
  wire [ORDER_BITS-1:0] old_order, sorted_order, first_order;

  bdvp_delay #(
      .WIDTH (STATE_BITS),
      .CYCLES(THREADS - 1)
  ) state_line (
      .clk(clk),
      .in ({next, operation == SCAN, i, j, next_pass, own_slot, own_lattice, next_stream, order}),
      .out({old_step, was_scan, scanned_i, scanned_j, old_pass, old_slot, old_lattice, old_stream, old_order})
  );
  bdvp_delay #(
      .WIDTH (1),
      .CYCLES(THREADS - 2 - CHOSEN_LATENCY)
  ) chosen_line (
      .clk(clk),
      .in (chosen),
      .out(was_chosen)
  );

  // Where the row `index` is, in a group that is sorted by `places`.
  function automatic [INDEX_BITS-1:0] place_of(input reg [ORDER_BITS-1:0] places, input reg [INDEX_BITS-1:0] index);
    integer row;
    begin
      place_of = ZERO;
      for (row = 0; row < OWN; row = row + 1)
      if (index == row[INDEX_BITS-1:0]) place_of = places[row*INDEX_BITS+:INDEX_BITS];
    end
  endfunction

  wire swaps = was_scan && was_chosen;
  wire [INDEX_BITS-1:0] scanned_i_place = place_of(old_order, scanned_i);
  wire [INDEX_BITS-1:0] scanned_j_place = place_of(old_order, scanned_j);

  genvar k;
  generate
    for (k = 0; k < OWN; k = k + 1) begin : g_order
      localparam [INDEX_BITS-1:0] INDEX = k;
      assign first_order[k*INDEX_BITS+:INDEX_BITS] = INDEX;
      assign sorted_order[k*INDEX_BITS+:INDEX_BITS] = swaps && scanned_i == INDEX ? scanned_j_place :
          swaps && scanned_j == INDEX ? scanned_i_place : old_order[k*INDEX_BITS+:INDEX_BITS];
    end
  endgenerate

  // ---- A free thread takes the next lattice. It loads the rows of H in a circle, so that its own come last.

  reg [SLOT_BITS:0] started;
  reg [LATTICE_BITS-1:0] new_lattice;
  reg [STREAM_BITS-1:0] own_first_stream;
  wire starts = !returning && started != accepted;
  wire ends_channel = new_lattice == LAST_LATTICE[LATTICE_BITS-1:0];
  wire [STREAM_BITS-1:0] new_stream = ends_channel ? {STREAM_BITS{1'b0}} : own_first_stream + OWN[STREAM_BITS-1:0];

  always @(posedge clk) begin
    if (rst) begin
      thread <= {THREAD_BITS{1'b0}};
      busy <= 1'b0;
      running <= {(THREADS - 1) {1'b0}};
      valid <= 1'b0;
      started <= {(SLOT_BITS + 1) {1'b0}};
      new_lattice <= {LATTICE_BITS{1'b0}};
      own_first_stream <= {STREAM_BITS{1'b0}};
    end else begin
      thread <= thread + 1'b1;
      busy <= returning || starts;
      running <= {running[THREADS-3:0], busy && !ends};
      valid <= busy;
      if (starts) begin
        if (ends_channel) started <= started + 1'b1;
        new_lattice <= ends_channel ? {LATTICE_BITS{1'b0}} : new_lattice + 1'b1;
        own_first_stream <= new_stream;
      end
    end
    if (returning) begin
      {fresh, operation, i, j, pass} <= {1'b0, old_step, old_pass};
      {own_slot, own_lattice, own_stream, order} <= {old_slot, old_lattice, old_stream, sorted_order};
    end else if (starts) begin
      {fresh, operation, i, j, pass} <= {1'b1, FIRST_OPERATION, ZERO, ZERO, {PASS_BITS{1'b0}}};
      {own_slot, own_lattice, own_stream, order} <= {started[SLOT_BITS-1:0], new_lattice, new_stream, first_order};
    end
  end

  // ---- The operands of each operation.

  reg [1:0] a, p, b, target;
  reg [3:0] value, factor, result;
  wire copies = operation == SCAN && j == ZERO;

  always @* begin
    {a, p, b, target} = {BASIS, BASIS, BASIS, BASIS};
    {value, factor, result} = {TEMPORARY, NONE, NONE};
    case (operation)
      LOAD_OTHER: target = OTHER;
      MEASURE_OTHER: {a, result} = {OTHER, OTHER_INVERSE};
      CLEAR_OTHER: {a, p, b, target, factor} = {OTHER, OTHER, OTHER, OTHER, OTHER_INVERSE};
      CLEAR_OWN: {p, b, factor} = {OTHER, OTHER, OTHER_INVERSE};
      SCAN: {a, target, result} = {copies ? BASIS : ORTHOGONAL, ORTHOGONAL, INVERSE};
      PROJECT: {a, p, b, target, factor} = {ORTHOGONAL, ORTHOGONAL, ORTHOGONAL, ORTHOGONAL, INVERSE};
      REDUCE: {p, factor} = {ORTHOGONAL, INVERSE};
      JUDGE: {a, factor} = {ORTHOGONAL, INVERSE};
      FIND_SHORTEST: {a, result} = {ORTHOGONAL, INVERSE_SHORTEST};
      KEEP_SHORTEST: {value, result} = {INVERSE_SHORTEST, SHORTEST};
      WEIGH: {b, target, value, factor, result} = {ORTHOGONAL, DUAL, SHORTEST, INVERSE, TEMPORARY};
      ADD_POWER: {a, factor, result} = {DUAL, POWER_SCALE, TEMPORARY};
      UNWEIGH, UNWEIGH_AGAIN: {factor, result} = {INVERSE_SHORTEST, TEMPORARY};
      GIVE_GAIN: result = GAIN;
      INVERT_GAIN: {value, result} = {GAIN, INVERSE_GAIN};
      SCALE_SNR: {value, factor, result} = {SNR, INVERSE_GAIN, TEMPORARY};
      GIVE_LLR_SCALE: factor = INVERSE_GAIN;
      START_DUAL: {b, target, value, factor} = {ORTHOGONAL, DUAL, INVERSE, INVERSE_GAIN};
      SHORTEN: {p, factor} = {DUAL, GAIN};
      GIVE_MU: {a, b, target, factor} = {DUAL, DUAL, DUAL, GAIN};
      GIVE_COLUMN: {a, target} = {DUAL, DUAL};
      default: ;
    endcase
  end

  function automatic [INDEX_BITS+1:0] row_at(input reg [1:0] group, input reg [INDEX_BITS-1:0] index);
    row_at = {group, group == OTHER ? index : place_of(order, index)};
  endfunction

  // Each row j has an INVERSE and an OTHER_INVERSE of its own.
  function automatic [INDEX_BITS+1:0] scalar_at(input reg [3:0] name);
    scalar_at = name[3] ? {1'b1, name[0], j} : {{(INDEX_BITS - 1) {1'b0}}, name[2:0]};
  endfunction

  wire is_load = operation == LOAD_OTHER || operation == LOAD_OWN;
  wire is_whole = operation == REDUCE || operation == SHORTEN;
  wire subtracts = operation == CLEAR_OTHER || operation == CLEAR_OWN || operation == PROJECT || operation == GIVE_MU ||
      is_whole;
  wire scales = operation == WEIGH || operation == START_DUAL;
  wire inverts_length = operation == MEASURE_OTHER || operation == SCAN || operation == FIND_SHORTEST;
  wire measures = inverts_length || operation == JUDGE || operation == ADD_POWER;
  wire is_rank_scan = operation == SCAN && finds_rank;
  wire is_finest = operation == GIVE_R || operation == GIVE_MU;

  always @(posedge clk) begin
    if (busy) begin
      {first, last, slot, lattice, step_i, step_j, stream} <= {fresh, ends, own_slot, own_lattice, i, j, own_stream};
      a_address <= {thread, row_at(a, i)};
      p_address <= {thread, measures ? row_at(a, i) : row_at(p, j)};
      b_address <= {thread, row_at(b, j)};
      target_address <= {thread, row_at(target, i)};
      value_address <= {thread, scalar_at(value)};
      factor_address <= {thread, scalar_at(factor)};
      result_address <= {thread, scalar_at(result)};

      antennas_only <= is_rank_scan || operation == ADD_POWER;
      from_rows <= subtracts || measures;
      least <= i != j && inverts_length && !is_rank_scan;
      greatest <= i != j && is_rank_scan;
      sums <= i != j && operation == ADD_POWER;
      checks <= inverts_length;
      from_snr <= value == SNR;
      by_power_scale <= factor == POWER_SCALE;
      minus <= subtracts;
      reciprocal <= inverts_length || operation == KEEP_SHORTEST || operation == INVERT_GAIN;
      root <= operation == GIVE_R || operation == GIVE_GAIN;
      stores <= result != NONE;
      fitted <= !(is_whole || is_finest || operation == JUDGE || operation == GIVE_LLR_SCALE);
      frac <= is_whole ? 5'd0 : is_finest ? FINEST_FRAC : operation == JUDGE ? VERDICT_FRAC : LLR_SCALE_FRAC;
      updates <= is_load || copies || scales || subtracts || operation == GIVE_COLUMN;
      loads <= is_load;
      loads_own <= operation == LOAD_OWN;
      drops_a <= scales;
      uses_b <= scales || subtracts;
      gives_verdict <= operation == JUDGE;
      gives_r <= operation == GIVE_R;
      gives_gain <= operation == GIVE_GAIN;
      gives_llr_scale <= operation == GIVE_LLR_SCALE;
      gives_mu <= operation == GIVE_MU;
      gives_column <= operation == GIVE_COLUMN;
    end
  end
endmodule

`default_nettype wire
