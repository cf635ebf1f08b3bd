"""Single faults in the RTL's logic, found by pattern."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_SWAPS = (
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
# Structure is left alone: a fault there seldom compiles, and killing it would flatter the score.
_STRUCTURE = re.compile(
    r"//[^\n]*|`[^\n]*|\(\*.*?\*\)|\[[^\]]*\]|\{\([^{}]*\) *(?=\{)|\bfor \([^\n]*|module .*?\);|wire unused[^;]*;"
    r"|if \((?:[^;](?!begin))*? begin : \w+|\.\w*(?:BITS|WIDTH|COUNT|TERMS|PARENTS|KEEP|CHILDREN)\([^\n]*"
    r"|localparam integer \w*(?:BITS|AXES|TERMS|LEVELS|LATTICES) =[^;]*;|function automatic integer.*?endfunction",
    re.DOTALL,
)


class Mutant(NamedTuple):
    file: str
    line: int
    change: str
    text: str


def mutants_of(path: Path) -> Iterator[Mutant]:
    text = path.read_text()
    logic = _STRUCTURE.sub(lambda found: "\0" * len(found[0]), text)
    for pattern, replacement in _SWAPS:
        for found in re.finditer(pattern, logic):
            mutated = text[: found.start()] + replacement + text[found.end() :]
            line = text.count("\n", 0, found.start())
            yield Mutant(path.name, line + 1, mutated.splitlines()[line].strip(), mutated)
