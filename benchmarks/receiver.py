"""What the LLRs of bdvp_rx cost, and how well it must know its gain and phase.

Each comparison is on the same channels, data and noise.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

import bdvp
from bdvp import ChannelModel, Design
from bdvp.model.link import QAM_ORDERS
from bdvp.studies.ber.curve import Curve
from signoff.records import Figures, Part, table

OFDM = ChannelModel(subcarriers=16, taps=16)
TARGET_PER, TARGET_BER = 0.1, 1e-3
ALLOWED_LOSS_DB = 0.5
JOINT: dict[str, Any] = {"scope": "joint", "criterion": "mmse"}
LENGTHS = {
    "default lengths": {},
    "longest lengths": {"llr_bits": 12, "llr_int_bits": 6, "soft_bits": 8},
    "5-bit LLRs": {"llr_bits": 5, "llr_int_bits": 4},
    "2 soft bits": {"soft_bits": 2},
}
# The ranges searched for each error.
ERRORS = {"gain_error": (0.002, 0.2), "phase_error": (0.1, 15.0)}


def packets(design: Design, scheme: str, realizations: int, **settings: Any) -> Curve:
    """The curve of one `scheme` on the OFDM channel."""
    return bdvp.measure_per(design, schemes=[scheme], channels=OFDM, realizations=realizations, **settings).curves[
        scheme
    ]


def bits(design: Design, scheme: str, **settings: Any) -> Curve:
    """The uncoded curve of one `scheme` on flat Rayleigh channels."""
    return bdvp.measure_ber(design, schemes=[scheme], realizations=20_000, **settings).curves[scheme]


def snr_at(curve: Curve, target: float) -> float:
    """The SNR in dB at which `curve` reaches `target`."""
    crossing = curve.snr_at(target)
    if crossing is None:
        raise RuntimeError(curve.why_not_reached(target))
    return crossing.db


def sweep_around_target(design: Design, scheme: str, **settings: Any) -> list[float]:
    """Four SNRs in dB, around the one that a short run finds for the target PER."""
    rough = packets(design, scheme, 64, **settings)
    middle = np.interp(-TARGET_PER, -np.minimum.accumulate(rough.rate), rough.snr_db)
    return [round(float(middle) + step, 1) for step in (-0.9, -0.3, 0.3, 0.9)]


def llr_costs(qam: int, code_rate: str) -> Figures:
    """The cost in dB of max-log against exact LLRs, and of the bit-true receiver against float max-log."""
    design, costs = Design(qam=qam), {}
    for scheme in ("linear-rzf", "vp"):
        sweep = sweep_around_target(design, scheme, code_rate=code_rate)
        measure: Callable[..., Curve] = partial(packets, realizations=1200, snr_db=sweep, code_rate=code_rate)
        max_log = measure(design, scheme)
        costs[f"max-log, {scheme}"] = max_log.loss_against(measure(design, scheme, exact_llrs=True), TARGET_PER)
    for name, lengths in LENGTHS.items():
        costs[name] = measure(design.with_lengths(**lengths), "fixed").loss_against(max_log, TARGET_PER)
    row = {name: cost and f"{cost.db:.2f}" for name, cost in costs.items()}
    return {"passed": all(row.values()), "row": {"mode": f"{qam}-QAM {code_rate}", **row}}


def tolerances(measure: Callable[..., Curve], sweep: list[float] | None, target: float) -> str:
    """The gain error, and the phase error, that alone cost ALLOWED_LOSS_DB at the error rate `target`."""
    snr_db = snr_at(measure(snr_db=sweep), target) + ALLOWED_LOSS_DB

    @cache
    def excess(log_size: float, name: str) -> float:
        (rate,) = measure(snr_db=[snr_db], **{name: min(np.exp(log_size), max(ERRORS[name]))}).rate
        return float(np.log(rate / target))

    def tolerance(name: str, form: str) -> str:
        least, most = ERRORS[name]
        if excess(np.log(most), name) < 0:
            return "over " + form.format(most)
        return form.format(np.exp(brentq(excess, np.log(least), np.log(most), args=(name,), xtol=0.05)))

    return f"{tolerance('gain_error', '{:.2%}')} or {tolerance('phase_error', '{:.2f} deg')}"


def receiver_errors(qam: int) -> Figures:
    """The tolerances of one QAM order: uncoded, and at code rate 3/4."""
    row = {"QAM": str(qam), "uncoded": tolerances(partial(bits, Design(qam=qam), "fixed"), None, TARGET_BER)}
    for name, design, scheme in (
        ("coded", Design(qam=qam), "fixed"),
        ("coded, joint MMSE", Design(qam=qam, **JOINT), "fixed"),
        ("coded, linear-rzf", Design(qam=qam), "linear-rzf"),
    ):
        row[name] = tolerances(partial(packets, design, scheme, 500), sweep_around_target(design, scheme), TARGET_PER)
    return {"passed": True, "row": row}


_MODES = ((4, "1/2"), (16, "1/2"), (16, "3/4"), (64, "3/4"), (256, "5/6"))
PARTS = {
    **{f"llrs-{qam}-{rate.replace('/', '')}": Part(partial(llr_costs, qam, rate)) for qam, rate in _MODES},
    **{f"errors-{qam}": Part(partial(receiver_errors, qam)) for qam in QAM_ORDERS},
}


def summary(parts: dict[str, Figures]) -> Figures:
    kinds = {kind: [own["row"] for name, own in parts.items() if name.startswith(kind)] for kind in ("llrs", "errors")}
    return {kind: table(list(rows[0]), (list(row.values()) for row in rows)) for kind, rows in kinds.items() if rows}
