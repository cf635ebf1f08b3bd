// An AXI4-Lite master. It makes queued requests, checks each answer, and holds the slave to the rules.
module bdvp_master #(
    parameter integer ADDRESS_BITS = 16  // in a byte address
) (
    input wire clk,
    input wire rst,
    output reg [ADDRESS_BITS-1:0] awaddr,
    output reg awvalid,
    input wire awready,
    output reg [31:0] wdata,
    output reg [3:0] wstrb,
    output reg wvalid,
    input wire wready,
    input wire [1:0] bresp,
    input wire bvalid,
    output reg bready,
    output reg [ADDRESS_BITS-1:0] araddr,
    output reg arvalid,
    input wire arready,
    input wire [31:0] rdata,
    input wire [1:0] rresp,
    input wire rvalid,
    output reg rready
);
  // More than the words of the largest coefficient set.
  localparam integer DEPTH = 4096;
  // Each channel's bit in `paused`.
  localparam integer AW = 0, W = 1, B = 2, AR = 3, R = 4;

  reg [31:0] write_at[0:DEPTH-1], write_word[0:DEPTH-1], read_at[0:DEPTH-1], least[0:DEPTH-1], most[0:DEPTH-1];
  reg [3:0] strobes[0:DEPTH-1];
  reg [1:0] write_answer[0:DEPTH-1], read_answer[0:DEPTH-1];
  // Requests queued, and handshakes on each channel, since the last reset.
  integer writes = 0, reads = 0, aw_done = 0, w_done = 0, b_done = 0, ar_done = 0, r_done = 0;

  // Ways to be awkward: channels that pause, or all at random; readies that wait for valid; garbage on an idle bus.
  reg [4:0] paused = 5'd0;
  reg pauses_at_random = 1'b0, waits = 1'b0;
  reg [31:0] idle_address = 32'd0, idle_word = 32'd0;

  reg [31:0] noise = 32'd3, last_read;
  reg [ 4:0] pausing = 5'd0;
  reg [33:0] held_r;
  reg [ 1:0] held_b;
  reg was_reset = 1'b0, is_b_held = 1'b0, is_r_held = 1'b0, goes;
  initial {awvalid, wvalid, arvalid, bready, rready} = 5'd0;

  task automatic write(input integer address, input reg [31:0] word, input reg [3:0] bytes, input reg [1:0] answer);
    begin
      write_at[writes%DEPTH] = address;
      write_word[writes%DEPTH] = word;
      strobes[writes%DEPTH] = bytes;
      write_answer[writes%DEPTH] = answer;
      writes = writes + 1;
    end
  endtask

  // The word that is read must lie from `low` to `high`.
  task automatic read(input integer address, input reg [31:0] low, input reg [31:0] high, input reg [1:0] answer);
    begin
      read_at[reads%DEPTH] = address;
      least[reads%DEPTH] = low;
      most[reads%DEPTH] = high;
      read_answer[reads%DEPTH] = answer;
      reads = reads + 1;
    end
  endtask

  task automatic check_write_side;
    begin
      if (is_b_held && {bvalid, bresp} !== {1'b1, held_b})
        $fatal(1, "FAIL at %0d ns, %m: a waiting bresp went from %b to %b; bvalid is %b", $time, held_b, bresp, bvalid);
      if (bvalid && (b_done == aw_done || b_done == w_done))
        $fatal(1, "FAIL at %0d ns, %m: bvalid is 1 before both the address and the data were taken", $time);
      if (bvalid && bready) begin
        if (bresp !== write_answer[b_done%DEPTH]) begin
          $display("a write to 0x%0h, with wstrb %b", write_at[b_done%DEPTH], strobes[b_done%DEPTH]);
          $fatal(1, "FAIL at %0d ns, %m: expected bresp %b, got %b", $time, write_answer[b_done%DEPTH], bresp);
        end
        b_done = b_done + 1;
      end
      is_b_held = bvalid && !bready;
      held_b = bresp;
    end
  endtask

  task automatic check_read_side;
    integer n;
    begin
      n = r_done % DEPTH;
      if (is_r_held && {rvalid, rresp, rdata} !== {1'b1, held_r}) begin
        $display("{rresp, rdata} was %h and is %h; rvalid is %b", held_r, {rresp, rdata}, rvalid);
        $fatal(1, "FAIL at %0d ns, %m: a waiting answer changed", $time);
      end
      if (rvalid && r_done == ar_done) $fatal(1, "FAIL at %0d ns, %m: rvalid is 1 with no read to answer", $time);
      if (rvalid && rready) begin
        if ((rresp == read_answer[n] && rdata >= least[n] && rdata <= most[n]) !== 1'b1) begin
          $display("expected rdata 0x%0h to 0x%0h and rresp %b", least[n], most[n], read_answer[n]);
          if (read_at[n] < 'h20) $display("is this the design that the vectors are for?");
          $fatal(1, "FAIL at %0d ns, %m: register 0x%0h gave rdata 0x%0h, rresp %b", $time, read_at[n], rdata, rresp);
        end
        last_read = rdata;
        r_done = r_done + 1;
      end
      is_r_held = rvalid && !rready;
      held_r = {rresp, rdata};
    end
  endtask

  task automatic drive;
    begin
      if (!awvalid || awready || rst) begin
        goes = aw_done < writes && !pausing[AW];
        awvalid <= goes;
        awaddr  <= goes ? write_at[aw_done%DEPTH][ADDRESS_BITS-1:0] : idle_address[ADDRESS_BITS-1:0];
      end
      if (!wvalid || wready || rst) begin
        goes = w_done < writes && !pausing[W];
        wvalid <= goes;
        {wstrb, wdata} <= goes ? {strobes[w_done%DEPTH], write_word[w_done%DEPTH]} : {4'hf, idle_word};
      end
      if (!arvalid || arready || rst) begin
        goes = ar_done < reads && !pausing[AR];
        arvalid <= goes;
        araddr  <= goes ? read_at[ar_done%DEPTH][ADDRESS_BITS-1:0] : idle_address[ADDRESS_BITS-1:0];
      end
      bready <= waits ? is_b_held : !pausing[B];
      rready <= waits ? is_r_held : !pausing[R];
    end
  endtask

  always @(posedge clk) begin
    noise   = noise * 32'd1664525 + 32'd1013904223;
    pausing = paused | (pauses_at_random ? noise[31:27] : 5'd0);
    // The reset is synchronous, so the outputs show it from one edge later.
    if (was_reset && {bvalid, rvalid} !== 2'b00)
      $fatal(1, "FAIL at %0d ns, %m: bvalid is %b and rvalid %b in reset, not 0", $time, bvalid, rvalid);
    was_reset = rst;
    if (rst) begin
      {writes, reads, aw_done, w_done, b_done, ar_done, r_done, is_b_held, is_r_held} = 0;
    end else begin
      if (^{awready, wready, bvalid, arready, rvalid} === 1'bx) begin
        $display("{awready, wready, bvalid, arready, rvalid} is %b", {awready, wready, bvalid, arready, rvalid});
        $fatal(1, "FAIL at %0d ns, %m: a handshake signal is X or Z", $time);
      end
      check_write_side;
      check_read_side;
      if (awvalid && awready) aw_done = aw_done + 1;
      if (wvalid && wready) w_done = w_done + 1;
      if (arvalid && arready) ar_done = ar_done + 1;
    end
    drive;
  end
endmodule
