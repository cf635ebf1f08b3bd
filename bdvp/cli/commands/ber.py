"""Measure bit error rates, and the SNR that fixed point loses."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import flags, inputs, results
from bdvp.cli.console import Console, Outcome
from bdvp.studies.scheme_table import LOSS_SCHEMES, SCHEMES
from bdvp.support.output import check_replaceable

EXAMPLE = "bdvp ber --qam 16 --snr 10:2:30"


def add_flags(parser: ArgumentParser) -> None:
    flags.design(parser)
    flags.channels(parser)
    flags.size(parser)
    flags.workers(parser)
    flags.sweep(parser)
    flags.target(parser)
    add = parser.add_argument
    add(
        "--schemes",
        metavar="A,B",
        help=f"the schemes to run, of {', '.join(SCHEMES)}; default: {','.join(LOSS_SCHEMES)}",
    )
    add(
        "--precision",
        type=float,
        metavar="FRACTION",
        help="stop a point when its 95%% interval is this fraction of its BER",
    )
    add("--min-ber", type=float, metavar="BER", help="hold no lower BER to that precision; default: the target")
    add("--loss-precision", type=float, metavar="DB", help="go on until the loss is known this well; default: 0.02")
    add("--count-errors", action="store_true", help="draw noise and count errors, in place of the closed form")
    flags.out(parser, Path("bdvp-out/ber"))


def execute(options: Namespace, console: Console) -> Outcome:
    from bdvp.studies.ber.result import BerResult

    design = inputs.design(options)
    check_replaceable(options.out, BerResult.FILES)
    if options.schemes is None and design.hardware_obstacle:
        console.note(f"the fixed scheme is left out: {design.hardware_obstacle}")
    result = bdvp.measure_ber(
        design,
        schemes=None if options.schemes is None else inputs.names(options.schemes),
        **inputs.study(options, design, console),
        **inputs.sweep(options),
        **inputs.given(
            options, "target_ber", "precision", "min_ber", "count_errors", loss_precision_db="loss_precision"
        ),
        checkpoints=options.out,
        save=lambda result: results.save(result, options, console),
        progress=console.progress("ber"),
    )
    return results.outcome(result, options.out / "ber.png")
