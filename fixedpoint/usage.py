"""How much of its format each signal used, and how often it saturated."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bdvp.fixedpoint.prepare_formats import Status
from bdvp.model.arrays import Flags, Integers

if TYPE_CHECKING:
    from bdvp.fixedpoint.chain import Decisions, Transmitter, TxTrace
    from bdvp.fixedpoint.design import Design


class Usage(NamedTuple):
    """The least and greatest word, and `saturated` cases out of `cases` (words, or vectors for flags)."""

    low: int
    high: int
    saturated: int
    cases: int

    @classmethod
    def of(cls, words: Integers, saturated: Flags) -> Usage:
        """The usage of a signal that took these `words`, with a flag in `saturated` for each case."""
        return cls(int(words.min()), int(words.max()), int(np.count_nonzero(saturated)), saturated.size)


def transmitter_usage(transmitter: Transmitter, trace: TxTrace) -> dict[str, Usage]:
    """The usage of each signal by name, in the coefficients of `transmitter` and in a `trace` that it gave."""
    formats, coefficients = transmitter.design.formats, transmitter.coefficients
    usage = {
        "mu": Usage.of(coefficients.mu, transmitter.saturated["mu"]),
        "precoder": Usage.of(coefficients.precoder, transmitter.saturated["precoder"]),
        "u": Usage.of(trace.u, trace.u_saturated),
        "metric": Usage.of(trace.metric, trace.metric == formats.metric.high),
        "x": Usage.of(trace.x, trace.x_saturated),
    }
    if transmitter.preparation is not None:
        usage["channel"] = Usage.of(transmitter.preparation.words, transmitter.saturated["channel"])
        usage["row"] = Usage.of(np.array(transmitter.preparation.row_range), transmitter.saturated["row"])
    return usage | {"gain": Usage.of(transmitter.receiver(0).coefficients.gain, transmitter.saturated["gain"])}


def receiver_usage(adc: Integers, decisions: Decisions) -> dict[str, Usage]:
    """The usage of each signal by name, in the words `adc` and in the `decisions` made from them."""
    return {
        "adc": Usage.of(adc, decisions.adc_saturated),
        "llr": Usage.of(decisions.llrs, decisions.llr_saturated),
    }


def packet_usage(design: Design, signals: dict[str, Integers]) -> dict[str, Usage]:
    """The usage of each signal by name, among the `signals` of the station with packets or of a client."""
    if "adc" in signals:
        return {name: Usage.of(signals[name], signals[f"{name}_saturated"] != 0) for name in ("adc", "llr")}
    return {
        "channel": Usage.of(signals["H"], signals["status"] & Status.CLIPPED.value != 0),
        "precoder": Usage.of(signals["precoder"], np.abs(signals["precoder"]) == design.formats.precoder.high),
        "metric": Usage.of(signals["metric"], signals["metric"] == design.formats.metric.high),
        **{name: Usage.of(signals[name], signals[f"{name}_saturated"] != 0) for name in ("u", "x")},
    }


def merge_usage(total: dict[str, Usage], more: dict[str, Usage]) -> None:
    """Add the usage in `more` to `total`, in place."""
    for name, new in more.items():
        old = total.get(name, Usage(new.low, new.high, 0, 0))
        total[name] = Usage(
            min(old.low, new.low),
            max(old.high, new.high),
            old.saturated + new.saturated,
            old.cases + new.cases,
        )


def describe_saturations(usage: dict[str, Usage]) -> str:
    """One line that gives the saturated cases of each signal in `usage`, out of all its cases."""
    return ", ".join(f"{name} {use.saturated:,}/{use.cases:,}" for name, use in usage.items())
