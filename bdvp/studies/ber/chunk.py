"""One chunk of an error rate study: a pure function of the experiment and the chunk's number."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint.prepare_formats import Status
from bdvp.fixedpoint.usage import merge_usage
from bdvp.model.arrays import Complexes, Flags, Floats, Integers, complex_normal
from bdvp.model.channels import Draw
from bdvp.model.impairments import Impairments
from bdvp.model.precoding import probe_steps
from bdvp.studies.ber.air import Air, with_pilot_noise
from bdvp.studies.ber.curve import GROUPS, BitCurve
from bdvp.studies.ber.power import sent_power
from bdvp.studies.ber.receiver_error import ReceiverError
from bdvp.studies.ber.scene import Reception, Scene
from bdvp.studies.ber.totals import Study, Totals
from bdvp.studies.scheme_table import scheme_of
from bdvp.support.errors import BdvpError

# Samples per chunk: enough to hide Python's overhead, few enough to bound memory.
_CHUNK_SAMPLES, _PACKET_CHUNK_SAMPLES = 1 << 19, 1 << 21
_MAX_CHUNK = 2048
# These keep the random numbers apart from each other, and from those that other commands draw from the same seed.
_RANDOM_STREAM = 3
_RECEIVER_ERROR_STREAM = 6
# In a packet, unless the caller says otherwise.
DATA_SYMBOLS = 20


class Traffic(NamedTuple):
    """The data of a chunk, which every scheme carries.

    symbols: QAM indices, `(channels, vectors, rx)`. noise: gives that of unit variance, in the same shape.
    error_rates: from a scheme's reception, and SNRs in dB, to error rates `(realizations, SNRs)`.
    """

    symbols: Integers
    noise: Callable[[], Complexes]
    error_rates: Callable[[Reception, Floats], Floats]


@dataclass(frozen=True, kw_only=True)
class Experiment(Study):
    """A study of errors, with `vectors` symbol vectors per channel. A subclass says what is sent, and what is wrong.

    With packets, a realization is a packet of `vectors` data symbols, and clients hear it through `impairments`.
    """

    receiver_error: ReceiverError
    vectors: int
    impairments: Impairments | None = None

    def __post_init__(self) -> None:
        if self.design.packets and self.receiver_error.describe():
            raise BdvpError(
                "a client learns its gain and phase, so with packets there is no --gain-error or --phase-error: "
                "--unknown-gain and --unknown-phase set what it must learn"
            )

    @property
    def subcarriers(self) -> int:
        """Those of a realization that carry data."""
        return int(self.design.band.is_data.sum()) if self.design.packets else self.channels.subcarriers

    @property
    def chunk_size(self) -> int:
        design = self.design
        rows = max(self.vectors, len(probe_steps(design.side, design.levels)), design.rx * design.users)
        samples = 2 * design.antennas * rows * self.channels.subcarriers
        return min(max(1, (_PACKET_CHUNK_SAMPLES if design.packets else _CHUNK_SAMPLES) // samples), _MAX_CHUNK)

    def describe(self) -> str:
        """What is sent, in words."""
        return self.design.describe()

    def conditions(self) -> str:
        """The channels and the receivers' errors, in words."""
        if self.impairments:
            unknown = self.impairments.describe()
            return f"{self.channels.describe()}, {self.vectors} data symbols; clients must learn: {unknown}"
        return ", ".join([self.channels.describe(), *self.receiver_error.describe()])

    def is_tuned(self, scheme: str) -> bool:
        """Whether `scheme` must transmit again for each SNR point."""
        return self.design.criterion in scheme_of(scheme, self.design).uses_snr

    def is_charged(self, scheme: str) -> bool:
        """Whether the mean power of `scheme` must be measured. The others are built to send the nominal power."""
        return self.learns(scheme) or (scheme == "fixed" and self.design.preparation == "core")

    def learns(self, scheme: str) -> bool:
        return scheme_of(scheme, self.design).learns

    def run_chunk(self, active: Flags, number: int) -> Totals:
        return _run_chunk(self, active, number)

    def adjust(self, scene: Scene) -> Scene:
        """`scene`, with the settings of this kind of study."""
        return scene

    @abstractmethod
    def settings(self) -> dict[str, object]:
        """What only this kind of study has, for its JSON file."""

    @abstractmethod
    def traffic(self, rng: np.random.Generator, count: int) -> Traffic:
        """Data and noise from `rng` for `count` realizations."""


