// Placed inside bdvp_order, with a model of what surrounds it: a bdvp_prepare of any speed, and the memory of one
// coefficient set, `watched`, which the solver picks. A channel is one free bit.
// The solver also picks any one vector of that set, and any one channel. What holds for them holds for all.
// All inputs, `rst` included, are free after the first clock.
localparam integer PLACES = 1 << RECENT_BITS;
localparam integer LATENCY = 4;

(* anyconst *) wire [SET_BITS-1:0] watched;
(* anyseq *) wire channel_bit;
(* anyseq *) wire choose_vector;
(* anyseq *) wire choose_channel;

reg started = 1'b0;
wire accept = s_valid && s_ready;
wire leave = m_valid && m_ready;
wire fills_watched = channel_accepted && channel_set == watched;

// The channels inside bdvp_prepare, the oldest in bit 0, and the memory that they go to.
reg [RECENT_BITS:0] channels;
reg [PLACES-1:0] is_watched, bits;
reg memory, latest, ever_filled, was_prepared;
reg [3:0] vectors;
wire [RECENT_BITS:0] staying = channels - store;
wire overwrite = store && is_watched[0];

always @(posedge clk) begin
  started <= 1'b1;
  was_prepared <= prepared && !store;
  vectors <= vectors + accept - leave;
  channels <= staying + channel_accepted;
  is_watched <= is_watched >> store | fills_watched << staying;
  bits <= bits >> store | (fills_watched && channel_bit) << staying;
  if (overwrite) memory <= bits[0];
  if (fills_watched) {ever_filled, latest} <= {1'b1, channel_bit};
  if (rst) {channels, is_watched, bits, ever_filled, was_prepared, vectors} <= 0;
end

// The chosen vector: what it must find, the vectors ahead of it, and the unstored channels that it must wait for.
reg is_queued, expected, expects_written, was_held;
reg [READ_CLOCKS-1:0] reads;
reg [WIDTH-1:0] data;
reg [3:0] ahead;
reg [PLACES-1:0] awaited;
reg [2:0] age;
wire is_first = is_queued && ahead == 0;
wire is_reading = (is_first && leave) || reads != 0;

always @(posedge clk) begin
  reads <= reads << 1 | (is_first && leave);
  awaited <= awaited >> store;
  was_held <= is_first && awaited != 0;
  if (age < LATENCY) age <= age + 1'b1;
  if (leave) ahead <= ahead - 1'b1;
  if (is_first && leave) is_queued <= 1'b0;
  if (accept && s_set == watched && choose_vector && !is_queued && reads == 0) begin
    {is_queued, expects_written, expected, data} <= {1'b1, ever_filled, latest, s_data};
    ahead <= vectors - leave;
    awaited <= is_watched >> store;
    age <= 1;
  end
  if (rst) {is_queued, reads, was_held} <= 0;
end

// The chosen channel: the channels and the vectors before it, and how long it has been free to go.
reg is_inside;
reg [RECENT_BITS:0] channels_before;
reg [3:0] vectors_before, free_for;

always @(posedge clk) begin
  if (store) channels_before <= channels_before - 1'b1;
  if (store && channels_before == 0) is_inside <= 1'b0;
  if (leave && vectors_before != 0) vectors_before <= vectors_before - 1'b1;
  free_for <= is_inside && channels_before == 0 && vectors_before == 0 && prepared && !store ? free_for + 1'b1 : 0;
  if (channel_accepted && choose_channel && !is_inside) begin
    is_inside <= 1'b1;
    channels_before <= staying;
    vectors_before <= vectors + accept - leave;
  end
  if (rst) {is_inside, free_for} <= 0;
end

// Clocks since the reset, up to the end of the wipe, and whether each input had nothing inside a clock ago.
reg [WIPE_BITS:0] since_reset;
reg had_no_vectors, had_no_channels;

always @(posedge clk) begin
  if (!since_reset[WIPE_BITS]) since_reset <= since_reset + 1'b1;
  had_no_vectors <= since_reset[WIPE_BITS] && vectors == 0;
  had_no_channels <= since_reset[WIPE_BITS] && channels == 0;
  if (rst) {since_reset, had_no_vectors, had_no_channels} <= 0;
end

always @* begin
  if (!started) assume (rst);
  if (started) begin
    assume (channel_room || !channel_accepted);
    assume (channels != 0 || !prepared);
    assume (prepared || !was_prepared);

    // Order: the vector leaves in its turn, and on every clock of its reading finds the last channel before it.
    if (m_valid) assert (vectors != 0);
    if (m_valid && is_first) assert (m_set == watched && m_data == data && m_written == expects_written);
    if (is_reading) assert (!overwrite && (memory == expected || !expects_written));
    if (store) assert (prepared);
    assert (channels <= PLACES);

    // Progress. A vector waits only for earlier vectors, and for earlier channels of its own coefficient set. A channel
    // waits only for what was accepted before it. So whatever is oldest can always move, and an empty input is ready.
    if (is_first && age == LATENCY && awaited == 0) assert (m_valid);
    assert (free_for < LATENCY + READ_CLOCKS);
    if (had_no_vectors) assert (s_ready);
    if (had_no_channels) assert (channel_room);

    cover (is_first && leave && was_held);
    cover (is_first && leave && !expects_written && is_watched != 0);
    cover (is_reading && expects_written && prepared && is_watched[0] && bits[0] != expected);
    cover (is_first && leave && expects_written && awaited == 0 && channels != 0 && is_watched == 0);
    cover (accept && s_set == watched && fills_watched);
    cover (channels == PLACES);
    cover (rst && is_queued && is_inside);
  end
end

// Facts about the inside, which carry the induction. A search for a trace is faster without them.
`ifdef INDUCTION
localparam integer RING = 8;
localparam integer SIDE_BITS = TICKET_BITS + SET_BITS + WIDTH;
localparam integer RESULT_BITS = 1 + SET_BITS + TICKET_BITS;

// Yosys joins each of these to the signal of that name inside an instance.
(* hierconn *) wire [3:0] \queue.accepted , \queue.finished , \queue.sent ;
(* hierconn *) wire [3*TICKET_BITS-1:0] \hidden_delay.all_stages ;
(* hierconn *) wire [(READ_CLOCKS-1)*TICKET_BITS-1:0] \read_delay.all_stages ;
(* hierconn *) wire [1:0] \queue.in_flight ;
(* hierconn *) wire [RING*SIDE_BITS-1:0] \queue.all_sides ;
(* hierconn *) wire [RING*RESULT_BITS-1:0] \queue.all_results ;
(* hierconn *) wire [((1+TICKET_BITS)<<SET_BITS)-1:0] \tickets.words ;

function automatic [RECENT_BITS-1:0] newest(input [PLACES-1:0] mask);
  newest = 0;
  for (integer n = 0; n < PLACES; n = n + 1) if (mask[n]) newest = n;
endfunction

// A lookup at the ticket `at` found {is_recent, last}, and of the channels before `at`, `mask` are unstored and watched.
function automatic is_right(input [TICKET_BITS-1:0] at, input is_recent, input [TICKET_BITS-1:0] last,
                            input [PLACES-1:0] mask);
  reg [TICKET_BITS-1:0] place, back, inside_then;
  place = last - next_stored;
  back = at - 1'b1 - last;
  inside_then = at - next_stored;
  is_right = mask != 0 ? is_recent && place == newest(mask) : !is_recent || (back >= inside_then && back < PLACES);
endfunction

// The table and `owners`, as they will be once the notes on their way are written.
wire table_written;
wire [TICKET_BITS-1:0] table_ticket;
assign {table_written, table_ticket} =
    note && note_set == watched ? {note_written, note_ticket} : \tickets.words >> watched * (1 + TICKET_BITS);
wire [RECENT_BITS-1:0] slot = table_ticket;
wire [SET_BITS-1:0] owner = note && note_ticket[RECENT_BITS-1:0] == slot ? note_set :
    noted && noted_ticket[RECENT_BITS-1:0] == slot ? noted_set : owners[slot];

wire [3:0] used = \queue.accepted - \queue.sent ;
wire [3:0] looked_up = \queue.finished - \queue.sent ;

// A stamp's lead is the number of unstored channels below it. Along each delay, leads can only fall.
wire [TICKET_BITS-1:0] oldest_lead = oldest_stamp - next_stored;
wire [TICKET_BITS-1:0] hidden_lead[0:3], read_lead[0:READ_CLOCKS-1];
assign hidden_lead[0] = unstored;
assign read_lead[0] = oldest_lead;
for (genvar n = 1; n <= 3; n = n + 1) begin : g_hidden
  assign hidden_lead[n] = \hidden_delay.all_stages [(n-1)*TICKET_BITS+:TICKET_BITS] - next_stored;
  always @* if (started && wiped >= n) assert (hidden_lead[n] <= hidden_lead[n-1]);
  always @* if (started && free_for >= n) assert (hidden_lead[n] != 0);
end
for (genvar n = 1; n < READ_CLOCKS; n = n + 1) begin : g_read
  assign read_lead[n] = \read_delay.all_stages [(n-1)*TICKET_BITS+:TICKET_BITS] - next_stored;
  wire [PLACES-1:0] later = {PLACES{1'b1}} << read_lead[n];
  always @* if (started && wiped >= 3 + n) assert (read_lead[n] <= read_lead[n-1]);
  always @* if (started && free_for >= 3 + n) assert (read_lead[n] != 0);
  always @* if (started && reads[n-1]) assert ((is_watched & ~later) == 0);
end

// What the lookup will find for the vector that is in its first clock.
wire early_written;
wire [TICKET_BITS-1:0] early_ticket;
assign {early_written, early_ticket} = collided ? {noted_written, noted_ticket} : entry;
wire [RECENT_BITS-1:0] early_slot = early_ticket;
wire [SET_BITS-1:0] early_owner = noted && noted_ticket[RECENT_BITS-1:0] == early_slot ? noted_set : owners[early_slot];

always @* begin
  if (started) begin
    assert (wiped == since_reset && wiped <= 1 << WIPE_BITS);
    if (!running) assert (!{next_ticket, next_stored, vectors, ever_filled, channel_room, is_queued, reads});
    assert (unstored == channels && !(channel_room && channels == PLACES) && is_watched >> channels == 0);
    if (is_watched != 0) assert (ever_filled && bits[newest(is_watched)] == latest);
    else if (ever_filled) assert (memory == latest);
    assert ((bits & ~is_watched) == 0);
    if (wiped > watched) assert (table_written == ever_filled);
    if (ever_filled) assert (is_right(next_ticket, owner == watched, table_ticket, is_watched));

    assert (used <= RING && !(queue_ready && used == RING) && vectors == used + queued);
    assert (looked_up <= RING && used == looked_up + \queue.in_flight [0] + \queue.in_flight [1]);
    if (wiped >= 3) assert (oldest_lead <= hidden_lead[3]);
    if (store) assert (first_unsafe != next_stored);
    if (free_for != 0) assert (is_inside && channels_before == 0 && vectors_before == 0);
    if (free_for == 3 + READ_CLOCKS) assert (store);
    if (is_queued) assert (ahead < vectors && age >= 1 && age <= LATENCY && reads == 0);
    if (is_first && age == LATENCY) assert (queued);
    if (is_inside) assert (channels_before < channels && vectors_before <= vectors);
  end
end

// Each place of the queue's ring, and then its output register.
wire [TICKET_BITS-1:0] lead[0:RING];
for (genvar n = 0; n <= RING; n = n + 1) begin : g_place
  wire [2:0] in_ring = n - \queue.sent ;
  wire holds_vector = n == RING ? queued : in_ring < used;
  wire is_looked_up = n == RING || in_ring < looked_up;
  wire [1:0] its_age = is_looked_up ? 3 : in_ring == looked_up && \queue.in_flight [1] ? 2 : 1;
  wire [3:0] turn = n == RING ? 0 : in_ring + queued;
  wire its_written;
  wire [SET_BITS-1:0] its_owner;
  wire [TICKET_BITS-1:0] its_stamp, its_ticket;
  wire [SET_BITS+WIDTH-1:0] its_data;
  if (n == RING) begin : g_output
    assign {its_stamp, its_data} = {stamp, m_set, m_data};
    assign {its_written, its_owner, its_ticket} = {m_written, ticket_owner, ticket};
  end else begin : g_ring
    assign {its_stamp, its_data} = \queue.all_sides [n*SIDE_BITS+:SIDE_BITS];
    assign {its_written, its_owner, its_ticket} =
        its_age == 1 ? {early_written, early_owner, early_ticket} :
        its_age == 2 ? {found_written, found_owner, found_ticket} : \queue.all_results [n*RESULT_BITS+:RESULT_BITS];
  end
  assign lead[n] = its_stamp - next_stored;
  wire [PLACES-1:0] later = {PLACES{1'b1}} << lead[n];

  always @* begin
    if (started && holds_vector) begin
      assert (oldest_lead <= lead[n] && lead[n] <= hidden_lead[its_age]);
      if (!is_looked_up) assert (lead[n] == hidden_lead[its_age]);
      if (n < RING && in_ring != 0) assert (lead[(n+RING-1)%RING] <= lead[n]);
      if (is_inside && turn >= vectors_before) assert (lead[n] > channels_before);
      if (is_queued && turn == ahead) begin
        assert (its_data == {watched, data} && awaited == (is_watched & ~later));
        if (awaited != 0) assert (expects_written && bits[newest(awaited)] == expected);
        else if (expects_written) assert (memory == expected);
        assert (its_age == (age == LATENCY ? 3 : age) && its_written == expects_written);
        assert (is_right(its_stamp, its_written && its_owner == watched, its_ticket, awaited));
      end
    end
  end
end
`else
// A trace is only an example, so its search may be narrowed: bdvp_prepare takes no time, and resets are few.
always @* if (started) assume (prepared == (channels != 0) && (!rst || (is_queued && is_inside)));
`endif
