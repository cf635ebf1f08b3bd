"""Error rate curves and their statistics.

Channel realizations are the independent samples. They are dealt in turn into a fixed number of groups, and
every interval is a jackknife over the groups. Memory is then flat, and schemes that saw the same channels
are compared in pairs.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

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
    """`sums` of the realizations' error rates and their `counts`, both `(GROUPS, points)`.

    powers: sums of the power that they sent, over nominal, in the same shape; None if it is nominal by design.
        The chart, the SNR at a target and a loss all count a point's mean power as part of its SNR.
    unlocked: sums of the share of their streams whose lock flag was low; None if the receivers have none.
    NAME: the rate's key in files. TITLE: the rate in words. WORST: the rate of a channel that carries nothing.
    """

    NAME: ClassVar[str]
    TITLE: ClassVar[str]
    WORST: ClassVar[float]

    snr_db: Floats
    sums: Floats
    counts: Floats
    powers: Floats | None = None
    unlocked: Floats | None = None

    @property
    def realizations(self) -> Floats:
        """How many each point has had."""
        return np.asarray(self.counts.sum(axis=0))

    @property
    def rate(self) -> Floats:
        """The error rate at each point."""
        return np.asarray(np.maximum(self.sums.sum(axis=0), 0) / self.realizations)

    @property
    def ci95(self) -> Floats:
        """Half-widths. Where no error was seen: the rule of three, for channels that carry nothing."""
        return np.where(self.rate > 0, _half_width(self._replicates()), 3 * self.WORST / self.realizations)

    @property
    def resolved(self) -> Flags:
        """False where too few bad channels were seen for the value, or its interval, to be trusted."""
        return self.ci95 <= 0.5 * self.rate

    @property
    def power_db(self) -> Floats:
        """The mean power that each point is charged, in dB against nominal. A silent one earns no credit."""
        return np.asarray(self._powers_db()[0])

    @property
    def unlocked_share(self) -> Floats:
        """The share of the streams at each point whose lock flag was low."""
        assert self.unlocked is not None
        return np.asarray(self.unlocked.sum(axis=0) / self.realizations)

    def power_at(self, point: int) -> Estimate | None:
        """The mean power sent at `point`, in dB against nominal. None if it was not measured, or nothing was sent."""
        return (
            None if self.powers is None or not self.powers[:, point].any() else _estimate(self._powers_db()[:, point])
        )

    def rows(self) -> list[dict[str, object]]:
        """A table row for each point."""
        columns = zip(self.snr_db, self.rate, self.ci95, self.realizations.astype(int).tolist(), strict=True)
        return [dict(zip(("snr_db", self.NAME, "ci95", "realizations"), row, strict=True)) for row in columns]

    def describe(self, point: int) -> str:
        """The value at `point` for a table: with its interval, or in brackets if it is not resolved."""
        rate = self.rate[point]
        return f"{rate:.2e} +-{max(self.ci95[point] / rate, 0.01):.0%}" if self.resolved[point] else f"({rate:.0e})"

    def series(self, label: str, style: Style, target: float | None = None) -> Series:
        """The curve for a chart, with its intervals.

        Points that too few bad channels support are left out, unless the SNR at the rate `target` is read from them.
        """
        shown = self.resolved if self.resolved.any() else self.rate > 0
        if target is not None and (point := self.bracket(target)) is not None:
            shown[point : point + 2] = True
        return Series(label, (self.snr_db + self.power_db)[shown], self.rate[shown], style, self.ci95[shown])

    def first_fall(self, target: float) -> int | None:
        """The point after which the curve first falls through `target`."""
        falls = np.flatnonzero((self.rate[:-1] >= target) & (self.rate[1:] < target))
        return int(falls[0]) if falls.size else None

    def bracket(self, target: float) -> int | None:
        """`first_fall`, if enough errors were seen on both sides of it to interpolate."""
        point = self.first_fall(target)
        return point if point is not None and (self._replicates()[:, point : point + 2] > 0).all() else None

    def resolves(self, target: float) -> bool:
        """Whether the curve falls through `target` between two points that are both resolved."""
        point = self.bracket(target)
        return point is not None and bool(self.resolved[point : point + 2].all())

    def snr_at(self, target: float) -> Estimate | None:
        """The SNR at the rate `target`, interpolated in its logarithm. None if the sweep does not cross it."""
        crossings = self._crossings(target)
        return None if crossings is None else _estimate(crossings)

    def loss_against(self, reference: "Curve", target: float) -> Estimate | None:
        """How much more SNR this curve needs at `target` than `reference` does."""
        own, other = self._crossings(target), reference._crossings(target)
        return None if own is None or other is None else _estimate(own - other)

    def why_not_reached(self, target: float) -> str:
        """Why `snr_at(target)` is None, as a clause."""
        rate = self.rate
        if rate.min() >= target:
            return f"it is still {rate[-1]:.2g} at {self.snr_db[-1]:g} dB"
        if rate[0] < target:
            return f"it is already {rate[0]:.2g} at {self.snr_db[0]:g} dB"
        return "too few errors were seen below it"

    def _replicates(self) -> Floats:
        """The rate without each group in turn."""
        return self._means_without_each(self.sums)

    def _means_without_each(self, sums: Floats) -> Floats:
        used = self.counts.any(axis=1)
        left = np.maximum(self.realizations - self.counts[used], 1)
        return np.asarray((sums.sum(axis=0) - sums[used]) / left)

    def _powers_db(self) -> Floats:
        """The mean power at each point: of all the data, then of each replicate."""
        powers = np.zeros_like(self.sums) if self.powers is None else self.powers
        means = np.vstack([powers.sum(axis=0) / self.realizations, self._means_without_each(powers)])
        return np.asarray(10 * np.log10(np.where(means > 0, means, 1.0)))

    def _crossings(self, target: float) -> Floats | None:
        """The crossing of all the data, then of each replicate."""
        point = self.bracket(target)
        if point is None:
            return None
        above, below = np.log(np.vstack([self.rate, self._replicates()])[:, point : point + 2]).T
        start, stop = (self.snr_db + self._powers_db())[:, point : point + 2].T
        return np.asarray(start + (stop - start) * (above - np.log(target)) / np.maximum(above - below, 1e-12))


class BitCurve(Curve):
    """A curve whose rate, `ber`, counts bits."""

    NAME, TITLE, WORST = "ber", "bit error rate", 0.5

    @property
    def ber(self) -> Floats:
        """The bit error rate at each point."""
        return self.rate


class PacketCurve(Curve):
    """A curve whose rate, `per`, counts packets."""

    NAME, TITLE, WORST = "per", "packet error rate", 1.0

    @property
    def per(self) -> Floats:
        """The packet error rate at each point."""
        return self.rate


def judged_curve(curves: Mapping[str, Curve], target: float) -> Curve | None:
    """The one of `curves` that stands for the bit-true design in a loss at the rate `target`, if there is one.

    That is `fixed`. With core preparation but no packets it is whichever of `fixed` and `fixed-level` needs more SNR,
    because the first gains when bad channels borrow power from good ones, and the second when good ones waste it.
    """
    fixed, level = curves.get("fixed"), curves.get("fixed-level")
    if fixed is None or fixed.powers is None or fixed.unlocked is not None:
        return fixed
    gap = level.loss_against(fixed, target) if level else None
    if gap is None:
        return None
    return level if gap.db > 0 else fixed


def _half_width(replicates: Floats) -> Floats:
    degrees = len(replicates) - 1
    return np.asarray(stdtrit(degrees, 0.975) * np.sqrt(degrees * replicates.var(axis=0)))


def _estimate(crossings: Floats) -> Estimate:
    return Estimate(float(crossings[0]), float(_half_width(crossings[1:])))
