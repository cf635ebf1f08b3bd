"""All of the paper's results, from one call."""

from dataclasses import dataclass
from typing import Any

from bdvp.report.paper.figures import FIGURES
from bdvp.report.plots import png
from bdvp.report.saving import write_file
from bdvp.studies.paper.claims import Claim, claims
from bdvp.studies.paper.complexity import complexity_rows
from bdvp.studies.paper.measurements import Measurements, measure
from bdvp.studies.sweep import SNR_DEFINITION
from bdvp.support.output import PathLike, publishing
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
        """What `paper.json` holds."""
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
    """Write each figure as PNG and PDF with its CSV, and the tables as Markdown and CSV, to the folder `out`.

    quick: take about a fiftieth of the channels, which gives the same picture with wider intervals.
    seed: of the channels, data and noise.
    jobs, scheduler: the cores to use, or the address of a Dask scheduler. They never change the result.
    progress: called with the studies done, and their total.

    Returns the claims with their verdicts, and the tables.
    """
    names = [f"{name}.{suffix}" for name in FIGURES for suffix in ("png", "pdf", "csv")]
    names += [f"{name}.{suffix}" for name in _TABLES for suffix in ("md", "csv")]
    with publishing(out, [*names, "paper.json"]) as staging:
        data = measure(quick, seed, jobs, scheduler, progress)
        for name, describe in FIGURES.items():
            figure, rows = describe(data)
            (staging / f"{name}.png").write_bytes(png(figure))
            figure.savefig(staging / f"{name}.pdf", metadata={"CreationDate": None})
            write_file(staging / f"{name}.csv", rows)
        result = PaperResult(quick, seed, claims(data), complexity_rows(seed, 200 if quick else 5000), _crossings(data))
        summary = result.to_dict()
        for name in _TABLES:
            write_file(staging / f"{name}.csv", summary[name])
            write_file(staging / f"{name}.md", summary[name])
        write_file(staging / "paper.json", summary)
    return result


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
