"""Do the whole job: BER loss, test vectors, RTL regression and report.html."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import flags, inputs
from bdvp.cli.commands.regress import regression_lines
from bdvp.cli.console import Console, Outcome

EXAMPLE = "bdvp run --qam 16"


def add_flags(parser: ArgumentParser) -> None:
    flags.design(parser)
    flags.channels(parser)
    flags.front_end(parser)
    flags.size(parser)
    flags.workers(parser)
    flags.sweep(parser)
    flags.target(parser)
    flags.simulator(parser)
    flags.payload(parser)
    flags.out(parser, Path("bdvp-out/run"))


def execute(options: Namespace, console: Console) -> Outcome:
    design = inputs.design(options)
    result = bdvp.run(
        design,
        options.out,
        **inputs.study(options, design, console),
        **inputs.impairments(options),
        **inputs.sweep(options),
        **inputs.payload(options, console),
        **inputs.given(options, "target_ber"),
        simulator=options.sim,
        notes=console.notes,
        command=options.command_line,
        progress=console.progress,
    )
    lines = [design.describe(), *regression_lines(result.regression), *result.ber.notes()]
    lines += [result.ber.describe_loss(), f"plot: {options.out / 'ber.png'}", f"report: {result.report}"]
    return Outcome(result.to_dict(), lines, result.regression.passed)
