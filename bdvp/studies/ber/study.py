"""A study of the uncoded bit error rate."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import ceil, log10

from bdvp.fixedpoint import Design
from bdvp.model.channels import ChannelModel
from bdvp.model.impairments import Impairments, impairments_of
from bdvp.studies.ber.chunk import DATA_SYMBOLS, BitExperiment
from bdvp.studies.ber.curve import GROUPS, BitCurve
from bdvp.studies.ber.receiver_error import ReceiverError
from bdvp.studies.ber.result import BerResult
from bdvp.studies.ber.rounds import checked_loss_precision, checked_schemes, checked_size, run_rounds, study_channels
from bdvp.studies.ber.stopping import StoppingRule
from bdvp.studies.scheme_table import ALL_SCHEMES, LOSS_SCHEMES, SCHEMES
from bdvp.studies.sweep import checked_sweep
from bdvp.support.errors import check_integer, check_number
from bdvp.support.output import PathLike
from bdvp.support.progress import Progress
from bdvp.support.workers import open_workers

DEFAULT_VECTORS = 8
# One realization must fit a chunk.
MAX_REALIZATION_SAMPLES = 1 << 22
# How far a default sweep reaches past the design's nominal SNR, with full diversity and without.
_STEEP_MARGIN_DB, _SHALLOW_MARGIN_DB = 12, 24


def measure_ber(
    design: Design,
    *,
    schemes: Sequence[str] | None = None,
    snr_db: Iterable[float] | None = None,
    target_ber: float = 1e-3,
    channels: ChannelModel | None = None,
    gain_error: float = 0.0,
    phase_error: float = 0.0,
    impairments: Impairments | None = None,
    seed: int = 0,
    realizations: int | None = None,
    vectors: int | None = None,
    precision: float | None = None,
    min_ber: float | None = None,
    loss_precision_db: float | None = None,
    count_errors: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoints: PathLike | None = None,
    save: Callable[[BerResult], None] | None = None,
    progress: Progress | None = None,
) -> BerResult:
    """Measure the BER of `design` under several schemes, on the same channels, data and noise; return the curves.

    schemes: names from `bdvp ber --help`; by default vp, kbest and fixed. A design with core preparation adds
        fixed-level and fixed-host, and one with packets one-gain and learnt.
    snr_db: the SNR points, in dB; by default 2 dB steps to well past the target.
    target_ber: the BER at which the loss is read.
    channels: where the channels come from; by default Rayleigh fading, known exactly.
    gain_error, phase_error: standard deviations of each receiver's error, drawn for each channel: a fraction of its
        gain, and degrees.
    impairments: with packets, the front ends that the clients must learn; by default `Impairments()`.
    seed: of the channels, data and noise.
    realizations: channels for each point. Without it, each point stops by itself, as the next three say.
    precision: a point stops when its 95% half-width is this fraction of its BER. By default 6%; 10% if `min_ber`
        is below 1e-3, and 25% if it is below 1e-4 or the design has packets.
    min_ber: a lower BER need only be known as well as this one; by default `target_ber`.
    loss_precision_db: the points beside the target go on until the loss is known to this many dB.
        By default 0.02, and 0.1 with packets.
    vectors: symbol vectors sent over each channel; by default 8. With packets, the data symbols of one; by default 20.
    count_errors: draw noise and count the errors, even where a closed form exists.
    jobs, scheduler: the cores to use, or the address of a Dask scheduler. They never change the result.
    checkpoints: a folder in which an unfinished study is kept, so that the same call resumes it.
    save: called with the result. The checkpoint is deleted only after it has returned.
    progress: called with the realizations done, and those planned so far.
    """
    model = study_channels(design, channels)
    target_ber = check_number("the target BER", target_ber, 1e-9, 0.4)
    min_ber = check_number("min_ber", target_ber if min_ber is None else min_ber, 1e-9, 0.4)
    if precision is None:
        precision = 0.25 if design.packets or min_ber < 1e-4 else 0.1 if min_ber < 1e-3 else 0.06
    rule = StoppingRule(
        target_ber,
        check_number("precision", precision, 0.001, 0.5),
        min_ber,
        checked_loss_precision(design, loss_precision_db),
    )
    names = checked_schemes(design, schemes, LOSS_SCHEMES, list(SCHEMES))
    most_vectors = MAX_REALIZATION_SAMPLES // (2 * design.antennas * model.subcarriers)
    if vectors is None:
        vectors = DATA_SYMBOLS if design.packets else DEFAULT_VECTORS
    experiment = BitExperiment(
        design=design,
        channels=model,
        receiver_error=ReceiverError(gain_error, phase_error),
        impairments=impairments_of(design, impairments),
        schemes=names,
        snr_db=checked_sweep(default_sweep(design, names, target_ber) if snr_db is None else snr_db),
        vectors=check_integer("vectors", vectors, 1, most_vectors),
        seed=check_integer("seed", seed, 0, 2**63 - 1),
        max_realizations=checked_size(realizations, max(rule.worst_case(BitCurve), GROUPS)),
        counted=count_errors,
    )
    stopping, finish = rule if realizations is None else None, partial(BerResult, experiment, target_ber)
    with open_workers(jobs, scheduler) as workers:
        return run_rounds(experiment, stopping, workers, finish, checkpoints=checkpoints, save=save, progress=progress)


def default_sweep(design: Design, schemes: Sequence[str], target_ber: float) -> range:
    """SNRs in 2 dB steps, from 0 to well past where all `schemes` reach `target_ber` on `design`."""
    is_steep = all(ALL_SCHEMES[name].full_diversity for name in schemes)
    diversity, margin_db = (min(design.lattice_streams, 2), _STEEP_MARGIN_DB) if is_steep else (1, _SHALLOW_MARGIN_DB)
    # The nominal SNR is for BER 1e-3, and each further decade costs 10 dB over the diversity order.
    stop = design.nominal_snr_db + margin_db + 10 * max(0, log10(1e-3 / target_ber)) / diversity
    return range(0, ceil(stop) + 1, 2)
