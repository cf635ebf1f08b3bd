"""Results as a person reads them."""

from collections.abc import Sequence

from bdvp.ber.result import BerResult
from bdvp.cocotb_tests.results import Regression
from bdvp.fixedpoint.usage import describe_saturations
from bdvp.hdl.synthesis import Synthesis
from bdvp.rate import RateResult
from bdvp.sweep import SNR_DEFINITION


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def regression_lines(regression: Regression) -> list[str]:
    rows = [["bench", "result", "beats", "mismatches", "latency", "seconds"]]
    details = []
    for bench in regression.benches:
        figures = (bench.beats, bench.mismatches, bench.figures.get("latency", ""), round(bench.seconds))
        rows.append([bench.name, "pass" if bench.passed else "FAIL", *map(str, figures)])
        if not bench.passed:
            found = [*bench.failures(), *bench.messages[1:4], f"replay with waves: {bench.replay}"]
            details += ["", f"{bench.name} failed", *(f"  {line}" for line in found)]
    verdict = "PASS" if regression.passed else "FAIL"
    summary = (
        f"{verdict}: {regression.vectors:,} vectors, {regression.mismatches:,} mismatches on {regression.simulator}"
    )
    return [*table(rows), *details, "", summary]


def ber_lines(result: BerResult) -> list[str]:
    experiment, curves = result.experiment, result.curves
    columns = [
        [
            f"{ber:.2e} +-{ci95 / ber:.0%}" if is_resolved else f"({ber:.0e})"
            for ber, ci95, is_resolved in zip(c.ber, c.ci95, c.resolved, strict=True)
        ]
        for c in curves.values()
    ]
    counts = [f"{int(max(counts)):,}" for counts in zip(*(c.realizations for c in curves.values()), strict=True)]
    rows = [
        ["SNR dB", *curves, "channels"],
        *zip((f"{snr:g}" for snr in experiment.snr_db), *columns, counts, strict=True),
    ]
    lines = [
        f"{experiment.design.describe()}; {experiment.channels.describe()}",
        f"{SNR_DEFINITION}.",
        *table(rows),
    ]
    if not all(curve.resolved.all() for curve in curves.values()):
        lines.append("(in brackets: too few bad channels were seen; lower --target-ber or raise --realizations)")
    lines.append(f"stopped at: {result.stop}")
    for name, curve in curves.items():
        if snr := curve.snr_at(result.target_ber):
            lines.append(f"{name} reaches BER {result.target_ber:g} at {snr.db:.2f} +- {snr.ci95_db:.2f} dB")
    lines += result.notes()
    if result.usage:
        lines.append(f"saturations: {describe_saturations(result.usage)}")
    return lines + [result.describe_loss()] * ("fixed" in curves and "vp" in curves)


def rate_lines(result: RateResult) -> list[str]:
    rows = [["SNR dB", *result.rates]]
    rows += [
        [f"{snr:g}", *(f"{rate[point]:.2f}" for rate in result.rates.values())]
        for point, snr in enumerate(result.snr_db)
    ]
    widest = max(interval.max() for interval in result.ci95.values())
    return [
        f"Sum rates in bit/s/Hz over {result.realizations:,} realizations, within +-{widest:.2f}. {SNR_DEFINITION}.",
        *table(rows),
        "vp is the idealised rate of eq. 24; vp-found is eq. 18 for the perturbations that the search finds.",
    ]


def synthesis_lines(result: Synthesis) -> list[str]:
    blocks = ", ".join(f"{name} {luts:,}" for name, luts in result.luts_by_block.items())
    lines = [
        f"bdvp_{result.top} on xc7 ({result.yosys}): {result.luts:,} LUTs, {result.ffs:,} flip-flops, "
        f"{result.dsps} DSPs, {result.brams} BRAM18s, {result.latches} latches",
        f"LUTs by block: {blocks}",
        f"latency {result.latency} clocks, {result.bits_per_clock} bits per clock",
    ]
    if result.fmax_mhz is not None:
        lines.append(f"routed on ECP5-85k: {result.fmax_mhz} MHz, {result.gbit_per_s} Gb/s")
        lines.append(f"critical path: {result.critical_path}")
    return lines + ([f"clock: {result.note}"] if result.note else [])
