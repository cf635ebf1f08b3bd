"""SNR sweeps, and the sentence that defines the SNR on every result."""

from collections.abc import Iterable

from bdvp.model.channels import noise_deviation
from bdvp.support.errors import BdvpError

SNR_DEFINITION = "SNR is power per user over complex noise variance per receive antenna"
MAX_POINTS = 400


def checked_sweep(snr_db: Iterable[float]) -> tuple[float, ...]:
    """The points `snr_db`, in dB, in rising order and each once."""
    points = list(snr_db)
    if not 1 <= len(points) <= MAX_POINTS:
        raise BdvpError(f"a sweep takes 1 to {MAX_POINTS} SNR points, not {len(points)}")
    for point in points:
        noise_deviation(point)
    return tuple(sorted({float(point) for point in points}))


def parse_sweep(text: str) -> tuple[float, ...]:
    """The SNR points in `text`: `start:step:stop` with both ends included, or values separated by commas."""
    try:
        values = [float(part) for part in text.split(":" if ":" in text else ",")]
    except ValueError:
        values = []
    if not values or (":" in text and len(values) != 3):
        raise BdvpError(f"--snr takes start:step:stop or a comma-separated list in dB, not {text!r}")
    if ":" not in text:
        return checked_sweep(values)
    start, step, stop = values
    if not (step > 0 and start <= stop):
        raise BdvpError(f"--snr {text} is empty: it is start:step:stop, with a positive step")
    steps = (stop - start) / step + 1e-9
    if not steps < MAX_POINTS:
        raise BdvpError(f"--snr {text} has more than {MAX_POINTS} points")
    return checked_sweep(round(start + index * step, 9) for index in range(int(steps) + 1))
