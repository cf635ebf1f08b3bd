"""The Verilog, and what Python knows about it."""

from bdvp.hdl.modules import latency, parameters, rtl_files

__all__ = ["latency", "parameters", "rtl_files"]
