"""Compiled integer kernels, equal bit for bit to the specification. They trust their arguments.

The transmitter's arrays keep vectors on the last axis, padded to a whole number of SIMD lanes.
"""

from bdvp.fixedpoint.kernels.kbest import TIE_AT_CUT, TIE_AT_END, U_SATURATED, search
from bdvp.fixedpoint.kernels.lanes import padded
from bdvp.fixedpoint.kernels.mapper import map_symbols
from bdvp.fixedpoint.kernels.precoder import precode
from bdvp.fixedpoint.kernels.receiver import phases, soft_bits

__all__ = [
    "TIE_AT_CUT",
    "TIE_AT_END",
    "U_SATURATED",
    "map_symbols",
    "padded",
    "phases",
    "precode",
    "search",
    "soft_bits",
]
