"""Single faults in the RTL's expressions, found by pattern. structural.py has those that engineers make by hand."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

OPERATOR_SWAPS = (
    (r" \+ ", " - "),
    (r" - ", " + "),
    (r" \* ", " + "),
    (r" && ", " || "),
    (r" \|\| ", " && "),
    (r" & ", " | "),
    (r" \| ", " & "),
    (r" \^ ", " | "),
    (r" == ", " != "),
    (r" != ", " == "),
    (r" < ", " <= "),
    (r" < ", " > "),
    (r" >= ", " > "),
    (r" << ", " >> "),
    (r" >> ", " << "),
    (r"!(?!=)", ""),
    (r"~", ""),
    (r"(?<=[ ({])-(?=\w)", "~"),
    (r"(?<=[ ({])\|(?=\w)", "&"),
    (r"(?<=[ ({])&(?=\w)", "|"),
    (r"'b0\b", "'b1"),
    (r"'b1\b", "'b0"),
    (r"'d0\b", "'d1"),
    (r" \? ", " == 1'b0 ? "),
    (r"(?<=\bif \()", "1'b1 || "),
    (r"\$signed\(", "$unsigned("),
    (r"\breg signed\b", "reg"),
    (r"(?<=\.CYCLES\()", "1 + "),
    (r"(?<=\.LATENCY\()", "1 + "),
    (r"(?<=\.DROP\()", "1 + "),
    (r"(?<=\.BASE\()", "1 + "),
)
# Widths and loops are left alone: a fault there seldom compiles, and killing it would flatter the score.
_STRUCTURE = re.compile(
    r"//[^\n]*|`[^\n]*|\(\*.*?\*\)|\[[^\]]*\]|\{\([^{}]*\) *(?=\{)|\bfor \([^\n]*|module .*?\);|wire unused[^;]*;"
    r"|if \((?:[^;](?!begin))*? begin : \w+|\.\w*(?:BITS|WIDTH|COUNT|TERMS|PARENTS|KEEP|CHILDREN)\([^\n]*"
    r"|localparam integer \w*(?:BITS|AXES|TERMS|LEVELS|LATTICES) =[^;]*;|function automatic integer.*?endfunction",
    re.DOTALL,
)


# The text of each Verilog file, by its name.
Rtl = dict[str, str]


class Mutant(NamedTuple):
    """`edits` has the new text of each file that the fault touches. `change` says what was done at `line`."""

    kind: str
    file: str
    line: int
    change: str
    edits: Rtl

    def __str__(self) -> str:
        return f"{self.kind}: {self.file}:{self.line}: {self.change}"

    def __repr__(self) -> str:
        return f"Mutant({hashlib.sha256(repr(self.edits).encode()).hexdigest()})"


def logic_of(text: str) -> str:
    """`text` with all that is not logic blanked out, so that positions stay the same."""
    return _STRUCTURE.sub(lambda found: "\0" * len(found[0]), text)


def splice(kind: str, file: str, text: str, span: tuple[int, int], replacement: str) -> Mutant:
    """The mutant that has `replacement` in place of `span`."""
    start, stop = span
    mutated = text[:start] + replacement + text[stop:]
    line = text.count("\n", 0, start)
    shown = mutated.splitlines()[line : line + replacement.count("\n") + 1]
    return Mutant(kind, file, line + 1, " ".join(" ".join(shown).split("//")[0].split()), {file: mutated})


def swaps_in(text: str, swaps: Iterable[tuple[str, str]]) -> Iterator[tuple[tuple[int, int], str]]:
    """The place and replacement of each match of a pattern in the logic."""
    logic = logic_of(text)
    for pattern, replacement in swaps:
        yield from ((found.span(), found.expand(replacement)) for found in re.finditer(pattern, logic))


def operator_mutants(rtl: Rtl) -> Iterator[Mutant]:
    for file, text in rtl.items():
        yield from (splice("operator", file, text, *swap) for swap in swaps_in(text, OPERATOR_SWAPS))
