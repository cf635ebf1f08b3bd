"""What a BER study found."""

from dataclasses import dataclass
from typing import Any, ClassVar

from bdvp.fixedpoint.usage import Usage, describe_saturations
from bdvp.studies.ber.chunk import Experiment
from bdvp.studies.ber.curve import Curve, Estimate
from bdvp.studies.charts import SNR_LABEL, Chart
from bdvp.studies.scheme_table import SCHEMES
from bdvp.studies.sweep import SNR_DEFINITION

# Each part of the loss: the scheme that needs more SNR, and the one it is held against.
_PARTS = {"total": ("fixed", "vp"), "search": ("kbest", "vp"), "quantisation": ("fixed", "kbest")}


@dataclass(frozen=True)
class BerResult:
    """The `curves` of an `experiment`, by scheme. Losses are read at `target_ber`.

    usage: the range and saturations of each bit-true signal. stop: why the study ended.
    """

    experiment: Experiment
    target_ber: float
    curves: dict[str, Curve]
    usage: dict[str, Usage]
    stop: str

    def loss(self, part: str = "total") -> Estimate | None:
        """`fixed` against `vp` ("total"), `kbest` against `vp` ("search"), or `fixed` against `kbest`
        ("quantisation"). None if a scheme was not run or did not cross the target BER."""
        worse, better = (self.curves.get(name) for name in _PARTS[part])
        return None if worse is None or better is None else worse.loss_against(better, self.target_ber)

    def notes(self) -> list[str]:
        """A sentence for each scheme that did not cross the target BER."""
        return [
            f"{name} did not cross BER {self.target_ber:g} in this sweep: {curve.why_not_reached(self.target_ber)}"
            for name, curve in self.curves.items()
            if curve.bracket(self.target_ber) is None
        ]

    def describe_loss(self) -> str:
        """The loss and its parts, in one line."""
        total, search, quantisation = map(self.loss, _PARTS)
        head = f"loss of fixed against vp at BER {self.target_ber:g}: "
        if total is None:
            has_both = "fixed" in self.curves and "vp" in self.curves
            return head + ("the target was not reached" if has_both else "needs both schemes")
        return head + str(total) + (f" (search {search}, quantisation {quantisation})" if search else "")

    def to_dict(self) -> dict[str, Any]:
        """What `ber.json` holds."""
        experiment = self.experiment
        return {
            "format": "bdvp-ber",
            "version": 1,
            "design": experiment.design.to_dict(),
            "channel_model": experiment.channels.describe(),
            "snr_definition": SNR_DEFINITION,
            "seed": experiment.seed,
            "vectors": experiment.vectors,
            "method": "counted" if experiment.counted else "closed form where exact",
            "target_ber": self.target_ber,
            "stop": self.stop,
            "curves": {
                name: {
                    "snr_db": curve.snr_db.tolist(),
                    "ber": curve.ber.tolist(),
                    "ci95": curve.ci95.tolist(),
                    "resolved": curve.resolved.tolist(),
                    "realizations": [int(count) for count in curve.realizations],
                    "snr_at_target": _plain(curve.snr_at(self.target_ber)),
                }
                for name, curve in self.curves.items()
            },
            "loss": _plain(self.loss()) | {part: _plain(self.loss(part)) for part in ("search", "quantisation")},
            "usage": {name: use._asdict() for name, use in self.usage.items()},
            "notes": self.notes(),
        }

    def rows(self) -> list[dict[str, object]]:
        """What `ber.csv` holds."""
        return [{"scheme": name} | row for name, curve in self.curves.items() for row in curve.rows()]

    def heading(self) -> list[str]:
        """The lines above the table."""
        return [f"{self.experiment.design.describe()}; {self.experiment.channels.describe()}", f"{SNR_DEFINITION}."]

    def table(self) -> list[list[str]]:
        """A row of titles, then a row for each SNR."""
        rows, curves = [["SNR dB", *self.curves, "channels"]], self.curves.values()
        for point, snr in enumerate(self.experiment.snr_db):
            most = max(int(curve.realizations[point]) for curve in curves)
            rows.append([f"{snr:g}", *(curve.describe(point) for curve in curves), f"{most:,}"])
        return rows

    def findings(self) -> list[str]:
        """The lines below the table."""
        lines, target = [f"stopped at: {self.stop}"], self.target_ber
        if not all(curve.resolved.all() for curve in self.curves.values()):
            lines.insert(0, "(in brackets: too few bad channels were seen; lower --target-ber or raise --realizations)")
        crossings = {name: curve.snr_at(target) for name, curve in self.curves.items()}
        lines += [f"{name} reaches BER {target:g} at {snr.text(2)} dB" for name, snr in crossings.items() if snr]
        lines += self.notes()
        if self.usage:
            lines.append(f"saturations: {describe_saturations(self.usage)}")
        return [*lines, self.describe_loss()] if {"fixed", "vp"} <= self.curves.keys() else lines

    def chart(self) -> Chart:
        """What `ber.png` shows."""
        experiment, loss = self.experiment, self.loss()
        return Chart(
            f"{experiment.design.describe()}\n{experiment.channels.describe()}; bars are 95% intervals",
            SNR_LABEL,
            "bit error rate",
            [curve.series(SCHEMES[name].label, SCHEMES[name].style) for name, curve in self.curves.items()],
            y_bounds=(self.target_ber / 1000, 0.7),
            level=self.target_ber,
            legend_title=loss and f"loss at {self.target_ber:g}: {loss}",
        )

    FILES: ClassVar = {"ber.json": to_dict, "ber.csv": rows, "ber.png": chart}


def _plain(estimate: Estimate | None) -> dict[str, Any]:
    return dict.fromkeys(Estimate._fields) if estimate is None else estimate._asdict()
