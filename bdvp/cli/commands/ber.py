"""Measure bit error rates, and the SNR that fixed point loses."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import error_rates, flags, inputs, results
from bdvp.cli.console import Console, Outcome
from bdvp.studies.scheme_table import LOSS_SCHEMES, SCHEMES
from bdvp.support.output import check_replaceable

EXAMPLE = "bdvp ber --qam 16 --snr 10:2:30"


def add_flags(parser: ArgumentParser) -> None:
    error_rates.add_flags(parser, SCHEMES, LOSS_SCHEMES)
    flags.size(parser)
    flags.target(parser)
    add = parser.add_argument
    add("--min-ber", type=float, metavar="BER", help="hold no lower BER to --precision; default: the target")
    add("--count-errors", action="store_true", help="draw noise and count errors, in place of the closed form")
    flags.out(parser, Path("bdvp-out/ber"))


def execute(options: Namespace, console: Console) -> Outcome:
    from bdvp.studies.ber.result import BerResult

    design = inputs.design(options)
    check_replaceable(options.out, BerResult.FILES)
    own = inputs.given(options, "target_ber", "min_ber", "count_errors")
    result = bdvp.measure_ber(design, **error_rates.arguments(options, design, console), **own)
    return results.outcome(result, options.out / "ber.png")
