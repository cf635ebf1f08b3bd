"""Why each mutant that outlives a bench does. `make mutation` fails on a survivor that is not explained here."""

import re
from typing import NamedTuple


class Explanation(NamedTuple):
    """`pattern` finds the mutant's line in the run's output. A fault that is not `observable` breaks no promise
    at any port, though the equivalence check could not prove it."""

    pattern: str
    observable: bool
    reason: str


EXPLANATIONS: tuple[Explanation, ...] = (
    Explanation(
        r"gated valid: bdvp_(mapper|kbest)\.v",
        True,
        "inside the top, the next block is ready whenever it has room, so only the block's own bench can wait",
    ),
    Explanation(r"dropped reset: .* clear <=", False, "a CLEAR that outlives a reset zeroes counters that are zero"),
    Explanation(
        r"^(default|many-sets): .*\|\(metric_saturated",
        False,
        "these formats cannot saturate a winner's metric, as vectors/limits.py shows",
    ),
    Explanation(r"^many-sets: .*\|\(u_saturated", False, "two levels cannot saturate u, as vectors/limits.py shows"),
    Explanation(
        r"^many-sets: .*\|\(llr_saturated >> 1",
        False,
        "with 256-QAM the lowest bit's LLR is never the largest of its axis, so it never saturates alone",
    ),
)


def explain(description: str) -> Explanation | None:
    return next((known for known in EXPLANATIONS if re.search(known.pattern, description)), None)
