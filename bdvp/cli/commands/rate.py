"""Measure the sum rates of the paper's schemes."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import flags, inputs, results
from bdvp.cli.console import Console, Outcome
from bdvp.support.output import check_replaceable

EXAMPLE = "bdvp rate --snr 0:10:30"


def add_flags(parser: ArgumentParser) -> None:
    flags.design(parser)
    flags.channels(parser)
    flags.size(parser)
    flags.workers(parser)
    flags.sweep(parser)
    flags.out(parser, Path("bdvp-out/rate"))


def execute(options: Namespace, console: Console) -> Outcome:
    from bdvp.studies.rate import RateResult

    design = inputs.design(options)
    check_replaceable(options.out, RateResult.FILES)
    study = inputs.study(options, design, console) | inputs.sweep(options)
    result = bdvp.measure_rates(design, **study, progress=console.progress("rate"))
    results.save(result, options, console)
    return results.outcome(result, options.out / "rate.png")
