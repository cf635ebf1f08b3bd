"""What every study that runs in chunks has in common, and what its chunks add up to."""

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.fixedpoint.usage import Usage
from bdvp.model.arrays import Flags, Floats, Integers
from bdvp.model.channels import ChannelModel
from bdvp.studies.ber.curve import GROUPS, Curve


class Totals(NamedTuple):
    """What some chunks add up to.

    sums, counts, powers, unlocked: as in `Curve`, but `(tallies, GROUPS, points)`, and zero where it has none.
    usage: that of the bit-true signals.
    statuses: the "channels" that the core prepared, and how many raised each `Status`, at any SNR point.
    """

    sums: Floats
    counts: Floats
    powers: Floats
    unlocked: Floats
    usage: dict[str, Usage]
    statuses: Counter[str]

    @classmethod
    def empty(cls, study: "Study") -> "Totals":
        """The totals of `study` before its first chunk."""
        shape = (len(study.tallies), GROUPS, len(study.snr_db))
        return cls(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape), {}, Counter())


@dataclass(frozen=True, kw_only=True)
class Study(ABC):
    """All that a result depends on. A chunk is a pure function of this and of its number.

    max_realizations: no point gets more than this.
    CURVE: the kind of curve measured. FIRST_ROUND: the realizations that every point gets before any may stop.
    """

    CURVE: ClassVar[type[Curve]]
    FIRST_ROUND: ClassVar[int]

    design: Design
    channels: ChannelModel
    schemes: tuple[str, ...]
    snr_db: tuple[float, ...]
    seed: int
    max_realizations: int

    @property
    def tallies(self) -> tuple[str, ...]:
        """The names of its curves."""
        return self.schemes

    @property
    def first_round(self) -> int:
        """`FIRST_ROUND`, or fewer packets, since each is a whole band of channels."""
        return 2 * GROUPS if self.design.packets else self.FIRST_ROUND

    @property
    @abstractmethod
    def chunk_size(self) -> int:
        """Realizations in a chunk."""

    @property
    def chunks(self) -> int:
        """Chunks in the longest study."""
        return -(-self.max_realizations // self.chunk_size)

    def realizations_of(self, number: int) -> range:
        """The realizations of chunk `number`."""
        return range(number * self.chunk_size, min((number + 1) * self.chunk_size, self.max_realizations))

    def groups_of(self, realizations: range) -> Integers:
        """The group of each of `realizations`."""
        place, measured = np.array(realizations), self.channels.measured
        if measured is not None and len(measured) % 2 == 0:
            # An odd step from pass to pass takes each channel of the file through all the groups.
            place += place // len(measured)
        return np.asarray(place % GROUPS)

    def is_charged(self, scheme: str) -> bool:
        """Whether the curve of `scheme` counts its mean power as SNR."""
        return False

    def learns(self, scheme: str) -> bool:
        """Whether `scheme` has clients whose lost locks are counted."""
        return False

    def has_cheap_points(self, scheme: str) -> bool:
        """Whether further SNR points of `scheme` cost next to nothing."""
        return False

    @abstractmethod
    def run_chunk(self, active: Flags, number: int) -> Totals:
        """The totals of chunk `number`, for the `(tallies, points)` marked `active`."""
