"""Run a vector set through the RTL."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import bdvp
from bdvp.cli import flags, inputs
from bdvp.cli.console import Console, Outcome, table
from bdvp.cli.flags import DESIGN_FLAGS
from bdvp.fixedpoint.blocks import BENCHES
from bdvp.support.errors import BdvpError

if TYPE_CHECKING:
    from bdvp.cocotb_tests.runner.results import Regression

EXAMPLE = "bdvp regress --rtl core --bench tx,rx"


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("set", nargs="?", type=Path, metavar="SET", help="the vector set to play; default: the export's, or a new one")
    add("--rtl", type=Path, metavar="DIR", help="test this edited export in place of the packaged RTL")
    add(
        "--replace",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="use this file's modules in place of those with the same names; repeat for more files",
    )
    add("--bench", metavar="A,B", help=f"run only these benches, of {', '.join(BENCHES)}")
    add("--waves", action="store_true", help="write FST wave files")
    add("--stop-after", type=int, metavar="N", help="replay only the first N vectors")
    add("--rounds", type=int, metavar="N", help="play N rounds of random traffic, each with the next seed; default: 1")
    add("--traffic-seed", type=int, metavar="N", help="the seed of the first round; default: the vector set's")
    add("--fail-fast", action="store_true", help="start no test after the first failure")
    add(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="fail a bench whose simulation makes no progress for this many seconds; default: 60",
    )
    flags.simulator(parser)
    flags.design(parser)
    flags.size(parser)
    flags.one_snr(parser)
    flags.jobs(parser)
    flags.out(parser, Path("bdvp-out/regress"))


def execute(options: Namespace, console: Console) -> Outcome:
    from bdvp.cocotb_tests.runner.simulators import environment
    from bdvp.vectors.manifest import MANIFEST

    environment(options.sim)
    recipe = inputs.size(options) | inputs.given(options, snr_db="snr")
    # No word of a vector set depends on the fold.
    set_flags = [name for name in (*recipe, *inputs.given(options, "design", *DESIGN_FLAGS)) if name != "fold"]
    folder = options.set
    if folder is not None and set_flags:
        raise BdvpError(f"a vector set brings its own design and size: leave out --{set_flags[0].removesuffix('_db')}")
    if folder is None and options.rtl is not None:
        if not set_flags and (options.rtl / "vectors" / MANIFEST).exists():
            folder = options.rtl / "vectors"
        elif options.design is None and (options.rtl / "design.toml").exists():
            options.design = options.rtl / "design.toml"
    if folder is None:
        folder = options.out / "vectors"
        bdvp.write_vectors(inputs.design(options), folder, **recipe, progress=console.progress("vectors"))
    result = bdvp.regress(
        folder,
        options.out,
        benches=None if options.bench is None else inputs.names(options.bench),
        **inputs.given(options, "rtl", "replace", "waves", "stop_after", "fail_fast", "timeout", "jobs", "fold"),
        **inputs.given(options, "rounds", "traffic_seed", simulator="sim"),
        progress=console.progress("regress"),
    )
    kept = "logs, junit.xml and waves" if options.waves else "logs and junit.xml"
    return Outcome(result.to_dict(), [*regression_lines(result), f"{kept}: {options.out}"], result.passed)


def regression_lines(regression: Regression) -> list[str]:
    from bdvp.cocotb_tests.runner.results import result_word

    rows = [["bench", "result", "beats", "mismatches", "latency", "seconds"]]
    details = []
    for bench in regression.benches:
        figures = (bench.beats, bench.mismatches, bench.figures.get("latency", ""), round(bench.seconds))
        rows.append([bench.name, result_word(bench), *map(str, figures)])
        if result_word(bench) == "FAIL":
            found = [*bench.failures(), *bench.messages[1:4], f"replay with waves: {bench.replay}"]
            details += ["", f"{bench.name} failed", *(f"  {line}" for line in found)]
    caveats = [f"note: {note}" for note in regression.notes]
    caveats += [f"warning: {warning}" for warning in regression.warnings]
    caveats += [f"not exercised: {gap}" for gap in regression.not_exercised]
    rates = [
        f"{bench.name}: {clocks:g} clocks per channel, sustained"
        for bench in regression.benches
        if (clocks := bench.figures.get("clocks_per_channel"))
    ]
    rates += [
        f"{bench.name}: {1 / rate:g} clocks per vector, sustained"
        for bench in regression.benches
        if (rate := bench.figures.get("vectors_per_clock", 1)) < 1
    ]
    return [*table(rows), *rates, *details, "", *caveats, regression.verdict()]
