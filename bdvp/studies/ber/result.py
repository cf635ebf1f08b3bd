"""What a study of bit or packet errors found."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar, Generic, TypeVar

from bdvp.fixedpoint.usage import Usage, describe_saturations
from bdvp.studies.ber.chunk import BitExperiment, Experiment
from bdvp.studies.ber.curve import BitCurve, Curve, Estimate, judged_curve
from bdvp.studies.charts import BLACK, GREEN, ORANGE, PINK, RED, SKY, SNR_LABEL, Chart, Series, Style, decibel_panel
from bdvp.studies.scheme_table import ALL_SCHEMES, scheme_of
from bdvp.studies.sweep import SNR_DEFINITION
from bdvp.support.errors import check_choice

ExperimentKind = TypeVar("ExperimentKind", bound=Experiment)
CurveKind = TypeVar("CurveKind", bound=Curve)
# Each part of the loss: the scheme that needs more SNR, and the one it is held against.
_PARTS = {"total": ("fixed", "vp"), "search": ("kbest", "vp"), "quantisation": ("fixed", "kbest")}
_CORE_PARTS = _PARTS | {"quantisation": ("fixed-host", "kbest"), "preparation": ("fixed", "fixed-host")}
_LINK_PARTS = {
    "total": ("fixed", "vp"),
    "search": ("kbest", "vp"),
    "one_gain": ("one-gain", "kbest"),
    "learning": ("learnt, uncharged", "one-gain"),
    "pilot_power": ("learnt", "learnt, uncharged"),
    "word_lengths": ("fixed", "learnt"),
}
# The two ways to charge the core's power, each with its scheme.
_CHARGES = {"mean_power": "fixed", "own_power": "fixed-level"}
# Each part in a plot's legend, and its look.
_PART_LOOKS = {
    "total": ("total: bit-true against the exact search", Style(BLACK, "o")),
    "search": ("search: K-best in place of the exact one", Style(RED, "s", "--")),
    "quantisation": ("quantisation: finite word lengths", Style(GREEN, "^", ":")),
    "preparation": ("preparation: in the core, not by a host", Style(PINK, "x", "-.")),
    "one_gain": ("one gain per packet, not per subcarrier", Style(PINK, "x", "-.")),
    "learning": ("learning: from pilots, not told", Style(SKY, "+", "--")),
    "pilot_power": ("pilot power: below 0 if they are weaker than data", Style(ORANGE, "v", "-.")),
    "word_lengths": ("word lengths: bit-true, not float", Style(GREEN, "^", ":")),
}
# The error rates at which a plot shows the loss.
_LOSS_LEVELS = [float(f"{digit}e-{decade}") for decade in range(1, 10) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class ErrorRates(Generic[ExperimentKind, CurveKind]):
    """The `curves` of an `experiment`, by scheme. Losses are read at the error rate `target`.

    usage: the range and saturations of each bit-true signal. stop: why the study ended.
    statuses: with core preparation, the "channels" that `fixed` prepared, and how many raised each status flag.
    """

    experiment: ExperimentKind
    target: float
    curves: dict[str, CurveKind]
    usage: dict[str, Usage]
    stop: str
    statuses: dict[str, int] = field(default_factory=dict)

    @property
    def _is_core(self) -> bool:
        return self.experiment.design.preparation == "core"

    @property
    def _charges(self) -> dict[str, str]:
        return _CHARGES if self._is_core and not self.experiment.design.packets else {}

    @property
    def _clients(self) -> Curve | None:
        """The curve of the bit-true clients, if they ran."""
        return self.curves.get("fixed") if self.experiment.design.packets else None

    @property
    def _parts(self) -> dict[str, tuple[str, str]]:
        return _LINK_PARTS if self.experiment.design.packets else _CORE_PARTS if self._is_core else _PARTS

    @property
    def _at_target(self) -> str:
        return f"{self.experiment.CURVE.NAME.upper()} {self.target:g}"

    def loss(self, part: str = "total") -> Estimate | None:
        """One `part` of the loss. None if a scheme was not run or did not cross the target.

        "total" is `fixed` against `vp`, "search" `kbest` against `vp`, and "quantisation" `fixed` against `kbest`.

        With core preparation, "quantisation" is `fixed-host` against `kbest`, and "preparation" is the rest of the
        total. The total is then the greater of two losses against `vp`: "mean_power" charges `fixed` the mean power
        that it sent, and "own_power" charges each channel its own. A host design has none of these three.

        With packets the parts are "search", "one_gain", "learning" and "word_lengths": each of `kbest`, `one-gain`,
        `learnt` and `fixed` against the one before. The last two are charged their mean power, pilots included, and
        "pilot_power" is the share of that charge, kept apart from "learning". It is below 0 if pilots are weak.
        """
        check_choice("a part of the loss", part, list(_CORE_PARTS | _CHARGES | _LINK_PARTS))
        worse: Curve | None
        better: Curve | None
        if part in self._charges:
            worse, better = self.curves.get(_CHARGES[part]), self.curves.get("vp")
        elif part in self._parts:
            judged = {**self.curves, "fixed": judged_curve(self.curves, self.target)}
            if "learnt" in self.curves:
                judged["learnt, uncharged"] = replace(self.curves["learnt"], powers=None)
            worse, better = (judged.get(name) for name in self._parts[part])
        else:
            return None
        return None if worse is None or better is None else worse.loss_against(better, self.target)

    def power(self) -> Estimate | None:
        """The mean power that `fixed` sent with core preparation, in dB against nominal; None without, or if silent.

        It is read at the SNR point before the target, or else at the one with most channels.
        """
        return self.curves["fixed"].power_at(self._power_point) if "fixed" in self.curves else None

    @property
    def _power_point(self) -> int:
        fixed = self.curves["fixed"]
        point = fixed.first_fall(self.target)
        return int(fixed.realizations.argmax()) if point is None else point

    def describe_power(self) -> str:
        """The mean power that `fixed` sent with core preparation, in one line."""
        power, snr_db = self.power(), self.experiment.snr_db[self._power_point]
        if power is None:
            return "fixed sent no power"
        pilots = ", pilots included" if self._clients else ""
        return f"mean power of fixed{pilots}: {power} against nominal, at SNR {snr_db:g} dB; it is charged as SNR"

    def describe_locks(self) -> str:
        """With packets, the share of the bit-true clients' streams that did not lock, in one line."""
        clients, sweep = self.curves["fixed"], self.experiment.snr_db
        shares = (
            f"{clients.unlocked_share[point]:.2%} of {clients.realizations[point] * self.experiment.design.rx:,.0f} "
            f"at SNR {sweep[point]:g} dB"
            for point in sorted({self._power_point, len(sweep) - 1})
        )
        return f"unlocked streams of fixed: {', '.join(shares)}; their errors count like any others"

    def describe_statuses(self) -> str:
        """How many channels the core flagged with each status, in one line."""
        counts = ", ".join(f"{name} {count:,}" for name, count in self.statuses.items() if name != "channels")
        return f"flagged by the core, of {self.statuses['channels']:,} channels: {counts}"

    def notes(self) -> list[str]:
        """A sentence for each scheme that did not cross the target."""
        return [
            f"{name} did not cross {self._at_target} in this sweep: {curve.why_not_reached(self.target)}"
            for name, curve in self.curves.items()
            if curve.bracket(self.target) is None
        ]

    def describe_loss(self) -> str:
        """The loss and its parts in one line. With core preparation, lines on the status and the power come first."""
        lines = self._describe_core()
        mean, own = map(self.loss, _CHARGES)
        if mean and own:
            lines += [
                f"loss with that mean power charged: {mean}; bad channels may have borrowed power from good ones",
                f"loss with each channel charged its own power: {own}; the greater of the two counts",
            ]
        return "\n".join([*lines, self._describe_parts()])

    def _describe_core(self) -> list[str]:
        lines = [self.describe_statuses(), self.describe_power()] if self.statuses else []
        return [*lines, self.describe_locks()] if self._clients else lines

    def _describe_parts(self) -> str:
        total = self.loss()
        head = f"loss of fixed against vp at {self._at_target}: "
        if total is None:
            has_both = "fixed" in self.curves and "vp" in self.curves
            return head + ("the target was not reached" if has_both else "needs both schemes")
        parts = [
            f"{part.replace('_', ' ')} {self.loss(part)}" for part in self._parts if part != "total" and self.loss(part)
        ]
        return head + str(total) + (f" ({', '.join(parts)})" if parts else "")

    def to_dict(self) -> dict[str, Any]:
        """What the JSON file holds."""
        experiment, key = self.experiment, self.experiment.CURVE.NAME
        parts = [part for part in (*self._parts, *self._charges) if part != "total"]
        return {
            "format": f"bdvp-{key}",
            "version": 1,
            "design": experiment.design.to_dict(),
            "channel_model": experiment.channels.describe(),
            **asdict(experiment.receiver_error),
            **({"impairments": asdict(experiment.impairments)} if experiment.impairments else {}),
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
                    **({} if curve.powers is None else {"power_db": curve.power_db.tolist()}),
                    **({} if curve.unlocked is None else {"unlocked": curve.unlocked_share.tolist()}),
                }
                for name, curve in self.curves.items()
            },
            "loss": _plain(self.loss()) | {part: _plain(self.loss(part)) for part in parts},
            **({"power": _plain(self.power()), "status": self.statuses} if self._is_core else {}),
            "usage": {name: use._asdict() for name, use in self.usage.items()},
            "notes": self.notes(),
        }

    def rows(self) -> list[dict[str, object]]:
        """What the CSV file holds."""
        return [
            {"scheme": name} | row | ({"power_db": power_db} if self._is_core else {})
            for name, curve in self.curves.items()
            for row, power_db in zip(curve.rows(), curve.power_db, strict=True)
        ]

    def heading(self) -> list[str]:
        """The lines above the table."""
        return [f"{self.experiment.describe()}; {self.experiment.conditions()}", f"{SNR_DEFINITION}."]

    def table(self) -> list[list[str]]:
        """A row of titles, then a row for each SNR."""
        curves = self.curves.values()
        rows = [["SNR dB", *self.curves, "packets" if self.experiment.design.packets else "channels"]]
        for point, snr in enumerate(self.experiment.snr_db):
            most = max(int(curve.realizations[point]) for curve in curves)
            rows.append([f"{snr:g}", *(curve.describe(point) for curve in curves), f"{most:,}"])
        if self.statuses:
            powers = map(self.curves["fixed"].power_at, range(len(self.experiment.snr_db)))
            column = ["power dB", *(f"{power.db:+z.2f}" if power else "none" for power in powers)]
            rows = [[*row, cell] for row, cell in zip(rows, column, strict=True)]
        if self._clients:
            column = ["unlocked", *(f"{share:.2%}" for share in self._clients.unlocked_share)]
            rows = [[*row, cell] for row, cell in zip(rows, column, strict=True)]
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
        if {"fixed", "vp"} <= self.curves.keys():
            return [*lines, *self.describe_loss().splitlines()]
        return [*lines, *self._describe_core()]

    def chart(self) -> Chart:
        """What the plot shows."""
        experiment, power = self.experiment, self.power()
        labels = {name: scheme_of(name, experiment.design).label for name in self.curves}
        if power:
            labels["fixed"] += f"; its mean power, {power.db:+z.2f} dB, is charged as SNR"
        return Chart(
            "\n".join([experiment.describe(), *experiment.conditions().split("; ", 1)]),
            SNR_LABEL,
            experiment.CURVE.TITLE,
            [curve.series(labels[name], ALL_SCHEMES[name].style, self.target) for name, curve in self.curves.items()],
            y_bounds=(self.target / 1000, 1.4 * experiment.CURVE.WORST),
            level=self.target,
            legend_title="bars are 95% intervals; the dotted line is the target",
            panel=self._loss_chart(),
        )

    def _loss_chart(self) -> Chart | None:
        """The loss and its parts against the error rate: at the target, and wherever their curves are resolved."""
        curves = [curve for name, curve in self.curves.items() if ALL_SCHEMES[name].in_loss]
        levels = {level for level in _LOSS_LEVELS if all(curve.resolves(level) for curve in curves)}
        shown = [replace(self, target=level) for level in sorted({self.target, *levels})]
        series = []
        for part in self._parts:
            losses = {result.target: loss for result in shown if (loss := result.loss(part))}
            if losses:
                label, style = _PART_LOOKS[part]
                series.append(Series.of_estimates(label, losses, style))
        total = self.loss()
        title = "Loss: the extra SNR needed for the same error rate"
        title += f"\n{total.text(2 if total.ci95_db >= 0.02 else 3)} dB in all at {self._at_target}" if total else ""
        needed = dict.fromkeys(name for pair in self._parts.values() for name in pair if name in ALL_SCHEMES)
        missing = ",".join(name for name in needed if name not in self.curves)
        hint = f"for every cause, add {missing} to --schemes" if missing else "the causes add up to the total"
        x_label = f"{self.experiment.CURVE.TITLE} (better to the right)"
        return decibel_panel(title, x_label, "loss (dB)", series, legend_title=hint, x_scale="log")


class BerResult(ErrorRates[BitExperiment, BitCurve]):
    """What `measure_ber` returns."""

    FILES: ClassVar = {"ber.json": ErrorRates.to_dict, "ber.csv": ErrorRates.rows, "ber.png": ErrorRates.chart}

    @property
    def target_ber(self) -> float:
        """The BER at which losses are read."""
        return self.target


def _plain(estimate: Estimate | None) -> dict[str, Any]:
    return dict.fromkeys(Estimate._fields) if estimate is None else estimate._asdict()
