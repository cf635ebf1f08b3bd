"""Unbounded proofs, by k-induction, of the handshakes of every top, the selector, and the station's order.

Two checks guard against a proof that says nothing: every cover statement must be reached, and each planted
bug must be refuted.
"""

import os
import re
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bdvp.hdl import rtl_files
from bdvp.hdl.modules import files_under
from bdvp.hdl.tools import run_yosys
from signoff.records import ROOT, Figures, Part, totals

PROPERTIES = "signoff/properties"
# A piece of the Verilog, and what replaces it.
Edit = tuple[str, str]


class Rules(NamedTuple):
    """How `bdvp_<module>` is proved, with the properties in the files that start with its name.

    depth: the clocks of the induction. reach: those in which a trace must reach every cover and each of the `bugs`.
    """

    module: str
    depth: int
    reach: int
    bugs: list[Edit]


def prove(rules: Rules, parameters: dict[str, int | str]) -> Figures:
    build_model(folder := Path("rtl"), rules.module, parameters, None)
    refuted = 0
    for number, bug in enumerate(rules.bugs):
        build_model(faulty := Path(f"bug-{number}"), rules.module, parameters, bug)
        refuted += "Assert failed" in solve(faulty, "trace", rules.reach, at_once=rules.module in ("order", "level"))
    proved, covered = is_proved(folder, rules), "Status: PASSED" in solve(folder, "trace", rules.reach, "-c")
    passed = proved and covered and refuted == len(rules.bugs)
    return {"passed": passed, "proved": proved, "covered": covered, "bugs": len(rules.bugs), "refuted": refuted}


def build_model(folder: Path, module: str, parameters: dict[str, int | str], bug: Edit | None) -> None:
    """Write `proof.smt2` and `trace.smt2` of `bdvp_<module>`, with the Verilog `parameters`, into a new `folder`.

    `<model>_bits.smt2` is the same with the state as one bit vector. Registers and memories start at any value.
    """
    top, text = "select" if module == "select" else f"bdvp_{module}", _verilog(module)
    if bug:
        # White space does not count, so that a record outlives a change of layout.
        text, found = re.subn(r"\s*".join(map(re.escape, bug[0].split())), lambda _: bug[1], text, count=1)
        if not found:
            raise LookupError(f"there is no `{bug[0]}` in which to plant a bug")
    folder.mkdir()
    (folder / "design.v").write_text(text)
    settings = " ".join(f"-set {name} {value}" for name, value in parameters.items())
    # A planted bug is refuted by a trace, so it needs no proof.
    models = {"trace": ""} if bug else {"proof": "-DINDUCTION", "trace": ""}
    for model, defines in models.items():
        run_yosys(
            folder,
            f"read_verilog -sv -formal {defines} design.v; chparam {settings} {top}; hierarchy -top {top}; "
            f"rename -top {top}; proc; flatten; prep -top {top}; memory_map; opt -fast -keepdc; dffunmap; "
            f"write_smt2 {model}.smt2; write_smt2 -stbv {model}_bits.smt2",
        )


def _verilog(module: str) -> str:
    """The module with its properties, and then the modules inside it."""
    rtl, top = {path.name: path.read_text() for path in rtl_files()}, f"bdvp_{module}.v"
    own = {file: rtl[file] for file in (top, *sorted(files_under(rtl, top)))}

    def add(file: str, properties: str) -> None:
        own[file] = own[file].replace("endmodule", (ROOT / PROPERTIES / properties).read_text() + "endmodule")

    if module == "select":
        return "".join(own.values()) + (ROOT / PROPERTIES / "select.v").read_text()
    add(top, f"{module}.vh")
    if module == "order":
        # Its invariants see the contents of its parts through these wires.
        add("bdvp_stream.v", "order_queue.vh")
        delay = own["bdvp_delay.v"].replace("  generate", "wire [CYCLES*WIDTH-1:0] all_stages; generate")
        own["bdvp_delay.v"] = delay.replace("] line;", "] line; assign all_stages = line;")
    if "bdvp_ram.v" in own:
        own["bdvp_ram.v"] = (ROOT / PROPERTIES / "ram.vh").read_text()
    return "".join(own.values())


