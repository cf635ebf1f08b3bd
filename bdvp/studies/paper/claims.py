"""Each claim of the paper beside what was measured. The verdicts are computed."""

from typing import NamedTuple

import numpy as np

from bdvp.studies.ber.curve import Curve
from bdvp.studies.paper.measurements import BER_SIZES, COUNTS, Measurements, size_name

# The BER range of the slope fit, and how far a fitted slope may lie from a claimed diversity order.
SLOPE_RANGE = (1e-5, 2e-3)
SLOPE_TOLERANCE = 0.2


class Claim(NamedTuple):
    """What the paper claims, what was measured, and "holds", "does not hold" or "not measured"."""

    claim: str
    measured: str
    verdict: str


def diversity(curve: Curve) -> float | None:
    """The decades of BER that `curve` falls in 10 dB, by a weighted fit. None if under two points are fit for it."""
    used = curve.resolved & (curve.rate >= SLOPE_RANGE[0]) & (curve.rate <= SLOPE_RANGE[1])
    if used.sum() < 2:
        return None
    weights = curve.rate[used] / curve.ci95[used]
    return float(-np.polyfit(curve.snr_db[used] / 10, np.log10(curve.rate[used]), 1, w=weights)[0])


def claims(data: Measurements) -> list[Claim]:
    """Every claim, judged on `data`."""
    found = [_gain(data, size, "zf-tx", 10) for size in BER_SIZES]
    found += [_gain(data, size, "zf-rx", 9) for size in BER_SIZES if "zf-rx" in data.ber[size]]
    for size in ((2, 2), (3, 2)):
        found += _diversity_claims(data, size)
    return found + _rate_claims(data)


def _verdict(holds: object) -> str:
    return "not measured" if holds is None else "holds" if holds else "does not hold"


def _gain(data: Measurements, size: tuple[int, int], baseline: str, claimed_db: int) -> Claim:
    curves = data.ber[size]
    gain, deeper = (curves[baseline].loss_against(curves["vp"], ber) for ber in (1e-2, 1e-3))
    gain_text, deeper_text = ("not reached" if each is None else f"{each.text(2)} dB" for each in (gain, deeper))
    return Claim(
        f"{claimed_db} dB gain over {baseline} at BER 1e-2, {size_name(size)}",
        f"{gain_text} (at 1e-3: {deeper_text})",
        _verdict(gain and gain.db + gain.ci95_db >= claimed_db),
    )


def _diversity_claims(data: Measurements, size: tuple[int, int]) -> list[Claim]:
    vp, ml, zf = (diversity(data.ber[size][scheme]) for scheme in ("vp", "ml-rx", "zf-rx"))
    vp_text, ml_text, zf_text = ("not fitted" if slope is None else f"{slope:.2f}" for slope in (vp, ml, zf))
    name, (streams, _) = size_name(size), size
    is_steeper = None if vp is None or zf is None else vp > zf * (1 + SLOPE_TOLERANCE)

    def close(to: float | None) -> bool | None:
        return None if vp is None or to is None else abs(vp / to - 1) <= SLOPE_TOLERANCE

    return [
        Claim(f"full diversity, {name}: order {streams}", f"slope {vp_text}", _verdict(close(streams))),
        Claim(f"the diversity of ml-rx, {name}", f"slope {vp_text} against {ml_text}", _verdict(close(ml))),
        Claim(f"more diversity than zf-rx, {name}", f"slope {vp_text} against {zf_text}", _verdict(is_steeper)),
    ]


def _rate_claims(data: Measurements) -> list[Claim]:
    rates, sweep = data.rates[2, 2].rates, data.rates[2, 2].snr_db
    points = [sweep.index(snr) for snr in (10, 20, 30)]

    def gap(curve: str, label: str) -> Claim:
        below = (rates["bd-wf"] - rates[curve])[points]
        measured = f"{', '.join(f'{value:.2f}' for value in below)} bit/s/Hz below at 10, 20, 30 dB"
        return Claim(f"{label} approaches water-filling, {{2,2}}", measured, _verdict(below[-1] < 0.1))

    lead = (rates["vp-found"] - rates["ci"])[points]
    per_user = [r.rates["vp"][r.snr_db.index(20)] / r.link.users for r in (data.rates[2, n] for n in COUNTS)]
    return [
        gap("vp", "the idealised rate (eq. 24)"),
        gap("vp-found", "the rate of real perturbations (eq. 18)"),
        Claim(
            "a higher rate than channel inversion, {2,2}",
            f"eq. 18 leads by {', '.join(f'{value:.2f}' for value in lead)} bit/s/Hz at 10, 20, 30 dB",
            _verdict((lead > 0).all()),
        ),
        Claim(
            "the rate grows linearly with the users",
            f"{min(per_user):.1f} to {max(per_user):.1f} bit/s/Hz per user, for 1 to {COUNTS[-1]} users at 20 dB",
            _verdict(max(per_user) < 1.1 * min(per_user)),
        ),
    ]
