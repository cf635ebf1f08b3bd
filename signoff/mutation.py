"""Mutation testing: `regress` must kill 99% of the faults that change behaviour, and the plain bench 90%.

Each design has its own seed, for its vectors and for its sample of faults. Every fault meets both benches. The
vector sets have few random vectors, so that luck plays no part. A regular expression on the command line runs only
the designs whose names it finds, and a second one only the faults.
"""

import random
import re
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import bdvp
from bdvp import Design
from bdvp.fixedpoint.blocks import BLOCKS, TOPS
from bdvp.hdl.modules import files_under
from bdvp.support.workers import open_workers
from signoff import BUILD, DESIGN
from signoff.equivalence import is_equivalent
from signoff.mutants import Mutant, Rtl, operator_mutants
from signoff.plain_bench import compile_bench, run_bench
from signoff.structural import structural_mutants
from signoff.survivors import explain

DESIGNS = {
    "default": DESIGN,
    "many-sets": Design(users=3, streams=1, qam=256, survivors=2, sets=24),
    "short-words": Design(users=1, streams=3, qam=64, survivors=3, sets=3).with_lengths(
        metric_bits=5, metric_int_bits=0, u_int_bits=2, x_int_bits=2
    ),
    # Only the files that the core adds are mutated here. Its arithmetic is exercised by channels, so it has many.
    "core": Design(qam=16, survivors=2, sets=24, preparation="core"),
}
# Faults of each kind for each design.
SAMPLE = {
    "operator": 20,
    "one lane": 12,
    "one lane, one side": 6,
    "one side": 4,
    "lost lane": 4,
    "dropped reset": 7,
    "dropped index bit": 8,
    "swapped ports": 7,
    "gated valid": 4,
}
BARS = {"regress": 0.99, "plain bench": 0.90}
_PLAIN_BENCH_SECONDS = 600


class Trial(NamedTuple):
    name: str
    mutant: Mutant

    @property
    def export(self) -> Path:
        return BUILD / f"mutation-{self.name}"

    def __str__(self) -> str:
        return f"{self.name}: {self.mutant}"


def main(designs: str = "", faults: str = "") -> int:
    names = [name for name in DESIGNS if re.search(designs, name)]
    trials = [trial for name in names for trial in sample(name) if re.search(faults, str(trial))]
    if not faults and not all(map(is_clean, names)):
        print("the unchanged RTL does not pass, so no other verdict can be trusted")
        return 1
    counts: Counter[str] = Counter()
    with open_workers() as workers:
        for trial, (outlived, is_proved) in zip(trials, workers.map(fate, trials), strict=True):
            explanation = explain(str(trial))
            if not outlived:
                counts["changing"] += 1
                print(f"{trial}\n    killed by both", flush=True)
                continue
            if is_proved:
                counts["proved"] += 1
                reason = "proved equivalent"
            elif explanation and not explanation.observable and outlived == list(BARS):
                counts["argued"] += 1
                reason = f"not observable: {explanation.reason}"
            else:
                counts.update(["changing", *outlived])
                counts["unexplained"] += explanation is None
                reason = explanation.reason if explanation else "UNEXPLAINED"
            print(f"{trial}\n    outlives {' and '.join(outlived)}; {reason}", flush=True)
    return report(len(trials), counts)


def report(total: int, counts: Counter[str]) -> int:
    changing, argued = counts["changing"], counts["argued"]
    print(f"{total} faults: {counts['proved']} proved equivalent, {argued} argued not to be observable")
    for bench in BARS:
        killed = changing - counts[bench]
        print(
            f"{bench} kills {killed} of the other {changing}: {killed / max(changing, 1):.1%} "
            f"({killed / max(changing + argued, 1):.1%} if only a proof excuses a fault)"
        )
    meets_bars = all(changing - counts[bench] >= bar * changing for bench, bar in BARS.items())
    return 0 if changing and meets_bars and not counts["unexplained"] else 1


