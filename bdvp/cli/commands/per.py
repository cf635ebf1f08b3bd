"""Measure packet error rates under an 802.11n LDPC code, beside linear precoding."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import error_rates, flags, inputs, results
from bdvp.cli.console import Console, Outcome
from bdvp.studies.scheme_table import PACKET_SCHEMES, PER_SCHEMES
from bdvp.support.output import check_replaceable

EXAMPLE = "bdvp per --qam 64 --code-rate 3/4 --profile tgn-d"


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--code-rate", metavar="1/2|2/3|3/4|5/6", help="the share of a packet that is information; default: 3/4")
    add(
        "--code-length",
        type=int,
        metavar="648|1296|1944",
        help="how many bits a code word has; default: 1944",
    )
    add("--exact-llrs", action="store_true", help="give the float schemes exact LLRs in place of max-log ones")
    add("--data-symbols", type=int, metavar="N", help="with --packets, so many follow the pilots; default: 20")
    error_rates.add_flags(parser, PACKET_SCHEMES, PER_SCHEMES)
    flags.seed(parser)
    add("--realizations", type=int, metavar="N", help="send N packets per user at each SNR; default: as many as needed")
    add("--target-per", type=float, metavar="PER", help="read the loss at this packet error rate; default: 0.1")
    add("--min-per", type=float, metavar="PER", help="hold no lower rate to --precision; default: the target")
    flags.out(parser, Path("bdvp-out/per"))


def execute(options: Namespace, console: Console) -> Outcome:
    from bdvp.studies.per import PerResult

    design = inputs.design(options)
    check_replaceable(options.out, PerResult.FILES)
    own = inputs.given(options, "code_rate", "code_length", "exact_llrs", "target_per", "min_per", "data_symbols")
    result = bdvp.measure_per(design, **error_rates.arguments(options, design, console), **own)
    return results.outcome(result, options.out / "per.png")