@dataclass(frozen=True, kw_only=True)
class BitExperiment(Experiment):
    """Uncoded bits. `counted` counts errors even where a closed form exists."""

    CURVE = BitCurve
    FIRST_ROUND = 8 * GROUPS

    counted: bool

    def settings(self) -> dict[str, object]:
        return {"method": "counted" if self.counted else "closed form where exact"}

    def has_cheap_points(self, scheme: str) -> bool:
        return scheme_of(scheme, self.design).closed_form and not self.counted and not self.is_tuned(scheme)

    def traffic(self, rng: np.random.Generator, count: int) -> Traffic:
        design, subcarriers = self.design, self.subcarriers
        symbols = rng.integers(0, design.qam, (count * subcarriers, self.vectors, design.rx))

        @cache
        def noise() -> Complexes:
            return complex_normal(rng, *symbols.shape)

        def error_rates(reception: Reception, snr_db: Floats) -> Floats:
            deviations = 10 ** (-snr_db / 20)
            if reception.average is not None and not self.counted:
                errors = reception.average(deviations * np.sqrt(0.5))
            else:
                wrong = (np.bitwise_count(reception.decide(deviation * noise()) ^ symbols) for deviation in deviations)
                errors = np.stack([bits.sum(axis=(1, 2), dtype=np.float64) for bits in wrong], axis=1)
            per_realization = errors.reshape(count, subcarriers, len(snr_db)).sum(axis=1)
            return np.asarray(per_realization / (subcarriers * self.vectors * design.bits_per_vector))

        return Traffic(symbols, noise, error_rates)


def _run_chunk(experiment: Experiment, active: Flags, number: int) -> Totals:
    """The totals of chunk `number`, for the `(schemes, points)` marked `active`, on the same channels and noise."""
    design, part = experiment.design, experiment.realizations_of(number)
    count = len(part)
    rng = np.random.default_rng([experiment.seed, _RANDOM_STREAM, number])
    draw = experiment.channels.draw(rng, design, count, part.start)
    traffic = experiment.traffic(rng, count)
    error_rng = np.random.default_rng([experiment.seed, _RECEIVER_ERROR_STREAM, number])
    receiver_error = experiment.receiver_error.draw(error_rng, design, len(draw.actual))
    air = None
    if experiment.impairments:
        band = design.band
        whole = Draw(*(each.reshape(count, -1, *each.shape[1:]) for each in draw))
        draw = Draw(*(each[:, band.is_data].reshape(-1, *each.shape[2:]) for each in whole))
        front_ends = experiment.impairments.draw(error_rng, design, count)
        air = Air(whole, experiment.channels.mean_power, with_pilot_noise(traffic.noise(), band, rng), front_ends, {})

    totals = Totals.empty(experiment)
    snr_db = np.array(experiment.snr_db)
    groups = experiment.groups_of(part)
    statuses = []
    for row, scheme in enumerate(experiment.schemes):
        wanted = np.flatnonzero(active[row])
        if not wanted.size:
            continue
        for points in np.split(wanted, len(wanted) if experiment.is_tuned(scheme) else 1):
            scene = Scene(scheme, design, draw, traffic.symbols, float(snr_db[points[0]]), receiver_error, air=air)
            reception = experiment.adjust(scene).run()
            merge_usage(totals.usage, reception.usage)
            if reception.status is not None:
                statuses.append(reception.status)
            if experiment.is_charged(scheme):
                power = sent_power(reception.x, count, design.users)
                totals.powers[row][:, points] = np.bincount(groups, power, GROUPS)[:, None]
            if reception.locked is not None:
                unlocked = 1 - reception.locked.mean(axis=1)
                totals.unlocked[row][:, points] = np.bincount(groups, unlocked, GROUPS)[:, None]
            for point, rates in zip(points, traffic.error_rates(reception, snr_db[points]).T, strict=True):
                totals.sums[row, :, point] = np.bincount(groups, rates, GROUPS)
                totals.counts[row, :, point] = np.bincount(groups, minlength=GROUPS)
    if statuses:
        raised = np.bitwise_or.reduce(statuses)
        flagged = {str(flag.name).lower(): int(np.count_nonzero(raised & flag.value)) for flag in Status}
        totals.statuses.update(channels=len(raised), **flagged)
    return totals
