"""Each claim of the paper beside what was measured. The verdicts are computed."""

from typing import NamedTuple

import numpy as np

from bdvp.studies.ber.curve import Curve
from bdvp.studies.paper.measurements import BER_SIZES, COUNTS, Measurements

# The BER range of the slope fit, and how far a fitted slope may lie from a claimed diversity order.
SLOPE_RANGE = (1e-5, 2e-3)
SLOPE_TOLERANCE = 0.2


class Claim(NamedTuple):
    claim: str
    measured: str
    verdict: str


def diversity(curve: Curve) -> float | None:
    """Decades of BER per 10 dB, by least squares weighted with each point's interval."""
    used = curve.resolved & (curve.ber >= SLOPE_RANGE[0]) & (curve.ber <= SLOPE_RANGE[1])
    if used.sum() < 2:
        return None
    weights = curve.ber[used] / curve.ci95[used]
    return float(-np.polyfit(curve.snr_db[used] / 10, np.log10(curve.ber[used]), 1, w=weights)[0])


def claims(data: Measurements) -> list[Claim]:
    found = [_gain(data, size, "zf-tx", 10) for size in BER_SIZES]
    found += [_gain(data, size, "zf-rx", 9) for size in BER_SIZES if "zf-rx" in data.ber[size]]
    for size in ((2, 2), (3, 2)):
        found += _diversity_claims(data, size)
    return found + _rate_claims(data)


def _name(size: tuple[int, int]) -> str:
    return f"{{{size[0]},{size[1]}}}"


def _verdict(holds: object) -> str:
    return "not measured" if holds is None else "holds" if holds else "does not hold"


def _gain(data: Measurements, size: tuple[int, int], baseline: str, claimed_db: int) -> Claim:
    curves = data.ber[size]
    gain, deeper = (curves[baseline].loss_against(curves["vp"], ber) for ber in (1e-2, 1e-3))
    shown = ["not reached" if g is None else f"{g.text(2)} dB" for g in (gain, deeper)]
    return Claim(
        f"{claimed_db} dB gain over {baseline} at BER 1e-2, {_name(size)}",
        f"{shown[0]} (at 1e-3: {shown[1]})",
        _verdict(gain and gain.db + gain.ci95_db >= claimed_db),
    )


def _diversity_claims(data: Measurements, size: tuple[int, int]) -> list[Claim]:
    slopes = [diversity(data.ber[size][scheme]) for scheme in ("vp", "ml-rx", "zf-rx")]
    vp, ml, zf = slopes
    shown = ["not fitted" if slope is None else f"{slope:.2f}" for slope in slopes]

    def close(to: float | None) -> bool | None:
        return None if vp is None or to is None else abs(vp / to - 1) <= SLOPE_TOLERANCE

    return [
        Claim(f"full diversity, {_name(size)}: order {size[0]}", f"slope {shown[0]}", _verdict(close(size[0]))),
        Claim(
            f"the diversity of ml-rx, {_name(size)}",
            f"slope {shown[0]} against {shown[1]}",
            _verdict(close(ml)),
        ),
        Claim(
            f"more diversity than zf-rx, {_name(size)}",
            f"slope {shown[0]} against {shown[2]}",
            _verdict(None if vp is None or zf is None else vp > zf * (1 + SLOPE_TOLERANCE)),
        ),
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
