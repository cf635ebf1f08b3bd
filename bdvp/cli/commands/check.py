"""Compare a capture from another simulator or a logic analyser with a vector set."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import inputs
from bdvp.cli.console import Console, Outcome

EXAMPLE = "bdvp check set capture.csv"
_CONTROLS = {
    "valid": "the column that says the output holds a word",
    "ready": "the column that says the word is taken",
    "tid": "the column with the number of the output's coefficient set",
    "clock": "the column at whose rising edges the others are sampled",
    "reset": "the column during which no word is a beat",
}


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's arguments to `parser`."""
    add = parser.add_argument
    add("set", type=Path, metavar="SET", help="the folder of the vector set")
    add("capture", type=Path, metavar="CAPTURE", help="a table, .mem, .coe, ModelSim list, transcript, VCD, FST or GHW")
    add(
        "--stream", help="the file of the vector set to compare with; default: tx_out, or station_out for a core design"
    )
    add("--column", metavar="NAME|NUMBER", help="the data column, counted from 1; default: found by name")
    add(
        "--radix",
        type=str.lower,
        choices=("hex", "bin", "dec", "oct"),
        help="how the data is written; default: as the file states, or as its digits look",
    )
    for role, meaning in _CONTROLS.items():
        polarity = "" if role == "tid" else "~NAME inverts it, and "
        add(f"--{role}", metavar="NAME|NUMBER", help=f"{meaning}; {polarity}none uses none; default: found by name")
    add("--allow-errors", action="store_true", help="let a transcript pass although the simulator reports errors in it")


def execute(options: Namespace, console: Console) -> Outcome:
    """Compare the capture that `options` name. Returns what was read, the faults and the verdict."""
    choices = inputs.given(options, "stream", "column", "radix", *_CONTROLS)
    result = bdvp.check_capture(
        options.set, options.capture, allow_errors=options.allow_errors, progress=console.progress("check"), **choices
    )
    columns = "; ".join(f"{role} = {name}" for role, name in result.columns.items() if name)
    article = "an" if result.format == "FST" else "a"
    errors = f", {result.simulator_errors:,} simulator errors" if result.simulator_errors else ""
    lines = [
        f"read as {article} {result.format}: {columns}; radix {result.radix} ({result.radix_source})",
        *(f"not covered: {gap}" for gap in result.not_covered),
        *result.messages,
        f"{'PASS' if result.passed else 'FAIL'}: {result.vectors:,} vectors of {result.stream} at latency offset "
        f"{result.offset}, {result.mismatches:,} mismatches, {result.missing:,} missing, {result.extra:,} extra, "
        f"{result.protocol_faults:,} protocol faults{errors}",
    ]
    return Outcome(result.to_dict(), lines, result.passed)
