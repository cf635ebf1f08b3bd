"""report.html: one offline page with the verdict first."""

import base64
import platform
from collections.abc import Sequence
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from bdvp._version import VERSION
from bdvp.cocotb_tests.runner.results import Regression, result_word
from bdvp.cocotb_tests.runner.simulators import simulator_version
from bdvp.files.design_file import design_text
from bdvp.fixedpoint.signal_formats import signal_format
from bdvp.fixedpoint.usage import merge_usage
from bdvp.model.impairments import Impairments
from bdvp.report.constellations import constellation_figure
from bdvp.report.plots import draw, png
from bdvp.studies.ber.curve import Estimate, judged_curve
from bdvp.studies.ber.result import BerResult
from bdvp.studies.sweep import SNR_DEFINITION
from bdvp.vectors import VectorSet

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
    formats = {name: signal_format(design, name) for name, _ in design.formats.items()}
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
        stored_front_ends=Impairments().describe(),
        command=command,
        snr_definition=SNR_DEFINITION,
        ber_plot=_embedded(draw(ber.chart())),
        constellation_plot=_embedded(constellation_figure(vector_set)),
        signals=[
            (name, signal_format(design, name), usage[name], meaning)
            for name, meaning in _MEANINGS.items()
            if name in usage
        ],
        exact_signals=[(name, form) for name, form in formats.items() if name not in _MEANINGS],
        versions=versions | {regression.simulator: simulator_version(regression.simulator)},
    )


def _rival_gap(ber: BerResult) -> Estimate | None:
    """How much more SNR the linear precoder needs than the bit-true one, if both reached the target."""
    rival, ours = ber.curves.get("linear-rzf"), judged_curve(ber.curves, ber.target)
    return rival.loss_against(ours, ber.target) if rival and ours else None


def _embedded(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(png(figure)).decode()
