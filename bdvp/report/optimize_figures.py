"""The plots of an optimization."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bdvp.report.plots import COLOURS, new_axes, style
from bdvp.studies.optimize.search import Optimization


def _loss_figure(result: Optimization, title: str, x_label: str) -> Figure:
    heading = f"{title}\n{result.start.design.describe()}"
    figure, axes = new_axes(heading, x_label, f"loss against vp at BER {result.target_ber:g} (dB)")
    axes.set_yscale("log")
    axes.axhline(result.max_loss_db, color="grey", linestyle=":", label="allowed loss")
    return figure


def sensitivity_figure(result: Optimization) -> Figure:
    figure = _loss_figure(result, "One word shortened at a time", "word length (bits)")
    axes = figure.axes[0]
    for index, (signal, trials) in enumerate(result.sensitivity.items()):
        points = [(trial.design.lengths[signal], trial.loss.db) for trial in trials if trial.loss]
        axes.plot([bits for bits, _ in points], [db for _, db in points], label=signal, **style(index))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(fontsize=8, loc="upper right")
    return figure


def pareto_figure(result: Optimization) -> Figure:
    figure = _loss_figure(result, "Cost against loss", "estimated LUTs: the transmitter and all receivers")
    axes = figure.axes[0]
    groups = (
        ("tried", result.trials, {"linestyle": "none", "marker": ".", "color": "#999999"}),
        ("Pareto front", result.pareto_front, style(0) | {"drawstyle": "steps-post"}),
        ("start", [result.start], {"linestyle": "none", "marker": "s", "color": COLOURS[2]}),
        (
            "chosen, on fresh channels",
            [result.best],
            {"linestyle": "none", "marker": "*", "markersize": 13, "color": COLOURS[1]},
        ),
    )
    for label, trials, look in groups:
        points = [(trial.cost, trial.loss.db) for trial in trials if trial and trial.loss]
        axes.plot([cost for cost, _ in points], [db for _, db in points], label=label, **look)
    axes.legend(fontsize=8, loc="lower left")
    return figure
