"""Saving and showing what a study command found."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import bdvp
from bdvp.cli.console import Console, Outcome, table
from bdvp.support.output import is_ours


def save(result: Any, options: Namespace, console: Console) -> None:
    """Write `result` to --out, sparing the file given as --design. An older report there gets a warning."""
    bdvp.save_result(result, options.out, keep=options.design)
    report = options.out / "report.html"
    if is_ours(report):
        console.note(f"warning: {report} is from an earlier `bdvp run`, and does not describe these results")


def outcome(result: Any, plot: Path) -> Outcome:
    """`result` for the console: its heading, table and findings, and where its `plot` is."""
    return Outcome(result.to_dict(), [*result.heading(), *table(result.table()), *result.findings(), f"plot: {plot}"])
