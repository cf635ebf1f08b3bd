"""A study of the throughput that is delivered, against linear precoding at its best."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from bdvp.fixedpoint import Design
from bdvp.model.channels import ChannelModel
from bdvp.model.impairments import Impairments, impairments_of
from bdvp.studies.ber.curve import Curve
from bdvp.studies.ber.rounds import checked_size, run_rounds, study_channels
from bdvp.studies.goodput.experiment import GoodputExperiment, Trial
from bdvp.studies.goodput.result import GoodputResult
from bdvp.studies.scheme_table import GOODPUT_SCHEMES
from bdvp.studies.sweep import checked_sweep
from bdvp.support.errors import BdvpError, check_choice, check_integer, check_number
from bdvp.support.output import PathLike
from bdvp.support.progress import Progress
from bdvp.support.workers import open_workers

# Packets at each point. On a flat channel they differ more, and cost less.
_FLAT_PACKETS, _SELECTIVE_PACKETS = 500, 150
_COUNTED_PER_TRIAL_PACKET = 4
_MAX_PATH_LOSS_DB = 60
# Below this nothing is delivered, and above it the noise is lost in the rounding of the interference.
_SNR_LIMITS_DB = (-30, 100)


def measure_goodput(
    design: Design,
    *,
    schemes: Sequence[str] | None = None,
    snr_db: Iterable[float] = range(-4, 37, 2),
    channels: ChannelModel | None = None,
    path_loss_db: Sequence[float] | None = None,
    impairments: Impairments | None = None,
    seed: int = 0,
    realizations: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoints: PathLike | None = None,
    save: Callable[[GoodputResult], None] | None = None,
    progress: Progress | None = None,
) -> GoodputResult:
    """Measure the bit/s/Hz that `design` and its rivals deliver when each picks every packet's mode.

    schemes: of linear-rzf, linear-wmmse, vp and fixed; by default all. Sum capacity is always given.
    snr_db: the SNR points, in dB, for a user with no path loss.
    path_loss_db: for each user, how many dB weaker its channel is; by default 0.
    impairments: of the clients' front ends, if `design` has packets. Every receiver then learns from pilots.
    realizations: packets at each point; by default 500, or 150 if they have subcarriers. A quarter as many trial
        packets go first, and set each scheme's back-off.
    channels, seed, jobs, scheduler, checkpoints, save, progress: as for `measure_ber`.
    """
    model, sweep = study_channels(design, channels), checked_sweep(snr_db)
    if design.gain == "vector":
        raise BdvpError("goodput compares links that can be built, and no receiver can know each vector's gain")
    for point in sweep:
        check_number("the SNR in dB", point, *_SNR_LIMITS_DB)
    counted = checked_size(realizations, _FLAT_PACKETS if model.subcarriers == 1 else _SELECTIVE_PACKETS)
    shared: dict[str, Any] = {
        "design": design,
        "channels": model,
        "schemes": _checked_schemes(design, schemes),
        "snr_db": sweep,
        "seed": check_integer("seed", seed, 0, 2**63 - 1),
        "path_loss_db": _checked_path_loss(design, path_loss_db),
        "impairments": impairments_of(design, impairments),
    }
    trial = Trial(**shared, max_realizations=max(2, counted // _COUNTED_PER_TRIAL_PACKET))

    def shifted(before: int) -> Progress | None:
        return progress and (lambda done, _: progress(before + done, trial.max_realizations + counted))

    with open_workers(jobs, scheduler) as workers:
        if progress:  # The first chunk is slow.
            progress(0, trial.max_realizations + counted)
        run = partial(run_rounds, rule=None, workers=workers, checkpoints=checkpoints)

        def count(curves: Mapping[str, Curve], *_: object) -> GoodputResult:
            experiment = GoodputExperiment(
                **shared, max_realizations=counted, back_offs_db=trial.best_back_offs(curves)
            )

            def finish(tallies: Any, *_: object) -> GoodputResult:
                return GoodputResult(experiment, tallies, trial.max_realizations)

            return run(experiment, finish=finish, save=save, progress=shifted(trial.max_realizations))

        # The count runs as the trial's last step, so the trial's checkpoint lasts until the result is saved.
        return run(trial, finish=count, progress=shifted(0))


def _checked_schemes(design: Design, schemes: Sequence[str] | None) -> tuple[str, ...]:
    if schemes is None:
        return tuple(name for name in GOODPUT_SCHEMES if name != "fixed" or not design.hardware_obstacle)
    for name in schemes:
        check_choice("a scheme", name, GOODPUT_SCHEMES)
    if not schemes:
        raise BdvpError(f"no scheme was chosen; there are {', '.join(GOODPUT_SCHEMES)}")
    if "fixed" in schemes and design.hardware_obstacle:
        raise BdvpError(design.hardware_obstacle)
    return tuple(dict.fromkeys(schemes))


def _checked_path_loss(design: Design, path_loss_db: Sequence[float] | None) -> tuple[float, ...]:
    losses = [0.0] * design.users if path_loss_db is None else list(path_loss_db)
    if len(losses) != design.users:
        raise BdvpError(f"the path loss needs a value in dB for each of the {design.users} users, not {len(losses)}")
    return tuple(float(check_number("a path loss in dB", loss, 0, _MAX_PATH_LOSS_DB)) for loss in losses)
