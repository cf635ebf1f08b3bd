"""report.html: one offline page with the verdict first."""

import base64
import platform
from collections.abc import Sequence
from importlib.metadata import version
from itertools import islice

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from bdvp._version import VERSION
from bdvp.cocotb_tests.runner.results import Regression, result_word
from bdvp.cocotb_tests.runner.simulators import simulator_version
from bdvp.files.design_file import design_text
from bdvp.fixedpoint.signal_formats import signal_format
from bdvp.fixedpoint.usage import merge_usage
from bdvp.model.qam import fold
from bdvp.report.plots import draw, png
from bdvp.studies.ber.curve import Estimate, judged_curve
from bdvp.studies.ber.result import BerResult
from bdvp.studies.charts import BLUE, RED
from bdvp.studies.sweep import SNR_DEFINITION
from bdvp.vectors import VectorSet
from bdvp.vectors.hexfile import unpack

_CONSTELLATION_VECTORS = 5120
_FEW_SAMPLES = 2000
_WARNING = "warning:"
_MEANINGS = {
    "channel": "I or Q of H, as the core takes it; a word at a rail counts as saturated",
    "row": "entry of a row during preparation; saturation is counted by lattice",
    "mu": "feedback; +1/2 saturates to the word below it, which is harmless",
    "precoder": "precoder coefficient P",
    "u": "lattice point; saturating costs power, not the symbol",
    "metric": "the winner's metric",
    "x": "antenna word",
    "gain": "mantissa of the receiver gain",
    "adc": "ADC word",
    "llr": "LLR; confident bits saturate by design",
}


def report_html(
    vector_set: VectorSet, regression: Regression, ber: BerResult, notes: Sequence[str], command: str | None
) -> str:
    """The page for the three results of a run.

    notes: sentences about the inputs; those that start "warning:" stand out.
    command: the command line that made the run, if there was one.
    """
    design = vector_set.design
    usage = dict(vector_set.usage)
    merge_usage(usage, ber.usage)
    versions = {"bdvp": VERSION, "Python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "numba", "cocotb", "cocotbext-axi")}
    warnings = [note.removeprefix(_WARNING).strip() for note in notes if note.startswith(_WARNING)]
    templates = Environment(
        loader=PackageLoader("bdvp.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return templates.get_template("report.html").render(
        design=design,
        design_text=design_text(design),
        vector_set=vector_set,
        regression=regression,
        result_word=result_word,
        ber=ber,
        warnings=[*warnings, *regression.warnings],
        notes=[*(note for note in notes if not note.startswith(_WARNING)), *ber.notes()],
        rival_gap=_rival_gap(ber),
        command=command,
        snr_definition=SNR_DEFINITION,
        ber_plot=_embedded(draw(ber.chart())),
        constellation_plot=_embedded(_constellation_figure(vector_set)),
        signals=[
            (name, signal_format(design, name), usage[name], meaning)
            for name, meaning in _MEANINGS.items()
            if name in usage
        ],
        exact_signals=[(name, form) for name, form in design.formats.items() if name not in _MEANINGS],
        versions=versions | {regression.simulator: simulator_version(regression.simulator)},
    )


def _rival_gap(ber: BerResult) -> Estimate | None:
    """How much more SNR the linear precoder needs than the bit-true one, if both reached the target."""
    rival, ours = ber.curves.get("linear-rzf"), judged_curve(ber.curves, ber.target)
    return rival.loss_against(ours, ber.target) if rival and ours else None


def _embedded(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(png(figure)).decode()


def _constellation_figure(vector_set: VectorSet) -> Figure:
    """User 0's ADC words times their gains, from the random part of the vector set."""
    design, formats = vector_set.design, vector_set.design.formats
    count = min(_CONSTELLATION_VECTORS, vector_set.manifest["cases"]["random"]["vectors"])
    gains = vector_set.rx_coefficients(list(islice(vector_set.words("channel"), count))).real_gain(formats)
    words = unpack(vector_set.layouts["adc_0"], list(islice(vector_set.words("adc_0"), count)))
    samples = (words * formats.adc.lsb * gains[:, :1]).reshape(-1, 2)

    dot_size = 1.5 if len(samples) > _FEW_SAMPLES else 5
    figure = Figure(figsize=(8.4, 4.3), layout="constrained")
    before, after = figure.subplots(1, 2, subplot_kw={"aspect": "equal", "xlabel": "I / tau", "ylabel": "Q / tau"})
    for axes, points, title in ((before, samples, "before the modulo"), (after, fold(samples), "after the modulo")):
        axes.plot(*points.T, ".", markersize=dot_size, alpha=0.35, color=BLUE, markeredgewidth=0)
        axes.set_title(title, fontsize=10)
        axes.locator_params(nbins=5)
    reach = max(1.0, float(np.ceil(2 * np.quantile(np.abs(samples), 0.995)) / 2))
    before.set(xlim=(-reach, reach), ylim=(-reach, reach))
    before.plot([-0.5, 0.5, 0.5, -0.5, -0.5], [-0.5, -0.5, 0.5, 0.5, -0.5], color=RED, linewidth=1)
    after.set(xlim=(-0.5, 0.5), ylim=(-0.5, 0.5))
    for threshold in np.arange(1, design.side) / design.side - 0.5:
        after.axhline(threshold, color="grey", linewidth=0.5)
        after.axvline(threshold, color="grey", linewidth=0.5)
    return figure
