"""Delivered throughput, when every scheme picks each packet's mode."""
