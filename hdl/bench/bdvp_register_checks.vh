// verilog_syntax: parse-as-module-body
// Part of bdvp_replay: the checks of the AXI4-Lite port.

task automatic check_identity;
  integer number;
  begin
    for (number = 0; number < IDENTITY_WORDS; number = number + 1) require_register(4 * number, registers[number]);
    await_answers;
  end
endtask

// Makes a write and a read of `address`, unless the register map allows them.
task automatic try_address(input integer address, input reg [31:0] garbage);
  integer page;
  begin
    page = address / SET_STRIDE;
    if (address >> ADDRESS_BITS == 0) begin
      if (address != CLEAR && !(page >= 1 && page <= PAGES && address % SET_STRIDE < 4 * coefficients))
        master.write(address, garbage, 4'hf, SLVERR);
      if (address >= 4 * REGISTERS) master.read(address, 0, 0, SLVERR);
      else if (address < 4 * IDENTITY_WORDS) require_register(address, registers[address/4]);
    end
  end
endtask

// A decoder that drops a bit takes a neighbour for the real thing.
task automatic make_refused_accesses(input reg [31:0] garbage);
  integer n, last;
  begin
    last = SET_STRIDE * PAGES + 4 * (coefficients - 1);
    for (n = 2; n < ADDRESS_BITS; n = n + 1) begin
      try_address(1 << n, garbage);
      try_address(CLEAR ^ 1 << n, garbage);
      try_address(SET_STRIDE ^ 1 << n, garbage);
      try_address(last ^ 1 << n, garbage);
    end
    for (n = 0; n <= REGISTERS || n <= CLEAR / 4; n = n + 1) try_address(4 * n, garbage);
    try_address(SET_STRIDE + 4 * coefficients, garbage);
    try_address(SET_STRIDE * (PAGES + 1), garbage);
    for (n = 0; n < 15; n = n + 1) begin
      master.write(SET_STRIDE, garbage, n[3:0], SLVERR);
      master.write(CLEAR, garbage, n[3:0], SLVERR);
    end
    await_answers;
  end
endtask

// The station's settings cannot be read back, so a channel shows whether one has changed.
task automatic check_refusals;
  begin
    check = "refused accesses";
    master.waits = 1'b1;
    check_identity;
    make_refused_accesses(0);
    if (IS_STATION) queue_channel(kept_channel[0], 1);
    check_coefficients;
    {master.waits, master.pauses_at_random} = 2'b01;
    repeat (FEW) begin
      master.write(CLEAR, 0, 4'hf, OKAY);
      master.write(0, 0, 4'hf, SLVERR);
    end
    make_refused_accesses(-1);
    if (IS_STATION) queue_channel(kept_channel[0], 1);
    check_coefficients;
    master.pauses_at_random = 1'b0;
  end
endtask

// Spoils a coefficient of a kept vector, mends it, and sends the vector one clock after the answer.
task automatic use_upon_answer(input integer number, input integer index, input reg [31:0] flipped);
  reg [31:0] word;
  begin
    read_coefficient(kept_channel[number], index, word);
    master.write(coefficient_address(kept_channel[number], index), word ^ flipped, 4'hf, OKAY);
    pause(FEW);
    master.write(coefficient_address(kept_channel[number], index), word, 4'hf, OKAY);
    while (!(bvalid && master.b_done == master.writes - 1)) tick;
    send_kept(number);
    await_beats;
  end
endtask

// The transmitter's later blocks may get their writes later, but not after the vector. These are the first r and the
// first mu that a search uses, and the first word of P.
localparam integer TRIANGLE = `BDVP_LEVELS * (`BDVP_LEVELS + 1) / 2;
localparam integer FIRST_R = `BDVP_LATTICES * `BDVP_LEVELS * `BDVP_LEVELS + TRIANGLE - 1;
localparam integer FIRST_MU = FIRST_R - 1, FIRST_P = FIRST_R + 1 + (`BDVP_LATTICES - 1) * TRIANGLE;

// Every vector meets coefficient 0 first, and shows whether it is right. The idle bus shows a write that spoils it.
task automatic check_writes;
  reg [31:0] word, spoilt;
  integer address, turn, step;
  begin
    address = coefficient_address(kept_channel[0], 0);
    read_coefficient(kept_channel[0], 0, word);
    spoilt = word == 0 ? 1 : 0;
    {master.idle_address, master.idle_word} = {address, spoilt};

    check = "writes under a pausing master";
    for (turn = 0; turn < 6; turn = turn + 1) begin
      master.write(address, spoilt, 4'hf, OKAY);
      await_answers;
      master.paused = 5'd1 << turn;
      master.pauses_at_random = turn == 5;
      if (turn == 5) load(kept_channel[0]);
      repeat (2) master.write(address, word, 4'hf, OKAY);
      repeat (2) require_register(0, registers[0]);
      pause(4 * FEW);
      {master.paused, master.pauses_at_random} = 6'd0;
      check_coefficients;
    end

    check = "a vector straight after a write's answer";
    use_upon_answer(0, 0, word ^ spoilt);
    for (turn = 0; turn < 4 && !IS_RX; turn = turn + 1) begin
      use_upon_answer(turn % kept, FIRST_R, 'haaaaaa >> turn % 2);
      use_upon_answer(turn % kept, FIRST_MU, 'haaaaaa >> turn % 2);
      use_upon_answer(turn % kept, FIRST_P, 'haaaaaa >> turn % 2);
    end
    check_coefficients;

    // The write that is cut short changes nothing, so it may land or not.
    check = "a reset during a write and a read";
    for (turn = 0; turn < 4; turn = turn + 1) begin
      for (step = 1; step < 7; step = step + 1) begin
        master.paused = turn == 3 ? 5'b10100 : turn[4:0];
        master.write(address, word, 4'hf, OKAY);
        master.read(SET_STRIDE, 0, 0, SLVERR);
        pause(step);
        reset(1 + step % 2 * 2);
        master.paused = 5'd0;
        // A leftover of the lost requests would turn these answers round.
        master.write(0, spoilt, 4'hf, SLVERR);
        require_register(0, registers[0]);
        await_answers;
        send_kept(0);
        await_beats;
      end
    end
    check_coefficients;
  end
endtask
