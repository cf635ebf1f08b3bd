"""Measurements of speed, area and loss. Each module is a target of `python -m signoff`."""
