"""The files that an optimization leaves."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bdvp.files.design_file import design_text
from bdvp.optimize.search import Optimization
from bdvp.plots import COLOURS, new_axes, png, style, write_csv
from bdvp.vectors.output import PathLike, json_text, publishing

FILES = ("design.toml", "optimization.json", "trials.csv", "sensitivity.png", "pareto.png")


def save_optimization(result: Optimization, out: PathLike) -> None:
    front = result.pareto_front
    rows = [
        {"estimated_luts": trial.cost, "on_front": int(trial in front), "survivors": trial.design.survivors}
        | dict(zip(("loss_db", "ci95_db"), trial.loss or ("", ""), strict=True))
        | trial.design.lengths
        for trial in result.trials
    ]
    with publishing(out) as staging:
        if result.best:
            (staging / "design.toml").write_text(design_text(result.best.design))
        (staging / "optimization.json").write_text(json_text(result.to_dict()))
        write_csv(staging / "trials.csv", rows)
        (staging / "sensitivity.png").write_bytes(png(_sensitivity_figure(result)))
        (staging / "pareto.png").write_bytes(png(_pareto_figure(result)))


def _loss_figure(result: Optimization, title: str, x_label: str) -> Figure:
    heading = f"{title}\n{result.start.design.describe()}"
    figure, axes = new_axes(heading, x_label, f"loss against vp at BER {result.target_ber:g} (dB)")
    axes.set_yscale("log")
    axes.axhline(result.max_loss_db, color="grey", linestyle=":", label="allowed loss")
    return figure


def _sensitivity_figure(result: Optimization) -> Figure:
    figure = _loss_figure(result, "One word shortened at a time", "word length (bits)")
    axes = figure.axes[0]
    for index, (signal, trials) in enumerate(result.sensitivity.items()):
        points = [(trial.design.lengths[signal], trial.loss.db) for trial in trials if trial.loss]
        axes.plot([bits for bits, _ in points], [db for _, db in points], label=signal, **style(index))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(fontsize=8, loc="upper right")
    return figure


def _pareto_figure(result: Optimization) -> Figure:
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
