"""Channel sources: `y = H x + n`, with `H` shaped `(users * streams, tx)` and rows grouped by user."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bdvp.model.arrays import Complexes, Floats, Integers, complex_normal, finite_complex, real_vectors
from bdvp.model.link import Link
from bdvp.model.portable import product
from bdvp.model.profiles import PROFILES, profile_channels
from bdvp.model.subcarriers import PLANS
from bdvp.support.errors import BdvpError, check_choice, check_integer, check_number

MAX_SUBCARRIERS = 4096
_PROFILE_TONES = PLANS["20mhz"].data_tones
# At 1, the transmitter would know nothing of the channel, or correlated antennas would make it singular.
_MAX_IMPAIRMENT = 0.99
_IMPAIRMENTS = ("csi_error", "tx_correlation", "rx_correlation")
_SNR_LIMITS_DB = (-100, 200)
# Measured channels are read this many entries at a time, so that a large file is never copied whole.
_BLOCK_ENTRIES = 1 << 18
# A file that was normalised and rounded to single precision has a mean power this close to 1.
_UNIT_POWER_TOLERANCE = 1e-6


def checked_channels(channels: ArrayLike, link: Link) -> Complexes:
    """`channels` as a finite complex array, refused unless it is `(count, rx, tx)` for `link`."""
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
        One tap, the default, is flat fading: `ChannelModel(subcarriers=64)` gives 64 equal channels. Give `taps`
        too for a frequency-selective channel, which is what `--subcarriers` gives by default.
    measured: `(count, rx, tx)`. A complex64 or complex128 array is kept as it is, not copied.
    profile: a standard delay profile in place of the taps: "exp-50ns", "tgn-b", "tgn-d", "tdl-a" or "tdl-c".
        A realization is then the 52 data subcarriers of 802.11ac at 20 MHz.
    _is_shuffled: for `shuffled` alone to set.
    """

    csi_error: float = 0.0
    tx_correlation: float = 0.0
    rx_correlation: float = 0.0
    subcarriers: int = 1
    taps: int = 1
    measured: NDArray[np.complexfloating[Any, Any]] | None = None
    profile: str | None = None
    _is_shuffled: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        for name in _IMPAIRMENTS:
            check_number(name, getattr(self, name), 0, _MAX_IMPAIRMENT)
        check_integer("subcarriers", self.subcarriers, 1, MAX_SUBCARRIERS)
        check_integer("taps (at most one per subcarrier)", self.taps, 1, self.subcarriers)
        if self.profile is not None:
            self._take_profile(self.profile)
        if self.measured is None:
            return
        if self.tx_correlation or self.rx_correlation or self.subcarriers > 1:
            raise BdvpError("correlation and subcarriers shape random channels, not measured ones")
        if not isinstance(self.measured, np.ndarray) or self.measured.dtype not in (np.complex64, np.complex128):
            object.__setattr__(self, "measured", finite_complex("the channel", self.measured))
        if self.measured.ndim != 3 or not self.measured.size:
            raise BdvpError(f"measured channels must be shaped (count, rx, tx), not {self.measured.shape}")
        for first, block in self._blocks():
            if not np.isfinite(block).all():
                channel, row, column = np.argwhere(~np.isfinite(block))[0].tolist()
                raise BdvpError(f"the channel is not finite: NaN or infinity at index {(first + channel, row, column)}")

    def _take_profile(self, name: str) -> None:
        check_choice("the profile", name, PROFILES)
        if self.measured is not None:
            raise BdvpError("a profile shapes random channels, not measured ones")
        if self.taps > 1 or self.subcarriers not in (1, len(_PROFILE_TONES)):
            raise BdvpError(f"a profile has its own taps, on {len(_PROFILE_TONES)} subcarriers: give neither")
        if PROFILES[name].has_bearings and (self.tx_correlation or self.rx_correlation):
            raise BdvpError(f"the profile {name} has its own antenna correlation: give no other")
        object.__setattr__(self, "subcarriers", len(_PROFILE_TONES))

    def draw(self, rng: np.random.Generator, link: Link, count: int, first: int = 0) -> Draw:
        """`count` realizations, `count * subcarriers` channels. Measured ones start at number `first`.

        `rng` draws the fading and the transmitter's error, and `link` gives the shape of a channel.
        """
        if self.measured is not None:
            turn = (first + np.arange(count)) % len(self.measured)
            actual = checked_channels(self.measured[self._order[turn] if self._is_shuffled else turn], link)
        else:
            actual = self._fading(rng, link, count)
        if not self.csi_error:
            return Draw(actual, actual)
        # An MMSE estimate: its error has variance csi_error times the mean power, and is uncorrelated with it.
        kept = 1 - self.csi_error
        noise = complex_normal(rng, *actual.shape)
        return Draw(actual, kept * actual + np.sqrt(kept * self.csi_error * self.mean_power) * noise)

    def shuffled(self) -> "ChannelModel":
        """This model, drawing its measured channels in a fixed random order, so that a short study samples them all."""
        return self if self.measured is None else replace(self, _is_shuffled=True)

    def _blocks(self) -> Iterator[tuple[int, Complexes]]:
        """Runs of the measured channels in double precision, each with the number of its first channel."""
        assert self.measured is not None
        step = max(1, _BLOCK_ENTRIES // self.measured[0].size)
        for first in range(0, len(self.measured), step):
            yield first, np.asarray(self.measured[first : first + step], dtype=np.complex128)

    @cached_property
    def _order(self) -> Integers:
        assert self.measured is not None
        # Sorting first makes the order the same however the file's axes were arranged.
        rng = np.random.default_rng(0)
        weights = rng.random(2 * self.measured[0].size)
        keys = [(real_vectors(block).reshape(len(block), -1) * weights).sum(axis=1) for _, block in self._blocks()]
        return rng.permutation(np.argsort(np.concatenate(keys), kind="stable"))

    @cached_property
    def mean_power(self) -> float:
        """The mean power of an entry of a channel."""
        if self.measured is None:
            return 1.0
        power = float(sum(np.square(real_vectors(block)).sum() for _, block in self._blocks())) / self.measured.size
        return 1.0 if abs(power - 1) < _UNIT_POWER_TOLERANCE else power

    def _fading(self, rng: np.random.Generator, link: Link, count: int) -> Complexes:
        if self.profile is not None:
            fading = profile_channels(rng, PROFILES[self.profile], _PROFILE_TONES, link, count)
        else:
            fading = complex_normal(rng, count, self.taps, link.rx, link.antennas)
            if self.subcarriers > 1:
                fading = np.fft.fft(fading / np.sqrt(self.taps), self.subcarriers, axis=1)
        fading = fading.reshape(-1, link.rx, link.antennas)
        if self.rx_correlation:
            # Users stand apart, so only the antennas of one user are correlated.
            root = _correlation_root(self.rx_correlation, link.streams)
            fading = product(np.kron(np.eye(link.users), root), fading)
        if self.tx_correlation:
            fading = product(fading, _correlation_root(self.tx_correlation, link.antennas).T)
        return fading

    def describe(self) -> str:
        """The model in a few words, for titles."""
        parts = ["Rayleigh" if self.measured is None else f"{len(self.measured):,} measured channels"]
        if self.profile is not None:
            parts = [PROFILES[self.profile].title, f"{self.subcarriers} subcarriers in 20 MHz"]
        elif self.subcarriers > 1:
            parts.append(f"{self.subcarriers} subcarriers from {self.taps} taps")
        for name in _IMPAIRMENTS:
            if getattr(self, name):
                parts.append(f"{name.replace('_', ' ').replace('csi', 'CSI')} {getattr(self, name):g}")
        return ", ".join(parts)


def _correlation_root(rho: float, size: int) -> Floats:
    """The Cholesky factor of the matrix `rho ** |i - j|`, in closed form, so that LAPACK has no say in it."""
    index = np.arange(size)
    powers = np.cumprod(np.where(index, rho, 1.0))
    root: Floats = np.tril(powers[np.abs(index[:, None] - index)])
    root[:, 1:] *= np.sqrt(1 - rho * rho)
    return root


def noise_deviation(snr_db: float) -> float:
    """Standard deviation of the complex noise at one antenna, at `snr_db` dB below the unit power of each user."""
    return float(10 ** (-check_number("the SNR in dB", snr_db, *_SNR_LIMITS_DB) / 20))
