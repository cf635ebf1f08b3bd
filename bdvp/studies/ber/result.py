"""What a study of bit or packet errors found."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Generic, TypeVar

from bdvp.fixedpoint.usage import Usage, describe_saturations
from bdvp.studies.ber.chunk import BitExperiment, Experiment
from bdvp.studies.ber.curve import BitCurve, Curve, Estimate
from bdvp.studies.charts import SNR_LABEL, Chart
from bdvp.studies.scheme_table import SCHEMES
from bdvp.studies.sweep import SNR_DEFINITION

ExperimentKind = TypeVar("ExperimentKind", bound=Experiment)
CurveKind = TypeVar("CurveKind", bound=Curve)
# Each part of the loss: the scheme that needs more SNR, and the one it is held against.
_PARTS = {"total": ("fixed", "vp"), "search": ("kbest", "vp"), "quantisation": ("fixed", "kbest")}


@dataclass(frozen=True)
class ErrorRates(Generic[ExperimentKind, CurveKind]):
    """The `curves` of an `experiment`, by scheme. Losses are read at the error rate `target`.

    usage: the range and saturations of each bit-true signal. stop: why the study ended.
    """

    experiment: ExperimentKind
    target: float
    curves: dict[str, CurveKind]
    usage: dict[str, Usage]
    stop: str

    @property
    def _at_target(self) -> str:
        return f"{self.experiment.CURVE.NAME.upper()} {self.target:g}"

    def loss(self, part: str = "total") -> Estimate | None:
        """`fixed` against `vp` ("total"), `kbest` against `vp` ("search"), or `fixed` against `kbest`
        ("quantisation"). None if a scheme was not run or did not cross the target."""
        worse, better = (self.curves.get(name) for name in _PARTS[part])
        return None if worse is None or better is None else worse.loss_against(better, self.target)

    def notes(self) -> list[str]:
        """A sentence for each scheme that did not cross the target."""
        return [
            f"{name} did not cross {self._at_target} in this sweep: {curve.why_not_reached(self.target)}"
            for name, curve in self.curves.items()
            if curve.bracket(self.target) is None
        ]

    def describe_loss(self) -> str:
        """The loss and its parts, in one line."""
        total, search, quantisation = map(self.loss, _PARTS)
        head = f"loss of fixed against vp at {self._at_target}: "
        if total is None:
            has_both = "fixed" in self.curves and "vp" in self.curves
            return head + ("the target was not reached" if has_both else "needs both schemes")
        return head + str(total) + (f" (search {search}, quantisation {quantisation})" if search else "")

    def to_dict(self) -> dict[str, Any]:
        """What the JSON file holds."""
        experiment, key = self.experiment, self.experiment.CURVE.NAME
        return {
            "format": f"bdvp-{key}",
            "version": 1,
            "design": experiment.design.to_dict(),
            "channel_model": experiment.channels.describe(),
            **asdict(experiment.receiver_error),
            "snr_definition": SNR_DEFINITION,
            "seed": experiment.seed,
            "vectors": experiment.vectors,
            **experiment.settings(),
            f"target_{key}": self.target,
            "stop": self.stop,
            "curves": {
                name: {
                    "snr_db": curve.snr_db.tolist(),
                    key: curve.rate.tolist(),
                    "ci95": curve.ci95.tolist(),
                    "resolved": curve.resolved.tolist(),
                    "realizations": [int(count) for count in curve.realizations],
                    "snr_at_target": _plain(curve.snr_at(self.target)),
                }
                for name, curve in self.curves.items()
            },
            "loss": _plain(self.loss()) | {part: _plain(self.loss(part)) for part in ("search", "quantisation")},
            "usage": {name: use._asdict() for name, use in self.usage.items()},
            "notes": self.notes(),
        }

    def rows(self) -> list[dict[str, object]]:
        """What the CSV file holds."""
        return [{"scheme": name} | row for name, curve in self.curves.items() for row in curve.rows()]

    def heading(self) -> list[str]:
        """The lines above the table."""
        return [f"{self.experiment.describe()}; {self.experiment.conditions()}", f"{SNR_DEFINITION}."]

    def table(self) -> list[list[str]]:
        """A row of titles, then a row for each SNR."""
        rows, curves = [["SNR dB", *self.curves, "channels"]], self.curves.values()
        for point, snr in enumerate(self.experiment.snr_db):
            most = max(int(curve.realizations[point]) for curve in curves)
            rows.append([f"{snr:g}", *(curve.describe(point) for curve in curves), f"{most:,}"])
        return rows

    def findings(self) -> list[str]:
        """The lines below the table."""
        lines, flag = [f"stopped at: {self.stop}"], f"--target-{self.experiment.CURVE.NAME}"
        if not all(curve.resolved.all() for curve in self.curves.values()):
            lines.insert(0, f"(in brackets: too few bad channels were seen; lower {flag} or raise --realizations)")
        crossings = {name: curve.snr_at(self.target) for name, curve in self.curves.items()}
        lines += [f"{name} reaches {self._at_target} at {snr.text(2)} dB" for name, snr in crossings.items() if snr]
        lines += self.notes()
        if self.usage:
            lines.append(f"saturations: {describe_saturations(self.usage)}")
        return [*lines, self.describe_loss()] if {"fixed", "vp"} <= self.curves.keys() else lines

    def chart(self) -> Chart:
        """What the plot shows."""
        experiment, loss = self.experiment, self.loss()
        return Chart(
            f"{experiment.describe()}\n{experiment.conditions()}; bars are 95% intervals",
            SNR_LABEL,
            experiment.CURVE.TITLE,
            [curve.series(SCHEMES[name].label, SCHEMES[name].style) for name, curve in self.curves.items()],
            y_bounds=(self.target / 1000, 1.4 * experiment.CURVE.WORST),
            level=self.target,
            legend_title=loss and f"loss at {self.target:g}: {loss}",
        )


class BerResult(ErrorRates[BitExperiment, BitCurve]):
    """What `measure_ber` returns."""

    FILES: ClassVar = {"ber.json": ErrorRates.to_dict, "ber.csv": ErrorRates.rows, "ber.png": ErrorRates.chart}

    @property
    def target_ber(self) -> float:
        """The BER at which losses are read."""
        return self.target


def _plain(estimate: Estimate | None) -> dict[str, Any]:
    return dict.fromkeys(Estimate._fields) if estimate is None else estimate._asdict()
