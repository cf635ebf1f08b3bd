"""Scripts of traffic for the blocks and tops. cocotb and the plain bench both play them."""
