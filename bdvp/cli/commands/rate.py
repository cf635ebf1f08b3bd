"""Measure the sum rates of the paper's schemes."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import bdvp
from bdvp.cli import flags, inputs, results
from bdvp.cli.console import Console, Outcome, table
from bdvp.support.output import check_replaceable

if TYPE_CHECKING:
    from bdvp.studies.rate import RateResult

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
    return Outcome(result.to_dict(), [*rate_lines(result), f"plot: {options.out / 'rate.png'}"])


def rate_lines(result: RateResult) -> list[str]:
    """`result` as the console shows it."""
    from bdvp.studies.sweep import SNR_DEFINITION

    rows = [["SNR dB", *result.rates]]
    rows += [
        [f"{snr:g}", *(f"{rate[point]:.2f}" for rate in result.rates.values())]
        for point, snr in enumerate(result.snr_db)
    ]
    widest = max(0.01, *(interval.max() for interval in result.ci95.values()))
    return [
        f"Sum rates in bit/s/Hz over {result.realizations:,} realizations, within +-{widest:.2f}. {SNR_DEFINITION}.",
        *table(rows),
        "vp is the idealised rate of eq. 24; vp-found is eq. 18 for the perturbations that the search finds.",
    ]
