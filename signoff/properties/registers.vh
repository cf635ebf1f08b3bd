// Placed inside bdvp_registers. The master is any that obeys AXI4-Lite, and `rst` and `events` are free.
// The register map is restated here from the manual, in plain addresses.
reg started = 1'b0;
reg aw_waited, w_waited, ar_waited;
reg [ADDRESS_BITS-1:0] last_awaddr, last_araddr;
reg [35:0] last_w;

wire wrote = s_axil_awvalid && s_axil_awready;
wire asked = s_axil_arvalid && s_axil_arready;

always @(posedge clk) begin
  started <= 1'b1;
  aw_waited <= !rst && s_axil_awvalid && !s_axil_awready;
  w_waited <= !rst && s_axil_wvalid && !s_axil_wready;
  ar_waited <= !rst && s_axil_arvalid && !s_axil_arready;
  {last_awaddr, last_araddr, last_w} <= {s_axil_awaddr, s_axil_araddr, s_axil_wstrb, s_axil_wdata};
end

always @* begin
  if (started && !rst) begin
    if (aw_waited) assume (s_axil_awvalid && s_axil_awaddr == last_awaddr);
    if (w_waited) assume (s_axil_wvalid && {s_axil_wstrb, s_axil_wdata} == last_w);
    if (ar_waited) assume (s_axil_arvalid && s_axil_araddr == last_araddr);
  end
end

// What a request means.
wire [31:0] write_at = s_axil_awaddr & ~32'd3;
wire [31:0] read_at = s_axil_araddr & ~32'd3;
wire to_coefficient = s_axil_wstrb == 4'hf && write_at >= 32'h4000 && write_at < 32'h4000 * (SETS + 1) &&
    write_at % 32'h4000 < 4 * COEFFICIENTS;
wire to_clear = s_axil_wstrb == 4'hf && write_at == 32'h3c;

reg [33:0] read_answer;
always @* begin
  case (read_at)
    'h00: read_answer = ID;
    'h04: read_answer = 1;
    'h08: read_answer = SETS_SHOWN;
    'h0c: read_answer = COEFFICIENTS;
    'h10: read_answer = CONFIG[31:0];
    'h14: read_answer = CONFIG[63:32];
    'h18: read_answer = CONFIG[95:64];
    'h1c: read_answer = CONFIG[127:96];
    default: read_answer = {2'b10, 32'd0};
  endcase
  for (integer n = 0; n < COUNTERS; n = n + 1) if (read_at == 'h20 + 4 * n) read_answer = counts[32*n+:32];
  for (integer n = 0; n < MORE_WORDS; n = n + 1)
    if (read_at == 'h20 + 4 * (COUNTERS + n)) read_answer = MORE_CONFIG[32*n+:32];
end

// What the port owes.
reg owes_b, owes_r, must_store, must_clear;
reg [1:0] owed_b, write_wait, read_wait;
reg [33:0] owed_r;
reg [31:0] store_at;
reg [23:0] store;
reg [COUNTERS-1:0] must_count;

always @(posedge clk) begin
  owes_b <= wrote || (owes_b && !s_axil_bready);
  owes_r <= asked || (owes_r && !s_axil_rready);
  if (wrote) owed_b <= to_coefficient || to_clear ? 2'b00 : 2'b10;
  if (asked) owed_r <= read_answer;
  {must_store, store_at, store} <= {wrote && to_coefficient, write_at, s_axil_wdata[23:0]};
  must_clear <= wrote && to_clear;
  must_count <= events;
  write_wait <= s_axil_awvalid && s_axil_wvalid && !wrote && !owes_b ? write_wait + 1'b1 : 0;
  read_wait <= s_axil_arvalid && !asked && !owes_r ? read_wait + 1'b1 : 0;
  if (rst) {owes_b, owes_r, must_store, must_clear, must_count, write_wait, read_wait} <= 0;
end

wire is_idle = !{s_axil_awready, s_axil_arready, s_axil_bvalid, s_axil_rvalid, clear, seen} &&
    !{owes_b, owes_r, must_clear, must_count, write_wait, read_wait};

always @* begin
  // A run may also begin idle with any counts, so that a short trace reaches their upper bits.
  if (!started) assume (rst || is_idle);
  if (started) begin
    // One answer per request, the right one, held until it is heard; none after a reset.
    assert (s_axil_bvalid == owes_b && s_axil_rvalid == owes_r);
    if (owes_b) assert (s_axil_bresp == owed_b);
    if (owes_r) assert ({s_axil_rresp, s_axil_rdata} == owed_r);
    if (!rst) assert (wrote == (s_axil_wvalid && s_axil_wready) && !(wrote && owes_b) && !(asked && owes_r));
    // With no answer waiting, a request is taken within a clock, whatever the master's ready does.
    assert (write_wait <= 1 && read_wait <= 1);
    // Each good write reaches its coefficient once, and no other write reaches any.
    assert (cfg_write == must_store);
    if (cfg_write) assert (32'h4000 * (cfg_set + 1) + 4 * cfg_index == store_at && cfg_data == store);

    cover (COEFFICIENTS == 0 || cfg_write && cfg_set == SETS - 1 && cfg_index == COEFFICIENTS - 1);
    cover (owes_b && owed_b != 0 && s_axil_bready && aw_waited && w_waited);
    cover (owes_r && s_axil_rready && s_axil_rresp == 0 && ar_waited);
    cover (rst && owes_b && owes_r);
    cover (must_count[0] && &counts[31:0]);
    cover (must_clear && counts[64+:32] != 0);
  end
end

// Each counter steps by its event, modulo 2^32.
for (genvar n = 0; n < COUNTERS; n = n + 1) begin : g_count
  reg [31:0] expected;
  always @(posedge clk) expected <= rst || (must_clear && n >= 2) ? 0 : counts[32*n+:32] + must_count[n];
  always @* if (started) assert (counts[32*n+:32] == expected);
end
