"""Saving what a study command found."""

from argparse import Namespace
from typing import Any

import bdvp
from bdvp.cli.console import Console
from bdvp.support.output import is_ours


def save(result: Any, options: Namespace, console: Console) -> None:
    """Write `result` to --out, sparing the file given as --design. An older report there gets a warning."""
    bdvp.save_result(result, options.out, keep=options.design)
    report = options.out / "report.html"
    if is_ours(report):
        console.note(f"warning: {report} is from an earlier `bdvp run`, and does not describe these results")
