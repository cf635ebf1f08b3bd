"""Mutation testing: `regress` must kill 99% of the faults that change behaviour, and the plain bench 90%.

Each design has its own seed, for its vectors and for its sample of faults. Every fault meets both benches. The
vector sets have few random vectors, so that luck plays no part. A regular expression on the command line runs only
the faults that it finds.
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
}
# Faults of each kind for each design.
SAMPLE = {
    "operator": 24,
    "one lane": 14,
    "one lane, one side": 8,
    "one side": 4,
    "lost lane": 4,
    "dropped reset": 8,
    "dropped index bit": 10,
    "swapped ports": 8,
    "gated valid": 6,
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


def main(wanted: str = "") -> int:
    trials = [trial for seed, name in enumerate(DESIGNS, 1) for trial in sample(name, seed)]
    for name in DESIGNS:
        unchanged = Trial(name, Mutant("none", "bdvp_stream.v", 0, "", {}))
        if not wanted and fate(unchanged) != (list(BARS), True):
            print(f"the unchanged RTL of {name} does not come out clean, so no other verdict can be trusted")
            return 1
    trials = [trial for trial in trials if re.search(wanted, str(trial))]
    counts: Counter[str] = Counter()
    with open_workers() as workers:
        for trial, (outlived, is_proved) in zip(trials, workers.map(fate, trials), strict=True):
            explanation = explain(str(trial))
            if not outlived:
                counts["changing"] += 1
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


def sample(name: str, seed: int) -> Iterator[Trial]:
    """Export the design, and draw faults of each kind from those that compile without a warning."""
    export = BUILD / f"mutation-{name}"
    shutil.rmtree(export, ignore_errors=True)
    bdvp.export_design(DESIGNS[name], export, seed=seed, realizations=4, vectors=16)
    rtl = rtl_of(export)
    # Sorting by content keeps most of the sample when a comment moves a line.
    every = [*operator_mutants(rtl), *structural_mutants(rtl)]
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


def fate(trial: Trial) -> tuple[list[str], bool]:
    """The benches that the fault outlives, and whether it is proved to change nothing."""
    rtl, design = rtl_of(trial.export), DESIGNS[trial.name]
    touched = {trial.mutant.file, *trial.mutant.edits}
    holders = [name for name, block in BLOCKS.items() if touched <= files_under(rtl, f"{block.module}.v")]
    # The smaller top first: a fault in a module that both share then dies sooner.
    tops = sorted((name for name in holders if name in TOPS), key=lambda name: len(TOPS[name].parts))
    with tempfile.TemporaryDirectory(prefix="bdvp-") as name:
        folder = Path(name)
        plant(trial, folder)

        def passes_regress(top: str) -> bool:
            benches = [name for name in holders if BLOCKS[name].top.name == top]
            vectors, out = trial.export / "vectors", folder / "out"
            return bdvp.regress(vectors, out, benches=benches, rtl=folder / "rtl", fail_fast=True, jobs=1).passed

        passes = {
            "regress": all(map(passes_regress, tops)),
            "plain bench": all(
                run_bench(trial.export, folder / "bench.vvp", top, _PLAIN_BENCH_SECONDS)[0] for top in tops
            ),
        }
        # A top is the same if the blocks in it are.
        smallest = [name for name in holders if name not in TOPS] or tops
        is_proved = all(passes.values()) and all(is_equivalent(trial.export, folder, design, b) for b in smallest)
    return [bench for bench in BARS if passes[bench]], is_proved


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
