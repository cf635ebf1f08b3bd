"""The lines of a script. Neither player knows a model: a script lists the answer for each order that it allows.

A player carries out steps until one makes it wait, on each rising clock edge, once it has counted that edge's
handshakes. Counts start from the last reset. `fixedpoint/ports.py` numbers the paths and ports.

    answer PATH first last events word
        An answer that the next request may get. It is right if the path that governs this one had done from `first` to
        `last` requests when this one was taken. Channels govern vectors, and writes govern channels. `events` has a bit
        for each counter that the beat moves, that the write clears, or that the read shows.
    send PATH times line word label
        Queue that request so many times. `line` is its place in the vector file `label`, or -1.
    wait PORT progress patience
        Wait until twice the port's handshakes, and one more while it is valid, make `progress`. With a `patience`,
        go on anyway after so many clocks without a handshake there.
    hold PORT limit        Let the port make no more than `limit` handshakes in all. A reset lifts the limit.
    pace PORT waits word   Let the port go only on the clocks that have a 1 in `word`, and if it `waits`, only once it
                           has seen a valid.
    litter PORT is_on word Show `word` on a source while it is idle.
    pause clocks
    reset clocks
    time PATH first last clocks is_pause
        Measure the rate from answer `first` to answer `last`. Each must follow the one before by `clocks`, unless 0.
        A pause is checked in that way too, but is no rate.
    probe is_on            Flip the ready of m_axis between clock edges; that of s_axis must not follow.
    counters enter between The counters that count a beat as it enters, and those that may at any time until it leaves.
    preset value           Put `value` into every counter, if the player can reach into the design.
"""

from typing import NamedTuple

NO_LIMIT = 2**30
# A pace repeats after so many clocks, which no fold or pipeline divides.
PACE_CLOCKS = 61
EVERY_CLOCK = (1 << PACE_CLOCKS) - 1
# An edited core may pipeline its counters: they may be this many clocks behind, but never ahead.
COUNTER_LAG = 8


class Step(NamedTuple):
    """One line. `at` is its path or port, and `a`, `b` and `c` are its other numbers, in order."""

    verb: str
    at: int = 0
    a: int = 0
    b: int = 0
    c: int = 0
    word: int = 0
    label: str = "-"

    def __str__(self) -> str:
        return f"{self.verb} {self.at} {self.a} {self.b} {self.c} {self.word:x} {self.label}\n"

    @classmethod
    def parse(cls, line: str) -> "Step":
        verb, at, a, b, c, word, label = line.split()
        return cls(verb, int(at), int(a), int(b), int(c), int(word, 16), label)


def coincidence(first: str, second: str, clocks: int) -> str:
    """The name of the event `second` so many `clocks` after the event `first`. Negative ones put it before."""
    if clocks == 0:
        return " on the clock of ".join(sorted((first, second)))
    return f"{second} at +{clocks} from {first}" if clocks > 0 else coincidence(second, first, -clocks)
