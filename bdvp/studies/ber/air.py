"""What lies between the station and the clients of a design with packets."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdvp.model.arrays import Complexes, Floats, complex_normal
from bdvp.model.channels import Draw, noise_deviation
from bdvp.model.frame import PILOT_SYMBOLS, Band
from bdvp.model.impairments import FrontEnds


class Air(NamedTuple):
    """draw: the channels, `(packets, tones, rx, tx)`, whose model has entries of `mean_power`.

    noise: of unit variance, `(packets, OFDM symbols, tones, rx)`.
    sent: keeps the float station's signals and gain at each SNR.
    """

    draw: Draw
    mean_power: float
    noise: Complexes
    front_ends: FrontEnds
    sent: dict[float, tuple[Complexes, Floats]]

    def heard(self, x: Complexes, band: Band, snr_db: float) -> Complexes:
        """The clients' FFT outputs for the antenna signals `x`, `(packets, OFDM symbols, tones, tx)`."""
        y = (x.swapaxes(1, 2) @ self.draw.actual.mT).swapaxes(1, 2)
        return self.front_ends.apply(y + noise_deviation(snr_db) * self.noise, band)


def with_pilot_noise(noise: Complexes, band: Band, rng: np.random.Generator) -> Complexes:
    """The noise of whole packets. Their data get `noise`, which is laid out by tone, so all schemes meet the same."""
    by_packet = noise.reshape(-1, int(band.is_data.sum()), *noise.shape[1:]).swapaxes(1, 2)
    packets, data_symbols, _, rx = by_packet.shape
    whole = complex_normal(rng, packets, PILOT_SYMBOLS + data_symbols, len(band.tones), rx)
    whole[:, PILOT_SYMBOLS:, band.is_data] = by_packet
    return whole


def by_tone(values: NDArray[Any]) -> NDArray[Any]:
    """`(packets, symbols, tones, ...)` as `(packets * tones, symbols, ...)`: a study's `(channels, vectors)`."""
    return np.ascontiguousarray(values.swapaxes(1, 2)).reshape(-1, values.shape[1], *values.shape[3:])


def data_of(beats: NDArray[Any], band: Band) -> NDArray[Any]:
    """The data among the `beats` of whole packets, by tone."""
    return by_tone(beats[:, PILOT_SYMBOLS:, band.is_data])
