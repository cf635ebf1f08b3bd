"""Line and toggle coverage of each RTL file under Verilator, and functional coverage of the same runs.

A point is a line, or one direction of one bit of a signal. It is covered if any instance in any of the
designs reached it.
"""

import re
import shutil
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import bdvp
from bdvp import ChannelModel, Design, WordLengths
from bdvp.fixedpoint.blocks import sender_of, tops_of
from bdvp.hdl import rtl_files
from bdvp.model.arrays import complex_normal
from signoff import BUILD, DESIGN, HARD_CORE

BAR = 0.95
_PLAIN_CORE = Design(survivors=1, sets=29, preparation="core").with_lengths(metric_bits=4)
DESIGNS = {
    "default": DESIGN,
    # Short words reach the saturations that the defaults are sized never to reach.
    "short": Design(
        users=1,
        streams=3,
        qam=256,
        survivors=3,
        sets=5,
        word_lengths=WordLengths(
            distance_bits=5, metric_bits=4, metric_int_bits=0, u_int_bits=2, x_bits=12, x_int_bits=2
        ),
    ),
    # The widest coefficients use all of their bus.
    "folded": Design(tx=5, survivors=2, sets=4, fold=4).with_lengths(metric_bits=4, mu_bits=12, precoder_bits=24),
    "core": HARD_CORE,
    # The schedule of bdvp_prepare has branches for a lattice of one stream, and for one of more than two.
    "core-single": replace(_PLAIN_CORE, users=3, streams=1).with_lengths(row_bits=14),
    "core-joint": replace(_PLAIN_CORE, scope="joint").with_lengths(sweeps=2),
}
_WRAPPED = ("default", "core")
_CHANNELS = 400
_COUNTER_TOPS = "|".join(str(32 * counter + bit) for counter in range(5) for bit in range(12, 32))
_ON_THE_BUS = "coefficients|registers|tx|rx|cfg_stage|turns|kbest|kbest_level"
# Module, signal and reason of each waived toggle.
WAIVERS = (
    ("square", r"squares\b", "a constant table"),
    ("square", r"square\[9\]", "a square rounds up to 1 only if the metric has fewer bits than the distance"),
    ("llr", r"magnitude\[7\]", "the sign of a magnitude"),
    ("coefficients", r"sets\[[5-7]\]", "the memory of 5 sets is rounded up to 8"),
    (_ON_THE_BUS, r"(cfg|late|tile|kbest|precoder)_index\[([7-9]|1[01])\]", "zero above the last coefficient"),
    ("kbest|kbest_level", r"(cfg|late|tile)_data\[(1[2-9]|2\d)\]", "no coefficient of the search has over 12 bits"),
    ("tx", r"kbest_data\[(1[2-9]|2\d)\]", "the same"),
    ("turns", r"places\b", "a constant table"),
    ("prepare_load", r"(appended|unused_fraction)\[(\d|1[0-3])\]", "zeros that are appended to a word"),
    (r"\w+_axi", r"s_axil_rdata\[(1[2-9]|[23]\d)\]", "only a count of 4,096 and up would set them all"),
    ("llr", r"passed\[([2-9]|1\d)\]|(twice_depth|excess)\[0\]", "j is at most 3, and the half step is always 1"),
    ("registers", rf"counts\[({_COUNTER_TOPS})\]", "counts of 4,096 and up need longer runs"),
    (r"registers|tx|rx|\w+_axi", r"s_axil_([br]resp\[0\]|a[rw]addr\[[01]\])", "only OKAY and SLVERR; only whole words"),
)
EVENTS = (
    *("tie_at_cut", "tie_at_end", "u_saturated", "metric_saturated", "x_saturated", "adc_saturated", "llr_saturated"),
    *("input_idle", "input_stalled", "output_stalled", "set_switched", "written_while_flowing", "reset_in_flight"),
)

Point = tuple[str, str, int, str]


