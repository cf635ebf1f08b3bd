"""The chunks of a goodput study: first trial packets, which set each scheme's back-off, then those that count."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bdvp.model.arrays import Complexes, Flags, Floats
from bdvp.model.channels import noise_deviation
from bdvp.model.impairments import Impairments
from bdvp.model.information import CODE_LENGTH
from bdvp.model.rates import sum_capacity
from bdvp.studies.ber.curve import GROUPS, Curve
from bdvp.studies.ber.totals import Study, Totals
from bdvp.studies.goodput.curve import GoodputCurve
from bdvp.studies.goodput.delivery import deliver
from bdvp.studies.goodput.learners import LEARNERS
from bdvp.studies.goodput.modes import Modes, choose_modes
from bdvp.studies.goodput.senders import SENDERS, Knowledge

BOUND = "sum-capacity"
# What is kept of each scheme beside its goodput, and that of each user.
DETAILS = ("expected", "offered", "streams")
# In dB. The first is kept unless another does better.
BACK_OFFS_DB = (0.0, 0.3, -0.3, 0.6, -0.6, 1.0, -1.0, 1.5, 2.0, 3.0, 5.0)
# Trial packets at SNRs within this many dB of a point count for its back-off.
_POOLED_DB = 6.0
# The capacity is slow to find, so it is averaged over this many random subcarriers of a packet, to this many bit/s/Hz.
_BOUND_SUBCARRIERS, _BOUND_TOLERANCE = 4, 0.01
# Samples per chunk: enough to hide Python's overhead, few enough to bound memory.
_CHUNK_SAMPLES = 1 << 20


@dataclass(frozen=True, kw_only=True)
class _Packets(Study):
    """Packets in modes that the transmitter chooses. `path_loss_db` weakens each user's channel.

    With a design for packets, every receiver learns from pilots, behind a front end with these `impairments`.
    RANDOM_STREAM keeps its random numbers apart from all others that come from the same seed.
    """

    CURVE = GoodputCurve
    RANDOM_STREAM: ClassVar[int]

    path_loss_db: tuple[float, ...]
    impairments: Impairments | None

    @property
    def chunk_size(self) -> int:
        # The vectors of a packet: those of its word in a mode or two, or else the probes of its subcarriers.
        vectors = max(CODE_LENGTH, 48 * self.channels.subcarriers)
        return max(1, _CHUNK_SAMPLES // (2 * self.design.antennas * vectors))

    @property
    def _first_measured(self) -> int:
        """Where it starts in a file of measured channels."""
        return 0

    def run_chunk(self, active: Flags, number: int) -> Totals:
        design, model, part = self.design, self.channels, self.realizations_of(number)
        rng = np.random.default_rng([self.seed, self.RANDOM_STREAM, number])
        draw = model.draw(rng, design, len(part), self._first_measured + part.start)
        gains = 10 ** (-np.array(self.path_loss_db) / 10)
        shape = (len(part), model.subcarriers, design.users, design.streams, design.antennas)
        actual, known = (channels.reshape(shape) * np.sqrt(gains)[:, None, None] for channels in draw)
        totals, groups = Totals.empty(self), self.groups_of(part)
        for point, snr_db in enumerate(self.snr_db):
            noise = noise_deviation(snr_db) ** 2
            knowledge = Knowledge(design, known, noise, model.mean_power * gains, model.csi_error, self.impairments)
            for row, values in enumerate(self._measure(knowledge, actual, point, number)):
                totals.sums[row, :, point] = np.bincount(groups, values, GROUPS)
        totals.counts[:] = np.bincount(groups, minlength=GROUPS)[:, None]
        return totals

    @abstractmethod
    def _measure(self, knowledge: Knowledge, actual: Complexes, point: int, number: int) -> list[Floats]:
        """Each of the `tallies` for every packet of chunk `number`, at the SNR `point`."""

    def _rng(self, point: int, number: int) -> np.random.Generator:
        """Fresh for each scheme, so that its curve does not depend on which others run."""
        return np.random.default_rng([self.seed, self.RANDOM_STREAM, number, 1 + point])

    @staticmethod
    def _run(
        scheme: str, knowledge: Knowledge, actual: Complexes, back_offs_db: Floats, rng: np.random.Generator
    ) -> tuple[Modes, Floats]:
        """The modes that `scheme` chooses, and the bit/s/Hz that they deliver, `(back-offs, packets, users)`."""
        kind = (LEARNERS if knowledge.design.packets else SENDERS)[scheme]
        modes = choose_modes(kind, knowledge, back_offs_db, rng)
        return modes, modes.offered * deliver(kind, knowledge, actual, modes, rng)


@dataclass(frozen=True, kw_only=True)
class Trial(_Packets):
    """Packets that are sent with every back-off, and are not counted."""

    RANDOM_STREAM = 11

    @property
    def _first_measured(self) -> int:
        # The counted packets start at the other end, so the two share channels only if the file is short.
        return -self.max_realizations

    @property
    def tallies(self) -> tuple[str, ...]:
        return tuple(f"{scheme} {back_off}" for scheme in self.schemes for back_off in BACK_OFFS_DB)

    def _measure(self, knowledge: Knowledge, actual: Complexes, point: int, number: int) -> list[Floats]:
        rows: list[Floats] = []
        for scheme in self.schemes:
            _, delivered = self._run(scheme, knowledge, actual, np.array(BACK_OFFS_DB), self._rng(point, number))
            rows.extend(delivered.sum(axis=-1))
        return rows

    def best_back_offs(self, curves: Mapping[str, Curve]) -> dict[str, tuple[float, ...]]:
        """For each scheme and SNR point, the back-off that surely delivered most in `curves`, there and nearby.

        A back-off's gain over none counts at the lower end of its interval, so that luck does not pick it.
        """
        snr_db, best = np.array(self.snr_db), {}
        is_near = np.abs(snr_db[:, None] - snr_db) <= _POOLED_DB
        for scheme in self.schemes:
            tried = [curves[f"{scheme} {back_off}"] for back_off in BACK_OFFS_DB]
            pooled = [((curve.sums - tried[0].sums)[:, None] * is_near).sum(axis=-1) for curve in tried]
            gains = [GoodputCurve(snr_db, sums, tried[0].counts) for sums in pooled]
            surest = np.argmax([gain.rate - gain.ci95 for gain in gains], axis=0)
            best[scheme] = tuple(BACK_OFFS_DB[index] for index in surest)
        return best


@dataclass(frozen=True, kw_only=True)
class GoodputExperiment(_Packets):
    """The packets that count. `back_offs_db` has each scheme's back-off at each SNR point."""

    RANDOM_STREAM = 12

    back_offs_db: dict[str, tuple[float, ...]]

    @property
    def tallies(self) -> tuple[str, ...]:
        kinds = ["", *(f" {detail}" for detail in DETAILS), *(f" user {user}" for user in range(self.design.users))]
        return (*(scheme + kind for scheme in self.schemes for kind in kinds), BOUND)

    def _measure(self, knowledge: Knowledge, actual: Complexes, point: int, number: int) -> list[Floats]:
        rows: list[Floats] = []
        for scheme in self.schemes:
            back_off = np.array([self.back_offs_db[scheme][point]])
            modes, delivered = self._run(scheme, knowledge, actual, back_off, self._rng(point, number))
            rows += [values[0].sum(axis=-1) for values in (delivered, *(getattr(modes, name) for name in DETAILS))]
            rows.extend(delivered[0].T)
        return [*rows, self._capacity(actual, point, number)]

    def _capacity(self, actual: Complexes, point: int, number: int) -> Floats:
        design, (packets, subcarriers) = self.design, actual.shape[:2]
        # The same subcarriers serve every point, which keeps the curve smooth.
        picked = self._rng(0, number).random((packets, subcarriers)).argsort()[:, :_BOUND_SUBCARRIERS]
        channels = actual[np.arange(packets)[:, None], picked].reshape(-1, design.rx, design.antennas)
        capacity = sum_capacity(channels, design.users, self.snr_db[point], _BOUND_TOLERANCE)
        return np.asarray(capacity.reshape(packets, -1).mean(axis=1))
