"""The parts from which users build cocotb benches of their own."""
