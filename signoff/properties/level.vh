// Placed inside bdvp_level, which is both of the station's packet buffers. Each beat leaves once, in its turn, with its
// side-band, and only after its packet has ended. The values of the scaled words are left to simulation.
// All inputs, `rst` included, are free after the first clock, but the sender never overfills the ring.
localparam integer RING = 1 << ADDRESS_BITS;
localparam integer OUT_BITS = 2 + SIDE_BITS + GROUPS * FLOAT_BITS + WORDS_BITS;

reg started = 1'b0;
reg was_reset, was_stalled;
reg [OUT_BITS-1:0] shown;
// The beats that are inside, with the oldest lowest, and how many of their packets have come in and gone out.
reg [RING*SIDE_BITS-1:0] queued_sides;
reg [RING-1:0] queued_ends;
reg [ADDRESS_BITS:0] queued, tones_in, tones_out;

wire [OUT_BITS-1:0] outputs = {m_first, m_clipped, m_side, m_levels, m_words};
wire is_end = s_last || tones_in == TONES - 1;
wire deliver = m_valid && m_ready;
wire [ADDRESS_BITS:0] staying = queued - deliver;

always @(posedge clk) begin
  {started, was_reset, was_stalled, shown} <= {1'b1, rst, m_valid && !m_ready && !rst, outputs};
  queued <= staying + s_valid;
  if (deliver) begin
    {queued_sides, queued_ends} <= {queued_sides >> SIDE_BITS, queued_ends >> 1};
    tones_out <= queued_ends[0] ? 0 : tones_out + 1'b1;
  end
  for (integer k = 0; k < RING; k = k + 1) begin
    if (s_valid && k == staying) {queued_sides[k*SIDE_BITS+:SIDE_BITS], queued_ends[k]} <= {s_side, is_end};
  end
  if (s_valid) tones_in <= is_end ? 0 : tones_in + 1'b1;
  if (rst) {queued, queued_ends, tones_in, tones_out} <= 0;
end

// What the ports must do.
always @* begin
  if (!started) assume (rst);
  if (started && queued == RING) assume (!s_valid);
  if (started) begin
    if (was_reset) assert (!m_valid);
    if (was_stalled) assert (m_valid && outputs == shown);
    if (m_valid) assert (queued_ends != 0 && m_side == queued_sides[SIDE_BITS-1:0] && m_first == (tones_out == 0));

    cover (deliver && was_stalled && queued == RING);
    cover (s_valid && !m_first && is_measured);
    cover (rst && m_valid);
  end
end

// Facts about the inside, which carry the induction. A search for a trace is faster without them.
`ifdef INDUCTION
// Yosys joins each of these to the signal of that name inside an instance.
(* hierconn *) wire [RING*BEAT_BITS-1:0] \beats.words ;
(* hierconn *) wire [2:0] \root_mean.phase ;
(* hierconn *) wire \divider.busy ;

wire [ADDRESS_BITS:0] oldest = written - queued;
wire [ADDRESS_BITS:0] place = at - oldest;
wire [SIDE_BITS:0] in_hand = {queued_ends[place], queued_sides[place*SIDE_BITS+:SIDE_BITS]};
wire [ADDRESS_BITS:0] tone_at[0:RING];
assign tone_at[0] = tones_out;

for (genvar k = 0; k < RING; k = k + 1) begin : g_queued
  wire [ADDRESS_BITS-1:0] slot = oldest + k;
  wire [SIDE_BITS:0] stored = \beats.words >> (slot + 1) * BEAT_BITS - SIDE_BITS - 1;
  assign tone_at[k+1] = k >= queued ? tone_at[k] : queued_ends[k] ? 0 : tone_at[k] + 1'b1;
  always @* if (started && k < queued) assert (stored == {queued_ends[k], queued_sides[k*SIDE_BITS+:SIDE_BITS]});
  always @* if (started) assert (tone_at[k] < TONES && !(queued_ends[k] && (k >= queued || k < place)));
end

// In each state that waits for an answer, that answer is on its way, once.
function automatic is_one_if(input is_awaited, input [15:0] stages);
  is_one_if = (stages != 0) == is_awaited && (stages & stages - 1'b1) == 0;
endfunction

always @* begin
  if (started) begin
    assert (queued <= RING && place <= queued && state <= OFFER && group < GROUPS);
    assert (tones_in == tone && tones_in == tone_at[RING] && tones_in < TONES && oldest == head + tones_out);
    assert (is_measured ? place == 0 && state != MEASURE && state != ROOT : tones_out == 0 && state <= ROOT);
    if (is_measured || state == ROOT) assert (queued_ends != 0 && place == 0);
    if (state != WAIT) assert (place < queued);
    if (state == READ) assert (beat[BEAT_BITS-1-:SIDE_BITS+1] == in_hand);
    if (state == MEASURE || state >= DIVIDE) assert ({ends, m_side} == in_hand);
    assert (is_one_if(state == ROOT, {has_root, \root_mean.phase , measured_all}));
    assert (is_one_if(state == DIVIDE, {\divider.busy , divide}));
    assert (is_one_if(state == OFFER, {m_valid, scaled_all}));
    if (state == OFFER) assert ((scaled & scaled_all - 1'b1) == 0);
    if (state <= ROOT) assert (scaled == 0);
  end
end
`else
// A trace need only exist, and is found far sooner among few inputs: a sender that never rests, of the same words.
always @* begin
  assume (&s_words && (OF_WEIGHTS ? &s_weights : s_weights == 0));
  if (started) assume (s_valid == (queued < RING) && s_last == tones_in && (!rst || m_valid));
end
`endif
