"""Find the cheapest word lengths within a loss."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bdvp
from bdvp.cli import flags, inputs, results
from bdvp.cli.console import Console, Outcome, table
from bdvp.support.output import check_replaceable

EXAMPLE = "bdvp optimize --qam 16 --max-loss 0.2"


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--max-loss", type=float, required=True, metavar="DB", help="allow this loss against the exact search"
    )
    flags.design(parser)
    flags.channels(parser)
    flags.size(parser)
    flags.workers(parser)
    flags.target(parser)
    flags.out(parser, Path("bdvp-out/optimize"))


def execute(options: Namespace, console: Console) -> Outcome:
    from bdvp.studies.optimize.result import Optimization

    design = inputs.design(options)
    check_replaceable(options.out, Optimization.FILES)
    study = inputs.study(options, design, console) | inputs.given(options, "target_ber")
    result = bdvp.optimize_design(design, options.max_loss, **study, progress=console.progress("optimize"))
    results.save(result, options, console)
    if result.best is None:
        if (options.out / "design.toml").exists():
            console.note(f"warning: {options.out / 'design.toml'} was kept, but it is not a result of this search")
        return Outcome(result.to_dict(), [f"FAIL: no design was confirmed within {options.max_loss:g} dB"], False)
    before, after = (
        {"survivors": trial.design.survivors, **trial.design.lengths, "estimated LUTs": trial.cost}
        for trial in (result.start, result.best)
    )
    rows = [["", "before", "after"], *([name, str(before[name]), str(after[name])] for name in before)]
    loss = f"loss on fresh seed {result.confirmation_seed}: {result.best.loss}, after {len(result.trials)} trials"
    return Outcome(result.to_dict(), [*table(rows), loss, f"design: {options.out / 'design.toml'}"])
