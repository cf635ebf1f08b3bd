"""What a search for word lengths found."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bdvp.files.design_file import design_text
from bdvp.fixedpoint import Design
from bdvp.fixedpoint.blocks import sender_of
from bdvp.fixedpoint.formats import PREPARE_LENGTHS
from bdvp.studies.ber.curve import Estimate
from bdvp.studies.charts import BLUE, GREEN, GREY, RED, Chart, Corner, Series, Style, numbered_style

# The word lengths that move the BER. Those of the LLRs do not, and are left alone.
SIGNALS = ("mu_bits", "distance_bits", "metric_bits", "precoder_bits", "x_bits", "adc_bits", "gain_bits")


def searched_lengths(design: Design) -> tuple[str, ...]:
    """The keys of `design.lengths` that the search shortens one at a time: SIGNALS, and those of core preparation."""
    return (*SIGNALS, *(name for name in PREPARE_LENGTHS if name in design.lengths))


class Trial(NamedTuple):
    """A `design` and its `cost` in LUTs. `loss` is None if it was far from reaching the target BER."""

    design: Design
    cost: int
    loss: Estimate | None

    def meets(self, max_loss_db: float) -> bool:
        """Whether the loss, with its whole interval, is within `max_loss_db`."""
        return self.loss is not None and self.loss.db + self.loss.ci95_db <= max_loss_db


@dataclass(frozen=True)
class Optimization:
    """`best` carries its loss on `confirmation_seed`, and is None if no design could be confirmed.

    `sensitivity` holds, for each signal, the trials in which it alone was shortened.
    """

    max_loss_db: float
    target_ber: float
    start: Trial
    best: Trial | None
    confirmation_seed: int | None
    trials: list[Trial]
    sensitivity: dict[str, list[Trial]]

    @property
    def pareto_front(self) -> list[Trial]:
        """The trials that no cheaper one beats, cheapest first."""
        front: list[Trial] = []
        least = np.inf
        for trial in sorted(self.trials, key=lambda trial: (trial.cost, trial.loss or (np.inf,))):
            if trial.loss is not None and trial.loss.db < least:
                front.append(trial)
                least = trial.loss.db
        return front

    def rows(self) -> list[dict[str, object]]:
        """What `trials.csv` holds."""
        front = self.pareto_front
        return [
            {
                "estimated_luts": trial.cost,
                **dict(zip(("loss_db", "ci95_db"), trial.loss or ("", ""), strict=True)),
                "on_front": int(trial in front),
                "survivors": trial.design.survivors,
                **trial.design.lengths,
            }
            for trial in self.trials
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `optimization.json` holds."""
        best = self.best
        return {
            "format": "bdvp-optimization",
            "version": 1,
            "passed": best is not None,
            "max_loss_db": self.max_loss_db,
            "target_ber": self.target_ber,
            "bits_before": total_bits(self.start.design),
            "bits_after": best and total_bits(best.design),
            "estimated_luts_before": self.start.cost,
            "estimated_luts_after": best and best.cost,
            "loss": best and best.loss and best.loss._asdict(),
            "confirmation_seed": self.confirmation_seed,
            "design": best and best.design.to_dict(),
            "trials": len(self.trials),
        }

    def sensitivity_chart(self) -> Chart:
        """The loss as each word alone is shortened."""
        series = []
        for number, (signal, trials) in enumerate(self.sensitivity.items()):
            bits = [trial.design.lengths[signal] for trial in trials if trial.loss]
            style = numbered_style(number, "-" if signal in SIGNALS else "--")
            series.append(Series(signal, bits, _losses(trials), style))
        x_label = "word length (bits), or sweeps" if "sweeps" in self.sensitivity else "word length (bits)"
        return self._chart("One word shortened at a time", x_label, series, "upper right")

    def pareto_chart(self) -> Chart:
        """The loss of every trial against its cost."""
        groups = (
            ("tried", self.trials, Style(GREY, ".", "none")),
            ("Pareto front", self.pareto_front, Style(BLUE, "o", drawstyle="steps-post")),
            ("start", [self.start], Style(GREEN, "s", "none", 8)),
            ("chosen, on fresh channels", [self.best] if self.best else [], Style(RED, "*", "none", 13)),
        )
        series = [
            Series(label, [trial.cost for trial in trials if trial.loss], _losses(trials), style)
            for label, trials, style in groups
        ]
        sender = sender_of(self.start.design).module
        return self._chart("Cost against loss", f"estimated LUTs: {sender} and all receivers", series, "lower left")

    def design_file(self) -> str | None:
        """The text of the best design's file, if there is one."""
        return self.best and design_text(self.best.design)

    def _chart(self, title: str, x_label: str, series: list[Series], legend: Corner) -> Chart:
        title, y_label = f"{title}\n{self.start.design.describe()}", f"loss against vp at BER {self.target_ber:g} (dB)"
        return Chart(title, x_label, y_label, series, level=self.max_loss_db, level_label="allowed loss", legend=legend)

    FILES: ClassVar = {
        "optimization.json": to_dict,
        "trials.csv": rows,
        "sensitivity.png": sensitivity_chart,
        "pareto.png": pareto_chart,
        "design.toml": design_file,
    }


def _losses(trials: list[Trial]) -> list[float]:
    return [trial.loss.db for trial in trials if trial.loss]


def total_bits(design: Design) -> int:
    """The sum of the word lengths that the search can change."""
    return sum(design.lengths[name] for name in searched_lengths(design) if name != "sweeps") + design.formats.u.bits
