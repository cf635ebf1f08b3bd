"""The whole job: vectors, regression, BER loss and report."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from bdvp.cocotb_tests import Regression, regress
from bdvp.cocotb_tests.runner.simulators import environment
from bdvp.files.design_file import design_text
from bdvp.fixedpoint import Design
from bdvp.fixedpoint.blocks import BENCHES
from bdvp.model.channels import ChannelModel
from bdvp.model.impairments import Impairments
from bdvp.report.page import report_html
from bdvp.report.saving import save_result
from bdvp.studies.ber import study
from bdvp.studies.ber.result import BerResult
from bdvp.studies.ber.rounds import with_core_schemes
from bdvp.studies.scheme_table import RUN_SCHEMES
from bdvp.support.output import PathLike, check_replaceable, publishing, withdraw
from bdvp.support.progress import Progress
from bdvp.vectors import VectorSet, write_vectors, writer
from bdvp.vectors.layout import layouts
from bdvp.vectors.manifest import MANIFEST


@dataclass(frozen=True)
class RunResult:
    """The result of each step of `run`, and the path of the `report`."""

    vector_set: VectorSet
    regression: Regression
    ber: BerResult
    report: Path

    def to_dict(self) -> dict[str, Any]:
        """What `bdvp run --json` prints."""
        regression, ber = self.regression.to_dict(), self.ber.to_dict()
        headline = {name: regression[name] for name in ("passed", "vectors", "mismatches", "warnings", "not_exercised")}
        headline |= {"verdict": self.regression.verdict(), "loss": ber["loss"], "report": str(self.report)}
        return headline | {"regression": regression, "ber": ber}


def run(
    design: Design,
    out: PathLike,
    *,
    channels: ChannelModel | None = None,
    impairments: Impairments | None = None,
    payload: ArrayLike | None = None,
    seed: int = 0,
    realizations: int | None = None,
    vectors: int | None = None,
    snr_db: Iterable[float] | None = None,
    target_ber: float = 1e-3,
    simulator: str = "icarus",
    jobs: int | None = None,
    scheduler: str | None = None,
    notes: Sequence[str] = (),
    command: str | None = None,
    progress: Callable[[str], Progress] | None = None,
) -> RunResult:
    """Measure the BER of `design`, write a vector set, run it through the RTL, and report; return all four.

    out: the folder for `design.toml`, the BER files, `vectors/`, `regress/` and `report.html`. Each is written as
        soon as its step ends.
    channels: where the channels come from; by default Rayleigh fading, known exactly.
    impairments: with packets, the front ends of the BER study. The vector set always has the default ones.
    payload: bits for the vector set to carry, in place of random ones.
    seed: of the channels, data and noise.
    realizations, vectors: the BER study's channels, and the symbol vectors on each. They can shrink the vector set
        but not grow it. With packets, they count packets and data symbols.
    snr_db, target_ber: the study's SNR points in dB, and the BER at which the loss is read.
    simulator: "icarus" or "verilator".
    jobs, scheduler: the cores to use, and a Dask scheduler for the study. They never change the result.
    notes, command: shown in the report. A note that starts "warning:" stands out.
    progress: called with the name of each step; returns the callback for that step.
    """
    folder, channels = Path(out), channels or ChannelModel()
    _ = design.formats  # What would stop a later step is refused before the first.
    environment(simulator)
    check_replaceable(folder, _destinations(design))

    def save_ber(result: BerResult) -> None:
        # An earlier run stays whole until this one has a result, and then goes as a whole. Its report goes first.
        check_replaceable(folder, ["design.toml", *BerResult.FILES])
        earlier = [folder / "report.html", *folder.glob("regress/*"), *folder.glob("vectors/*")]
        withdraw([*earlier, *(folder / name for name in BerResult.FILES)])
        with publishing(folder) as staging:
            (staging / "design.toml").write_text(design_text(design))
        save_result(result, folder)

    ber = study.measure_ber(
        design,
        schemes=with_core_schemes(design, RUN_SCHEMES),
        snr_db=snr_db,
        target_ber=target_ber,
        channels=channels,
        impairments=impairments,
        seed=seed,
        realizations=realizations,
        vectors=vectors,
        jobs=jobs,
        scheduler=scheduler,
        checkpoints=folder,
        save=save_ber,
        progress=progress("ber") if progress else None,
    )
    is_small = (
        payload is None and realizations is not None and realizations < writer.default_realizations(design, channels)
    )
    vector_set = write_vectors(
        design,
        folder / "vectors",
        seed=seed,
        realizations=realizations if is_small else None,
        vectors=None if vectors is None else min(vectors, writer.default_vectors(design, channels)),
        channels=channels,
        payload=payload,
        progress=progress("vectors") if progress else None,
    )
    regression = regress(
        vector_set,
        folder / "regress",
        simulator=simulator,
        jobs=jobs,
        progress=progress("regress") if progress else None,
    )
    with publishing(folder) as staging:
        page = report_html(vector_set, regression, ber, notes, command)
        (staging / "report.html").write_text(page, encoding="utf-8", errors="replace")
    return RunResult(vector_set, regression, ber, folder / "report.html")


def _destinations(design: Design) -> list[str]:
    """Every file that `run` writes, relative to its folder."""
    vector_files = [MANIFEST, *(layout.file for layout in layouts(design).values())]
    regression_files = ["junit.xml", "regression.json", *(f"{bench}.log" for bench in BENCHES)]
    return [
        *("report.html", "design.toml", *BerResult.FILES),
        *(f"vectors/{name}" for name in vector_files),
        *(f"regress/{name}" for name in regression_files),
    ]
