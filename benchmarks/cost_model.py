"""Holds the optimizer's area estimate against Yosys, and fits its weights again.

Weights are fitted on FITTED alone, so the errors on HELD_OUT are a fair test. Name tops as arguments to run only those.
"""

import sys
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import nnls

import bdvp
from bdvp import Design, WordLengths
from bdvp.studies.optimize.cost import estimate_luts, features
from bdvp.support.workers import open_workers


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


def main() -> None:
    for top in sys.argv[1:] or DESIGNS:
        fitted, held_out = DESIGNS[top]
        designs = (*fitted, *held_out)
        with open_workers() as workers:
            results = workers.map(partial(bdvp.synthesize, top=top, route=False), designs)
            measured = np.array([result.luts for result in results])
        for one, luts in zip(designs, measured, strict=True):
            estimate, kind = estimate_luts(one, top), "fitted" if one in fitted else "held out"
            print(
                f"{top} {kind:9}{one.describe():42}{luts:6} LUTs, estimated {estimate:6} ({estimate / luts - 1:+.0%})"
            )
        if fitted:
            amounts = np.array([list(features(one, top).values()) for one in fitted])
            weights, _ = nnls(amounts / measured[: len(fitted), None], np.ones(len(fitted)))
            named = dict(zip(features(fitted[0], top), weights.round(3).tolist(), strict=True))
            print("best weights:", named, flush=True)


if __name__ == "__main__":
    main()
