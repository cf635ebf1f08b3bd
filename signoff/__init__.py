"""Slow evidence for sign-off, and the runner that records it: `python -m signoff --help`."""

from bdvp import Design

# The designs that area, clock and the long runs are quoted for.
DESIGN = Design(qam=16)
STATION = Design(qam=16, sets=512, preparation="core")
PACKETS = Design(qam=64, scope="joint", criterion="mmse", packets="20mhz")
# Packets at the least cost to simulate, with two users and every modulation.
SMALL_PACKETS = Design(streams=1, qam=256, survivors=1, packets="20mhz")
# A folded station in which channels reach every flag and saturation: it has spare antennas, short words and one sweep.
HARD_CORE = Design(qam=16, tx=6, criterion="mmse", survivors=2, sets=29, fold=4, preparation="core").with_lengths(
    precoder_int_bits=2, x_int_bits=1, metric_bits=4, sweeps=1
)
