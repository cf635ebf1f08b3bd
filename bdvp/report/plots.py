"""Draws charts, all in one style."""

import io
from math import isfinite
from numbers import Integral
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bdvp.studies.charts import Chart

# In inches: the widths of a chart and of its panel, and their height.
_WIDTHS, _HEIGHT = (6.4, 4.4), 4.6
_DOTS_PER_INCH = 150
_LINES: dict[str, Any] = {"markerfacecolor": "none", "linewidth": 1.3, "capsize": 2, "elinewidth": 0.7}


def draw(chart: Chart) -> Figure:
    """`chart` as a Matplotlib figure."""
    charts = [chart] if chart.panel is None else [chart, chart.panel]
    widths = _WIDTHS[: len(charts)]
    figure = Figure(figsize=(sum(widths), _HEIGHT), layout="constrained")
    for axes, own in zip(figure.subplots(1, len(charts), width_ratios=widths, squeeze=False)[0], charts, strict=True):
        _draw_on(axes, own)
    return figure


def _draw_on(axes: Axes, chart: Chart) -> None:
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.set_title(chart.title, fontsize=10, wrap=True)
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    if chart.level is not None:
        axes.axhline(chart.level, color="grey", linewidth=0.8, linestyle=":", label=chart.level_label)
    for series in chart.series:
        axes.errorbar(series.x, series.y, series.ci95, label=series.label, **_LINES, **series.style._asdict())
    axes.set_yscale(chart.y_scale)
    (bottom, top), (lowest, highest) = axes.get_ylim(), chart.y_bounds
    axes.set_ylim(lowest if chart.y_scale == "linear" and isfinite(lowest) else max(bottom, lowest), min(top, highest))
    if chart.x_scale == "log":
        axes.set_xscale("log")
        axes.invert_xaxis()
    if all(isinstance(x, Integral) for series in chart.series for x in series.x):
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    heading = chart.legend_title and chart.legend_title.replace("+-", "\N{PLUS-MINUS SIGN}")
    axes.legend(title=heading, loc=chart.legend, fontsize=8.5, title_fontsize=9)


def png(figure: Figure) -> bytes:
    """The PNG file of `figure`."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return buffer.getvalue()
