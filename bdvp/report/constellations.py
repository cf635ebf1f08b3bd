"""What user 0 hears in a vector set, step by step up to its slicer."""

from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdvp.fixedpoint.blocks import BLOCKS
from bdvp.fixedpoint.client_chain import client_words
from bdvp.fixedpoint.client_formats import CORRECTED, ClientBeats
from bdvp.model.arrays import Floats
from bdvp.model.frame import Kind
from bdvp.model.qam import fold
from bdvp.studies.charts import BLUE, GREEN, ORANGE, PINK, RED
from bdvp.vectors import VectorSet
from bdvp.vectors.hexfile import unpack
from bdvp.vectors.stored import Stored

_MOST_VECTORS = 5120
_FEW_SAMPLES = 2000
_ANTENNA_COLOURS = BLUE, ORANGE, GREEN, PINK


def constellation_figure(vector_set: VectorSet) -> Figure:
    """The samples before and after the modulo. With packets, those before the client's correction come first."""
    design = vector_set.design
    figure = Figure(figsize=(11, 4.2) if design.packets else (8.4, 4.3), layout="constrained")
    labels = {"aspect": "equal", "xlabel": "I / tau", "ylabel": "Q / tau"}
    *first, before, after = figure.subplots(1, 3 if design.packets else 2, subplot_kw=labels)
    if design.packets:
        heard, samples = first_packet(vector_set)
        _scatter(first[0], heard, "FFT outputs, before the correction")
        first[0].set(xlabel="I", ylabel="Q")
        handles, names = first[0].get_legend_handles_labels()
        figure.legend(handles, names, loc="outside lower center", ncols=len(names), markerscale=3, frameon=False)
    else:
        samples = _scaled_words(vector_set)
    _scatter(before, samples, "after the correction, before the modulo" if design.packets else "before the modulo")
    before.plot([-0.5, 0.5, 0.5, -0.5, -0.5], [-0.5, -0.5, 0.5, 0.5, -0.5], color=RED, linewidth=1)
    _scatter(after, fold(samples), "after the modulo")
    after.set(xlim=(-0.5, 0.5), ylim=(-0.5, 0.5))
    for threshold in np.arange(1, design.side) / design.side - 0.5:
        after.axhline(threshold, color="grey", linewidth=0.5)
        after.axvline(threshold, color="grey", linewidth=0.5)
    return figure


def first_packet(vector_set: VectorSet) -> tuple[Floats, Floats]:
    """Its data as user 0's client takes them in, and as it corrects them: each `(beats, streams, 2)`."""
    design, stored, client = vector_set.design, Stored(vector_set), BLOCKS["client"]
    lines = np.arange(min(_MOST_VECTORS, vector_set.manifest["cases"]["random"]["vectors"]))
    last = stored.lasts(client, client.path, lines)
    lines = lines[: last.argmax() + 1] if last.any() else lines
    beats = ClientBeats(**stored.signals(client, client.path.input, lines), last=last[lines].astype(np.int64))
    is_data = beats.kind == Kind.DATA
    corrected = client_words(beats, design).tracked.corrected
    return design.formats.adc.real(beats.adc[is_data]), CORRECTED.real(corrected[is_data])


def _scaled_words(vector_set: VectorSet) -> Floats:
    """User 0's ADC words times their gains, from the random part of the vector set: `(samples, 1, 2)`."""
    formats, count = vector_set.design.formats, min(_MOST_VECTORS, vector_set.manifest["cases"]["random"]["vectors"])
    gains = vector_set.rx_coefficients(list(islice(vector_set.words("channel"), count))).real_gain(formats)
    words = unpack(vector_set.layouts["adc_0"], list(islice(vector_set.words("adc_0"), count)))
    return np.asarray(words * formats.adc.lsb * gains[:, :1]).reshape(-1, 1, 2)


def _scatter(axes: Axes, samples: Floats, title: str) -> None:
    size, alpha = (1.5, 0.35) if samples[..., 0].size > _FEW_SAMPLES else (5, 0.5)
    for antenna, (points, colour) in enumerate(zip(samples.swapaxes(0, 1), _ANTENNA_COLOURS, strict=False)):
        axes.plot(*points.T, ".", markersize=size, alpha=alpha, color=colour, mew=0, label=f"antenna {antenna}")
    reach = max(1.0, float(np.ceil(2 * np.quantile(np.abs(samples), 0.995)) / 2))
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes.set_title(title, fontsize=10)
    axes.locator_params(nbins=5)
