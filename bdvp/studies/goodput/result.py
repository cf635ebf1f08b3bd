"""What a goodput study found."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import pairwise
from math import floor
from typing import Any, ClassVar

from bdvp.model.frame import PILOT_SYMBOLS
from bdvp.model.information import CODE_LENGTH
from bdvp.studies.ber.curve import Estimate
from bdvp.studies.charts import GREY, SNR_LABEL, Chart, Series, Style, decibel_panel
from bdvp.studies.goodput.curve import GoodputCurve
from bdvp.studies.goodput.experiment import BOUND, DETAILS, GoodputExperiment
from bdvp.studies.goodput.learners import DATA_SYMBOLS
from bdvp.studies.goodput.modes import most_per_stream
from bdvp.studies.scheme_table import ALL_SCHEMES
from bdvp.studies.sweep import SNR_DEFINITION

# A curve creeps up to its ceiling, so SNRs are compared only up to this share of that.
_NEAR_CEILING = 0.98
# The bit/s/Hz by which one curve must end above another to be worth a mention.
_CLEARLY_MORE = 0.5
# SNRs are read off straight lines between points. Further apart than this, in dB, those stray from the curve.
_COARSE_STEP_DB = 3
_SUBJECTS = {"fixed": "this design", "vp": "exact perturbation"}


@dataclass(frozen=True)
class GoodputResult:
    """What `measure_goodput` returns: the `tallies` of an `experiment`, after `trial_packets` set its back-offs."""

    experiment: GoodputExperiment
    tallies: dict[str, GoodputCurve]
    trial_packets: int

    @property
    def curves(self) -> dict[str, GoodputCurve]:
        """The goodput of each scheme, and the sum capacity."""
        return {name: self.tallies[name] for name in (*self.experiment.schemes, BOUND)}

    @cached_property
    def gains(self) -> dict[str, dict[int, Estimate]]:
        """The SNR in dB that `vp` and `fixed` save, at each whole bit/s/Hz that they and a linear scheme reach.

        The rival is whichever linear scheme needs least at that throughput.
        """
        gains: dict[str, dict[int, Estimate]] = {name: {} for name in self.experiment.schemes if name in _SUBJECTS}
        for name, found in gains.items():
            for level in range(1, floor(_NEAR_CEILING * self._ceiling(name)) + 1):
                # A rival that is past this level when the sweep begins may be the best, by an unknown margin.
                if all(rival.goodput[0] < level for rival in self._rivals):
                    against = (rival.loss_against(self.tallies[name], level) for rival in self._rivals)
                    if least := min(filter(None, against), default=None):
                        found[level] = least
        return gains

    @property
    def _rivals(self) -> list[GoodputCurve]:
        return [self.tallies[name] for name in self.experiment.schemes if name not in _SUBJECTS]

    @property
    def _rival_name(self) -> str:
        """Each linear scheme is the better one somewhere, so neither alone is called the best."""
        names = [name for name in self.experiment.schemes if name not in _SUBJECTS]
        return names[0] if len(names) == 1 else "the best linear precoder"

    def _ceiling(self, scheme: str) -> float:
        design = self.experiment.design
        most = design.rx * (most_per_stream(2 * design.axis_bits) if scheme == "fixed" else most_per_stream())
        return most * DATA_SYMBOLS / (DATA_SYMBOLS + PILOT_SYMBOLS) if design.packets else most

    def verdict(self, scheme: str | None = None) -> str:
        """One sentence: from which throughput `scheme` pays, and by how much. By default `fixed`, or else `vp`."""
        if not self._rivals or not self.gains:
            return "To learn where perturbation pays, run a linear scheme beside vp or fixed."
        scheme = scheme or next(name for name in _SUBJECTS if name in self.gains)
        gains = self.gains[scheme]
        # Only a difference that is larger than its interval counts.
        wins = {level: gain.db for level, gain in gains.items() if gain.db > gain.ci95_db}
        losses = {level: -gain.db for level, gain in gains.items() if -gain.db > gain.ci95_db}
        if not gains:
            clauses = ["cannot be compared at any throughput in this sweep"]
        elif wins:
            clauses = [f"pays {_spans(wins)} bit/s/Hz, by {_extent(wins.values())} dB of SNR"]
        elif len(losses) == len(gains):
            clauses = ["never pays"]
        else:
            clauses = [f"is level within the intervals {_spans(gains.keys() - losses)} bit/s/Hz"]
        if losses:
            clauses.append(f"it loses {_spans(losses)} bit/s/Hz, by {_extent(losses.values())} dB")
        own, rival = self.tallies[scheme], max(self._rivals, key=lambda curve: curve.goodput.max())
        for who, upper, lower in (("it", own, rival), ("the linear one", rival, own)):
            if (upper.goodput - upper.ci95).max() > (lower.goodput + lower.ci95).max() + _CLEARLY_MORE:
                clauses.append(f"only {who} passes {lower.goodput.max():.1f} bit/s/Hz in this sweep")
        return f"Against {self._rival_name} on this channel, {_SUBJECTS[scheme]} {'; '.join(clauses)}."

    def _conditions(self) -> str:
        experiment = self.experiment
        losses = "/".join(f"{loss:g}" for loss in experiment.path_loss_db)
        flat = ", flat over a packet" if experiment.channels.subcarriers == 1 else ""
        return experiment.channels.describe() + flat + (f", path loss {losses} dB" * any(experiment.path_loss_db))

    def _details(self, scheme: str) -> dict[str, Any]:
        if scheme == BOUND:
            return {}
        users = range(self.experiment.design.users)
        return {detail: self.tallies[f"{scheme} {detail}"].rate.tolist() for detail in DETAILS} | {
            "by_user": [self.tallies[f"{scheme} user {user}"].rate.tolist() for user in users],
            "back_off_db": list(self.experiment.back_offs_db[scheme]),
        }

    def to_dict(self) -> dict[str, Any]:
        """What `goodput.json` holds."""
        experiment = self.experiment
        return {
            "format": "bdvp-goodput",
            "version": 1,
            "design": experiment.design.to_dict(),
            "channel_model": experiment.channels.describe(),
            "path_loss_db": list(experiment.path_loss_db),
            "impairments": experiment.impairments and asdict(experiment.impairments),
            "snr_definition": SNR_DEFINITION,
            "seed": experiment.seed,
            "realizations": experiment.max_realizations,
            "trial_realizations": self.trial_packets,
            "code_length": CODE_LENGTH,
            "curves": {
                name: {
                    "snr_db": curve.snr_db.tolist(),
                    "goodput": curve.goodput.tolist(),
                    "ci95": curve.ci95.tolist(),
                    **self._details(name),
                }
                for name, curve in self.curves.items()
            },
            "gains": {
                name: [{"goodput": level, **gain._asdict()} for level, gain in gains.items()]
                for name, gains in self.gains.items()
            },
            "verdict": self.verdict(),
        }

    def rows(self) -> list[dict[str, object]]:
        """What `goodput.csv` holds."""
        return [{"scheme": name} | row for name, curve in self.curves.items() for row in curve.rows()]

    def heading(self) -> list[str]:
        """The lines above the table."""
        experiment, receivers = self.experiment, "Receivers are told their gain and noise, and no pilots are charged."
        if experiment.impairments:
            receivers = (
                f"Receivers learn from pilots, which are charged against {DATA_SYMBOLS} OFDM symbols of data; "
                f"{experiment.impairments.describe()}."
            )
        return [
            f"{experiment.design.describe()}; {self._conditions()}",
            receivers,
            f"Delivered bit/s/Hz of all users, over {experiment.max_realizations:,} packets. {SNR_DEFINITION}.",
        ]

    def table(self) -> list[list[str]]:
        """A row of titles, then a row for each SNR."""
        curves, points = self.curves, enumerate(self.experiment.snr_db)
        rows = ([f"{snr:g}", *(curve.describe(point) for curve in curves.values())] for point, snr in points)
        return [["SNR dB", *curves], *rows]

    def findings(self) -> list[str]:
        """The lines below the table, but for the verdict."""
        design, lines = self.experiment.design, []
        for name, gains in self.gains.items():
            shown = [f"{gain.text(1)} at {level}" for level, gain in gains.items() if level % design.rx == 0]
            if shown:
                lines.append(f"dB that {name} saves against {self._rival_name}, by bit/s/Hz: {', '.join(shown)}")
        if "fixed" in self.curves:
            lines.append(
                f"fixed is this design. Like its Verilog, it has {self._hardware_modes}, "
                f"so it carries {self._ceiling('fixed'):.1f} bit/s/Hz at most. The others choose freely"
            )
        if any(high - low > _COARSE_STEP_DB for low, high in pairwise(self.experiment.snr_db)):
            lines.append(f"some SNR steps exceed {_COARSE_STEP_DB} dB, so the gains are rougher than their intervals")
        measured = self.experiment.channels.measured
        if measured is not None and len(measured) < self.experiment.max_realizations:
            lines.append(f"the {len(measured):,} measured channels were reused, so the intervals hold for those alone")
        if self.gains and (design.scope, design.criterion) != ("joint", "mmse"):
            lines.append("perturbation does best with --scope joint --criterion mmse")
        if self._rivals and len(self.gains) > 1:
            lines.append(self.verdict("vp"))
        return lines

    @property
    def _hardware_modes(self) -> str:
        design = self.experiment.design
        modulations = "up to " * bool(design.packets and design.qam > 4) + f"{design.qam}-QAM"
        return f"always {design.rx} stream{'s' * (design.rx > 1)} of {modulations}"

    def chart(self) -> Chart:
        """What `goodput.png` shows."""
        design, schemes = self.experiment.design, self.experiment.schemes
        labels = {name: ALL_SCHEMES[name].label for name in schemes}
        if "fixed" in labels:
            labels["fixed"] += f",\n{self._hardware_modes}"
        looks = {name: (labels[name], ALL_SCHEMES[name].style) for name in schemes}
        looks[BOUND] = ("sum capacity: no scheme can pass it", Style(GREY, "", "--"))
        series = [
            Series(looks[name][0], curve.snr_db, curve.goodput, looks[name][1], curve.ci95)
            for name, curve in self.curves.items()
        ]
        saved = [
            Series.of_estimates(labels[name], gains, looks[name][1]) for name, gains in self.gains.items() if gains
        ]
        title = f"Perturbation against {self._rival_name}:\nabove 0 it pays, below 0 it loses"
        return Chart(
            f"{design.describe()}\n{self._conditions()}; {'pilots charged' if design.packets else 'no pilots'}",
            SNR_LABEL,
            GoodputCurve.TITLE,
            series,
            y_scale="linear",
            y_bounds=(0, 1.15 * design.rx * most_per_stream()),
            legend="best",
            legend_title="bars are 95% intervals",
            panel=decibel_panel(title, GoodputCurve.TITLE, "SNR saved (dB)", saved),
        )

    FILES: ClassVar = {"goodput.json": to_dict, "goodput.csv": rows, "goodput.png": chart}


def _spans(levels: Collection[int]) -> str:
    """Such as "at 3 and from 5 to 9"."""
    firsts, lasts = (sorted(level for level in levels if level + step not in levels) for step in (-1, 1))
    runs = zip(firsts, lasts, strict=True)
    return " and ".join(f"at {first}" if first == last else f"from {first} to {last}" for first, last in runs)


def _extent(decibels: Collection[float]) -> str:
    """Such as "0.3 to 4.1"."""
    return " to ".join(dict.fromkeys(f"{end(decibels):.1f}" for end in (min, max)))