def sample(name: str) -> Iterator[Trial]:
    """Export the design, and draw faults of each kind from those that compile without a warning."""
    export, design, seed = BUILD / f"mutation-{name}", DESIGNS[name], 1 + list(DESIGNS).index(name)
    is_core = design.preparation == "core"
    shutil.rmtree(export, ignore_errors=True)
    realizations, vectors = (48, 2) if is_core else (4, 16)
    bdvp.export_design(design, export, seed=seed, realizations=realizations, vectors=vectors)
    rtl = rtl_of(export)
    # Sorting by content keeps most of the sample when a comment moves a line.
    every = [*operator_mutants(rtl), *structural_mutants(rtl)]
    if is_core:
        shared = {file for top in TOPS.values() for file in files_under(rtl, f"{top.module}.v")}
        every = [mutant for mutant in every if not set(mutant.edits) <= shared]
    every.sort(key=lambda mutant: random.Random(f"{seed} {mutant.file} {mutant.change}").random())
    left = Counter(SAMPLE)
    for trial in (Trial(name, mutant) for mutant in every if left[mutant.kind]):
        with tempfile.TemporaryDirectory(prefix="bdvp-") as folder:
            if plant(trial, Path(folder)):
                left[trial.mutant.kind] -= 1
                yield trial


def rtl_of(export: Path) -> Rtl:
    return {path.name: path.read_text() for path in sorted((export / "rtl").glob("*.v"))}


def plant(trial: Trial, folder: Path) -> bool:
    """Write the faulty RTL to `folder`, with its plain bench. Returns whether that compiled cleanly."""
    (folder / "rtl").mkdir()
    for file, text in (rtl_of(trial.export) | trial.mutant.edits).items():
        (folder / "rtl" / file).write_text(text)
    return compile_bench(trial.export, sorted((folder / "rtl").glob("*.v")), folder / "bench.vvp")


def holders_of(trial: Trial) -> dict[str, list[str]]:
    """Each top that holds the fault, with the benches that do; the smaller top first, where a fault dies sooner."""
    rtl, is_core = rtl_of(trial.export), DESIGNS[trial.name].preparation == "core"
    holders: dict[str, list[str]] = {}
    for name, block in sorted(BLOCKS.items(), key=lambda item: len(item[1].top.parts)):
        if block.is_core == is_core and set(trial.mutant.edits) <= files_under(rtl, f"{block.module}.v"):
            holders.setdefault(block.top.name, []).append(name)
    return holders


def passes_plain_bench(trial: Trial, folder: Path) -> bool:
    program = folder / "bench.vvp"
    return all(run_bench(trial.export, program, top, _PLAIN_BENCH_SECONDS)[0] for top in holders_of(trial))


def passes_regress(trial: Trial, folder: Path) -> bool:
    # Blocks before their top: they are quicker, and a fault that one finds is found.
    vectors, out = trial.export / "vectors", folder / "out"
    return all(
        bdvp.regress(vectors, out, benches=[bench], rtl=folder / "rtl", fail_fast=True, jobs=1).passed
        for benches in holders_of(trial).values()
        for bench in benches
    )


def is_clean(name: str) -> bool:
    """Whether the design passes both benches with no fault in it."""
    unchanged = Trial(name, Mutant("none", "", 0, "", {}))
    with tempfile.TemporaryDirectory(prefix="bdvp-") as work:
        folder = Path(work)
        return plant(unchanged, folder) and passes_plain_bench(unchanged, folder) and passes_regress(unchanged, folder)


def fate(trial: Trial) -> tuple[list[str], bool]:
    """The benches that the fault outlives, and whether it is proved to change nothing."""
    design, holders = DESIGNS[trial.name], holders_of(trial)
    # A top is the same if the blocks in it are.
    smallest = [name for benches in holders.values() for name in benches if name not in holders] or list(holders)
    with tempfile.TemporaryDirectory(prefix="bdvp-") as work:
        folder = Path(work)
        plant(trial, folder)
        passes = {"plain bench": passes_plain_bench(trial, folder)}
        # The core's memories are too large to be turned into gates.
        can_prove = passes["plain bench"] and design.preparation == "host"
        if can_prove and all(is_equivalent(trial.export, folder, design, block) for block in smallest):
            return list(BARS), True
        passes["regress"] = passes_regress(trial, folder)
    return [bench for bench in BARS if passes[bench]], False


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:3]))
