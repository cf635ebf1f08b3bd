"""The paper's figures, and two that go beyond it. Each comes with its data."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from bdvp.model import perturb
from bdvp.report.plots import draw
from bdvp.report.saving import Rows
from bdvp.studies.ber.curve import BitCurve
from bdvp.studies.charts import RED, SKY, SNR_LABEL, Chart, Corner, Style, numbered_style
from bdvp.studies.paper.measurements import BER_SIZES, COUNTS, Measurements, Size, size_name
from bdvp.studies.rate import rate_chart
from bdvp.studies.scheme_table import SCHEMES

# Where several sizes share a plot, the colour tells the scheme, and the marker and line the size.
_SIZE_STYLES = {(2, 2): ("o", "-"), (2, 3): ("s", ":"), (3, 2): ("^", "--")}
_FIG4 = "Fig. 4: sum rates, {2,2}"
_RECEIVERS = ["zf-rx", "ml-rx"]
_BY_STREAMS = [(count, 2) for count in COUNTS]
_BY_USERS = [(2, count) for count in COUNTS]

FIGURES: dict[str, Callable[[Measurements], tuple[Figure, Rows]]] = {
    "fig2": lambda _: _perturbation_picture(),
    "fig4": lambda data: (draw(data.rates[2, 2].chart()._replace(title=_FIG4)), data.rates[2, 2].rows()),
    "fig5a": lambda data: _rates_by_size(data, "Fig. 5a: 2 users", "streams per user", _BY_STREAMS, 20),
    "fig5b": lambda data: _rates_by_size(data, "Fig. 5b: 2 users", "streams per user", _BY_STREAMS, 30),
    "fig6": lambda data: _rates_by_size(data, "Fig. 6: 2 streams per user", "users", _BY_USERS, 20),
    "fig7": lambda data: _against(data, "Fig. 7: perturbation against plain inversion", ["zf-tx"], *BER_SIZES),
    "fig8": lambda data: _against(data, "Fig. 8: against receivers that know their channel", _RECEIVERS, (2, 2)),
    "fig9": lambda data: _against(data, "Fig. 9: diversity", ["zf-tx", *_RECEIVERS], (3, 2)),
    "encoders": lambda data: _encoders(data),
    "upgrades": lambda data: _upgrades(data),
}


def _against(data: Measurements, title: str, baselines: list[str], *sizes: Size) -> tuple[Figure, Rows]:
    curves = []
    for name in ("vp", *baselines):
        label, style = "BD + VP" if name == "vp" else SCHEMES[name].label, SCHEMES[name].style
        for size in sizes:
            look = Style(style.color, *_SIZE_STYLES[size]) if len(sizes) > 1 else style
            curves.append((f"{label}, {size_name(size)}", data.ber[size][name], look))
    return _ber_plot(title, curves, "upper right")


def _encoders(data: Measurements) -> tuple[Figure, Rows]:
    curves = [(SCHEMES[name].label, curve, SCHEMES[name].style) for name, curve in data.encoders.items()]
    return _ber_plot("Encoders, {4,2}, 4 survivors", curves, "lower left")


def _upgrades(data: Measurements) -> tuple[Figure, Rows]:
    curves = [("the paper: per-vector gain, float", data.ber[2, 2]["vp"], SCHEMES["vp"].style)]
    for number, (name, curve) in enumerate(data.upgrades.items(), 1):
        curves.append((f"{name}, bit-true", curve, numbered_style(number, "--" if number % 2 else "-")))
    return _ber_plot("Beyond the paper, {2,2}", curves, "upper right")


def _ber_plot(title: str, curves: list[tuple[str, BitCurve, Style]], legend: Corner) -> tuple[Figure, Rows]:
    series = [curve.series(label, style) for label, curve, style in curves]
    title = f"{title}; 4-QAM, 95% intervals"
    chart = Chart(title, SNR_LABEL, "bit error rate", series, y_bounds=(1e-5, 0.6), legend=legend)
    return draw(chart), [{"curve": label} | row for label, curve, _ in curves for row in curve.rows()]


def _rates_by_size(data: Measurements, title: str, x_label: str, sizes: list[Size], snr_db: int) -> tuple[Figure, Rows]:
    results = [data.rates[size] for size in sizes]
    rates = {name: [r.rates[name][r.snr_db.index(snr_db)] for r in results] for name in results[0].rates}
    rows = [
        {"streams": r.link.streams, "users": r.link.users} | row
        for r in results
        for row in r.rows()
        if row["snr_db"] == snr_db
    ]
    return draw(rate_chart(f"{title}, SNR {snr_db} dB per user", x_label, COUNTS, rates)), rows


def _perturbation_picture() -> tuple[Figure, Rows]:
    """Two real dimensions, with the paper's A = 2 and points at +-1/2."""
    inverse, symbol = np.array([[1.0, 2.9], [0.9, 1.5]]), np.array([0.5, 0.5])
    best = symbol + perturb(inverse, symbol[None], 2.0)[0].real
    copies = symbol + 2.0 * (np.indices((21, 21)).reshape(2, -1).T - 10)
    others = np.concatenate([copies - offset for offset in ([1, 0], [0, 1], [1, 1])])
    cell = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])

    figure = Figure(figsize=(8.4, 4.8), layout="constrained")
    panels = (("symbols: $s + p$", np.eye(2)), ("after channel inversion: $H^{-1}(s + p)$", inverse))
    for axes, (title, matrix) in zip(figure.subplots(1, 2), panels, strict=True):
        axes.fill(*(cell @ matrix.T).T, color=SKY, alpha=0.25, label="fundamental region")
        axes.plot(*(others @ matrix.T).T, "x", color="#bbbbbb", markersize=4, label="other symbols")
        axes.plot(*(copies @ matrix.T).T, "o", color="black", markerfacecolor="none", label="points congruent to $s$")
        for point, colour, label in ((symbol, "black", "the symbol $s$"), (best, RED, "the point sent")):
            end = matrix @ point
            axes.plot([0, end[0]], [0, end[1]], color=colour, linewidth=1)
            axes.plot(*end, "o", color=colour, markersize=8, label=label)
        axes.plot(0, 0, "+", color="black", markersize=11)
        axes.set(xlim=(-4.2, 4.2), ylim=(-4.2, 4.2), aspect="equal", xlabel="dimension 1", ylabel="dimension 2")
        axes.set_title(title, fontsize=10)
    saving = 20 * np.log10(np.linalg.norm(inverse @ symbol) / np.linalg.norm(inverse @ best))
    figure.suptitle(
        f"Fig. 2: the perturbation picks the congruent point of least power, here {saving:.1f} dB less", fontsize=10
    )
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, fontsize=8.5)
    rows: Rows = [
        {"s1": point[0], "s2": point[1], "x1": image[0], "x2": image[1], "sent": int((point == best).all())}
        for point, image in zip(copies, copies @ inverse.T, strict=True)
        if np.abs(point).max() < 5
    ]
    return figure, rows
