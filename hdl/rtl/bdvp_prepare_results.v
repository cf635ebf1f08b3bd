`default_nettype none

// Collects the words that the steps of bdvp_prepare deliver, in a ring with a slot for each channel, and sends each
// finished channel as one beat. Specification: `deliver` and `prepare_channel` in prepare.py.
//
// The search starts at its last level, so row i of a lattice is its level OWN - 1 - i.
module bdvp_prepare_results #(
    parameter integer USERS = 2,  // receivers
    parameter integer LATTICES = 2,  // lattices in a channel
    parameter integer OWN = 2,  // streams in a lattice
    parameter integer ANTENNAS = 4,  // transmit antennas
    parameter integer GRID_BITS = 2,  // bits in I or Q of T^-1
    parameter integer ROW_BITS = 18,  // bits in I or Q of a row's entry
    parameter integer ROW_FRAC = 14,  // its fraction bits
    parameter integer MU_BITS = 5,  // bits in I or Q of mu
    parameter integer DISTANCE_BITS = 6,  // bits in r
    parameter integer PRECODER_BITS = 13,  // bits in I or Q of P
    parameter integer PRECODER_INT_BITS = 3,  // its integer bits
    parameter integer GAIN_BITS = 10,  // bits in the gain's mantissa
    parameter integer THREADS = 32,  // clocks from one step of a thread to its next
    parameter integer SLOT_BITS = 5,  // numbers a slot of the ring
    parameter integer LATTICE_BITS = 1,  // numbers a lattice
    parameter integer INDEX_BITS = 2,  // numbers a row
    parameter integer OUT_BITS = 548  // bits in the output word
) (
    input wire clk,
    input wire rst,

    input wire valid,
    input wire first,
    input wire finishes,  // a valid last step; a reset has cleared those that were on their way
    input wire [SLOT_BITS-1:0] slot,
    input wire [LATTICE_BITS-1:0] lattice,
    input wire [INDEX_BITS-1:0] i,
    input wire [INDEX_BITS-1:0] j,
    input wire gives_verdict,
    input wire gives_r,
    input wire gives_gain,
    input wire gives_llr_scale,
    input wire gives_mu,
    input wire gives_column,

    input wire [17:0] c_i,
    input wire [17:0] c_q,
    input wire [GAIN_BITS+3:0] gain,  // {exponent, mantissa}
    input wire [2*ANTENNAS*ROW_BITS-1:0] dual,
    input wire [2*OWN*GRID_BITS-1:0] transform,
    input wire clipped,
    input wire singular,
    input wire saturated,

    output reg [SLOT_BITS:0] sent,  // how many channels have left the ring
    output wire sends,  // `m_data` is being loaded from the slot `sent`
    output wire [OUT_BITS-1:0] m_data,
    output reg m_valid,
    input wire m_ready
);
  localparam integer SLOTS = 1 << SLOT_BITS;
  localparam integer C_BITS = 18;
  localparam integer FINEST_FRAC = 16;
  localparam integer WORD_LATENCY = 3;
  localparam integer EXPONENT_BITS = 4;
  localparam integer LLR_SCALE_BITS = 12;
  localparam integer STATUS_BITS = 4;
  localparam integer CLIPPED = 0, SINGULAR = 1;
  localparam integer LAST_LATTICE = LATTICES - 1;
  localparam integer STREAMS = LATTICES * OWN;
  localparam integer PAIRS = OWN * (OWN - 1) / 2;
  localparam integer TRANSFORM_BITS = 2 * OWN * GRID_BITS;
  localparam integer COLUMN_BITS = 2 * ANTENNAS * PRECODER_BITS;
  // Where each field of the output word starts.
  localparam integer MU_AT = STREAMS * TRANSFORM_BITS;
  localparam integer R_AT = MU_AT + LATTICES * PAIRS * 2 * MU_BITS;
  localparam integer PRECODER_AT = R_AT + STREAMS * DISTANCE_BITS;
  localparam integer GAIN_AT = PRECODER_AT + STREAMS * COLUMN_BITS;
  localparam integer EXPONENT_AT = GAIN_AT + USERS * GAIN_BITS;
  localparam integer LLR_SCALE_AT = EXPONENT_AT + USERS * EXPONENT_BITS;
  localparam integer STATUS_AT = LLR_SCALE_AT + USERS * LLR_SCALE_BITS;

  // ---- The output formats. Each input holds still until a step needs it, which spares power and simulation time.

  reg [2*ANTENNAS*ROW_BITS-1:0] column_in;
  reg [C_BITS-1:0] c_i_in, c_q_in;
  wire [COLUMN_BITS-1:0] column;
  wire [2*ANTENNAS-1:0] column_saturated;
  wire [2*MU_BITS-1:0] mu;
  wire [DISTANCE_BITS:0] r;
  wire [LLR_SCALE_BITS:0] llr_scale;
  wire [3:0] unused_saturated;

  always @(posedge clk) begin
    if (gives_column) column_in <= dual;
    if (gives_mu || gives_r || gives_llr_scale) {c_i_in, c_q_in} <= {c_i, c_q};
  end

  genvar n, k, m;
  generate
    for (n = 0; n < 2 * ANTENNAS; n = n + 1) begin : g_precoder
      bdvp_prepare_word #(
          .IN_BITS(ROW_BITS),
          .DROP(ROW_FRAC - PRECODER_BITS + PRECODER_INT_BITS),
          .OUT_BITS(PRECODER_BITS),
          .NEGATE(n % 2)
      ) format (
          .clk(clk),
          .value(column_in[n*ROW_BITS+:ROW_BITS]),
          .word(column[n*PRECODER_BITS+:PRECODER_BITS]),
          .saturated(column_saturated[n])
      );
    end
    for (n = 0; n < 2; n = n + 1) begin : g_mu
      bdvp_prepare_word #(
          .IN_BITS(C_BITS),
          .DROP(FINEST_FRAC - MU_BITS),
          .OUT_BITS(MU_BITS),
          .NEGATE(n)
      ) format (
          .clk(clk),
          .value(n == 0 ? c_i_in : c_q_in),
          .word(mu[n*MU_BITS+:MU_BITS]),
          .saturated(unused_saturated[n])
      );
    end
  endgenerate

  bdvp_prepare_word #(
      .IN_BITS(C_BITS),
      .DROP(FINEST_FRAC - DISTANCE_BITS),
      .OUT_BITS(DISTANCE_BITS + 1)
  ) r_format (
      .clk(clk),
      .value(c_i_in),
      .word(r),
      .saturated(unused_saturated[2])
  );
  bdvp_prepare_word #(
      .IN_BITS(C_BITS),
      .DROP(0),
      .OUT_BITS(LLR_SCALE_BITS + 1)
  ) llr_scale_format (
      .clk(clk),
      .value(c_i_in),
      .word(llr_scale),
      .saturated(unused_saturated[3])
  );

  // The step whose words are ready.
  wire is_valid, is_first, has_r, has_gain, has_llr_scale, has_mu, has_column;
  wire [SLOT_BITS-1:0] at_slot;
  wire [LATTICE_BITS-1:0] at_lattice;
  wire [INDEX_BITS-1:0] at_i, at_j;
  wire [GAIN_BITS+EXPONENT_BITS-1:0] gain_words;
  wire [TRANSFORM_BITS-1:0] t_inverse;
  wire [STATUS_BITS-1:0] step_flags;
  wire unfinished = gives_verdict && c_i == {C_BITS{1'b0}};
  // r and the LLR scale are never negative, and a lattice of one stream has no mu.
  wire unused_words = ^{r[DISTANCE_BITS], llr_scale[LLR_SCALE_BITS], mu, has_mu, at_j};

  bdvp_delay #(
      .WIDTH (7 + SLOT_BITS + LATTICE_BITS + 2 * INDEX_BITS),
      .CYCLES(1 + WORD_LATENCY)
  ) step_line (
      .clk(clk),
      .in ({valid, first, gives_r, gives_gain, gives_llr_scale, gives_mu, gives_column, slot, lattice, i, j}),
      .out({is_valid, is_first, has_r, has_gain, has_llr_scale, has_mu, has_column, at_slot, at_lattice, at_i, at_j})
  );
  bdvp_delay #(
      .WIDTH (GAIN_BITS + EXPONENT_BITS + TRANSFORM_BITS + STATUS_BITS),
      .CYCLES(1 + WORD_LATENCY)
  ) word_line (
      .clk(clk),
      .in ({gain, transform, saturated, unfinished, singular, clipped}),
      .out({gain_words, t_inverse, step_flags})
  );

  // ---- The status. A thread's flags go round with it, and a channel's lattices finish one after another.

  reg [WORD_LATENCY+1:0] finishing;
  reg [STATUS_BITS-1:0] lattice_flags, earlier_flags, status;
  reg ends_channel, fetched;
  reg [SLOT_BITS:0] finished;
  (* ram_style = "distributed" *) reg [STATUS_BITS-1:0] statuses[0:SLOTS-1];
  wire [STATUS_BITS-1:0] flags_so_far;
  wire [STATUS_BITS-1:0] channel_flags = earlier_flags | lattice_flags;
  wire finishes_lattice = finishing[WORD_LATENCY+1];
  wire muted = status[SINGULAR];
  reg [STATUS_BITS-1:0] status_out;

  bdvp_delay #(
      .WIDTH (STATUS_BITS),
      .CYCLES(THREADS - 1)
  ) flag_line (
      .clk(clk),
      .in (lattice_flags),
      .out(flags_so_far)
  );

  assign sends = fetched && !m_valid;
  assign m_data[STATUS_AT+:STATUS_BITS] = status_out;

  always @(posedge clk) begin
    if (is_valid) begin
      lattice_flags <= (is_first ? 4'd0 : flags_so_far) | step_flags | {has_column && |column_saturated, 3'd0};
      ends_channel  <= at_lattice == LAST_LATTICE[LATTICE_BITS-1:0];
    end
    if (finishes_lattice && ends_channel) statuses[finished[SLOT_BITS-1:0]] <= channel_flags;
    if (!fetched) status <= statuses[sent[SLOT_BITS-1:0]];
    if (sends) status_out <= muted ? {2'd0, 1'b1, status[CLIPPED]} : status;
    if (rst) begin
      finishing <= {(WORD_LATENCY + 2) {1'b0}};
      earlier_flags <= {STATUS_BITS{1'b0}};
      finished <= {(SLOT_BITS + 1) {1'b0}};
      sent <= {(SLOT_BITS + 1) {1'b0}};
      fetched <= 1'b0;
      m_valid <= 1'b0;
    end else begin
      finishing <= {finishing[WORD_LATENCY:0], finishes};
      if (finishes_lattice) earlier_flags <= ends_channel ? {STATUS_BITS{1'b0}} : channel_flags;
      if (finishes_lattice && ends_channel) finished <= finished + 1'b1;
      if (sends) sent <= sent + 1'b1;
      fetched <= !sends && finished != sent;
      m_valid <= sends || (m_valid && !m_ready);
    end
  end

  // ---- The ring: a small memory for each thing that a step delivers.

  wire [SLOT_BITS-1:0] from_slot = sent[SLOT_BITS-1:0];

  generate
    for (n = 0; n < LATTICES; n = n + 1) begin : g_lattice
      localparam [LATTICE_BITS-1:0] LATTICE = n;
      wire is_here = is_valid && at_lattice == LATTICE;
      (* ram_style = "distributed" *) reg [GAIN_BITS+EXPONENT_BITS-1:0] gains[0:SLOTS-1];
      (* ram_style = "distributed" *) reg [LLR_SCALE_BITS-1:0] llr_scales[0:SLOTS-1];
      reg [GAIN_BITS-1:0] mantissa_out;
      reg [EXPONENT_BITS-1:0] exponent_out;
      reg [LLR_SCALE_BITS-1:0] llr_scale_out;

      always @(posedge clk) begin
        if (is_here && has_gain) gains[at_slot] <= gain_words;
        if (is_here && has_llr_scale) llr_scales[at_slot] <= llr_scale[LLR_SCALE_BITS-1:0];
        if (sends) {exponent_out, mantissa_out, llr_scale_out} <= muted ? 0 : {gains[from_slot], llr_scales[from_slot]};
      end
      for (k = n * USERS / LATTICES; k < (n + 1) * USERS / LATTICES; k = k + 1) begin : g_user
        assign m_data[GAIN_AT+k*GAIN_BITS+:GAIN_BITS] = mantissa_out;
        assign m_data[EXPONENT_AT+k*EXPONENT_BITS+:EXPONENT_BITS] = exponent_out;
        assign m_data[LLR_SCALE_AT+k*LLR_SCALE_BITS+:LLR_SCALE_BITS] = llr_scale_out;
      end

      for (k = 0; k < OWN; k = k + 1) begin : g_level
        localparam integer ROW = OWN - 1 - k;
        localparam integer STREAM = n * OWN + k;
        wire is_row = is_here && at_i == ROW[INDEX_BITS-1:0];
        (* ram_style = "distributed" *) reg [DISTANCE_BITS-1:0] weights[0:SLOTS-1];
        (* ram_style = "distributed" *) reg [TRANSFORM_BITS+COLUMN_BITS-1:0] columns[0:SLOTS-1];
        reg [DISTANCE_BITS-1:0] r_out;
        reg [TRANSFORM_BITS-1:0] t_inverse_out;
        reg [COLUMN_BITS-1:0] column_out;

        always @(posedge clk) begin
          if (is_row && has_r) weights[at_slot] <= r[DISTANCE_BITS-1:0];
          if (is_row && has_column) columns[at_slot] <= {t_inverse, column};
          if (sends) {r_out, t_inverse_out, column_out} <= muted ? 0 : {weights[from_slot], columns[from_slot]};
        end
        assign m_data[STREAM*TRANSFORM_BITS+:TRANSFORM_BITS] = t_inverse_out;
        assign m_data[R_AT+STREAM*DISTANCE_BITS+:DISTANCE_BITS] = r_out;
        for (m = 0; m < ANTENNAS; m = m + 1) begin : g_antenna
          assign m_data[PRECODER_AT+(m*STREAMS+STREAM)*2*PRECODER_BITS+:2*PRECODER_BITS] =
              column_out[m*2*PRECODER_BITS+:2*PRECODER_BITS];
        end

        // What this level feeds back to each level m below it.
        for (m = 0; m < k; m = m + 1) begin : g_feedback
          localparam integer LOWER_ROW = OWN - 1 - m;
          localparam integer PAIR = n * PAIRS + m * (2 * OWN - m - 1) / 2 + k - m - 1;
          (* ram_style = "distributed" *)reg [2*MU_BITS-1:0] feedbacks[0:SLOTS-1];
          reg [2*MU_BITS-1:0] mu_out;

          always @(posedge clk) begin
            if (is_row && has_mu && at_j == LOWER_ROW[INDEX_BITS-1:0]) feedbacks[at_slot] <= mu;
            if (sends) mu_out <= muted ? 0 : feedbacks[from_slot];
          end
          assign m_data[MU_AT+PAIR*2*MU_BITS+:2*MU_BITS] = mu_out;
        end
      end
    end
  endgenerate
endmodule

`default_nettype wire
