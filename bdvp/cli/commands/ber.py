"""Measure bit error rates, and the SNR that fixed point loses."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import bdvp
from bdvp.cli import flags, inputs, results
from bdvp.cli.console import Console, Outcome, table
from bdvp.studies.scheme_table import LOSS_SCHEMES, SCHEMES
from bdvp.support.output import check_replaceable

if TYPE_CHECKING:
    from bdvp.studies.ber.result import BerResult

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
    return Outcome(result.to_dict(), [*ber_lines(result), f"plot: {options.out / 'ber.png'}"])


def ber_lines(result: BerResult) -> list[str]:
    """`result` as the console shows it."""
    from bdvp.fixedpoint.usage import describe_saturations
    from bdvp.studies.sweep import SNR_DEFINITION

    experiment, curves = result.experiment, result.curves
    columns = [
        [
            f"{ber:.2e} +-{max(ci95 / ber, 0.01):.0%}" if is_resolved else f"({ber:.0e})"
            for ber, ci95, is_resolved in zip(c.ber, c.ci95, c.resolved, strict=True)
        ]
        for c in curves.values()
    ]
    counts = [f"{int(max(counts)):,}" for counts in zip(*(c.realizations for c in curves.values()), strict=True)]
    rows = [
        ["SNR dB", *curves, "channels"],
        *zip((f"{snr:g}" for snr in experiment.snr_db), *columns, counts, strict=True),
    ]
    lines = [f"{experiment.design.describe()}; {experiment.channels.describe()}", f"{SNR_DEFINITION}.", *table(rows)]
    if not all(curve.resolved.all() for curve in curves.values()):
        lines.append("(in brackets: too few bad channels were seen; lower --target-ber or raise --realizations)")
    lines.append(f"stopped at: {result.stop}")
    for name, curve in curves.items():
        snr = curve.snr_at(result.target_ber)
        if snr:
            lines.append(f"{name} reaches BER {result.target_ber:g} at {snr.text(2)} dB")
    lines += result.notes()
    if result.usage:
        lines.append(f"saturations: {describe_saturations(result.usage)}")
    if "fixed" in curves and "vp" in curves:
        lines.append(result.describe_loss())
    return lines
