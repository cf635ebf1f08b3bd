"""All of the paper's results, from one call."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bdvp.report.paper.figures import NAMES, figures
from bdvp.report.plots import png
from bdvp.report.saving import write_csv
from bdvp.studies.paper.claims import Claim, claims
from bdvp.studies.paper.complexity import complexity_rows
from bdvp.studies.paper.measurements import Measurements, measure
from bdvp.studies.sweep import SNR_DEFINITION
from bdvp.support.output import PathLike, json_text, publishing
from bdvp.support.progress import Progress

_TABLES = ("claims", "table1", "crossings")


@dataclass(frozen=True)
class PaperResult:
    """`complexity` is Table I; `crossings` has the SNR at which each BER curve reaches 1e-2 and 1e-3."""

    quick: bool
    seed: int
    claims: list[Claim]
    complexity: list[dict[str, object]]
    crossings: list[dict[str, object]]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": "bdvp-paper",
            "version": 1,
            "quick": self.quick,
            "seed": self.seed,
            "snr_definition": SNR_DEFINITION,
            "claims": [claim._asdict() for claim in self.claims],
            "table1": self.complexity,
            "crossings": self.crossings,
        }


def reproduce_paper(
    out: PathLike,
    *,
    quick: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> PaperResult:
    """Write each figure as PNG and PDF with its CSV, and the tables as Markdown and CSV.

    `quick` takes about a fiftieth of the channels: the same picture, with wider intervals.
    """
    names = [f"{name}.{suffix}" for name in NAMES for suffix in ("png", "pdf", "csv")]
    names += [f"{name}.{suffix}" for name in _TABLES for suffix in ("md", "csv")]
    with publishing(out, [*names, "paper.json"]) as staging:
        data = measure(quick, seed, jobs, scheduler, progress)
        for name, (figure, rows) in zip(NAMES, figures(data), strict=True):
            (staging / f"{name}.png").write_bytes(png(figure))
            figure.savefig(staging / f"{name}.pdf", metadata={"CreationDate": None})
            write_csv(staging / f"{name}.csv", rows)
        result = PaperResult(quick, seed, claims(data), complexity_rows(seed, 200 if quick else 5000), _crossings(data))
        summary = result.to_dict()
        for name in _TABLES:
            write_csv(staging / f"{name}.csv", summary[name])
            (staging / f"{name}.md").write_text(markdown_table(summary[name]))
        (staging / "paper.json").write_text(json_text(summary))
    return result


def markdown_table(rows: Sequence[Mapping[str, object]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *([str(value) for value in row.values()] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _crossings(data: Measurements) -> list[dict[str, object]]:
    curves = {
        f"{{{streams},{users}}} {'vp, per-vector gain' if name == 'vp' else name}": curve
        for (streams, users), by_scheme in data.ber.items()
        for name, curve in by_scheme.items()
    }
    curves |= {f"{{4,2}} {name}, block gain": curve for name, curve in data.encoders.items()}
    curves |= {f"{{2,2}} fixed, {name}": curve for name, curve in data.upgrades.items()}
    rows = []
    for name, curve in curves.items():
        row: dict[str, object] = {"curve": name}
        for label, ber in (("1e-2", 1e-2), ("1e-3", 1e-3)):
            snr = curve.snr_at(ber)
            row[f"dB at BER {label}"] = "not reached" if snr is None else snr.text(2)
        rows.append(row)
    return rows
