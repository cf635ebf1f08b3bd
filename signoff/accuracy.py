"""The default formats lose under 0.1 dB, coded or not, with no floor above BER 1e-5. The decoder is as published.

With core preparation they lose at most 0.05 dB, and send their nominal power within 0.1 dB.
"""

from functools import partial
from typing import Any

import numpy as np

import bdvp
from bdvp import ChannelModel, Design
from bdvp.studies.ber.curve import Estimate
from signoff.records import Figures, Part, table

MAX_LOSS_DB = 0.1
MAX_INTERVAL_DB = 0.03
# A floor shows as a loss that grows without bound.
MAX_DEEP_LOSS_DB = 0.3
CORE_CHANNELS = 10_000
MAX_CORE_LOSS_DB = 0.05
MAX_POWER_ERROR_DB = 0.1
MAX_DECODER_OFFSET_DB = 0.15


def _measured(estimate: Estimate | None) -> Estimate:
    if estimate is None:
        raise RuntimeError("the sweep does not cross the target")
    return estimate


def _loss(design: Design, loss: Estimate, passed: bool) -> Figures:
    return {"passed": passed, "design": design.describe(), "db": round(loss.db, 3), "ci95_db": round(loss.ci95_db, 3)}


def uncoded(design: Design) -> Figures:
    loss = _measured(bdvp.measure_ber(design).loss())
    return _loss(design, loss, abs(loss.db) <= MAX_LOSS_DB and loss.ci95_db <= MAX_INTERVAL_DB)


def deep(design: Design, sweep: range, channels: int) -> Figures:
    result = bdvp.measure_ber(design, schemes=["vp", "fixed"], snr_db=sweep, target_ber=1e-5, realizations=channels)
    loss = _measured(result.loss())
    return _loss(design, loss, loss.db <= MAX_DEEP_LOSS_DB)


def core(design: Design, sweep: range, correlation: float = 0.0) -> Figures:
    """The loss and the power must pass with their whole intervals. With a `correlation` there is no bar."""
    channels = ChannelModel(tx_correlation=correlation, rx_correlation=correlation)
    result = bdvp.measure_ber(design, snr_db=sweep, realizations=CORE_CHANNELS, channels=channels)
    loss, power = _measured(result.loss()), _measured(result.power())
    passed = loss.db + loss.ci95_db <= MAX_CORE_LOSS_DB and abs(power.db) + power.ci95_db <= MAX_POWER_ERROR_DB
    figures = _loss(design, loss, passed or correlation > 0)
    figures["design"] += f", correlation {correlation} at both ends" if correlation else ""
    return figures | {"power_db": round(power.db, 3), "power_ci95_db": round(power.ci95_db, 3)}


def coded(design: Design) -> Figures:
    """At PER 0.1, with the code of rate 3/4."""
    loss = _measured(bdvp.measure_per(design, schemes=["vp", "fixed"]).loss())
    return _loss(design, loss, abs(loss.db) <= MAX_LOSS_DB and loss.ci95_db <= MAX_INTERVAL_DB)


def decoder(ebn0_db: float, rate: float, frames: int) -> Figures:
    """How far from the published `ebn0_db` the (648, 540) code reaches the frame error `rate`."""
    # 4-QAM without fading is two BPSK signals, and a symbol carries 2 x 5/6 information bits.
    snr_db = ebn0_db + 10 * np.log10(2 * 5 / 6)
    result = bdvp.measure_per(
        Design(users=1, streams=1),
        code_rate="5/6",
        code_length=648,
        schemes=["linear-zf"],
        snr_db=[snr_db - MAX_DECODER_OFFSET_DB, snr_db + MAX_DECODER_OFFSET_DB],
        channels=ChannelModel(measured=np.ones((1, 1, 1), complex)),
        realizations=frames,
    )
    found = _measured(result.curves["linear-zf"].snr_at(rate))
    return {"passed": True, "db": round(found.db - snr_db, 3), "ci95_db": round(found.ci95_db, 3)}


# By streams x users, each with an SNR sweep across BER 1e-5, and the channels that resolve it.
_DEEP = {
    "2x2": (Design(), range(28, 39, 2), 1_000_000),
    "2x3": (Design(users=3, qam=16), range(32, 45, 2), 300_000),
    "3x2": (Design(streams=3, qam=64), range(32, 43, 2), 100_000),
    "4x2": (Design(streams=4, qam=16), range(24, 33, 2), 30_000),
}
_UNCODED = {name: case[0] for name, case in _DEEP.items()} | {"1x4": Design(streams=1, users=4, qam=256)}
# Each with an SNR sweep across BER 1e-3.
_CORE: dict[str, tuple[Any, ...]] = {
    "4": (Design(qam=4, preparation="core"), range(19, 26, 2)),
    "16": (Design(qam=16, preparation="core"), range(25, 32, 2)),
    "256": (Design(qam=256, preparation="core"), range(35, 42, 2)),
    "4x2": (Design(streams=4, qam=16, preparation="core"), range(19, 26, 2)),
    "joint": (Design(qam=16, scope="joint", criterion="mmse", preparation="core"), range(15, 22, 2)),
    "correlated": (Design(qam=16, preparation="core"), range(38, 53, 2), 0.9),
}
# AFF3CT's: an Eb/N0 in dB and its frame error rate, with the frames that resolve it.
_PUBLISHED = {"low": (3.5, 7.5e-2, 10_000), "middle": (4.0, 5.5e-3, 40_000), "high": (4.5, 2.2e-4, 200_000)}
PARTS = {
    **{f"uncoded-{name}": Part(partial(uncoded, design)) for name, design in _UNCODED.items()},
    **{f"core-{name}": Part(partial(core, *case)) for name, case in _CORE.items()},
    **{f"coded-{qam}": Part(partial(coded, Design(qam=qam))) for qam in (16, 64, 256)},
    **{f"decoder-{name}": Part(partial(decoder, *case)) for name, case in _PUBLISHED.items()},
    **{f"deep-{name}": Part(partial(deep, *case)) for name, case in _DEEP.items()},
}


def summary(parts: dict[str, Figures]) -> Figures:
    def cell(name: str, prefix: str = "") -> str | None:
        own = parts.get(name)
        return f"{own[f'{prefix}db']:.3f} ± {own[f'{prefix}ci95_db']:.3f}" if own else None

    host = [(design.describe(), cell(f"uncoded-{name}"), cell(f"deep-{name}")) for name, design in _UNCODED.items()]
    own = [(each["design"], cell(name), cell(name, "power_")) for name, each in parts.items() if "power_db" in each]
    figures: Figures = {
        "table": table(("design", "loss at BER 1e-3, dB", "at BER 1e-5"), host),
        "core": table(("design", "loss at BER 1e-3, dB", "power above nominal, dB"), own),
    }
    for figure, kind in {"worst": "uncoded", "worst_coded": "coded", "worst_decoder": "decoder"}.items():
        if losses := [abs(each["db"]) for name, each in parts.items() if name.startswith(kind)]:
            figures[figure] = round(max(losses), 2)
    return figures
