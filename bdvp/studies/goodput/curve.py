"""Goodput against SNR."""

import numpy as np

from bdvp.model.arrays import Floats
from bdvp.studies.ber.curve import Curve


class GoodputCurve(Curve):
    """A curve that rises. Its rate, `goodput`, is in bit/s/Hz, and `snr_at` and `loss_against` take one as target."""

    NAME, TITLE, WORST = "goodput", "goodput of all users (bit/s/Hz)", 0.0

    @property
    def goodput(self) -> Floats:
        """The delivered bit/s/Hz at each point."""
        return self.rate

    def describe(self, point: int) -> str:
        return f"{self.rate[point]:.2f} +-{max(self.ci95[point], 0.01):.2f}"

    def _crossings(self, target: float) -> Floats | None:
        """Where all the data, then each replicate, first reaches `target`. None unless they all do within the sweep."""
        rates = np.vstack([self.rate, self._replicates()])
        after = (rates >= target).argmax(axis=1)
        if not after.all():
            return None
        low, high = np.take_along_axis(rates, after[:, None] + [-1, 0], axis=1).T
        start, stop = self.snr_db[after - 1], self.snr_db[after]
        return np.asarray(start + (stop - start) * (target - low) / (high - low))
