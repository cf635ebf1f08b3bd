"""Draws charts, all in one style."""

import io
from math import isfinite
from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bdvp.studies.charts import Chart

# In inches: the widths of a chart and of its panel, and their height.
_WIDTHS, _HEIGHT = (6.4, 4.6), 4.6
_HEIGHT_WITH_PANEL = 6.4
# Series that share their error rates stand this factor apart, so that their bars do not hide each other.
_DODGE = 1.012
_MARGIN = 1.3
_MOST_TICKS = 6
_DOTS_PER_INCH = 150
_LINES: dict[str, Any] = {"markerfacecolor": "none", "linewidth": 1.3, "capsize": 2, "elinewidth": 0.7}


def draw(chart: Chart) -> Figure:
    """`chart` as a Matplotlib figure."""
    if chart.panel is None:
        figure = Figure(figsize=(_WIDTHS[0], _HEIGHT), layout="constrained")
        _draw_on(figure.subplots(), chart, loc=chart.legend)
        return figure
    figure = Figure(figsize=(sum(_WIDTHS), _HEIGHT_WITH_PANEL), layout="constrained")
    figure.suptitle(_typeset(chart.title), fontsize=10, wrap=True)
    both = chart._replace(title=""), chart.panel
    for axes, own in zip(figure.subplots(1, 2, width_ratios=_WIDTHS), both, strict=True):
        _draw_on(axes, own, loc="upper center", bbox_to_anchor=(0.5, -0.15), frameon=False)
    return figure


def _typeset(text: str) -> str:
    return text.replace("+-", "\N{PLUS-MINUS SIGN}")


def _draw_on(axes: Axes, chart: Chart, **legend: Any) -> None:
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.set_title(_typeset(chart.title), fontsize=10, wrap=True)
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    if chart.level is not None:
        axes.axhline(chart.level, color="grey", linewidth=0.8, linestyle=":", label=chart.level_label)
    for number, series in enumerate(chart.series):
        x = np.divide(series.x, _DODGE**number) if chart.x_scale == "log" else series.x
        axes.errorbar(x, series.y, series.ci95, label=series.label, **_LINES, **series.style._asdict())
    axes.set_yscale(chart.y_scale)
    (bottom, top), (lowest, highest) = axes.get_ylim(), chart.y_bounds
    axes.set_ylim(lowest if chart.y_scale == "linear" and isfinite(lowest) else max(bottom, lowest), min(top, highest))
    if chart.x_scale == "log":
        axes.set_xscale("log")
        rates = sorted({x for series in chart.series for x in series.x}, reverse=True)
        axes.set_xlim(rates[0] * _MARGIN, rates[-1] / _MARGIN)
        ticks = rates[:: -(-len(rates) // _MOST_TICKS)]
        axes.set_xticks(ticks, [f"{rate:g}" for rate in ticks])
        axes.set_xticks([], minor=True)
    if all(isinstance(x, Integral) for series in chart.series for x in series.x):
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axes.legend(title=chart.legend_title and _typeset(chart.legend_title), fontsize=8.5, title_fontsize=9, **legend)


def png(figure: Figure) -> bytes:
    """The PNG file of `figure`."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return buffer.getvalue()
