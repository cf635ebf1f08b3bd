"""Standard delay profiles, and the channels that they give on OFDM subcarriers.

Every path fades as Rayleigh: there is no line of sight, no shadowing and no motion. Entries have a mean power of 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bdvp.model.arrays import Complexes, Floats, Integers, complex_normal
from bdvp.model.link import Link
from bdvp.model.portable import product

# Between the subcarriers of 802.11ac.
SPACING_HZ = 312_500
# A path with a direction is the sum of this many rays.
_RAYS = 20


class Bearing(NamedTuple):
    """Where a cluster's rays leave or meet an array, in degrees: their mean, and the deviation of a Laplace law."""

    mean: float
    spread: float


class Cluster(NamedTuple):
    """Paths with a delay and a power each. Without bearings, every pair of antennas fades independently."""

    delays_ns: Sequence[float]
    powers_db: Sequence[float]
    departure: Bearing | None = None
    arrival: Bearing | None = None


class Profile(NamedTuple):
    """The `clusters` of paths from the transmitter to one user, and a `title` for plots."""

    title: str
    clusters: tuple[Cluster, ...]

    @property
    def has_bearings(self) -> bool:
        """Whether the profile itself says how antennas are correlated."""
        return self.clusters[0].departure is not None


def _scaled(delays: Sequence[float], spread_ns: float) -> list[float]:
    return [delay * spread_ns for delay in delays]


_EXPONENTIAL_NS = range(0, 501, 10)
_TGN_D_NS = (*range(0, 91, 10), 110, 140, 170, 200, 240, 290, 340, 390)
# fmt: off
PROFILES = {
    "exp-50ns": Profile("exponential profile, 50 ns", (
        Cluster(_EXPONENTIAL_NS, [-10 * np.log10(np.e) * delay / 50 for delay in _EXPONENTIAL_NS]),
    )),
    # IEEE 802.11-03/940r4, "TGn Channel Models", appendix C.
    "tgn-b": Profile("TGn B", (
        Cluster(range(0, 41, 10), (0, -5.4, -10.8, -16.2, -21.7), Bearing(225.1, 14.4), Bearing(4.3, 14.4)),
        Cluster(range(20, 81, 10), (-3.2, -6.3, -9.4, -12.5, -15.6, -18.7, -21.8),
                Bearing(106.5, 25.4), Bearing(118.4, 25.2)),
    )),
    "tgn-d": Profile("TGn D", (
        Cluster(_TGN_D_NS[:16],
                (0, -0.9, -1.7, -2.6, -3.5, -4.3, -5.2, -6.1, -6.9, -7.8, -9.0, -11.1, -13.7, -16.3, -19.3, -23.2),
                Bearing(332.1, 27.4), Bearing(158.9, 27.7)),
        Cluster(_TGN_D_NS[10:17], (-6.6, -9.5, -12.1, -14.7, -17.4, -21.9, -25.5),
                Bearing(49.3, 32.1), Bearing(320.2, 31.4)),
        Cluster(_TGN_D_NS[14:], (-18.8, -23.2, -25.2, -26.7), Bearing(275.9, 36.8), Bearing(276.1, 37.4)),
    )),
    # 3GPP TR 38.901, tables 7.7.2-1 and 7.7.2-3. Their delays are multiples of a delay spread that the user chooses.
    "tdl-a": Profile("TDL-A, 30 ns", (
        Cluster(_scaled((0, 0.3819, 0.4025, 0.5868, 0.4610, 0.5375, 0.6708, 0.5750, 0.7618, 1.5375, 1.8978, 2.2242,
                         2.1718, 2.4942, 2.5119, 3.0582, 4.0810, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586), 30),
                (-13.4, 0, -2.2, -4.0, -6.0, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7,
                 -12.4, -15.2, -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7)),
    )),
    "tdl-c": Profile("TDL-C, 100 ns", (
        Cluster(_scaled((0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.6560, 0.6584, 0.7935, 0.8213, 0.9336,
                         1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427,
                         8.6523), 100),
                (-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1,
                 -5.1, -6.8, -8.7, -13.2, -13.9, -13.9, -15.8, -17.1, -16.0, -15.7, -21.6, -22.8)),
    )),
}
# fmt: on


def profile_channels(rng: np.random.Generator, profile: Profile, tones: Integers, link: Link, count: int) -> Complexes:
    """`count` realizations of `profile` for `link`, at the signed subcarrier numbers `tones`: `(count, tones, rx, tx)`.

    Where the profile has bearings, each array is a line of antennas half a wavelength apart. Every user of every
    realization stands in a random direction from the transmitter, and faces a random way.
    """
    delays = 1e-9 * np.concatenate([cluster.delays_ns for cluster in profile.clusters])
    powers = 10 ** (np.concatenate([cluster.powers_db for cluster in profile.clusters]) / 10)
    if profile.has_bearings:
        turns = rng.uniform(0, 360, (2, count, 1, link.users, 1))
        paths = np.concatenate([_directed_paths(rng, cluster, turns, link) for cluster in profile.clusters], axis=1)
    else:
        paths = complex_normal(rng, count, len(delays), link.rx, link.antennas)
    response = np.sqrt(powers / powers.sum()) * np.exp(-2j * np.pi * SPACING_HZ * np.outer(tones, delays))
    return product(response, paths.reshape(count, len(delays), -1)).reshape(count, len(tones), link.rx, link.antennas)


def _directed_paths(rng: np.random.Generator, cluster: Cluster, turns: Floats, link: Link) -> Complexes:
    """Paths of unit power, `(count, paths, users, streams, tx)`. `turns` adds to the departures and the arrivals."""
    shape = (turns.shape[1], len(cluster.delays_ns), link.users, _RAYS)

    def phases(bearing: Bearing | None, turn: Floats, antennas: int) -> Complexes:
        assert bearing is not None
        angles = np.radians(turn + rng.laplace(bearing.mean, bearing.spread / np.sqrt(2), shape))
        return np.asarray(np.exp(1j * np.pi * np.sin(angles)[..., None] * np.arange(antennas)))

    leaving = phases(cluster.departure, turns[0], link.antennas)
    arriving = phases(cluster.arrival, turns[1], link.streams)
    return product(arriving.mT, complex_normal(rng, *shape)[..., None] * leaving / np.sqrt(_RAYS))
