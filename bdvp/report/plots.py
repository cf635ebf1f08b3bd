"""The plots that several commands share, in one style."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdvp.studies.ber.curve import Curve
from bdvp.studies.ber.result import BerResult
from bdvp.studies.rate import CURVES, RateResult

SNR_LABEL = "SNR (dB): power per user / noise variance per receive antenna"
RATE_LABEL = "sum rate (bit/s/Hz)"
# Okabe and Ito's colours, with markers that also tell the curves apart in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_MARKERS = "os^vDPX*"
SCHEME_LABELS = {
    "vp": "vp: exact search, float",
    "kbest": "kbest: LLL + K-best, float",
    "fixed": "fixed: bit-true",
    "kbest-ordered": "K-best, V-BLAST order",
    "kbest-plain": "K-best, plain basis",
    "fse": "fixed-complexity encoder",
    "thp": "Tomlinson-Harashima",
    "zf-tx": "ZF at the transmitter",
    "zf-rx": "ZF at the receiver",
    "ml-rx": "ML at the receiver",
}


def new_axes(title: str, x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.4, 4.6), layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.set_title(title, fontsize=10)
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    return figure, axes


def style(index: int, line: str = "-") -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 5,
        "markerfacecolor": "none",
        "linewidth": 1.3,
        "linestyle": line,
    }


def draw_ber(axes: Axes, curve: Curve, label: str, look: dict[str, Any]) -> None:
    """With 95% intervals. Points that too few bad channels support are left out."""
    shown = curve.resolved if curve.resolved.any() else curve.ber > 0
    axes.errorbar(
        curve.snr_db[shown],
        curve.ber[shown],
        curve.ci95[shown],
        label=label,
        capsize=2,
        elinewidth=0.7,
        **look,
    )
    axes.set_yscale("log")


def ber_figure(result: BerResult) -> Figure:
    experiment, loss = result.experiment, result.loss()
    title = f"{experiment.design.describe()}\n{experiment.channels.describe()}; bars are 95% intervals"
    figure, axes = new_axes(title, SNR_LABEL, "bit error rate")
    axes.axhline(result.target_ber, color="grey", linewidth=0.8, linestyle=":")
    for index, (name, curve) in enumerate(result.curves.items()):
        draw_ber(axes, curve, SCHEME_LABELS[name], style(index, ("-", "--", ":")[index % 3]))
    axes.set_ylim(
        max(axes.get_ylim()[0], result.target_ber / 1000),
        max(min(axes.get_ylim()[1], 0.7), 2 * result.target_ber),
    )
    heading = None if loss is None else f"loss at {result.target_ber:g}: {loss}".replace("+-", "\N{PLUS-MINUS SIGN}")
    axes.legend(title=heading, loc="lower left", fontsize=9, title_fontsize=9)
    return figure


def draw_rates(axes: Axes, x: Sequence[float], rates: Mapping[str, Any]) -> None:
    for index, (name, rate) in enumerate(rates.items()):
        axes.plot(x, np.asarray(rate), label=CURVES[name], **style(index, "--" if name.startswith("vp") else "-"))
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper left", fontsize=9)


def rate_figure(result: RateResult) -> Figure:
    link = result.link
    title = f"{{{link.streams},{link.users}}}, {link.antennas} transmit antennas, {result.channel_model}"
    figure, axes = new_axes(title, SNR_LABEL, RATE_LABEL)
    draw_rates(axes, result.snr_db, result.rates)
    return figure


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150, metadata={"Software": None})
    return buffer.getvalue()
