"""Results as files: JSON, CSV and plots."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

from bdvp.files.design_file import design_text
from bdvp.report.optimize_figures import pareto_figure, sensitivity_figure
from bdvp.report.plots import ber_figure, png, rate_figure
from bdvp.studies.ber.result import BerResult
from bdvp.studies.optimize.search import Optimization
from bdvp.studies.rate import RateResult
from bdvp.support.output import PathLike, check_replaceable, json_text, publishing, withdraw

# What each command writes: its JSON, its table, its plots, and then anything else.
FILES = {
    "ber": ("ber.json", "ber.csv", "ber.png"),
    "rate": ("rate.json", "rate.csv", "rate.png"),
    "optimize": ("optimization.json", "trials.csv", "sensitivity.png", "pareto.png", "design.toml"),
}


def save_result(result: BerResult | RateResult | Optimization, out: PathLike, *, keep: PathLike | None = None) -> None:
    """Write what the `ber`, `rate` or `optimize` command would."""
    if isinstance(result, BerResult):
        names, figures = FILES["ber"], [ber_figure(result)]
    elif isinstance(result, RateResult):
        names, figures = FILES["rate"], [rate_figure(result)]
    else:
        names, figures = FILES["optimize"], [sensitivity_figure(result), pareto_figure(result)]
    with publishing(out) as staging:
        (staging / names[0]).write_text(json_text(result.to_dict()))
        write_csv(staging / names[1], result.rows())
        for name, figure in zip(names[2:], figures, strict=False):
            (staging / name).write_bytes(png(figure))
        if isinstance(result, Optimization) and result.best:
            (staging / names[-1]).write_text(design_text(result.best.design))
        written = [path.name for path in staging.iterdir()]
        check_replaceable(out, written)
        spared = None if keep is None else Path(keep).resolve()
        withdraw(Path(out, name) for name in names if name not in written and Path(out, name).resolve() != spared)


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
