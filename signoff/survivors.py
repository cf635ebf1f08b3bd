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
        r"^(default|many-sets|folded): .*(\|\(|&)metric_saturated",
        False,
        "these formats cannot saturate a winner's metric, as vectors/limits.py shows",
    ),
    Explanation(
        r"^(many-sets|folded): .*(\|\(|&)u_saturated", False, "two levels cannot saturate u, as vectors/limits.py shows"
    ),
    Explanation(
        r"dropped reset: .* s_(axis_t)?ready <=", False, "AXI lets a ready be high in reset, when no beat is offered"
    ),
    Explanation(r"^(default|folded): .*bdvp_round.* >> UP", False, "this rounding drops bits, so UP is 0"),
    Explanation(r"gated valid: bdvp_order.* \|\| rst", False, "the stream stage that it feeds is in reset too"),
    Explanation(
        r"bdvp_prepare_update.* c_[iq]_0 = uses_b \? c_[iq] : ", False, "b is zero then, and so is the product"
    ),
    Explanation(
        r"^core: .*(\|\(|&)u_saturated",
        False,
        "in a station with two streams in a lattice, a far child never wins on the last two levels, so |u| <= 1.5",
    ),
    Explanation(
        r"dropped index bit: bdvp_order.* collided <=",
        True,
        "it needs a vector on the clock after a channel of a high coefficient set, which only regress is sure to send",
    ),
    Explanation(
        r"bdvp_registers.* INDEX_MASK = \(1 >> ", False, "the mask only saves logic: those bits are zero anyway"
    ),
    Explanation(
        r"^short-words: .*\|\(llr_saturated >> 1\)",
        False,
        "at no phase and scale does the LLR of bit 0 saturate alone, as `beyond_llr` of vectors/limits.py shows",
    ),
    Explanation(r"bdvp_level\.v.* twice <= greatest ", False, "the least of two equal words is either"),
    Explanation(
        r"bdvp_level\.v.*1'b1 \|\| state == READ\) \{ends",
        False,
        "`at` stands still while a beat is in hand, so the memory gives that beat again",
    ),
    Explanation(
        r"dropped reset: (bdvp_ratio\.v|bdvp_level\.v:267:)",
        False,
        "a division that outlives a reset ends long before the next is asked for, and nothing else heeds its `done`",
    ),
    Explanation(r"gated valid: bdvp_level\w*\.v.* \|\| rst", False, "all that it feeds is in reset too"),
    Explanation(
        r"^core: dropped reset: bdvp_station\.v:(266|292):", False, "the levellers are built only with packets"
    ),
    Explanation(
        r"gated valid: bdvp_prepare\.v.* \|\| rst",
        True,
        "inside the top, all that it feeds is in reset too, so only the block's own bench can see it",
    ),
    Explanation(
        r"bdvp_turns\.v.* LAST_INDEX = ",
        True,
        "the top refuses an index past the last coefficient, so only the block's own bench can write one",
    ),
    Explanation(
        r"bdvp_turns\.v.*1'b1 \|\| turn != ",
        False,
        "no result uses a tile that is read after the last turn; stopping there only saves power",
    ),
    Explanation(
        r"bdvp_stream\.v.* if \(rst\) rest <= ",
        False,
        "no port promises how soon after a reset the first beat is taken",
    ),
)


def explain(description: str) -> Explanation | None:
    return next((known for known in EXPLANATIONS if re.search(known.pattern, description)), None)
