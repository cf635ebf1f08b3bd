"""Channel sources: `y = H x + n`, with `H` shaped `(users * streams, tx)` and rows grouped by user."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdvp.model.arrays import Complexes, Floats, complex_normal, finite_complex, real_vectors
from bdvp.model.link import Link
from bdvp.support.errors import BdvpError, check_integer, check_number

MAX_SUBCARRIERS = 4096


def checked_channels(channels: ArrayLike, link: Link) -> Complexes:
    matrices = finite_complex("the channel", channels)
    if matrices.shape[1:] != (link.rx, link.antennas):
        raise BdvpError(f"channels must be shaped (count, {link.rx}, {link.antennas}), not {matrices.shape}")
    return matrices


class Draw(NamedTuple):
    """Channels as they are, and as the transmitter believes them to be. Both `(count, rx, tx)`."""

    actual: Complexes
    known: Complexes


@dataclass(frozen=True, kw_only=True, eq=False)
class ChannelModel:
    """Rayleigh fading with unit-variance entries, or the `measured` matrices, taken in turn.

    csi_error: variance of the transmitter's error on each entry, relative to the channel's mean power.
    tx_correlation, rx_correlation: Kronecker model; antennas i and j of one array have `rho ** |i - j|`.
    subcarriers, taps: one OFDM realization is `subcarriers` channels, the DFT of `taps` equal-power taps.
    """

    csi_error: float = 0.0
    tx_correlation: float = 0.0
    rx_correlation: float = 0.0
    subcarriers: int = 1
    taps: int = 1
    measured: Complexes | None = None

    def __post_init__(self) -> None:
        check_number("csi_error", self.csi_error, 0, 0.99)
        check_number("tx_correlation", self.tx_correlation, 0, 0.99)
        check_number("rx_correlation", self.rx_correlation, 0, 0.99)
        check_integer("subcarriers", self.subcarriers, 1, MAX_SUBCARRIERS)
        check_integer("taps (at most one per subcarrier)", self.taps, 1, self.subcarriers)
        if self.measured is None:
            return
        if self.tx_correlation or self.rx_correlation or self.subcarriers > 1:
            raise BdvpError("correlation and subcarriers shape random channels, not measured ones")
        object.__setattr__(self, "measured", finite_complex("the channel", self.measured))
        if self.measured.ndim != 3 or not self.measured.size:
            raise BdvpError(f"measured channels must be shaped (count, rx, tx), not {self.measured.shape}")

    def draw(self, rng: np.random.Generator, link: Link, count: int, first: int = 0) -> Draw:
        """`count` realizations, `count * subcarriers` channels. Measured ones start at number `first`."""
        if self.measured is not None:
            turn = (first + np.arange(count)) % len(self.measured)
            actual = checked_channels(self.measured[turn], link)
        else:
            actual = self._fading(rng, link, count)
        if not self.csi_error:
            return Draw(actual, actual)
        # An MMSE estimate: its error has variance csi_error and is uncorrelated with it.
        kept = 1 - self.csi_error
        noise = complex_normal(rng, *actual.shape)
        return Draw(actual, kept * actual + np.sqrt(kept * self.csi_error) * noise)

    def shuffled(self) -> "ChannelModel":
        """With the measured channels in a fixed random order, so that a short study samples all of the file."""
        if self.measured is None:
            return self
        # Sorting first makes the order the same however the file's axes were arranged.
        rng, rows = np.random.default_rng(0), real_vectors(self.measured).reshape(len(self.measured), -1)
        order = np.argsort((rows * rng.random(rows.shape[1])).sum(axis=1), kind="stable")
        return replace(self, measured=self.measured[rng.permutation(order)])

    def _fading(self, rng: np.random.Generator, link: Link, count: int) -> Complexes:
        fading = complex_normal(rng, count, self.taps, link.rx, link.antennas)
        if self.subcarriers > 1:
            fading = np.fft.fft(fading / np.sqrt(self.taps), self.subcarriers, axis=1)
        fading = fading.reshape(-1, link.rx, link.antennas)
        if self.rx_correlation:
            # Users stand apart, so only the antennas of one user are correlated.
            root = _correlation_root(self.rx_correlation, link.streams)
            fading = np.kron(np.eye(link.users), root) @ fading
        if self.tx_correlation:
            fading = fading @ _correlation_root(self.tx_correlation, link.antennas).T
        return fading

    def describe(self) -> str:
        parts = ["Rayleigh" if self.measured is None else f"{len(self.measured):,} measured channels"]
        if self.subcarriers > 1:
            parts.append(f"{self.subcarriers} subcarriers from {self.taps} taps")
        for name in ("csi_error", "tx_correlation", "rx_correlation"):
            if getattr(self, name):
                parts.append(f"{name.replace('_', ' ').replace('csi', 'CSI')} {getattr(self, name):g}")
        return ", ".join(parts)


def _correlation_root(rho: float, size: int) -> Floats:
    index = np.arange(size)
    return np.asarray(np.linalg.cholesky(rho ** np.abs(index[:, None] - index)), dtype=np.float64)


def noise_deviation(snr_db: float) -> float:
    """Standard deviation of the complex noise when each user is given unit power."""
    return float(10 ** (-check_number("the SNR in dB", snr_db, -100, 200) / 20))