def is_proved(folder: Path, rules: Rules) -> bool:
    """Whether the assertions that were built in `folder` hold on the first clocks and then by induction."""
    if "Status: PASSED" not in solve(folder, "proof", rules.depth):
        return False
    if rules.module == "order":
        return each_assertion_follows(folder, "bdvp_order")
    return "Status: PASSED" in solve(folder, "proof", rules.depth, "-i")


def each_assertion_follows(folder: Path, top: str) -> bool:
    """Whether each assertion of `top`, built in `folder`, holds on any clock after one on which all held.

    yosys-smtbmc asks this of all assertions at once, which for bdvp_order is many times slower.
    """
    model = (folder / "proof_bits.smt2").read_text()
    numbers = re.findall(r"^; yosys-smt2-assert (\d+)", model, re.MULTILINE)
    # Yosys names the state _s, its assertions _a, its assumptions _u, and a clock edge _t.
    lines = [
        "(set-logic QF_BV)",
        model,
        f"(declare-const before |{top}_s|) (declare-const after |{top}_s|)",
        f"(assert (and (|{top}_a| before) (|{top}_u| before) (|{top}_t| before after) (|{top}_u| after)))",
        "(check-sat)",
        *(f"(push 1) (assert (not (|{top}_a {number}| after))) (check-sat) (pop 1)" for number in numbers),
    ]
    (folder / "induction.smt2").write_text("\n".join(lines))
    possible, *failures = _run(folder, "yices-smt2", "--incremental", "induction.smt2").split()
    return possible == "sat" and len(failures) == len(numbers) and set(failures) == {"unsat"}


def solve(folder: Path, model: str, steps: int, *mode: str, at_once: bool = False) -> str:
    """What yosys-smtbmc prints for `<model>.smt2` in `folder`, over `steps` clocks, with the options `mode`.

    `at_once` looks at all clocks together, which finds a late failure without first proving the clocks before it.
    """
    clocks = f"0:{steps}:{steps}" if at_once else str(steps)
    return _run(folder, "yosys-smtbmc", "-s", "yices", "--unroll", "--noprogress", *mode, "-t", clocks, f"{model}.smt2")


def _run(folder: Path, *command: str) -> str:
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent.absolute()}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False).stdout


_STREAM = Rules("stream", 2, 12, [("wire advance = !m_valid || m_ready;", "wire advance = 1'b1;")])
# The selector holds three clocks of history; the others' invariants need next to none.
_SELECT = Rules("select", 4, 12, [("METRIC_BITS] <", "METRIC_BITS] <=")])
_REGISTER_BUGS = [
    ("(!s_axil_bvalid || s_axil_bready)", "s_axil_bready"),
    ("COEFFICIENTS > 0 && index < COEFFICIENTS", "index <= COEFFICIENTS"),
    ("clear && i >= 2", "clear && i >= 1"),
    ("counts[32*i+:32] <= counts[32*i+:32] + 1'b1", "counts[32*i+:31] <= counts[32*i+:31] + 1'b1"),
]
_ORDER_BUGS = [
    # A vector does not wait for its channel, or misses one that was accepted just before it.
    ("!recent || stores_ahead[TICKET_BITS-1]", "1'b1"),
    ("collided <= note && note_set == s_set", "collided <= 1'b0"),
    # A channel overtakes a waiting vector, or is stored one clock too early.
    ("queued ? stamp : hidden_stamp", "hidden_stamp"),
    (".CYCLES(READ_CLOCKS - 1)", ".CYCLES(READ_CLOCKS - 2)"),
    # An old ticket is taken for a new one; a reset leaves the table as it was.
    ("&& ticket_owner == m_set", ""),
    ("note <= !running || channel_accepted", "note <= channel_accepted"),
]
_ORDER = Rules("order", 1, 40, _ORDER_BUGS)
_PAUSE_BUGS = [("|| after[COMMIT_CLOCK-1]", "|| after[COMMIT_CLOCK-2]"), ("(symbol_end || last);", "symbol_end;")]
_LEVEL_BUGS = [
    ("scaled_all[AT_ROUNDED] || (m_valid && !m_ready)", "scaled_all[AT_ROUNDED]"),
    ("&& ends ? head : next", "&& ends ? head + 1'b1 : next"),
    ("{s_ends, s_side, s_weights", "{s_ends, m_side, s_weights"),
]


