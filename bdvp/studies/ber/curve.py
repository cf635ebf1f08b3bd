"""BER curves and their statistics.

Channel realizations are the independent samples. They are dealt in turn into a fixed number of groups, and
every interval is a jackknife over the groups. Memory is then flat, and schemes that saw the same channels
are compared in pairs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from bdvp.model.arrays import Flags, Floats
from bdvp.studies.charts import Series, Style

GROUPS = 64


class Estimate(NamedTuple):
    """A value in dB and the half-width of its 95% interval."""

    db: float
    ci95_db: float

    def __str__(self) -> str:
        return f"{self.text(3)} dB"

    def text(self, digits: int) -> str:
        """The value and its interval to `digits` decimals. No estimate is exact, so no interval reads as zero."""
        return f"{self.db:z.{digits}f} +- {max(self.ci95_db, 10**-digits):.{digits}f}"


@dataclass(frozen=True)
class Curve:
    """`sums` of the realizations' error rates and their `counts`, both `(GROUPS, points)`."""

    snr_db: Floats
    sums: Floats
    counts: Floats

    @property
    def realizations(self) -> Floats:
        """How many each point has had."""
        return np.asarray(self.counts.sum(axis=0))

    @property
    def ber(self) -> Floats:
        """The bit error rate at each point."""
        return np.asarray(np.maximum(self.sums.sum(axis=0), 0) / self.realizations)

    @property
    def ci95(self) -> Floats:
        """Half-widths. Where no error was seen: the rule of three, for channels that lose half their bits."""
        return np.where(self.ber > 0, _half_width(self._replicates()), 1.5 / self.realizations)

    @property
    def resolved(self) -> Flags:
        """False where too few bad channels were seen for the value, or its interval, to be trusted."""
        return self.ci95 <= 0.5 * self.ber

    def rows(self) -> list[dict[str, object]]:
        """A table row for each point."""
        columns = zip(self.snr_db, self.ber, self.ci95, self.realizations.astype(int).tolist(), strict=True)
        return [dict(zip(("snr_db", "ber", "ci95", "realizations"), row, strict=True)) for row in columns]

    def describe(self, point: int) -> str:
        """The value at `point` for a table: with its interval, or in brackets if it is not resolved."""
        ber = self.ber[point]
        return f"{ber:.2e} +-{max(self.ci95[point] / ber, 0.01):.0%}" if self.resolved[point] else f"({ber:.0e})"

    def series(self, label: str, style: Style) -> Series:
        """The curve for a chart, with its intervals. Points that too few bad channels support are left out."""
        shown = self.resolved if self.resolved.any() else self.ber > 0
        return Series(label, self.snr_db[shown], self.ber[shown], style, self.ci95[shown])

    def bracket(self, target: float) -> int | None:
        """The point after which the curve first falls through `target`."""
        ber = self.ber
        falls = np.flatnonzero((ber[:-1] >= target) & (ber[1:] < target))
        if falls.size and (self._replicates()[:, falls[0] : falls[0] + 2] > 0).all():
            return int(falls[0])
        return None

    def snr_at(self, target: float) -> Estimate | None:
        """The SNR at BER `target`, interpolated in log BER. None if the sweep does not cross it."""
        crossings = self._crossings(target)
        return None if crossings is None else _estimate(crossings)

    def loss_against(self, reference: "Curve", target: float) -> Estimate | None:
        """How much more SNR this curve needs at `target` than `reference` does."""
        own, other = self._crossings(target), reference._crossings(target)
        return None if own is None or other is None else _estimate(own - other)

    def why_not_reached(self, target: float) -> str:
        """Why `snr_at(target)` is None, as a clause."""
        ber = self.ber
        if ber.min() >= target:
            return f"it is still {ber[-1]:.2g} at {self.snr_db[-1]:g} dB"
        if ber[0] < target:
            return f"it is already {ber[0]:.2g} at {self.snr_db[0]:g} dB"
        return "too few errors were seen below it"

    def _replicates(self) -> Floats:
        """The BER without each group in turn."""
        used = self.counts.any(axis=1)
        left = np.maximum(self.realizations - self.counts[used], 1)
        return np.asarray((self.sums.sum(axis=0) - self.sums[used]) / left)

    def _crossings(self, target: float) -> Floats | None:
        """The crossing of all the data, then of each replicate."""
        point = self.bracket(target)
        if point is None:
            return None
        above, below = np.log(np.vstack([self.ber, self._replicates()])[:, point : point + 2]).T
        start, stop = self.snr_db[point : point + 2]
        return np.asarray(start + (stop - start) * (above - np.log(target)) / np.maximum(above - below, 1e-12))


def _half_width(replicates: Floats) -> Floats:
    degrees = len(replicates) - 1
    return np.asarray(stdtrit(degrees, 0.975) * np.sqrt(degrees * replicates.var(axis=0)))


def _estimate(crossings: Floats) -> Estimate:
    return Estimate(float(crossings[0]), float(_half_width(crossings[1:])))
