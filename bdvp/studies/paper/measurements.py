"""Every simulation behind the paper's figures. Sizes are the paper's {streams, users}."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from bdvp.fixedpoint import Design
from bdvp.model.link import Link
from bdvp.studies.ber.curve import BitCurve
from bdvp.studies.ber.study import measure_ber
from bdvp.studies.rate import RateResult, measure_rates
from bdvp.support.progress import Progress

Size = tuple[int, int]
BER_SIZES = ((2, 2), (2, 3), (3, 2))
COUNTS = (1, 2, 3, 4, 5, 6)
ENCODER_SCHEMES = ("vp", "kbest", "kbest-ordered", "kbest-plain", "fse", "thp")
UPGRADES: dict[str, dict[str, Any]] = {
    "block gain": {},
    "block gain, MMSE": {"criterion": "mmse"},
    "block gain, joint": {"scope": "joint"},
    "block gain, joint, MMSE": {"scope": "joint", "criterion": "mmse"},
}


@dataclass(frozen=True)
class Measurements:
    """`ber` is by size, then scheme; `encoders` is {4,2} by scheme; `upgrades` is bit-true {2,2} by name."""

    ber: dict[Size, dict[str, BitCurve]]
    encoders: dict[str, BitCurve]
    upgrades: dict[str, BitCurve]
    rates: dict[Size, RateResult]


def size_name(size: Size) -> str:
    """`size` as the paper writes it, such as {2,3}."""
    streams, users = size
    return f"{{{streams},{users}}}"


def measure(quick: bool, seed: int, jobs: int | None, scheduler: str | None, progress: Progress | None) -> Measurements:
    """Run them all. The arguments are those of `reproduce_paper`."""
    shared: dict[str, Any] = {"seed": seed, "jobs": jobs, "scheduler": scheduler}

    def curves(design: Design, schemes: list[str], stop: int, channels: int) -> dict[str, BitCurve]:
        # Errors come from rare bad channels, so many channels with few vectors each measure them best.
        size = max(channels // 50, 2000) if quick else channels
        return measure_ber(
            design, schemes=schemes, snr_db=range(0, stop + 1, 2), realizations=size, vectors=4, **shared
        ).curves

    def rates(streams: int, users: int) -> RateResult:
        sweep = range(0, 41, 5) if (streams, users) == (2, 2) else (20, 30) if users == 2 else (20,)
        size = 100 if quick else 2000
        return measure_rates(Link(streams=streams, users=users), snr_db=sweep, realizations=size, **shared)

    steps: dict[tuple[str, Any], Callable[[], Any]] = {}
    for size in BER_SIZES:
        streams, users = size
        # The paper normalises each vector (eq. 14), but plain inversion by its mean power (eq. 27).
        proposed = Design(streams=streams, users=users, gain="vector")
        steps["vp", size] = partial(curves, proposed, ["vp"], 34, 1_000_000)
        baselines = ["zf-tx", "zf-rx", "ml-rx"] if users == 2 else ["zf-tx"]
        steps["baselines", size] = partial(curves, Design(streams=streams, users=users), baselines, 40, 400_000)
    steps["encoders", None] = partial(curves, Design(streams=4), list(ENCODER_SCHEMES), 30, 50_000)
    for name, options in UPGRADES.items():
        stop, channels = (18, 50_000) if "scope" in options else (30, 200_000)
        steps["upgrade", name] = partial(curves, Design(**options), ["fixed"], stop, channels)
    for size in {(count, 2) for count in COUNTS} | {(2, count) for count in COUNTS}:
        steps["rate", size] = partial(rates, *size)

    found = {}
    for key, step in steps.items():
        found[key] = step()
        if progress:
            progress(len(found), len(steps))
    return Measurements(
        {size: found["vp", size] | found["baselines", size] for size in BER_SIZES},
        found["encoders", None],
        {name: found["upgrade", name]["fixed"] for name in UPGRADES},
        {size: result for (kind, size), result in found.items() if kind == "rate"},
    )
