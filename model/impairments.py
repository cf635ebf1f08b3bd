"""What lies between a channel and a client's FFT outputs, and what the client is not told."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdvp.model.arrays import Complexes, Floats
from bdvp.model.frame import Band
from bdvp.model.link import Link
from bdvp.support.errors import BdvpError, check_number


class FrontEnds(NamedTuple):
    """The errors of each receive antenna in each packet, as `(packets, rx)`, in the units of `Impairments`."""

    gain_db: Floats
    phase: Floats
    timing: Floats
    step: Floats

    def apply(self, y: Complexes, band: Band) -> Complexes:
        """What these front ends make of `y`, `(packets, OFDM symbols, tones, rx)`, noise and all."""
        degrees = self.phase[:, None] + self.step[:, None] * np.arange(y.shape[1])[:, None]
        by_symbol = 10 ** (self.gain_db[:, None] / 20) * np.exp(1j * np.radians(degrees))
        by_tone = np.exp(-2j * np.pi * self.timing[:, None] * band.tones[:, None] / band.fft_size)
        return np.asarray(y * by_symbol[:, :, None] * by_tone[:, None])


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """How far a front end may err. Each packet draws each error evenly between minus and plus its limit.

    gain_db, phase: of each antenna, in dB and in degrees.
    timing: how late each user's signal is, in samples.
    step: each user's frequency offset, as the degrees by which it turns from one OFDM symbol to the next.
    """

    gain_db: float = 6.0
    phase: float = 180.0
    timing: float = 0.5
    step: float = 2.0

    def __post_init__(self) -> None:
        check_number("the unknown gain in dB", self.gain_db, 0, 60)
        check_number("the unknown phase in degrees", self.phase, 0, 180)
        check_number("the timing error in samples", self.timing, 0, 16)
        check_number("the frequency offset in degrees per symbol", self.step, 0, 180)

    def describe(self) -> str:
        """The limits in a few words, for titles."""
        phase = "any phase" if self.phase == 180 else f"phase +-{self.phase:g} deg"
        return f"gain +-{self.gain_db:g} dB, {phase}, timing +-{self.timing:g} samples, +-{self.step:g} deg a symbol"

    def draw(self, rng: np.random.Generator, link: Link, packets: int) -> FrontEnds:
        """The front ends of the users of `link` in so many `packets`, drawn from `rng`."""
        gain, phase = rng.uniform(-1, 1, (2, packets, link.rx))
        timing, step = np.repeat(rng.uniform(-1, 1, (2, packets, link.users)), link.streams, axis=-1)
        return FrontEnds(self.gain_db * gain, self.phase * phase, self.timing * timing, self.step * step)


def impairments_of(link: Link, given: Impairments | None) -> Impairments | None:
    """The `given` impairments, or else the default ones, if `link` is a design with packets; otherwise None."""
    if given is not None and not isinstance(given, Impairments):
        raise BdvpError(f"impairments must be an Impairments, not {given!r}")
    if getattr(link, "packets", None):
        return given or Impairments()
    if given is not None:
        raise BdvpError("only a client learns an unknown gain, phase, timing or frequency offset: add --packets")
    return None
