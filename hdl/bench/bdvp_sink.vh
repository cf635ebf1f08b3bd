// Takes beats from an AXI4-Stream output, compares them with the expected ones, and holds the port to the rules.
module bdvp_sink #(
    parameter integer BITS = 8,  // in `tdata`
    parameter integer SIDE_BITS = 2  // in {tlast, tuser, tid}
) (
    input wire clk,
    input wire rst,
    input wire [8*40-1:0] check,  // the name of the check that is running
    input wire [31:0] beats_in,  // taken by the design's input so far; no more can come out
    input wire [BITS-1:0] tdata,
    input wire [SIDE_BITS-1:0] side,
    input wire tvalid,
    output reg tready
);
  localparam integer DEPTH = 1024;

  reg [SIDE_BITS+BITS-1:0] queue[0:DEPTH-1];
  integer lines[0:DEPTH-1];
  reg [SIDE_BITS+BITS-1:0] held, wanted;
  reg [31:0] noise = 32'd2;
  reg was_reset = 1'b0, is_held = 1'b0;
  // Beats since the last reset. It is ready on `ready_eighths` of all clocks or, if `waits`, only once it sees tvalid.
  integer queued = 0, taken = 0, ready_eighths = 8;
  reg waits = 1'b0;
  initial tready = 1'b0;

  // `line` is that of the word in its vector file.
  task automatic push(input reg [SIDE_BITS-1:0] its_side, input reg [BITS-1:0] word, input integer line);
    begin
      queue[queued%DEPTH] = {its_side, word};
      lines[queued%DEPTH] = line;
      queued = queued + 1;
    end
  endtask

  always @(posedge clk) begin
    noise = noise * 32'd1664525 + 32'd1013904223;
    // The reset is synchronous, so the outputs show it from one edge later.
    if (was_reset && tvalid !== 1'b0) $fatal(1, "FAIL at %0d ns, %m: tvalid is %b in reset, not 0", $time, tvalid);
    was_reset = rst;
    if (rst) begin
      queued  = 0;
      taken   = 0;
      is_held = 1'b0;
    end else begin
      if (^tvalid === 1'bx) $fatal(1, "FAIL at %0d ns, %m: tvalid is %b", $time, tvalid);
      if (is_held && {tvalid, side, tdata} !== {1'b1, held}) begin
        $display("{tlast, tuser, tid, tdata} was %h and is %h; tvalid is %b", held, {side, tdata}, tvalid);
        $fatal(1, "FAIL at %0d ns, %m: a stalled beat changed", $time);
      end
      if (tvalid && taken >= beats_in) $fatal(1, "FAIL at %0d ns, %m: an extra beat, with tdata %h", $time, tdata);
      if (tvalid && tready) begin
        wanted = queue[taken%DEPTH];
        if ({side, tdata} !== wanted) begin
          $display("line %0d: expected tdata %h, got %h", lines[taken%DEPTH], wanted[BITS-1:0], tdata);
          $display("expected {tlast, tuser, tid} %b, got %b", wanted[BITS+:SIDE_BITS], side);
          $fatal(1, "FAIL at %0d ns, %m: the beat differs from the model, in the check of %0s", $time, check);
        end
        taken = taken + 1;
      end
      is_held = tvalid && !tready;
      held = {side, tdata};
      tready <= waits ? is_held : {29'd0, noise[31:29]} < ready_eighths;
    end
  end
endmodule
