"""The faults of a hurried edit: a dropped reset or index bit, one lane or side only, swapped ports, a gated valid."""

import re
from collections.abc import Iterator
from itertools import pairwise

from signoff.mutants import OPERATOR_SWAPS, Mutant, Rtl, logic_of, splice, swaps_in

# Without this, a register that lost its reset would be X from the start, which any bench sees.
_BOOTED = "  reg booted = 1'b0;\n  always @(posedge clk) if (rst == 1'b0) booted <= 1'b1;\n"
_LOST_RESETS = ((r"(?<=\.rst\()rst(?=\))", "rst && !booted"), (r"\brst(?= \|\|)", "(rst && !booted)"))
_ONE_SIDE = (
    (r"\boverflow\b(?! =)", "(overflow && negative)"),
    (r"\boverflow\b(?! =)", "(overflow && !negative)"),
    (r"(?<=saturated <= )clipped", "(clipped && negative)"),
    (r"(?<=saturated <= )clipped", "(clipped && !negative)"),
    (r"(?<= = )(?=sample\0+ ==)", "$signed(sample) < 0 && "),
    (r"(?<= = )(?=sample\0+ ==)", "$signed(sample) > 0 && "),
)
_LOST_LANES = ((r"(?<=[ ({])\|(\w+)\b(?!\0)", r"|(\1 >> 1)"), (r"(?<=[ ({])\|(\w+)\b(?!\0)", r"|(\1 << 1)"))
_SET_INDICES = r"cfg_set|set_index|s_axis_tid|\w+_set|[tu]_tid|page"
_INDICES = rf"{_SET_INDICES}|cfg_index|index|exponent"
_VALIDS = {
    "m_valid": "m_ready",
    "m_axis_tvalid": "m_axis_tready",
    "s_axil_bvalid": "s_axil_bready",
    "s_axil_rvalid": "s_axil_rready",
}
_LOOP = re.compile(r"^( +)for \((\w+) = 0; \2 < ([^;]+);[^\n]*begin : \w+[^\n]*\n.*?^\1end\b", re.DOTALL | re.MULTILINE)
_RIGHT_SIDE = re.compile(r"(?<=\s)<?=\s([^;]*);")


def structural_mutants(rtl: Rtl) -> Iterator[Mutant]:
    for file, text in rtl.items():
        yield from dropped_resets(file, text)
        yield from (splice("one side", file, text, *swap) for swap in swaps_in(text, _ONE_SIDE))
        yield from (splice("lost lane", file, text, *swap) for swap in swaps_in(text, _LOST_LANES))
        yield from one_lane(rtl, file)
        yield from dropped_index_bits(file, text)
        yield from swapped_ports(file, text)
        yield from gated_valids(file, text)


def _body_start(text: str) -> int:
    return text.index("\n);\n") + len("\n);\n")


def _declaring(mutant: Mutant, declarations: str) -> Mutant:
    text = mutant.edits[mutant.file]
    start = _body_start(text)
    return mutant._replace(edits={mutant.file: text[:start] + declarations + text[start:]})


def dropped_resets(file: str, text: str) -> Iterator[Mutant]:
    """One register, or one instance, is reset at power-up and never again."""
    places = list(swaps_in(text, _LOST_RESETS))
    for branch in re.finditer(r"if \(rst\) begin(.*?)end else", text, re.DOTALL):
        for line in re.compile(r"\w+ +<=").finditer(text, *branch.span(1)):
            places.append((line.span(), f"if (!booted) {line[0]}"))
    yield from (_declaring(splice("dropped reset", file, text, *place), _BOOTED) for place in places)


def one_lane(rtl: Rtl, file: str) -> Iterator[Mutant]:
    """A fault in the first or the last turn of a generate loop, or in the module that this turn instantiates."""
    text = rtl[file]
    starts = [found.start() for found in re.finditer(r"^ +for \(", text, re.MULTILINE)]
    for loop in filter(None, (_LOOP.match(text, start) for start in starts)):
        for lane in (f"{loop[2]} == 0", f"{loop[2]} == ({loop[3]}) - 1"):
            yield from _conditional(file, text, loop.span(), lane)
            for instance in re.compile(r"(bdvp_\w+) #\(").finditer(text, *loop.span()):
                child = f"{instance[1]}.v"
                parent = f"{text[: instance.end()]}.FAULTY({lane}), {text[instance.end() :]}"
                flagged = rtl[child].replace(" #(", " #(parameter integer FAULTY = 0,", 1)
                for mutant in _conditional(child, flagged, (_body_start(flagged), len(flagged)), "FAULTY != 0"):
                    change = f"{mutant.change.replace('FAULTY != 0', lane)} of {file}"
                    yield mutant._replace(change=change, edits=mutant.edits | {file: parent})


