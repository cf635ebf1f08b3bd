"""Builds the benches, runs them in simulator processes, and judges what those leave."""
