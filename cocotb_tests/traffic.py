"""When the input idles and the output stalls. A pattern yields (input idle, output ready) per clock."""

import random
from collections.abc import Iterator
from itertools import repeat

# A ready of None waits for tvalid first, as AXI allows a sink to do.
Traffic = Iterator[tuple[bool, bool | None]]

_PHASE_CLOCKS = 150


def full_rate() -> Traffic:
    return repeat((False, True))


def stalled() -> Traffic:
    return repeat((False, False))


def mixed(seed: int) -> Traffic:
    """Free flow, idle input, backpressure, both, a stall that fills the buffers, and a waiting sink."""
    rng = random.Random(seed)
    while True:
        for idle, ready in (
            (0.0, 1.0),
            (0.4, 1.0),
            (0.0, 0.5),
            (0.3, 0.7),
            (0.0, 0.0),
            (0.0, 1.0),
            (0.1, None),
        ):
            for _ in range(_PHASE_CLOCKS):
                yield rng.random() < idle, None if ready is None else rng.random() < ready