def main() -> int:
    points: Counter[Point] = Counter()
    events = Counter(dict.fromkeys(EVENTS, 0))
    for name, design in DESIGNS.items():
        folder = BUILD / f"coverage-{name}"
        shutil.rmtree(folder, ignore_errors=True)
        is_core = design.preparation == "core"
        recipe: dict[str, Any] = (
            {"realizations": _CHANNELS, "vectors": 8, "channels": flagged_channels(design)} if is_core else {}
        )
        written = bdvp.write_vectors(design, folder / "vectors", **recipe)
        tops = [sender_of(design)] if is_core else list(tops_of(design).values())
        benches = [top.name for top in tops] + [top.wrapper for top in tops if name in _WRAPPED]
        result = bdvp.regress(written, folder, simulator="verilator", benches=benches, coverage=True)
        if not result.passed:
            print(f"the {name} design failed its regression: see {folder}")
            return 1
        # The model counted these; the RTL has just matched it on every vector. A station plays only some.
        events.update({} if is_core else written.manifest["events"])
        for bench in result.benches:
            events.update(bench.coverage)
        for path in folder.glob("*.coverage"):
            points.update(read_points(path))
    code_passed = report_code(points)
    print("\n".join(f"{name:28}{count:>8,}" for name, count in events.items()))
    return 0 if code_passed and all(events.values()) else 1


def flagged_channels(design: Design) -> ChannelModel:
    """Channels of which many are clipped, weak or singular, so that each flag passes through every slot of a ring."""
    rng = np.random.default_rng(0)
    strengths = rng.choice([2.0**-12, 2.0**-7, 1 / 8, 1, 3], (_CHANNELS, 1, 1), p=[0.15, 0.1, 0.1, 0.4, 0.25])
    return ChannelModel(measured=strengths * complex_normal(rng, _CHANNELS, design.rx, design.antennas))


def read_points(path: Path) -> Counter[Point]:
    points: Counter[Point] = Counter()
    for keys, count in re.findall(r"^C '(.*)' (\d+)$", path.read_text(), re.MULTILINE):
        fields = dict(item.split("\x02") for item in keys.split("\x01")[1:])
        kind = "toggle" if "toggle" in fields["page"] else "line"
        # Copies of a signal in a generate loop are one signal, as instances are.
        points[Path(fields["f"]).name, kind, int(fields["l"]), re.sub(r"g_\w+(\[\d+\])?\.", "", fields["o"])] += int(
            count
        )
    return points


def is_waived(point: Point, source: str) -> bool:
    file, kind, line, signal = point
    if kind == "toggle":
        return any(re.fullmatch(rf"bdvp_({module})\.v", file) and re.match(name, signal) for module, name, _ in WAIVERS)
    # Functions of integers, and the one that fills a table, run at elaboration, before anything counts.
    above = "\n".join(source.splitlines()[:line])
    return bool(re.search(r"function automatic (integer|\[63:0\] knot)", above.rpartition("endfunction")[2]))


def report_code(points: Counter[Point]) -> bool:
    passed = True
    missed = []
    print(f"{'file':24}{'line':>8}{'toggle':>8}   before waivers")
    for path in rtl_files():
        own = sorted(point for point in points if point[0] == path.name)
        counted = [point for point in own if not is_waived(point, path.read_text())]
        groups = [[p for p in chosen if p[1] == kind] for chosen in (counted, own) for kind in ("line", "toggle")]
        # A file of instances and assignments alone has no line to count.
        shares = [sum(points[p] > 0 for p in group) / len(group) if group else None for group in groups]
        passed &= shares[1] is not None and all(share is None or share >= BAR for share in shares[:2])
        print(f"{path.name:24}" + "".join(f"{'-' if share is None else f'{share:.1%}':>8}" for share in shares))
        missed += [
            f"{file}:{line} {kind} {name}\n" for file, kind, line, name in counted if not points[file, kind, line, name]
        ]
    (BUILD / "uncovered.txt").write_text("".join(missed))
    print(f"what is not covered is listed in {BUILD / 'uncovered.txt'}\n")
    return passed


if __name__ == "__main__":
    sys.exit(main())
