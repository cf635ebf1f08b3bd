"""One chunk of a BER study: a pure function of the experiment and the chunk's number."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.fixedpoint.usage import Usage, merge_usage
from bdvp.model.arrays import Complexes, Flags, Floats, complex_normal
from bdvp.model.channels import ChannelModel
from bdvp.model.precoding import probe_steps
from bdvp.studies.ber.curve import GROUPS
from bdvp.studies.ber.schemes import Reception, transmit
from bdvp.studies.scheme_table import SCHEMES

# Samples per chunk: enough to hide Python's overhead, few enough to bound memory.
_CHUNK_SAMPLES = 1 << 19
_MAX_CHUNK = 2048
# Keeps these random numbers apart from those that other commands draw from the same seed.
_RANDOM_STREAM = 3


@dataclass(frozen=True)
class Experiment:
    """All that a result depends on.

    vectors: symbol vectors per channel. counted: count errors even where a closed form exists.
    max_realizations: no point gets more realizations than this.
    """

    design: Design
    channels: ChannelModel
    schemes: tuple[str, ...]
    snr_db: tuple[float, ...]
    vectors: int
    seed: int
    counted: bool
    max_realizations: int

    @property
    def chunk_size(self) -> int:
        """Realizations in a chunk."""
        design = self.design
        rows = max(self.vectors, len(probe_steps(design.side, design.levels)), design.rx * design.users)
        samples = 2 * design.antennas * rows * self.channels.subcarriers
        return min(max(1, _CHUNK_SAMPLES // samples), _MAX_CHUNK)

    @property
    def chunks(self) -> int:
        """Chunks in the longest study."""
        return -(-self.max_realizations // self.chunk_size)


class Totals(NamedTuple):
    """`sums` and `counts` are `(schemes, GROUPS, points)`; `usage` is that of the bit-true signals."""

    sums: Floats
    counts: Floats
    usage: dict[str, Usage]

    @classmethod
    def empty(cls, experiment: Experiment) -> "Totals":
        """The totals of `experiment` before its first chunk."""
        shape = (len(experiment.schemes), GROUPS, len(experiment.snr_db))
        return cls(np.zeros(shape), np.zeros(shape), {})


def run_chunk(experiment: Experiment, active: Flags, number: int) -> Totals:
    """The totals of chunk `number`, for the `(schemes, points)` marked `active`, on the same channels and noise."""
    design, first = experiment.design, number * experiment.chunk_size
    count = min(experiment.chunk_size, experiment.max_realizations - first)
    rng = np.random.default_rng([experiment.seed, _RANDOM_STREAM, number])
    draw = experiment.channels.draw(rng, design, count, first)
    symbols = rng.integers(0, design.qam, (len(draw.actual), experiment.vectors, design.rx))

    @cache
    def noise() -> Complexes:
        return complex_normal(rng, *symbols.shape)

    def errors(reception: Reception, deviations: Floats) -> Floats:
        if reception.average is not None and not experiment.counted:
            return reception.average(deviations * np.sqrt(0.5))
        wrong = (np.bitwise_count(reception.decide(deviation * noise()) ^ symbols) for deviation in deviations)
        return np.stack([bits.sum(axis=(1, 2), dtype=np.float64) for bits in wrong], axis=1)

    totals = Totals.empty(experiment)
    snr_db = np.array(experiment.snr_db)
    place, measured = first + np.arange(count), experiment.channels.measured
    if measured is not None and len(measured) % 2 == 0:
        # An odd step from pass to pass takes each channel of the file through all the groups.
        place += place // len(measured)
    groups = place % GROUPS
    bits = experiment.channels.subcarriers * experiment.vectors * design.bits_per_vector
    for row, scheme in enumerate(experiment.schemes):
        wanted = np.flatnonzero(active[row])
        if not wanted.size:
            continue
        for points in np.split(wanted, len(wanted) if design.criterion in SCHEMES[scheme].uses_snr else 1):
            reception = transmit(scheme, design, draw, symbols, float(snr_db[points[0]]))
            merge_usage(totals.usage, reception.usage)
            rates = errors(reception, 10 ** (-snr_db[points] / 20)).reshape(count, -1, len(points)).sum(axis=1)
            for column, point in enumerate(points):
                totals.sums[row, :, point] = np.bincount(groups, rates[:, column] / bits, GROUPS)
                totals.counts[row, :, point] = np.bincount(groups, minlength=GROUPS)
    return totals
