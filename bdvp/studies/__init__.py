"""Measurements over many channels: bit errors, rates, word lengths and the paper's figures."""
