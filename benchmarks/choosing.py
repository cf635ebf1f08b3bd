"""The figure and table of docs/choosing.md: the SNR that each precoder needs for each throughput.

Ours are bit-true, with the receiver's own LLR words. The linear rival is in floating point, with exact LLRs.
"""

from argparse import ArgumentParser
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import bdvp
from bdvp.report.plots import png
from bdvp.report.saving import write_file
from bdvp.studies.charts import BLACK, BLUE, RED, Style
from bdvp.support.output import publishing

TARGET_PER = 0.1
SUBCARRIERS = 64
# QAM orders and code rates, as 802.11ac pairs them.
MODES = ((4, "1/2"), (4, "3/4"), (16, "1/2"), (16, "3/4"), (64, "2/3"), (64, "3/4"), (64, "5/6"), (256, "5/6"))
# Transmit antennas and CSI error.
PANELS = {"4 antennas": (4, 0.0), "8 antennas": (8, 0.0), "4 antennas, CSI error 0.003": (4, 0.003)}
PRECODERS: dict[str, tuple[str, dict[str, Any], Style]] = {
    "linear-rzf": ("linear-rzf", {}, Style(BLACK, "D", "-.")),
    "the paper's scheme": ("fixed", {}, Style(RED, "s", "--")),
    "joint MMSE": ("fixed", {"scope": "joint", "criterion": "mmse"}, Style(BLUE, "o")),
}


def measure(panel: str, precoder: str, qam: int, code_rate: str, jobs: int | None) -> dict[str, Any]:
    """One row of the table. Its SNR is None if the precoder never reaches the target."""
    (antennas, csi_error), (scheme, options, _) = PANELS[panel], PRECODERS[precoder]
    design = bdvp.Design(tx=antennas, qam=qam, **options)
    channels = bdvp.ChannelModel(subcarriers=SUBCARRIERS, taps=SUBCARRIERS, csi_error=csi_error)
    result = bdvp.measure_per(
        design, code_rate=code_rate, schemes=[scheme], channels=channels, exact_llrs=True, precision=0.4, jobs=jobs
    )
    snr = result.curves[scheme].snr_at(TARGET_PER)
    row = {
        "panel": panel,
        "precoder": precoder,
        "qam": qam,
        "code_rate": code_rate,
        "throughput": round(float(design.bits_per_vector * Fraction(code_rate)), 2),
        "snr_db": snr and round(snr.db, 2),
        "ci95_db": snr and round(snr.ci95_db, 2),
    }
    print(*row.values(), *result.notes(), sep=", ", flush=True)
    return row


def figure_of(rows: list[dict[str, Any]]) -> Figure:
    """A panel for each of PANELS, side by side."""
    figure = Figure(figsize=(10.5, 4.4), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(PANELS), sharex=True, sharey=True), PANELS, strict=True):
        for precoder, (_, _, style) in PRECODERS.items():
            own = [row for row in rows if (row["panel"], row["precoder"]) == (panel, precoder)]
            points = np.array([(row["throughput"], row["snr_db"]) for row in own], dtype=float)
            axes.plot(*points.T, label=precoder, markerfacecolor="none", linewidth=1.3, **style._asdict())
        axes.set_title(panel, fontsize=10)
        axes.set_xlabel("throughput of both users (bit/s/Hz)")
        axes.grid(alpha=0.4)
    figure.axes[0].set_ylabel(f"SNR needed for PER {TARGET_PER:g} (dB)")
    figure.axes[0].legend(loc="upper left", fontsize=9)
    title = f"2 users x 2 streams, 802.11n LDPC over {SUBCARRIERS} independent Rayleigh subcarriers. Lower is better."
    figure.suptitle(title, fontsize=10)
    return figure


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("bdvp-out/choosing"), help="the folder to write to")
    parser.add_argument("--jobs", type=int, help="cores to use at most")
    options = parser.parse_args()
    with publishing(options.out, ["choosing.csv", "choosing.png"]) as staging:
        rows = [measure(panel, name, *mode, options.jobs) for panel in PANELS for mode in MODES for name in PRECODERS]
        write_file(staging / "choosing.csv", rows)
        (staging / "choosing.png").write_bytes(png(figure_of(rows)))


if __name__ == "__main__":
    main()
