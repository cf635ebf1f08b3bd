"""Sum rates against SNR."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from bdvp.model import rates
from bdvp.model.arrays import Floats
from bdvp.model.bd import block_diagonalize
from bdvp.model.channels import ChannelModel
from bdvp.model.link import Link
from bdvp.model.qam import modulate
from bdvp.model.search import perturb
from bdvp.studies.charts import SNR_LABEL, Chart, Series, numbered_style
from bdvp.studies.sweep import SNR_DEFINITION, checked_sweep
from bdvp.support.errors import BdvpError, check_integer
from bdvp.support.progress import Progress
from bdvp.support.workers import open_workers

CURVES = {
    "sum-capacity": "sum capacity, DPC (eq. 26)",
    "bd-wf": "BD with water-filling (eq. 7)",
    "vp": "BD + VP, idealised (eq. 24)",
    "vp-found": "BD + VP, perturbations found (eq. 18)",
    "ci": "channel inversion (eq. 27)",
}
DEFAULT_REALIZATIONS = 2000
_CHUNK_CHANNELS = 250
# Keeps these random numbers apart from those that other commands draw from the same seed.
_RANDOM_STREAM = 4


@dataclass(frozen=True)
class RateResult:
    """Mean `rates` in bit/s/Hz by curve, and the half-widths `ci95` of their 95% intervals."""

    link: Link
    channel_model: str
    seed: int
    realizations: int
    snr_db: tuple[float, ...]
    rates: dict[str, Floats]
    ci95: dict[str, Floats]

    def to_dict(self) -> dict[str, Any]:
        """What `rate.json` holds."""
        link = self.link
        return {
            "format": "bdvp-rate",
            "version": 1,
            "link": {"users": link.users, "streams": link.streams, "tx": link.antennas, "qam": link.qam},
            "channel_model": self.channel_model,
            "snr_definition": SNR_DEFINITION,
            "seed": self.seed,
            "realizations": self.realizations,
            "curves": {
                name: {
                    "meaning": CURVES[name],
                    "snr_db": list(self.snr_db),
                    "rate": rate.tolist(),
                    "ci95": self.ci95[name].tolist(),
                }
                for name, rate in self.rates.items()
            },
        }

    def rows(self) -> list[dict[str, object]]:
        """What `rate.csv` holds."""
        return [
            {"curve": name, "snr_db": snr, "rate": value, "ci95": ci95}
            for name, rate in self.rates.items()
            for snr, value, ci95 in zip(self.snr_db, rate, self.ci95[name], strict=True)
        ]

    def heading(self) -> list[str]:
        """The lines above the table."""
        widest = max(0.01, *(interval.max() for interval in self.ci95.values()))
        return [
            f"Sum rates in bit/s/Hz over {self.realizations:,} realizations, within +-{widest:.2f}. {SNR_DEFINITION}."
        ]

    def table(self) -> list[list[str]]:
        """A row of titles, then the rates at each SNR."""
        points = zip(self.snr_db, *self.rates.values(), strict=True)
        return [["SNR dB", *self.rates], *([f"{snr:g}", *(f"{rate:.2f}" for rate in row)] for snr, *row in points)]

    def findings(self) -> list[str]:
        """The lines below the table."""
        return ["vp is the idealised rate of eq. 24; vp-found is eq. 18 for the perturbations that the search finds."]

    def chart(self) -> Chart:
        """What `rate.png` shows."""
        link = self.link
        title = f"{{{link.streams},{link.users}}}, {link.antennas} transmit antennas, {self.channel_model}"
        return rate_chart(title, SNR_LABEL, self.snr_db, self.rates)

    FILES: ClassVar = {"rate.json": to_dict, "rate.csv": rows, "rate.png": chart}


def rate_chart(title: str, x_label: str, x: Sequence[float], rates: Mapping[str, Any]) -> Chart:
    """A chart of `rates`, in bit/s/Hz by curve name, against `x`."""
    series = [
        Series(CURVES[name], x, rate, numbered_style(number, "--" if name.startswith("vp") else "-"))
        for number, (name, rate) in enumerate(rates.items())
    ]
    return Chart(title, x_label, "sum rate (bit/s/Hz)", series, y_scale="linear", legend="upper left")


def measure_rates(
    link: Link,
    *,
    snr_db: Iterable[float] = range(0, 31, 2),
    channels: ChannelModel | None = None,
    seed: int = 0,
    realizations: int | None = None,
    vectors: int = 16,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> RateResult:
    """Measure the paper's sum rates on `link`; return their means and intervals.

    snr_db: the SNR points, in dB.
    channels: where the channels come from; by default Rayleigh fading.
    seed: of the channels and data.
    realizations: how many to average over; by default 2000 channels, or each measured one once.
    vectors: symbol vectors per channel, for the rate of the perturbations found.
    jobs, scheduler: the cores to use, or the address of a Dask scheduler. They never change the result.
    progress: called with the realizations done, and their total.
    """
    model, sweep = (channels or ChannelModel()).shuffled(), checked_sweep(snr_db)
    if getattr(link, "packets", None):
        raise BdvpError("the rate formulas know no pilots or clients: leave packets out, or use goodput")
    if model.csi_error or link.scope != "user" or link.criterion != "zf":
        raise BdvpError("the rate formulas are the paper's: they need user scope, zf and no CSI error")
    if realizations is None:
        realizations = -(-DEFAULT_REALIZATIONS // model.subcarriers) if model.measured is None else len(model.measured)
        realizations = max(realizations, 30 if model.measured is None else 2)
    count = check_integer("realizations", realizations, 2, 10**8)
    check_integer("vectors", vectors, 1, 1024)
    seed = check_integer("seed", seed, 0, 2**63 - 1)
    step = max(1, _CHUNK_CHANNELS // model.subcarriers)
    parts = (range(first, min(first + step, count)) for first in range(0, count, step))
    moments = np.zeros((2, len(CURVES), len(sweep)))
    with open_workers(jobs, scheduler) as workers:
        for done, chunk in enumerate(workers.map(partial(_chunk, link, model, sweep, vectors, seed), parts), 1):
            moments += chunk
            if progress:
                progress(min(done * step, count), count)
    mean, mean_square = moments / count
    ci95 = 1.96 * np.sqrt(np.maximum(mean_square - mean**2, 0) / (count - 1))
    by_curve = (dict(zip(CURVES, values, strict=True)) for values in (mean, ci95))
    return RateResult(link, model.describe(), seed, count, sweep, *by_curve)


def _chunk(link: Link, model: ChannelModel, sweep: tuple[float, ...], vectors: int, seed: int, part: range) -> Floats:
    """The sums of the rates and of their squares, `(2, curves, points)`."""
    rng = np.random.default_rng([seed, _RANDOM_STREAM, part.start])
    channels = model.draw(rng, link, len(part), part.start).actual
    _, effective = block_diagonalize(channels, link.users)
    left, singular, _ = np.linalg.svd(effective)
    data = modulate(rng.integers(0, link.qam, (len(channels), link.users, vectors, link.streams)), link.qam)
    perturbed = data + perturb(np.linalg.inv(effective), data, 1.0)
    formulas: tuple[Callable[[float], Floats], ...] = (
        partial(rates.sum_capacity, channels, link.users),
        lambda snr: rates.bd_water_filling(channels, link.users, snr).rate,
        partial(rates.ideal_perturbation_rate, singular),
        partial(rates.found_perturbation_rate, left, singular, perturbed),
        partial(rates.inversion_rate, singular),
    )
    values = np.array([[formula(snr) for formula in formulas] for snr in sweep])
    per_realization = values.reshape(len(sweep), len(CURVES), len(part), -1).mean(axis=-1)
    return np.array([per_realization.sum(axis=-1).T, (per_realization**2).sum(axis=-1).T])
