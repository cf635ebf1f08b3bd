"""Which points need more channels."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bdvp.model.arrays import Flags
from bdvp.studies.ber.curve import Curve, judged_curve
from bdvp.studies.ber.totals import Study
from bdvp.studies.scheme_table import ALL_SCHEMES

# A point is not done while one more bad channel, with this share of the worst error rate, would move it too far.
_BAD_CHANNEL = 0.6
# A large loss need only be known to this fraction of itself.
_RELATIVE_LOSS_PRECISION = 0.02


@dataclass(frozen=True)
class StoppingRule:
    """A point is done when its 95% half-width is `precision` times its error rate, or times `floor` if that is greater.

    The points around the rate `target` go on until the loss is known to `loss_precision_db`. If the lower of them has
    too few errors to interpolate to, they go on for up to `patience` realizations.
    """

    target: float
    precision: float
    floor: float
    loss_precision_db: float
    patience: int = 0

    def worst_case(self, kind: type[Curve]) -> int:
        """Realizations enough for the worst curve of that `kind`, whose channels carry everything or nothing."""
        return int(np.ceil(4 * kind.WORST / (self.precision**2 * self.floor)))

    def active(self, experiment: Study, curves: Mapping[str, Curve]) -> Flags:
        """Flags `(schemes, points)` for the points of `curves` that need more channels; all False at the end."""
        wanted = {name: self._imprecise(curve) for name, curve in curves.items()}
        # The schemes of the loss stay on the same channels, or their difference would be mostly noise.
        paired = [name for name in curves if ALL_SCHEMES[name].in_loss]
        if paired:
            together = np.any([wanted[name] for name in paired], axis=0) | self._around_loss(curves)
            wanted |= dict.fromkeys(paired, together)
        for name, points in wanted.items():
            if experiment.has_cheap_points(name):
                wanted[name] = np.logical_or.accumulate(points)
        return np.array([wanted[name] for name in experiment.schemes])

    def _imprecise(self, curve: Curve) -> Flags:
        allowed = self.precision * np.maximum(curve.rate, self.floor)
        # Errors come from rare channels, and the interval says nothing of those not yet seen.
        imprecise = (curve.ci95 > allowed) | (curve.realizations * allowed < _BAD_CHANNEL * curve.WORST)
        # The rate falls with SNR, so past the first point below the floor there is nothing to learn.
        imprecise[1:] &= ~np.logical_or.accumulate(curve.rate < self.floor)[:-1]
        fall = curve.first_fall(self.target)
        if fall is not None and curve.bracket(self.target) is None and curve.realizations[fall + 1] < self.patience:
            imprecise[fall : fall + 2] = True
        return np.asarray(imprecise)

    def _around_loss(self, curves: Mapping[str, Curve]) -> Flags:
        points = np.zeros(len(next(iter(curves.values())).snr_db), dtype=np.bool_)
        judged = judged_curve(curves, self.target)
        if "vp" in curves and judged:
            loss = judged.loss_against(curves["vp"], self.target)
            if loss and loss.ci95_db > max(self.loss_precision_db, _RELATIVE_LOSS_PRECISION * abs(loss.db)):
                for name in curves.keys() & {"vp", "fixed", "fixed-level"}:
                    start = curves[name].bracket(self.target) or 0
                    points[start : start + 2] = True
        return points
