"""Line and toggle coverage of each RTL file under Verilator, and functional coverage of the same runs.

A point is a line, or one direction of one bit of a signal. It is covered if any instance in any of the
designs reached it.
"""

import re
from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np

import bdvp
from bdvp import ChannelModel, Design
from bdvp.hdl import rtl_files
from bdvp.model.arrays import complex_normal
from signoff import DESIGN, HARD_CORE, SMALL_PACKETS
from signoff.records import Figures, Part, remembered
from signoff.sources import tokens

BAR = 0.95
_PLAIN_CORE = Design(survivors=1, sets=29, preparation="core").with_lengths(metric_bits=4)
# Short words reach the saturations that the defaults are sized never to reach.
_SHORT = Design(users=1, streams=3, qam=256, survivors=3, sets=5).with_lengths(
    distance_bits=5, metric_bits=4, metric_int_bits=0, u_int_bits=2, x_bits=12, x_int_bits=2
)
# Each design, with its benches.
RUNS = (
    (DESIGN, ["tx", "rx", "tx_axi", "rx_axi"]),
    (_SHORT, ["tx", "rx"]),
    # The widest coefficients use all of their bus.
    (Design(tx=5, survivors=2, sets=4, fold=4).with_lengths(metric_bits=4, mu_bits=12, precoder_bits=24), ["tx", "rx"]),
    (HARD_CORE, ["station", "station_axi"]),
    # The schedule of bdvp_prepare has branches for a lattice of one stream, and for one of more than two.
    (replace(_PLAIN_CORE, users=3, streams=1).with_lengths(row_bits=14), ["station"]),
    (replace(_PLAIN_CORE, scope="joint").with_lengths(sweeps=2), ["station"]),
    (replace(SMALL_PACKETS, criterion="mmse"), ["station", "client", "client_axi"]),
    # Only below 256-QAM can a beat ask for a modulation that is not built.
    (replace(SMALL_PACKETS, users=1, qam=16), ["station", "client"]),
    # The widest band has every bit of a subcarrier's index.
    (Design(users=1, qam=256, packets="80mhz"), ["client"]),
)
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
    ("turns|tracker", r"(places|step_weights|timing_weights)\b", "a constant table"),
    ("quotient", r"above\[2\d\]", "zeros that bring the dividend to the divisor's width"),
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

# File, kind, place and name. The place counts tokens, not lines, so that a comment does not move it.
Point = tuple[str, str, int, str]


def played(design: Design, benches: list[str]) -> Figures:
    """Every point of these `benches` with whether it was reached, and the count of each event."""
    is_host = design.preparation == "host"
    recipe: dict[str, Any] = {}
    if not is_host and not design.packets:
        recipe = {"realizations": _CHANNELS, "vectors": 8, "channels": flagged_channels(design)}
    folder = Path(mkdtemp(dir="."))
    written = bdvp.write_vectors(design, folder / "set", **recipe)
    result = bdvp.regress(written, folder, simulator="verilator", benches=benches, coverage=True)
    if not result.passed:
        raise RuntimeError(f"{design.describe()}: {result.verdict()}; see {folder.absolute()}")
    # The model counted these; the RTL has just matched it on every vector. A station plays only some.
    events = Counter(written.manifest["events"] if is_host else {})
    for bench in result.benches:
        events.update({name: count for name, count in bench.coverage.items() if name in EVENTS})
    points: Counter[Point] = Counter()
    for path in folder.glob("*.coverage"):
        points.update(read_points(path))
    return {"events": events, "points": [(*point, count > 0) for point, count in points.items()]}


def flagged_channels(design: Design) -> ChannelModel:
    """Channels of which many are clipped, weak or singular, so that each flag passes through every slot of a ring."""
    rng = np.random.default_rng(0)
    strengths = rng.choice([2.0**-12, 2.0**-7, 1 / 8, 1, 3], (_CHANNELS, 1, 1), p=[0.15, 0.1, 0.1, 0.4, 0.25])
    return ChannelModel(measured=strengths * complex_normal(rng, _CHANNELS, design.rx, design.antennas))


def read_points(path: Path) -> Counter[Point]:
    points: Counter[Point] = Counter()
    code = {source.name: tokens(source.read_text()) for source in rtl_files()}
    for keys, count in re.findall(r"^C '(.*)' (\d+)$", path.read_text(), re.MULTILINE):
        fields = dict(item.split("\x02") for item in keys.split("\x01")[1:])
        file, kind = Path(fields["f"]).name, "toggle" if "toggle" in fields["page"] else "line"
        # Copies of a signal in a generate loop are one signal, as instances are.
        name = re.sub(r"g_\w+(\[\d+\])?\.", "", fields["o"])
        points[file, kind, bisect_left(code[file], (int(fields["l"]), "")), name] += int(count)
    return points


def is_waived(point: Point, code: list[tuple[int, str]]) -> bool:
    file, kind, place, signal = point
    if kind == "toggle":
        return any(re.fullmatch(rf"bdvp_({module})\.v", file) and re.match(name, signal) for module, name, _ in WAIVERS)
    # Functions of integers, and those that fill a table, run at elaboration, before anything counts.
    above = "".join(token for line, token in code if line <= code[place][0])
    return bool(
        re.search(r"functionautomatic(integer|\[[^]]+\](knot|level_starts))", above.rpartition("endfunction")[2])
    )


def coverage() -> Figures:
    """For each file, the shares of its lines and toggles that were reached, and then the same with no waiver."""
    points: Counter[Point] = Counter()
    events: Counter[str] = Counter()
    for design, benches in RUNS:
        found = remembered(Part(partial(played, design, benches), rtl=benches))
        print(f"{design.describe()}: {', '.join(benches)} passed", flush=True)
        events.update(found["events"])
        points.update({(file, kind, place, name): hit for file, kind, place, name, hit in found["points"]})
    shares, missed = {}, []
    for path in rtl_files():
        code, own = tokens(path.read_text()), sorted(point for point in points if point[0] == path.name)
        counted = [point for point in own if not is_waived(point, code)]
        groups = [[p for p in chosen if p[1] == kind] for chosen in (counted, own) for kind in ("line", "toggle")]
        # A file of instances and assignments alone has no line to count.
        shares[path.stem] = [sum(points[p] > 0 for p in group) / len(group) if group else None for group in groups]
        missed += [f"{path.name}:{code[p[2]][0]} {p[1]} {p[3]}\n" for p in counted if not points[p]]
    Path("uncovered.txt").write_text("".join(missed))
    print(f"what is not covered is listed in {Path('uncovered.txt').absolute()}")
    below = [
        name for name, (line, toggle, *_) in shares.items() if (toggle or 0) < BAR or (line is not None and line < BAR)
    ]
    unseen = [name for name in EVENTS if not events[name]]
    return {
        "passed": not below and not unseen,
        "files": len(shares),
        "met": len(shares) - len(below),
        "waived": sum(
            name not in below and min(s for s in own[2:] if s is not None) < BAR for name, own in shares.items()
        ),
        "below": below,
        "events_unseen": unseen,
        "shares": {name: " ".join("-" if s is None else f"{s:.1%}" for s in own) for name, own in shares.items()},
    }


PARTS = {"all": Part(coverage)}
