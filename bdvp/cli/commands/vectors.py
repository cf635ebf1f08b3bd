"""Write a vector set."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import flags, inputs
from bdvp.cli.console import Console, Outcome
from bdvp.fixedpoint.blocks import tops_of

EXAMPLE = "bdvp vectors --qam 16 --realizations 8 --vectors 64 --out set"


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags to `parser`."""
    flags.design(parser)
    flags.channels(parser)
    flags.size(parser)
    flags.jobs(parser)
    flags.one_snr(parser)
    flags.payload(parser)
    parser.add_argument(
        "--no-directed", action="store_true", help="write only random vectors, without the cases that reach the corners"
    )
    flags.out(parser, Path("bdvp-out/vectors"))


def execute(options: Namespace, console: Console) -> Outcome:
    """Write the vector set that `options` ask for, with progress on `console`. Returns its manifest and gaps."""
    from bdvp.fixedpoint.usage import describe_saturations
    from bdvp.vectors.reach import unreached

    design = inputs.design(options)
    written = bdvp.write_vectors(
        design,
        options.out,
        channels=inputs.channels(options, design, console),
        directed=not options.no_directed,
        **inputs.size(options),
        **inputs.given(options, snr_db="snr"),
        **inputs.payload(options, console),
        progress=console.progress("vectors"),
    )
    gaps = {top: unreached(written, top) for top in tops_of(design)}
    lines = [
        f"wrote {written.vectors:,} vectors on {written.channels:,} channels to {options.out}",
        f"saturations in the random part: {describe_saturations(written.usage)}",
        *(f"not reached in {top}: {gap}" for top, sentences in gaps.items() for gap in sentences),
    ]
    summary = {name: value for name, value in written.manifest.items() if name != "files"}
    return Outcome(summary | {"unreached": gaps}, lines)