def _conditional(file: str, text: str, region: tuple[int, int], condition: str) -> Iterator[Mutant]:
    """Each fault in the right side of an assignment within `region`, present only if `condition` holds."""
    sides = [found.span(1) for found in _RIGHT_SIDE.finditer(logic_of(text), *region)]
    for kind, swaps in (("one lane", OPERATOR_SWAPS), ("one lane, one side", _ONE_SIDE)):
        for (start, stop), replacement in swaps_in(text, swaps):
            for first, last in sides:
                statement = text[text.rfind("\n", 0, first) : first]
                if first <= start and stop <= last and "localparam" not in statement:
                    wrong = text[first:start] + replacement + text[stop:last]
                    mutant = splice(kind, file, text, (first, last), f"{condition} ? ({wrong}) : ({text[first:last]})")
                    change = " ".join(f"{statement} {wrong}; where {condition}".split())
                    yield mutant._replace(change=change)


def dropped_index_bits(file: str, text: str) -> Iterator[Mutant]:
    """An index loses its lowest or its highest bit on the way to one place, or to both sides of a memory."""
    for names, shifts in ((_INDICES, ">> 1 << 1"), (_SET_INDICES, "<< 1 >> 1")):
        uses = re.compile(rf"(?<=[(\[])({names})(?=[)\]])|(?<=<< )({names})(?=;)|\b({names})(?= ==| <(?!=)| [-&] )")
        for use in uses.finditer(text, _body_start(text)):
            line = text[text.rfind("\n", 0, use.start()) : use.start()]
            if not re.search(r"//|\.(out|m_axis_tid)\($", line):
                yield splice("dropped index bit", file, text, use.span(), f"({use[0]} {shifts})")
        both, count = re.subn(r"(?<=\bsets\[)(cfg_set|set_index)(?=\])", rf"\1 {shifts}", text)
        if count:
            yield Mutant("dropped index bit", file, 0, f"the set is read and written as set {shifts}", {file: both})


def swapped_ports(file: str, text: str) -> Iterator[Mutant]:
    """Neighbouring connections of an instance, or neighbouring parts of a concatenation, change places."""
    connections = re.compile(r"\.(?!clk|rst)[a-z]\w* *\((.*)\),?$", re.MULTILINE).finditer(text)
    pairs = [(a.span(1), b.span(1)) for a, b in pairwise(connections) if text.count("\n", a.end(), b.start()) == 1]
    for joined in re.compile(r"\(\{([^{}]*)\}\)").finditer(text):
        parts = re.compile(r"[^,\s][^,]*").finditer(text, *joined.span(1))
        pairs += [(a.span(), b.span()) for a, b in pairwise(parts)]
    for (start, middle), (resume, stop) in pairs:
        swapped = text[resume:stop] + text[middle:resume] + text[start:middle]
        yield splice("swapped ports", file, text, (start, stop), swapped)


def gated_valids(file: str, text: str) -> Iterator[Mutant]:
    """A module's valid output waits for its ready, or is high in reset."""
    head, body = text[: _body_start(text)], text[_body_start(text) :]
    for valid, ready in _VALIDS.items():
        if port := re.search(rf"output +(reg|wire) +{valid}\b", head):
            inner = re.sub(rf"(?<![.\w]){valid}\b", "inner_valid", body)
            for gate in (f"&& {ready}", "|| rst"):
                assignment = f"assign {valid} = inner_valid {gate};"
                mutated = (
                    f"{head.replace(port[0], f'output wire {valid}')}{port[1]} inner_valid;\n{assignment}\n{inner}"
                )
                yield Mutant("gated valid", file, head.count("\n", 0, port.start()) + 1, assignment, {file: mutated})
