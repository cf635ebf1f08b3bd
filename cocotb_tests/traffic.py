"""When the input idles and the output stalls. A pattern yields (input idle, output ready) per clock."""

import random
from collections.abc import Iterator
from itertools import chain, count, cycle, repeat

# A ready of None waits for tvalid first, as AXI allows a sink to do.
Traffic = Iterator[tuple[bool, bool | None]]

LONG_STALL_CLOCKS = 1100  # longer than a 10-bit timeout
_PHASE_CLOCKS = 150
# The chance of idle input, and of ready output, in each phase of `mixed`.
_PHASES = (
    (0.0, 1.0),  # free flow
    (0.4, 1.0),  # idle input
    (0.0, 0.5),  # backpressure
    (0.3, 0.7),  # both
    (0.0, 0.0),  # the buffers fill
    (0.0, 1.0),
    (0.1, None),
    (0.5, 0.3),  # the buffers hover near full
    (0.0, 1.0),
)


def full_rate() -> Traffic:
    return repeat((False, True))


def stalled(after: int = 0) -> Traffic:
    """The output is ready for `after` clocks, and never again."""
    return chain(repeat((False, True), after), repeat((False, False)))


def trickle(period: int, first: int = 0) -> Traffic:
    """The output is ready on clock `first`, and on one clock in every `period` after it."""
    return ((False, clock % period == first) for clock in count())


def waiting() -> Traffic:
    """The output is ready only for a beat that it has seen, however long that takes."""
    return repeat((False, None))


def mixed(seed: int, phase_clocks: int = _PHASE_CLOCKS) -> Traffic:
    """Each phase in turn, for `phase_clocks` clocks."""
    rng = random.Random(seed)
    for idle, ready in cycle(_PHASES):
        for _ in range(phase_clocks):
            yield rng.random() < idle, None if ready is None else rng.random() < ready
