"""Write the RTL and its integration files."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import flags, inputs
from bdvp.cli.console import Console, Outcome

EXAMPLE = "bdvp export --qam 16 --out core"


def add_flags(parser: ArgumentParser) -> None:
    flags.design(parser)
    flags.size(parser)
    flags.jobs(parser)
    flags.one_snr(parser)
    flags.out(parser, Path("bdvp-out/export"))


def execute(options: Namespace, _: Console) -> Outcome:
    recipe = inputs.size(options) | inputs.given(options, snr_db="snr")
    folder = bdvp.export_design(inputs.design(options), options.out, **recipe)
    return Outcome({"out": str(folder)}, [f"wrote {folder}; its README.md says how to run the bench"])
