"""Write a commented design.toml."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import flags, inputs
from bdvp.cli.console import Console, Outcome

EXAMPLE = "bdvp init --users 3 --qam 64"


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's arguments to `parser`."""
    flags.design(parser)
    flags.out(parser, Path())


def execute(options: Namespace, _: Console) -> Outcome:
    """Write the design that `options` describe. Returns the file's path."""
    path = options.out / "design.toml"
    bdvp.save_design(inputs.design(options), path)
    return Outcome({"design": str(path)}, [f"wrote {path}"])