def _part(rules: Rules, **parameters: int | str) -> Part:
    files = [f"{PROPERTIES}/{name}*" for name in (rules.module, "ram")]
    return Part(partial(prove, rules, parameters), rtl=[rules.module], files=files)


def _stream(latency: int, interval: int = 1) -> Part:
    rules = _STREAM._replace(reach=_STREAM.reach + 2 * latency)
    return _part(rules, LATENCY=latency, INTERVAL=interval, WIDTH=2, SIDE_BITS=1)


def _level(reach: int, **settings: int) -> Part:
    # Short words and few of them, so that a packet leaves within a short trace.
    sizes = {"GROUP_WORDS": 2, "WORD_BITS": 2, "MANTISSA_BITS": 2, "RATIO_FRAC": 1, "TONES": 3, "ADDRESS_BITS": 2}
    return _part(Rules("level", 1, reach, _LEVEL_BUGS), **sizes, **settings)


def _registers(**sizes: int) -> Part:
    # Every byte differs, so that a word read from the wrong place shows.
    words = {"ID": "32'h42445654", "CONFIG": "128'h1f1e1d1c1b1a19181716151413121110"}
    return _part(Rules("registers", 4, 12, _REGISTER_BUGS), **words, MORE_CONFIG="64'h2726252423222120", **sizes)


PARTS = {
    # The latencies of the default mapper, precoder, receiver, client and encoder; 5 and 13 fill their rings exactly.
    **{f"stream-{latency}": _stream(latency) for latency in (2, 4, 5, 9, 13, 15, 28, 37)},
    # The first fills its ring exactly.
    **{f"stream-fold-{fold}": _stream(11, fold) for fold in (2, 3, 8)},
    # Metrics are only compared, and three bits give eight of them every order and every tie.
    **{
        f"select-{keep}-of-{count}": _part(_SELECT, COUNT=count, KEEP=keep, METRIC_BITS=bits)
        for keep, count, bits in ((1, 2, 9), (1, 4, 9), (3, 6, 3), (4, 8, 3))
    },
    "registers-tx": _registers(SETS=2, COEFFICIENTS=116, COUNTERS=5),
    "registers-rx": _registers(SETS=2, COEFFICIENTS=3, COUNTERS=4),
    "registers-station": _registers(SETS=1, SETS_SHOWN=512, COEFFICIENTS=2, COUNTERS=12, MORE_WORDS=2),
    "registers-client": _registers(SETS=1, SETS_SHOWN=128, COEFFICIENTS=0, COUNTERS=6),
    # The fewest sets, sets that fill the address space, and a set per subcarrier.
    "registers-1": _registers(SETS=1, COEFFICIENTS=16, COUNTERS=5),
    "registers-3": _registers(SETS=3, COEFFICIENTS=456, COUNTERS=5),
    "registers-64": _registers(SETS=64, COEFFICIENTS=3, COUNTERS=4),
    # Few tickets, so that they wrap within a short trace.
    "order-2": _part(_ORDER, SET_BITS=1, WIDTH=1, RECENT_BITS=1, READ_CLOCKS=3),
    "order-4": _part(_ORDER, SET_BITS=2, WIDTH=1, RECENT_BITS=2, READ_CLOCKS=4),
    "level-channels": _level(80, GROUPS=2, OF_WEIGHTS=0),
    "level-gains": _level(50, GROUPS=1, OF_WEIGHTS=1),
    "pause": _part(Rules("tracker", 1, 70, _PAUSE_BUGS), STREAMS=1),
}


def summary(parts: dict[str, Figures]) -> Figures:
    return {"proofs": sum(own["proved"] for own in parts.values()), **totals(parts, "bugs", "refuted")}
