"""The flags that `ber` and `per` share, and the arguments that they, and those of `goodput`, become."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import Any

import bdvp
from bdvp.cli import flags, inputs, results
from bdvp.cli.console import Console
from bdvp.studies.scheme_table import CORE_SCHEMES, LINK_SCHEMES


def add_flags(parser: ArgumentParser, schemes: Iterable[str], default: Iterable[str]) -> None:
    """Add them to `parser`, for a command that can run `schemes`, and runs those of `default` unless told."""
    flags.design(parser)
    flags.channels(parser)
    add = parser.add_argument_group("receivers (default: they know their gain and phase exactly)").add_argument
    error = "standard deviation of each receiver's {} error, drawn for each channel"
    add("--gain-error", type=float, metavar="FRACTION", help=f"{error.format('gain')}; 0.02 is 2%% of the amplitude")
    add("--phase-error", type=float, metavar="DEGREES", help=error.format("phase"))
    flags.front_end(parser)
    flags.workers(parser)
    flags.sweep(parser)
    add = parser.add_argument
    choices = (
        f"{', '.join(schemes)}; for a core design, {', '.join(CORE_SCHEMES)}; with --packets, {', '.join(LINK_SCHEMES)}"
    )
    usual = f"{','.join(default)}; with --packets, vp,kbest,{','.join(LINK_SCHEMES)},fixed"
    add("--schemes", metavar="A,B", help=f"the schemes to run, of {choices}; default: {usual}")
    add("--precision", type=float, metavar="FRACTION", help="stop a point when its 95%% interval is this part of it")
    until = "go on until the loss is known this well; default: 0.02, and 0.1 with --packets"
    add("--loss-precision", type=float, metavar="DB", help=until)


def arguments(options: Namespace, design: "bdvp.Design", console: Console) -> dict[str, Any]:
    """The arguments that these studies share. The study saves its own result in --out."""
    if options.schemes is None and design.hardware_obstacle:
        console.note(f"the fixed scheme is left out: {design.hardware_obstacle}")
    return {
        "schemes": None if options.schemes is None else inputs.names(options.schemes),
        **inputs.study(options, design, console),
        **inputs.impairments(options),
        **inputs.sweep(options),
        **inputs.given(options, "gain_error", "phase_error", "precision", loss_precision_db="loss_precision"),
        "checkpoints": options.out,
        "save": lambda result: results.save(result, options, console),
        "progress": console.progress(options.command),
    }
