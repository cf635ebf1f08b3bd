"""Compare a capture from another simulator or a logic analyser with a set."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import inputs
from bdvp.cli.console import Console, Outcome

EXAMPLE = "bdvp check set capture.csv"


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("set", type=Path, metavar="SET")
    add("capture", type=Path, metavar="CAPTURE", help="hex, binary text or CSV")
    add("--stream", default="tx_out", help="the file of the set to compare with; default: tx_out")
    add("--column", metavar="NAME|NUMBER", help="the data column, counted from 1")
    add("--radix", type=str.lower, choices=("hex", "bin", "dec"), help="default: inferred")


def execute(options: Namespace, _: Console) -> Outcome:
    result = bdvp.check_capture(options.set, options.capture, **inputs.given(options, "stream", "column", "radix"))
    summary = (
        f"{'PASS' if result.passed else 'FAIL'}: {result.vectors:,} vectors of {result.stream} at latency offset "
        f"{result.offset}, {result.mismatches:,} mismatches, {result.missing:,} missing, {result.extra:,} extra"
    )
    return Outcome(result.to_dict(), [*result.messages, summary], result.passed)
