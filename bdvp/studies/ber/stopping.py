"""Which points need more channels."""

from dataclasses import dataclass

import numpy as np

from bdvp.model.arrays import Flags
from bdvp.studies.ber.chunk import Experiment
from bdvp.studies.ber.curve import Curve
from bdvp.studies.scheme_table import LOSS_SCHEMES, SCHEMES

# A point is not done while one more bad channel, with this share of its bits wrong, would move it too far.
_BAD_CHANNEL_BER = 0.3
# A large loss need only be known to this fraction of itself.
_RELATIVE_LOSS_PRECISION = 0.02


@dataclass(frozen=True)
class StoppingRule:
    """A point is done when its 95% half-width is `precision` times its BER, or times `min_ber` if that is
    greater. The points around `target_ber` go on until the loss is known to `loss_precision_db`."""

    target_ber: float
    precision: float
    min_ber: float
    loss_precision_db: float

    @property
    def max_realizations(self) -> int:
        """Enough for the worst case: channels that lose either half their bits or none."""
        return int(np.ceil(2 / (self.precision**2 * self.min_ber)))

    def active(self, experiment: Experiment, curves: dict[str, Curve]) -> Flags:
        """Flags `(schemes, points)` for the points of `curves` that need more channels; all False at the end."""
        wanted = {name: self._imprecise(curve) for name, curve in curves.items()}
        # The schemes of the loss stay on the same channels, or their difference would be mostly noise.
        paired = [name for name in LOSS_SCHEMES if name in curves]
        if paired:
            together = np.any([wanted[name] for name in paired], axis=0) | self._around_loss(curves)
            wanted |= dict.fromkeys(paired, together)
        for name, points in wanted.items():
            scheme = SCHEMES[name]
            if scheme.closed_form and not (experiment.counted or experiment.design.criterion in scheme.uses_snr):
                # With one transmission and a closed form, higher SNRs cost next to nothing.
                wanted[name] = np.logical_or.accumulate(points)
        return np.array([wanted[name] for name in experiment.schemes])

    def _imprecise(self, curve: Curve) -> Flags:
        allowed = self.precision * np.maximum(curve.ber, self.min_ber)
        # Errors come from rare channels, and the interval says nothing of those not yet seen.
        imprecise = (curve.ci95 > allowed) | (curve.realizations * allowed < _BAD_CHANNEL_BER)
        # BER falls with SNR, so past the first point below min_ber there is nothing to learn.
        imprecise[1:] &= ~np.logical_or.accumulate(curve.ber < self.min_ber)[:-1]
        return np.asarray(imprecise)

    def _around_loss(self, curves: dict[str, Curve]) -> Flags:
        points = np.zeros(len(next(iter(curves.values())).snr_db), dtype=np.bool_)
        if "vp" in curves and "fixed" in curves:
            loss = curves["fixed"].loss_against(curves["vp"], self.target_ber)
            if loss and loss.ci95_db > max(self.loss_precision_db, _RELATIVE_LOSS_PRECISION * abs(loss.db)):
                for name in ("vp", "fixed"):
                    start = curves[name].bracket(self.target_ber) or 0
                    points[start : start + 2] = True
        return points
