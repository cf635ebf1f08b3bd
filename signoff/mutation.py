"""Mutation testing: `regress` must kill 99% of the faults that change behaviour, and the plain bench 90%.

Each design has its own seed, for its vectors and for its sample of faults. Every fault meets both benches, but
for those of the wrappers, which the plain bench does not hold. The vector sets have few random vectors, so that luck
plays no part. A regular expression on the command line runs only the designs whose names it finds, and a
second one only the faults.
"""

import random
import re
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import bdvp
from bdvp import Design
from bdvp.fixedpoint.blocks import BLOCKS, WRAPPERS, sender_of
from bdvp.hdl.modules import files_under
from bdvp.support.workers import open_workers
from signoff import BUILD, DESIGN, HARD_CORE
from signoff.equivalence import is_equivalent, is_equivalent_part
from signoff.mutants import Mutant, Rtl, operator_mutants
from signoff.plain_bench import compile_bench, run_bench
from signoff.structural import structural_mutants
from signoff.survivors import explain

_FOLDING = "tx|kbest|precoder|stream|turns|split|join\\w*|antenna_words|cfg_stage"
_CORE = r"station|transmit|order|ram|real_row|complex_\w+|prepare\w*"
_BUT_WRAPPERS = r"\w+(?<!_axi)"
# Each design, and the modules that are mutated in it.
DESIGNS = {
    "default": (DESIGN, _BUT_WRAPPERS),
    "many-sets": (Design(users=3, streams=1, qam=256, survivors=2, sets=24), _BUT_WRAPPERS),
    "short-words": (
        Design(users=1, streams=3, qam=64, survivors=3, sets=3).with_lengths(
            metric_bits=5, metric_int_bits=0, u_int_bits=2, x_int_bits=2
        ),
        _BUT_WRAPPERS,
    ),
    # Only the outer points of a large constellation can saturate the metric of a station.
    "core": (replace(HARD_CORE, qam=256).with_lengths(metric_bits=3), _CORE),
    # Its search is shared, and both the rows and the columns of its precoder.
    "folded": (Design(streams=1, tx=3, qam=16, survivors=2, sets=3, fold=4).with_lengths(metric_bits=4), _FOLDING),
    "wrappers": (Design(streams=1, survivors=1, sets=4, fold=2, preparation="core"), r"\w+_axi"),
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

    @property
    def design(self) -> Design:
        return DESIGNS[self.name][0]

    @property
    def wrapper(self) -> str | None:
        """The wrapper that holds the fault, if one does."""
        return next((name for name in WRAPPERS if self.mutant.file == f"bdvp_{name}.v"), None)

    @property
    def benches(self) -> list[str]:
        return ["regress"] if self.wrapper else list(BARS)

    def __str__(self) -> str:
        return f"{self.name}: {self.mutant}"


def main(designs: str = "", faults: str = "") -> int:
    names = [name for name in DESIGNS if re.search(designs, name)]
    trials = [trial for name in names for trial in sample(name) if re.search(faults, str(trial))]
    counts: Counter[str | tuple[str, str]] = Counter()
    with open_workers() as workers:
        if not faults and not all(workers.map(is_clean, names)):
            print("the unchanged RTL does not pass, so no other verdict can be trusted")
            return 1
        for trial, (outlived, is_proved) in zip(trials, workers.map(fate, trials), strict=True):
            explanation = explain(str(trial))
            if is_proved:
                kind, reason = "proved", "proved equivalent"
            elif outlived == trial.benches and explanation and not explanation.observable:
                kind, reason = "argued", f"not observable: {explanation.reason}"
            else:
                kind, reason = "changing", explanation.reason if explanation else "UNEXPLAINED"
                counts.update(("missed", bench) for bench in outlived)
                counts["unexplained"] += bool(outlived) and explanation is None
            counts.update([kind, *((kind, bench) for bench in trial.benches)])
            verdict = f"outlives {' and '.join(outlived)}; {reason}" if outlived else "killed"
            print(f"{trial}\n    {verdict}", flush=True)
    return report(len(trials), counts)


def report(total: int, counts: Counter[str | tuple[str, str]]) -> int:
    print(f"{total} faults: {counts['proved']} proved equivalent, {counts['argued']} argued not to be observable")
    meets_bars = True
    for bench, bar in BARS.items():
        changing, argued = counts["changing", bench], counts["argued", bench]
        killed = changing - counts["missed", bench]
        meets_bars &= killed >= bar * changing
        print(
            f"{bench} kills {killed} of the other {changing}: {killed / max(changing, 1):.1%} "
            f"({killed / max(changing + argued, 1):.1%} if only a proof excuses a fault)"
        )
    return 0 if counts["changing"] and meets_bars and not counts["unexplained"] else 1


def sample(name: str) -> Iterator[Trial]:
    """Export the design, and draw faults of each kind from those that compile without a warning and are built."""
    export, (design, modules), seed = BUILD / f"mutation-{name}", DESIGNS[name], 1 + list(DESIGNS).index(name)
    shutil.rmtree(export, ignore_errors=True)
    # The core's arithmetic is exercised by channels, so it gets more of them.
    realizations, vectors = (24, 2) if name == "core" else (4, 16)
    bdvp.export_design(design, export, seed=seed, realizations=realizations, vectors=vectors)
    rtl = rtl_of(export)
    every = [*operator_mutants(rtl), *structural_mutants(rtl)]
    every = [mutant for mutant in every if any(re.fullmatch(rf"bdvp_({modules})\.v", file) for file in mutant.edits)]
    # Sorting by content keeps most of the sample when a comment moves a line.
    every.sort(key=lambda mutant: random.Random(f"{seed} {mutant.file} {mutant.change}").random())
    left = Counter(SAMPLE)
    unchanged: dict[str | None, str | None] = {}
    for trial in (Trial(name, mutant) for mutant in every if left[mutant.kind]):
        if trial.wrapper not in unchanged:
            unchanged[trial.wrapper] = compiled(Trial(name, trial.mutant._replace(edits={})))
        # A fault in a generate branch that this design does not build leaves the program as it was.
        if compiled(trial) not in (None, unchanged[trial.wrapper]):
            left[trial.mutant.kind] -= 1
            yield trial


def compiled(trial: Trial) -> str | None:
    """The logic in Icarus's program for the faulty RTL, or None if it does not compile cleanly."""
    with tempfile.TemporaryDirectory(prefix="bdvp-") as folder:
        if not plant(trial, Path(folder)):
            return None
        program = Path(folder, "bench.vvp").read_text().partition(":file_names")[0]
    # Labels are the compiler's own addresses, so they are numbered in the order in which they first appear.
    labels: dict[str, str] = {}
    return re.sub(r"0x[0-9a-f]+", lambda label: labels.setdefault(label[0], str(len(labels))), program)


def rtl_of(export: Path) -> Rtl:
    return {path.name: path.read_text() for path in sorted((export / "rtl").glob("*.v"))}


def plant(trial: Trial, folder: Path) -> bool:
    """Write the faulty RTL to `folder`, with its plain bench. Returns whether that compiled cleanly."""
    (folder / "rtl").mkdir()
    for file, text in (rtl_of(trial.export) | trial.mutant.edits).items():
        (folder / "rtl" / file).write_text(text)
    top = f"bdvp_{trial.wrapper or 'tb'}"
    return compile_bench(trial.export, sorted((folder / "rtl").glob("*.v")), folder / "bench.vvp", top)


def holders_of(trial: Trial) -> dict[str, list[str]]:
    """Each top that holds the fault, with the benches that do; the smaller top first, where a fault dies sooner."""
    if trial.wrapper:
        return {trial.wrapper: [trial.wrapper]}
    rtl, is_core = rtl_of(trial.export), trial.design.preparation == "core"
    holders: dict[str, list[str]] = {}
    for name, block in sorted(BLOCKS.items(), key=lambda item: len(item[1].top.parts)):
        if bool(block.settings) == is_core and set(trial.mutant.edits) <= files_under(rtl, f"{block.module}.v"):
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
    files = [f"bdvp_{wrapper}.v" for wrapper in WRAPPERS] if name == "wrappers" else [""]
    trials = [Trial(name, Mutant("none", file, 0, "", {})) for file in files]
    return all(fate(trial, try_proof=False)[0] == trial.benches for trial in trials)


def fate(trial: Trial, *, try_proof: bool = True) -> tuple[list[str], bool]:
    """The benches that the fault outlives, and whether it is proved to change nothing."""
    with tempfile.TemporaryDirectory(prefix="bdvp-") as work:
        folder = Path(work)
        plant(trial, folder)
        passes = {"plain bench": not trial.wrapper and passes_plain_bench(trial, folder)}
        if passes["plain bench"] and try_proof and is_proved_equivalent(trial, folder):
            return trial.benches, True
        passes["regress"] = passes_regress(trial, folder)
    return [bench for bench in BARS if passes[bench]], False


def is_proved_equivalent(trial: Trial, folder: Path) -> bool:
    if trial.design.preparation == "host":
        holders = holders_of(trial)
        # A top is the same if the blocks in it are.
        smallest = [name for benches in holders.values() for name in benches if name not in holders] or list(holders)
        return all(is_equivalent(trial.export, folder, trial.design, block) for block in smallest)
    rtl = rtl_of(trial.export)
    outermost = max(trial.mutant.edits, key=lambda file: len(files_under(rtl, file)))
    # The memories of bdvp_prepare are too large to be turned into gates.
    if "bdvp_prepare_memory.v" in files_under(rtl, outermost):
        return False
    return is_equivalent_part(trial.export, folder, sender_of(trial.design).module, outermost.removesuffix(".v"))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:3]))
