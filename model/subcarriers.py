"""The subcarriers of IEEE 802.11ac. Each has a signed number, counted from the carrier."""

from typing import NamedTuple

import numpy as np

from bdvp.model.arrays import Flags, Integers

SPACING_HZ = 312_500


class SubcarrierPlan(NamedTuple):
    """The subcarriers from `first` to `last` on each side of the carrier, of which those at `pilots` carry no data."""

    first: int
    last: int
    pilots: tuple[int, ...]

    @property
    def tones(self) -> Integers:
        """The signed numbers of all subcarriers in use, in rising order."""
        upper = np.arange(self.first, self.last + 1)
        return np.concatenate([-upper[::-1], upper])

    @property
    def is_data(self) -> Flags:
        """A flag for each of `tones`."""
        return ~np.isin(np.abs(self.tones), self.pilots)

    @property
    def data_tones(self) -> Integers:
        """The signed numbers of the subcarriers that carry data."""
        return self.tones[self.is_data]


PLANS = {
    "20mhz": SubcarrierPlan(1, 28, (7, 21)),
    "40mhz": SubcarrierPlan(2, 58, (11, 25, 53)),
    "80mhz": SubcarrierPlan(2, 122, (11, 39, 75, 103)),
}
