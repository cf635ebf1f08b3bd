"""Receivers whose estimates of their gain and phase are wrong."""

from dataclasses import dataclass

import numpy as np

from bdvp.model.arrays import Complexes
from bdvp.model.link import Link
from bdvp.support.errors import check_number

# Five deviations away, the gain would turn negative.
MAX_GAIN_ERROR = 0.2
MAX_PHASE_ERROR = 90


@dataclass(frozen=True)
class ReceiverError:
    """Standard deviations: `gain_error` as a fraction of the amplitude, and `phase_error` in degrees."""

    gain_error: float
    phase_error: float

    def __post_init__(self) -> None:
        for name, label, most in (
            ("gain_error", "the gain error, a fraction such as 0.02 for 2%,", MAX_GAIN_ERROR),
            ("phase_error", "the phase error in degrees", MAX_PHASE_ERROR),
        ):
            object.__setattr__(self, name, check_number(label, getattr(self, name), 0, most))

    def draw(self, rng: np.random.Generator, link: Link, channels: int) -> Complexes | float:
        """The factor on each sample, `(channels, 1, rx)`, or just 1. A user's streams share theirs."""
        if not (self.gain_error or self.phase_error):
            return 1.0
        gain, phase = rng.standard_normal((2, channels, 1, link.users))
        factor = (1 + self.gain_error * gain) * np.exp(1j * np.radians(self.phase_error) * phase)
        return np.repeat(factor, link.streams, axis=-1)

    def describe(self) -> list[str]:
        """A phrase for each error that is not zero."""
        phrases = {
            f"gain error {100 * self.gain_error:g}%": self.gain_error,
            f"phase error {self.phase_error:g} deg": self.phase_error,
        }
        return [phrase for phrase, size in phrases.items() if size]
