"""The format of each signal that fixedpoint/blocks.py names."""

from bdvp.fixedpoint.client_formats import ANGLE, LEARNT_GAIN, PILOT, PRECISION, TIMING, TONE
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import Format
from bdvp.fixedpoint.packet_formats import KIND, MODULATION, precoder_formats
from bdvp.fixedpoint.prepare_formats import REGULARISATION, SNR, PrepareFormats, Status

_FIXED = {
    None: Format(1, 0, False),
    "status": Format(len(Status), 0, False),
    "regularisation": REGULARISATION,
    "snr": SNR,
    "modulation": MODULATION,
    "kind": KIND,
    "pilot": PILOT,
    "tone": TONE,
    "learnt_gain": LEARNT_GAIN,
    "angle": ANGLE,
    "precision": PRECISION,
    "timing": TIMING,
}


def signal_format(design: Design, name: str | None) -> Format:
    """The format called `name` in `design`; None is a flag."""
    if name is None or name in _FIXED:
        return _FIXED[name]
    formats = precoder_formats(design) if design.packets and name in ("t", "u") else design.formats
    form: Format = getattr(PrepareFormats.of(design.lengths) if name in PrepareFormats._fields else formats, name)
    return form
