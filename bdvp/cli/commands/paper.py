"""Redraw the paper's figures, and hold its claims against measurements."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import flags, inputs
from bdvp.cli.console import Console, Outcome, table

EXAMPLE = "bdvp paper --quick"


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--quick", action="store_true", help="use about a fiftieth of the channels, for wider intervals"
    )
    flags.seed(parser)
    flags.workers(parser)
    flags.out(parser, Path("bdvp-out/paper"))


def execute(options: Namespace, console: Console) -> Outcome:
    settings = inputs.given(options, "quick", "seed", "jobs", "scheduler")
    result = bdvp.reproduce_paper(options.out, **settings, progress=console.progress("paper"))
    lines = table([("claim", "measured", "verdict"), *result.claims])
    return Outcome(result.to_dict(), [*lines, f"figures, data and tables: {options.out}"])
