"""What a scheme is given, and what it returns."""

from collections.abc import Callable
from functools import partial
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.fixedpoint.usage import Usage
from bdvp.model.arrays import Complexes, Flags, Floats, Integers, real_vectors
from bdvp.model.channels import Draw, noise_deviation
from bdvp.model.qam import positions
from bdvp.model.soft_bits import Llrs
from bdvp.studies.ber.air import Air
from bdvp.studies.ber.noise_average import expected_errors
from bdvp.studies.scheme_table import scheme_of

# From falling deviations of the noise on one axis, to the expected bit errors `(channels, deviations)`.
Average = Callable[[Floats], Floats]


class Reception(NamedTuple):
    """What a scheme sent, and how its receivers respond. Noise is `(channels, vectors, rx)`.

    x: the antenna signals, `(channels, vectors, tx)`.
    decide: from noise to the symbol indices that the receivers decide on.
    average: None if there is no closed form.
    llrs: from noise and its SNR in dB to LLRs `(channels, vectors, rx, bits)`; None if the receivers give none.
    usage: the range and saturations of each bit-true signal.
    status: the `Status` flags of each channel; None unless the core prepared them.
    locked: the flag of each stream, `(packets, rx)`, if clients learn from pilots. They have then heard the scene's
        `air`, noise and all, so `decide` and `llrs` need no arguments; and `x` is that of whole packets.
    """

    x: Complexes
    decide: Callable[[Complexes], Integers]
    average: Average | None
    llrs: Callable[[Complexes, float], Llrs] | None
    usage: dict[str, Usage]
    status: Integers | None = None
    locked: Flags | None = None


class Scene(NamedTuple):
    """The `scheme` is to send `symbols`, QAM indices `(channels, vectors, rx)`, over the channels `draw` at `snr_db`.

    receiver_error: the factor, `(channels, 1, rx)`, by which each receiver's samples are off without its knowing.
    leakage: the power per receive antenna that both ends allow for beside the noise.
    exact_llrs: float receivers give exact LLRs, not max-log ones.
    air: with packets, all of each. The channels are then its data tones, and the vectors its data symbols.
    """

    scheme: str
    design: Design
    draw: Draw
    symbols: Integers
    snr_db: float
    receiver_error: Complexes | float = 1.0
    leakage: float = 0.0
    exact_llrs: bool = False
    air: Air | None = None

    def run(self) -> Reception:
        """Transmit."""
        code: Callable[[Scene], Reception] = resolve_name(f"bdvp.studies.{scheme_of(self.scheme, self.design).code}")
        return code(self)

    def assumed_snr_db(self, snr_db: float) -> float:
        """The SNR that both ends are set up for, when the true one is `snr_db`."""
        return snr_db - 10 * float(np.log10(1 + self.leakage / noise_deviation(snr_db) ** 2))

    def heard(self, x: Complexes) -> Complexes:
        """The noiseless samples `(channels, vectors, rx)` for antenna signals `x`, `(channels, vectors, tx)`."""
        return x @ self.draw.actual.mT * self.receiver_error

    def noisy(self, y: Complexes, noise: Complexes) -> Complexes:
        """The samples `y` from `heard`, with `noise`. The gain error scales it; its phase is random already."""
        return np.asarray(y + noise * np.abs(self.receiver_error))

    def average(self, y: Complexes, gain: Floats, spread: Floats | float = 1.0, **slicer: Any) -> Average:
        """The closed form for samples `y`. `spread` is `(channels, 1, rx)`; the rest is as for `expected_errors`."""
        side, shape = self.design.side, (len(y), 1, self.design.rx)
        spreads = np.broadcast_to(spread * np.abs(self.receiver_error), shape)[:, 0].copy()
        return partial(expected_errors, real_vectors(y), gain, spreads, positions(self.symbols, side), side, **slicer)
