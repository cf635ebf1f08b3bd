"""The layout of a packet: its subcarriers, what each beat is, and the known pilot points. The cores know none of it."""

from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from bdvp.model.arrays import Flags, Integers
from bdvp.model.link import QAM_ORDERS, Link
from bdvp.support.errors import BdvpError, check_choice

# A packet opens with this many OFDM symbols of plain pilots, and then of perturbed ones. Data follows.
PLAIN_SYMBOLS = 2
PERTURBED_SYMBOLS = 2
PILOT_SYMBOLS = PLAIN_SYMBOLS + PERTURBED_SYMBOLS
PILOT_QAM = 4
# Plain pilots are sent this much smaller, since no search keeps their power low.
PLAIN_SIZE = 0.5
# A nearly singular subcarrier needs a huge plain pilot, which the hardware sends wrongly. One such would spoil a
# client's sums, so zeros take the place of a plain pilot whose I or Q reaches this on any antenna.
PLAIN_LIMIT = 5


class Kind(IntEnum):
    """What a beat carries. A plain pilot is sent with no search, so it arrives with no perturbation."""

    DATA = 0
    PERTURBED_PILOT = 1
    PLAIN_PILOT = 2


class Band(NamedTuple):
    """The subcarriers from `inner` to `outer` on both sides of the carrier. Those at +-`pilots` never carry data."""

    fft_size: int
    inner: int
    outer: int
    pilots: tuple[int, ...]

    @property
    def tones(self) -> Integers:
        """The signed subcarrier numbers, lowest first."""
        upper = np.arange(self.inner, self.outer + 1)
        return np.concatenate([-upper[::-1], upper])

    @property
    def is_data(self) -> Flags:
        """A flag for each of `tones`."""
        return ~np.isin(np.abs(self.tones), self.pilots)

    def kinds(self, data_symbols: int) -> Integers:
        """The `Kind` of every beat of a packet, `(OFDM symbols, tones)`."""
        kinds = np.full((PILOT_SYMBOLS + data_symbols, len(self.tones)), Kind.PERTURBED_PILOT, dtype=np.int64)
        kinds[:PLAIN_SYMBOLS] = Kind.PLAIN_PILOT
        kinds[PILOT_SYMBOLS:, self.is_data] = Kind.DATA
        return kinds

    def pilot_points(self, data_symbols: int, streams: int) -> Integers:
        """A 4-QAM index for every beat of a packet and each of `streams`, `(OFDM symbols, tones, streams)`.

        They are the bits of PRBS-15 in that order, I then Q, from its start in every packet. Data beats skip theirs.
        """
        bits = np.resize(_prbs15(), (PILOT_SYMBOLS + data_symbols, len(self.tones), streams, 2))
        return 2 * bits[..., 0] + bits[..., 1]

    def filled(self, symbols: Integers) -> Integers:
        """Puts pilots around `symbols`, `(packets, data symbols, data tones, rx)`: `(packets, all, tones, rx)`."""
        packets, data_symbols, _, rx = symbols.shape
        beats = np.tile(self.pilot_points(data_symbols, rx), (packets, 1, 1, 1))
        beats[:, PILOT_SYMBOLS:, self.is_data] = symbols
        return beats


# IEEE 802.11-2020, clause 21.3.7.2 and 21.3.10.10 (802.11ac).
BANDS = {
    "20mhz": Band(64, 1, 28, (7, 21)),
    "40mhz": Band(128, 2, 58, (11, 25, 53)),
    "80mhz": Band(256, 2, 122, (11, 39, 75, 103)),
}


def check_modulations(qam: Sequence[int], link: Link) -> None:
    """Refuse `qam` unless it gives each user of `link` a modulation up to `link.qam`."""
    if np.shape(qam) != (link.users,):
        raise BdvpError(f"qam must give a modulation for each of the {link.users} users, not {qam!r}")
    for order in np.asarray(qam).tolist():
        check_choice("each user's qam", order, [each for each in QAM_ORDERS if each <= link.qam])


@cache
def _prbs15() -> Integers:
    """One period of `b[n] = b[n - 14] ^ b[n - 15]`, which starts with the bits of 0x4D25, highest first."""
    bits = [int(digit) for digit in f"{0x4D25:015b}"]
    while len(bits) < 2**15 - 1:
        bits.append(bits[-14] ^ bits[-15])
    return np.array(bits, dtype=np.int64)
