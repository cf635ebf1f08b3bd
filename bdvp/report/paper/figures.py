"""The paper's figures, and two that go beyond it. Each comes with its data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bdvp.model import perturb
from bdvp.report.plots import (
    COLOURS,
    RATE_LABEL,
    SCHEME_LABELS,
    SNR_LABEL,
    draw_ber,
    draw_rates,
    new_axes,
    rate_figure,
    style,
)
from bdvp.studies.ber.curve import Curve
from bdvp.studies.paper.measurements import BER_SIZES, COUNTS, Measurements, Size

Rows = list[dict[str, object]]
NAMES = ("fig2", "fig4", "fig5a", "fig5b", "fig6", "fig7", "fig8", "fig9", "encoders", "upgrades")
_LABELS = SCHEME_LABELS | {"vp": "BD + VP"}
_SCHEMES = ("vp", "zf-tx", "zf-rx", "ml-rx")


def figures(data: Measurements) -> Iterator[tuple[Figure, Rows]]:
    """In the order of NAMES."""
    yield _perturbation_picture()
    figure = rate_figure(data.rates[2, 2])
    figure.axes[0].set_title("Fig. 4: sum rates, {2,2}", fontsize=10)
    yield figure, data.rates[2, 2].rows()
    by_streams = [(count, 2) for count in COUNTS]
    yield _rates_by_size(data, "Fig. 5a: 2 users", "streams per user", by_streams, 20)
    yield _rates_by_size(data, "Fig. 5b: 2 users", "streams per user", by_streams, 30)
    yield _rates_by_size(data, "Fig. 6: 2 streams per user", "users", [(2, count) for count in COUNTS], 20)

    def chosen(schemes: tuple[str, ...], sizes: tuple[Size, ...]) -> list[tuple[str, Curve, dict[str, Any]]]:
        return [
            (
                f"{_LABELS[scheme]}, {{{size[0]},{size[1]}}}",
                data.ber[size][scheme],
                style(_SCHEMES.index(scheme), ("-", ":", "--")[BER_SIZES.index(size) * (len(sizes) > 1)])
                | {
                    "marker": "os^"[BER_SIZES.index(size)]
                    if len(sizes) > 1
                    else style(_SCHEMES.index(scheme))["marker"]
                },
            )
            for scheme in schemes
            for size in sizes
        ]

    yield _ber_plot("Fig. 7: perturbation against plain inversion", chosen(("vp", "zf-tx"), BER_SIZES))
    yield _ber_plot("Fig. 8: against receivers that know their channel", chosen(("vp", "zf-rx", "ml-rx"), ((2, 2),)))
    yield _ber_plot("Fig. 9: diversity", chosen(_SCHEMES, ((3, 2),)))
    encoders = [(SCHEME_LABELS[name], curve) for name, curve in data.encoders.items()]
    yield _ber_plot("Encoders, {4,2}, 4 survivors", _styled(encoders))
    upgrades = [("the paper: per-vector gain, float", data.ber[2, 2]["vp"])]
    upgrades += [(f"{name}, bit-true", curve) for name, curve in data.upgrades.items()]
    yield _ber_plot("Beyond the paper, {2,2}", _styled(upgrades))


def _styled(curves: list[tuple[str, Curve]]) -> list[tuple[str, Curve, dict[str, Any]]]:
    return [(label, curve, style(index, "--" if index % 2 else "-")) for index, (label, curve) in enumerate(curves)]


def _ber_plot(title: str, curves: list[tuple[str, Curve, dict[str, Any]]]) -> tuple[Figure, Rows]:
    figure, axes = new_axes(f"{title}; 4-QAM, 95% intervals", SNR_LABEL, "bit error rate")
    rows: Rows = []
    for label, curve, look in curves:
        draw_ber(axes, curve, label, look)
        rows += [{"curve": label} | row for row in curve.rows()]
    axes.set(ylim=(1e-5, 0.6), xlim=(0, max(curve.snr_db[-1] for _, curve, _ in curves)))
    axes.legend(loc="upper right" if axes.get_xlim()[1] >= 34 else "lower left", fontsize=8.5)
    return figure, rows


def _rates_by_size(data: Measurements, title: str, x_label: str, sizes: list[Size], snr_db: int) -> tuple[Figure, Rows]:
    figure, axes = new_axes(f"{title}, SNR {snr_db} dB per user", x_label, RATE_LABEL)
    results = [data.rates[size] for size in sizes]
    rates = {name: [r.rates[name][r.snr_db.index(snr_db)] for r in results] for name in results[0].rates}
    draw_rates(axes, COUNTS, rates)
    rows: Rows = [
        {"streams": r.link.streams, "users": r.link.users} | row
        for r in results
        for row in r.rows()
        if row["snr_db"] == snr_db
    ]
    return figure, rows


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
        axes.fill(*(cell @ matrix.T).T, color=COLOURS[5], alpha=0.25, label="fundamental region")
        axes.plot(*(others @ matrix.T).T, "x", color="#bbbbbb", markersize=4, label="other symbols")
        axes.plot(
            *(copies @ matrix.T).T,
            "o",
            color="black",
            markerfacecolor="none",
            label="points congruent to $s$",
        )
        for point, colour, label in (
            (symbol, "black", "the symbol $s$"),
            (best, COLOURS[1], "the point sent"),
        ):
            end = matrix @ point
            axes.plot([0, end[0]], [0, end[1]], color=colour, linewidth=1)
            axes.plot(*end, "o", color=colour, markersize=8, label=label)
        axes.plot(0, 0, "+", color="black", markersize=11)
        axes.set(xlim=(-4.2, 4.2), ylim=(-4.2, 4.2), aspect="equal", xlabel="dimension 1", ylabel="dimension 2")
        axes.set_title(title, fontsize=10)
    saving = 20 * np.log10(np.linalg.norm(inverse @ symbol) / np.linalg.norm(inverse @ best))
    figure.suptitle(
        f"Fig. 2: the perturbation picks the congruent point of least power, here {saving:.1f} dB less",
        fontsize=10,
    )
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, fontsize=8.5)
    rows: Rows = [
        {"s1": point[0], "s2": point[1], "x1": image[0], "x2": image[1], "sent": int((point == best).all())}
        for point, image in zip(copies, copies @ inverse.T, strict=True)
        if np.abs(point).max() < 5
    ]
    return figure, rows
