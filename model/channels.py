"""Channel sources: `y = H x + n`, with `H` shaped `(users * streams, tx)` and rows grouped by user."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bdvp.model.arrays import Complexes, Floats, Integers, complex_normal, finite_complex, real_vectors
from bdvp.model.frame import BANDS, Band
from bdvp.model.link import Link
from bdvp.model.portable import product
from bdvp.model.profiles import PROFILES, profile_channels
from bdvp.support.errors import BdvpError, check_choice, check_integer, check_number

MAX_SUBCARRIERS = 4096
# Without packets, a profile is drawn on the data subcarriers of 20 MHz.
_PROFILE_TONES = BANDS["20mhz"].tones[BANDS["20mhz"].is_data]
_PACKET_PROFILE = "exp-50ns"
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
    measured: `(count, rx, tx)`, or `(count, subcarriers, rx, tx)` for whole bands. A complex64 or complex128 array
        is kept as it is, not copied.
    profile: a standard delay profile in place of the taps: "exp-50ns", "tgn-b", "tgn-d", "tdl-a" or "tdl-c".
        A realization is then the 52 data subcarriers of 802.11ac at 20 MHz, or those of a design's packets.
    _is_shuffled, _band: for `shuffled` and `on_band` alone to set.
    """

    csi_error: float = 0.0
    tx_correlation: float = 0.0
    rx_correlation: float = 0.0
    subcarriers: int = 1
    taps: int = 1
    measured: NDArray[np.complexfloating[Any, Any]] | None = None
    profile: str | None = None
    _is_shuffled: bool = field(default=False, repr=False)
    _band: Band | None = None

    def __post_init__(self) -> None:
        for name in _IMPAIRMENTS:
            check_number(name, getattr(self, name), 0, _MAX_IMPAIRMENT)
        check_integer("subcarriers", self.subcarriers, 1, MAX_SUBCARRIERS)
        check_integer("taps (at most one per subcarrier)", self.taps, 1, self.subcarriers)
        if self.profile is not None:
            self._take_profile(self.profile)
        if self.measured is None:
            return
        if not isinstance(self.measured, np.ndarray) or self.measured.dtype not in (np.complex64, np.complex128):
            object.__setattr__(self, "measured", finite_complex("the channel", self.measured))
        if self.measured.ndim not in (3, 4) or not self.measured.size:
            shapes = "(count, rx, tx) or (count, subcarriers, rx, tx)"
            raise BdvpError(f"measured channels must be shaped {shapes}, not {self.measured.shape}")
        own = self._stored_subcarriers if self._band is None else len(self._band.tones)
        if self.tx_correlation or self.rx_correlation or self.taps > 1 or self.subcarriers not in (1, own):
            raise BdvpError("correlation and subcarriers shape random channels, not measured ones")
        object.__setattr__(self, "subcarriers", check_integer("the subcarriers of a band", own, 1, MAX_SUBCARRIERS))
        for first, block in self._blocks():
            if not np.isfinite(block).all():
                channel, *place = np.argwhere(~np.isfinite(block))[0].tolist()
                raise BdvpError(f"the channel is not finite: NaN or infinity at index {(first + channel, *place)}")

    def _take_profile(self, name: str) -> None:
        check_choice("the profile", name, PROFILES)
        if self.measured is not None:
            raise BdvpError("a profile shapes random channels, not measured ones")
        if self.taps > 1 or self.subcarriers not in (1, len(self._tones)):
            raise BdvpError(f"a profile has its own taps, on {len(self._tones)} subcarriers: give neither")
        if PROFILES[name].has_bearings and (self.tx_correlation or self.rx_correlation):
            raise BdvpError(f"the profile {name} has its own antenna correlation: give no other")
        object.__setattr__(self, "subcarriers", len(self._tones))

    @property
    def _tones(self) -> Integers:
        return _PROFILE_TONES if self._band is None else self._band.tones

    @property
    def _stored_subcarriers(self) -> int:
        assert self.measured is not None
        return int(self.measured.shape[1]) if self.measured.ndim == 4 else 1

    def on_band(self, band: Band) -> "ChannelModel":
        """This model, with a packet as its realization: a channel for each of the tones of `band`.

        Rayleigh fading without subcarriers becomes the profile "exp-50ns". A measured band is stretched over the
        tones, each of which takes the nearest subcarrier. So a lone matrix is flat.
        """
        tones = len(band.tones)
        if self.measured is not None or self.profile is not None:
            return replace(self, subcarriers=1, _band=band)
        if self.subcarriers == 1:
            return replace(self, profile=_PACKET_PROFILE, _band=band)
        if self.subcarriers != tones:
            raise BdvpError(f"these packets have {tones} subcarriers, not {self.subcarriers}: leave subcarriers out")
        return self

    def draw(self, rng: np.random.Generator, link: Link, count: int, first: int = 0) -> Draw:
        """`count` realizations, `count * subcarriers` channels. Measured ones start at number `first`.

        `rng` draws the fading and the transmitter's error, and `link` gives the shape of a channel.
        """
        if self.measured is not None:
            turn = (first + np.arange(count)) % len(self.measured)
            bands = self.measured[self._order[turn] if self._is_shuffled else turn]
            nearest = (2 * np.arange(self.subcarriers) + 1) * self._stored_subcarriers // (2 * self.subcarriers)
            shape = bands.shape[-2:]
            picked = bands.reshape(count, self._stored_subcarriers, *shape)[:, nearest]
            actual = checked_channels(picked.reshape(-1, *shape), link)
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
            fading = profile_channels(rng, PROFILES[self.profile], self._tones, link, count)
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
        parts = ["Rayleigh"]
        if self.measured is not None:
            stored = self._stored_subcarriers
            parts = [
                f"{len(self.measured):,} measured {f'bands of {stored} subcarriers' if stored > 1 else 'channels'}"
            ]
            if stored != self.subcarriers:
                parts.append(f"resampled to {self.subcarriers}" if stored > 1 else "each flat over a packet")
        elif self.profile is not None:
            parts = [
                PROFILES[self.profile].title,
                f"{self.subcarriers} subcarriers{'' if self._band else ' in 20 MHz'}",
            ]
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
