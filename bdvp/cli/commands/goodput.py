"""Measure delivered throughput against the best linear precoder, and say where perturbation pays."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import error_rates, flags, inputs, results
from bdvp.cli.console import Console, Outcome
from bdvp.studies.scheme_table import GOODPUT_SCHEMES
from bdvp.support.output import check_replaceable

EXAMPLE = "bdvp goodput --scope joint --criterion mmse --qam 256 --packets 20mhz --profile tgn-d"


def add_flags(parser: ArgumentParser) -> None:
    flags.design(parser)
    flags.channels(parser)
    flags.front_end(parser)
    add = parser.add_argument
    add("--path-loss", type=decibel_list, metavar="DB,DB", help="weaken each user's channel by so many dB; default: 0")
    add("--schemes", metavar="A,B", help=f"the schemes to run; default: {','.join(GOODPUT_SCHEMES)}")
    flags.sweep(parser)
    add("--realizations", type=int, metavar="N", help="count N packets at each SNR; default: 500, or 150 with OFDM")
    flags.seed(parser)
    flags.workers(parser)
    flags.out(parser, Path("bdvp-out/goodput"))


def decibel_list(text: str) -> list[float]:
    """The numbers that commas part in `text`."""
    return [float(part) for part in text.split(",")]


def execute(options: Namespace, console: Console) -> Outcome:
    from bdvp.studies.goodput.result import GoodputResult

    design = inputs.design(options)
    check_replaceable(options.out, GoodputResult.FILES)
    own = inputs.given(options, path_loss_db="path_loss")
    result = bdvp.measure_goodput(design, **error_rates.arguments(options, design, console), **own)
    outcome = results.outcome(result, options.out / "goodput.png")
    return outcome._replace(lines=[*outcome.lines, result.verdict()])
