"""A study of the packet error rate under the 802.11n LDPC codes."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from math import log10
from typing import ClassVar

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.model.channels import ChannelModel
from bdvp.model.impairments import Impairments, impairments_of
from bdvp.model.ldpc import Code
from bdvp.studies.ber.chunk import DATA_SYMBOLS
from bdvp.studies.ber.curve import PacketCurve
from bdvp.studies.ber.receiver_error import ReceiverError
from bdvp.studies.ber.result import ErrorRates
from bdvp.studies.ber.rounds import checked_loss_precision, checked_schemes, checked_size, run_rounds, study_channels
from bdvp.studies.ber.stopping import StoppingRule
from bdvp.studies.packets import PacketExperiment, vectors_per_packet
from bdvp.studies.scheme_table import LINK_PER_SCHEMES, PACKET_SCHEMES, PER_SCHEMES
from bdvp.studies.sweep import checked_sweep
from bdvp.support.errors import BdvpError, check_integer, check_number
from bdvp.support.output import PathLike
from bdvp.support.progress import Progress
from bdvp.support.workers import Workers, open_workers

# The loss may need more realizations than any one point does; it gets at least this many before the study gives up.
_LOSS_REALIZATIONS = 100_000
# On a steep curve, the point below the target may need this many to show errors at all.
_PATIENCE = 5000
# The trial run that places the default sweep: its SNRs in dB, and its realizations at each.
_SCOUT_SNR_DB = range(-10, 61, 2)
_SCOUT_REALIZATIONS = 48
# A waterfall runs from the first of these error rates down to the second.
_TOP, _FOOT = 0.9, 0.03
# A sweep takes the coarsest step that puts this many points on the steepest waterfall, unless it gets too long.
_STEPS_DB = (2.0, 1.0, 0.5, 0.25)
_WATERFALL_POINTS = 7
_MOST_POINTS = 60
# About the longest packet of 802.11ac, which lasts 5.5 ms.
_MOST_DATA_SYMBOLS = 1400


class PerResult(ErrorRates[PacketExperiment, PacketCurve]):
    """What `measure_per` returns."""

    FILES: ClassVar = {"per.json": ErrorRates.to_dict, "per.csv": ErrorRates.rows, "per.png": ErrorRates.chart}


def measure_per(
    design: Design,
    *,
    code_rate: str = "3/4",
    code_length: int = 1944,
    schemes: Sequence[str] | None = None,
    snr_db: Iterable[float] | None = None,
    target_per: float = 0.1,
    channels: ChannelModel | None = None,
    gain_error: float = 0.0,
    phase_error: float = 0.0,
    impairments: Impairments | None = None,
    data_symbols: int | None = None,
    exact_llrs: bool = False,
    seed: int = 0,
    realizations: int | None = None,
    precision: float = 0.1,
    min_per: float | None = None,
    loss_precision_db: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoints: PathLike | None = None,
    save: Callable[[PerResult], None] | None = None,
    progress: Progress | None = None,
) -> PerResult:
    """Measure the packet error rate of `design` under several schemes, on the same packets; return the curves.

    code_rate: "1/2", "2/3", "3/4" or "5/6". code_length: 648, 1296 or 1944 bits.
    schemes: names from `bdvp per --help`; by default vp, fixed, linear-zf and linear-rzf. With packets they
        are vp, kbest, one-gain, learnt and fixed, which split the loss by cause.
    snr_db: the SNR points, in dB; by default a short trial run finds where the curves fall.
    target_per: the packet error rate at which the loss is read.
    data_symbols: with packets, how many follow the pilots; by default 20. They are filled with code words, and the
        error rate counts those.
    exact_llrs: the float schemes use exact LLRs in place of max-log ones. `fixed` always uses its own words.
    realizations: for each point; each carries one packet per user. Without it, each point stops by itself.
    precision: a point stops when its 95% half-width is this fraction of its error rate.
    min_per: a lower error rate need only be known as well as this one; by default `target_per`.
    loss_precision_db: the points beside the target go on until the loss is known to this many dB.
        By default 0.02, and 0.1 with packets.
    channels, gain_error, phase_error, impairments, seed, jobs, scheduler, checkpoints, save, progress: as for
        `measure_ber`.
    """
    code, model = Code(code_rate, code_length), study_channels(design, channels)
    target_per = check_number("the target PER", target_per, 1e-6, 0.5)
    rule = StoppingRule(
        target_per,
        check_number("precision", precision, 0.001, 0.5),
        check_number("min_per", target_per if min_per is None else min_per, 1e-6, 0.5),
        checked_loss_precision(design, loss_precision_db),
        _PATIENCE,
    )
    experiment = PacketExperiment(
        design=design,
        channels=model,
        receiver_error=ReceiverError(gain_error, phase_error),
        impairments=impairments_of(design, impairments),
        schemes=checked_schemes(design, schemes, LINK_PER_SCHEMES if design.packets else PER_SCHEMES, PACKET_SCHEMES),
        snr_db=() if snr_db is None else checked_sweep(snr_db),
        vectors=_vectors(code, design, model, data_symbols),
        seed=check_integer("seed", seed, 0, 2**63 - 1),
        max_realizations=checked_size(realizations, max(rule.worst_case(PacketCurve), _LOSS_REALIZATIONS)),
        code=code,
        leakage=_leakage(design, model),
        exact_llrs=exact_llrs,
    )
    with open_workers(jobs, scheduler) as workers:
        if snr_db is None:
            experiment = replace(experiment, snr_db=_default_sweep(experiment, min(rule.target, rule.floor), workers))
        stopping, finish = rule if realizations is None else None, partial(PerResult, experiment, target_per)
        return run_rounds(experiment, stopping, workers, finish, checkpoints=checkpoints, save=save, progress=progress)


def _vectors(code: Code, design: Design, model: ChannelModel, data_symbols: int | None) -> int:
    """The symbol vectors on each subcarrier of a realization."""
    if not design.packets:
        if data_symbols is not None:
            raise BdvpError("only a design with packets has data symbols: add --packets")
        return vectors_per_packet(code, design, model.subcarriers)
    least = vectors_per_packet(code, design, int(design.band.is_data.sum()))
    name = f"data symbols (a word of {code.length} bits takes {least})"
    return check_integer(name, DATA_SYMBOLS if data_symbols is None else data_symbols, least, _MOST_DATA_SYMBOLS)


def _leakage(design: Design, model: ChannelModel) -> float:
    """The power of all users that reaches an antenna through the part of the channel that the transmitter misses."""
    if model.measured is None or not model.csi_error:
        return design.users * model.csi_error
    return design.users * model.csi_error * float(np.mean(np.abs(model.measured) ** 2, dtype=np.float64))


def _default_sweep(experiment: PacketExperiment, lowest_per: float, workers: Workers) -> tuple[float, ...]:
    """SNRs in dB that cover every scheme's fall to `lowest_per`. That may take 2 dB or 30, by the channels."""
    waterfalls = [_waterfall(experiment, scheme, workers) for scheme in experiment.schemes]
    # Each decade below 0.1 takes less SNR than the whole waterfall did.
    decades = max(0.0, log10(0.1 / lowest_per))
    start = min(top for top, _ in waterfalls)
    stop = max(foot + (foot - top) * decades for top, foot in waterfalls)
    stop = min(stop, _SCOUT_SNR_DB.stop + 10 * decades) + _SCOUT_SNR_DB.step
    narrowest = min(foot - top for top, foot in waterfalls)
    for step in _STEPS_DB:
        if narrowest >= _WATERFALL_POINTS * step or stop - start > _MOST_POINTS * step / 2:
            break
    return checked_sweep(np.arange(start, stop + step / 2, step).tolist())


def _waterfall(experiment: PacketExperiment, scheme: str, workers: Workers) -> tuple[int, int]:
    """The last trial SNR at which `scheme` loses nearly every packet, and the first at which it loses nearly none."""

    @cache
    def rate(snr_db: int) -> float:
        trial = replace(experiment, schemes=(scheme,), snr_db=(float(snr_db),), max_realizations=_SCOUT_REALIZATIONS)
        return float(run_rounds(trial, None, workers, partial(PerResult, trial, _FOOT)).curves[scheme].per[0])

    points = _SCOUT_SNR_DB
    top = bisect_left(points, True, key=lambda snr_db: rate(snr_db) < _TOP) - 1
    foot = bisect_left(points, True, key=lambda snr_db: rate(snr_db) <= _FOOT)
    return points[max(top, 0)], points[min(foot, len(points) - 1)]
