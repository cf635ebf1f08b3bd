"""Holds the optimizer's area estimate against Yosys, and fits its weights again.

Weights are fitted on FITTED alone, so the errors on HELD_OUT are a fair test.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import nnls

import bdvp
from bdvp import Design, WordLengths
from bdvp.studies.optimize.cost import estimate_luts, features
from bdvp.support.workers import open_workers
from signoff.records import Figures, Part, remembered


def design(survivors: int, *lengths: int, **link: Any) -> Design:
    names = ("mu_bits", "distance_bits", "metric_bits", "precoder_bits", "x_bits", "adc_bits", "gain_bits")
    return Design(survivors=survivors, word_lengths=WordLengths(**dict(zip(names, lengths, strict=True))), **link)


FITTED = (
    design(1, 3, 3, 4, 8, 8, 8, 4, users=1, qam=16),
    design(2, 7, 4, 6, 16, 10, 16, 6, users=1, qam=16),
    design(2, 3, 8, 12, 10, 16, 10, 12, users=1, qam=16),
    design(4, 5, 6, 9, 14, 14, 15, 10, users=1, qam=16),
    design(4, 3, 4, 11, 12, 9, 12, 5, users=1, qam=4),
    design(8, 4, 5, 6, 9, 12, 18, 14, users=1, qam=4),
    design(3, 6, 7, 8, 18, 18, 13, 8, users=1, qam=64),
    design(1, 4, 4, 6, 13, 13, 14, 7, users=3, streams=1, qam=16),
    design(2, 4, 5, 7, 11, 11, 11, 9, users=1, streams=3, qam=4),
)
HELD_OUT = (
    design(4, 5, 6, 9, 14, 14, 15, 10, qam=16),
    design(2, 4, 4, 6, 10, 10, 12, 6, qam=16),
    design(3, 5, 5, 8, 12, 11, 14, 8, qam=4),
)
CORE = Design(qam=16, preparation="core")
CORE_FITTED = (
    CORE,
    CORE.with_lengths(channel_bits=10),
    CORE.with_lengths(channel_bits=10, row_bits=13),
    Design(users=1, qam=16, preparation="core"),
)
CORE_HELD_OUT = (Design(users=1, criterion="mmse", preparation="core").with_lengths(channel_bits=12, row_bits=15),)
# For each top: the designs that its weights are fitted on, and those held out. The station has no weights of its own.
DESIGNS = {
    "rx": (FITTED, HELD_OUT),
    "tx": (FITTED, HELD_OUT),
    "prepare": (CORE_FITTED, CORE_HELD_OUT),
    "station": ((), (CORE, *CORE_HELD_OUT)),
}


def synthesized(top: str, one: Design) -> Figures:
    return {"luts": bdvp.synthesize(one, top, route=False).luts}


def errors(top: str, fitted: tuple[Design, ...], held_out: tuple[Design, ...]) -> Figures:
    """The estimate's greatest relative error on each kind of design, and the weights that would fit best."""
    designs = (*fitted, *held_out)
    with open_workers() as workers:
        steps = (Part(partial(synthesized, top, one), rtl=[top]) for one in designs)
        measured = np.array([figures["luts"] for figures in workers.map(remembered, steps)])
    shares = np.abs([estimate_luts(one, top) for one in designs] / measured - 1).round(3)
    figures: Figures = {"passed": True, "luts": measured.tolist(), "held_out": float(shares[len(fitted) :].max())}
    if fitted:
        amounts = np.array([list(features(one, top).values()) for one in fitted])
        weights, _ = nnls(amounts / measured[: len(fitted), None], np.ones(len(fitted)))
        figures["fitted"] = float(shares[: len(fitted)].max())
        figures["weights"] = dict(zip(features(fitted[0], top), weights.round(3).tolist(), strict=True))
    return figures


PARTS = {top: Part(partial(errors, top, *designs), rtl=[top]) for top, designs in DESIGNS.items()}
