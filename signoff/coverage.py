"""Line and toggle coverage of each RTL file under Verilator, and functional coverage of the same runs.

A point is a line, or one direction of one bit of a signal. It is covered if any instance in any of the
designs reached it.
"""

import re
import shutil
import sys
from collections import Counter
from pathlib import Path

import bdvp
from bdvp import Design, WordLengths
from bdvp.hdl import rtl_files
from signoff import BUILD, DESIGN

BAR = 0.95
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
}
# File, signal pattern, reason.
WAIVERS: tuple[tuple[str, str, str], ...] = ()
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
        written = bdvp.write_vectors(design, folder / "vectors")
        result = bdvp.regress(written, folder, simulator="verilator", benches=["tx", "rx"], coverage=True)
        if not result.passed:
            print(f"the {name} design failed its regression: see {folder}")
            return 1
        # The model counted these; the RTL has just matched it on every vector.
        events.update(written.manifest["events"])
        for bench in result.benches:
            events.update(bench.coverage)
            points.update(read_points(folder / f"{bench.name}.coverage"))
    code_passed = report_code(points)
    print("\n".join(f"{name:28}{count:>8,}" for name, count in events.items()))
    return 0 if code_passed and all(events.values()) else 1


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


def report_code(points: Counter[Point]) -> bool:
    passed = True
    missed = []
    print(f"{'file':24}{'line':>8}{'toggle':>8}{'before waivers':>16}")
    for file in (path.name for path in rtl_files()):
        own = {point: count for point, count in points.items() if point[0] == file}
        waived = {
            p for p in own for f, pattern, _ in WAIVERS if f == file and p[1] == "toggle" and re.match(pattern, p[3])
        }
        lines = [count > 0 for point, count in own.items() if point[1] == "line"]
        raw = [count > 0 for point, count in own.items() if point[1] == "toggle"]
        toggles = [count > 0 for point, count in own.items() if point[1] == "toggle" and point not in waived]
        shares = [sum(hits) / len(hits) if hits else None for hits in (lines, toggles, raw)]
        passed &= bool(toggles) and all(share is None or share >= BAR for share in shares[:2])
        line, toggle, unwaived = ("-" if share is None else f"{share:.1%}" for share in shares)
        print(f"{file:24}{line:>8}{toggle:>8}{unwaived:>16}")
        missed += [
            f"{file}:{p[2]} {p[1]} {p[3]}\n" for p, count in sorted(own.items()) if not count and p not in waived
        ]
    (BUILD / "uncovered.txt").write_text("".join(missed))
    print("".join(f"waived in {file}: {pattern}: {reason}\n" for file, pattern, reason in WAIVERS))
    return passed


if __name__ == "__main__":
    sys.exit(main())
