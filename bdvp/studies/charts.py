"""What a plot shows, as plain data. A result describes its charts, and `bdvp.report.plots` draws them."""

from collections.abc import Mapping
from math import inf
from typing import Any, Literal, NamedTuple

Corner = Literal["lower left", "upper left", "upper right", "best"]
SNR_LABEL = "SNR (dB): power per user / noise variance per receive antenna"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY = COLOURS


class Style(NamedTuple):
    """How a series looks, in Matplotlib's terms. The markers tell curves apart in grey too."""

    color: str
    marker: str
    linestyle: str = "-"
    markersize: float = 5
    drawstyle: str = "default"


def numbered_style(number: int, linestyle: str = "-") -> Style:
    """A style for series `number`, counted from 0, of a chart whose series have none of their own."""
    return Style(COLOURS[number % len(COLOURS)], "os^vDPX*"[number % len(COLOURS)], linestyle)


class Series(NamedTuple):
    """Points at `x` and `y`, with the half-widths `ci95` of their error bars, if any. All are equally long."""

    label: str
    x: Any
    y: Any
    style: Style
    ci95: Any = None

    @classmethod
    def of_estimates(cls, label: str, estimates: Mapping[Any, tuple[float, float]], style: Style) -> "Series":
        """The series whose `estimates` give a value and its half-width for each x."""
        values, half_widths = zip(*estimates.values(), strict=True)
        return cls(label, list(estimates), values, style, half_widths)


class Chart(NamedTuple):
    """One pair of axes.

    y_scale: "log" or "linear". y_bounds: the axis never reaches past these, whatever the data.
        A linear axis starts at the lower one, if that is finite.
    level, level_label: a dotted horizontal line, such as a target, and its entry in the legend.
    legend, legend_title: the legend's corner and its heading. With a panel, both legends go below their axes.
    x_scale: "linear", or "log" for an error rate, which then falls from left to right.
    panel: a second chart, drawn beside this one.
    """

    title: str
    x_label: str
    y_label: str
    series: list[Series]
    y_scale: str = "log"
    y_bounds: tuple[float, float] = (0, inf)
    level: float | None = None
    level_label: str | None = None
    legend: Corner = "lower left"
    legend_title: str | None = None
    x_scale: str = "linear"
    panel: "Chart | None" = None


def decibel_panel(title: str, x_label: str, y_label: str, series: list[Series], **settings: Any) -> Chart | None:
    """A `Chart` of differences in dB, with a line at 0 and any further `settings`. None if there are no `series`."""
    if not series:
        return None
    return Chart(title, x_label, y_label, series, "linear", (-inf, inf), level=0, legend="best", **settings)
