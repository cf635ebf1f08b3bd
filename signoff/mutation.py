"""Mutation testing: `regress` must kill 99% of the faults that change behaviour, and the plain bench 90%.

Each design has its own seed, for its vectors and for its sample of faults. Every fault meets both benches, but
for those of the wrappers, which the plain bench does not hold. The vector sets have few random vectors, so that luck
plays no part. A record lists the survivors; the score is worked out from it, with the reasons in survivors.py.
"""

import random
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import bdvp
from bdvp import Design
from bdvp.fixedpoint.blocks import TOPS, WRAPPERS
from bdvp.hdl.modules import files_under
from bdvp.support.workers import open_workers
from signoff import DESIGN, HARD_CORE, SMALL_PACKETS
from signoff.equivalence import is_equivalent, is_equivalent_part
from signoff.mutants import Mutant, Rtl, operator_mutants
from signoff.plain_bench import compile_bench, run_bench
from signoff.records import Figures, Part, remembered, table, totals
from signoff.structural import structural_mutants
from signoff.survivors import explain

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
UNCHANGED = Mutant("none", "", 0, "", {})
_PLAIN_BENCH_SECONDS = 1800


class Case(NamedTuple):
    """A `design`, whose `tops` get faults in the `modules` that a pattern finds. A smaller top comes first, since a
    fault dies sooner there. `realizations` and `vectors` size its vector set."""

    seed: int
    design: Design
    tops: tuple[str, ...]
    modules: str = r"\w+"
    realizations: int = 4
    vectors: int = 16

    @property
    def benches(self) -> list[str]:
        return ["regress"] if self.tops[0] in WRAPPERS else ["regress", "plain bench"]


@cache
def exported(case: Case) -> Path:
    recipe = {"seed": case.seed, "realizations": case.realizations, "vectors": case.vectors}
    return bdvp.export_design(case.design, Path("core").absolute(), **recipe)


def survivors(case: Case) -> Figures:
    """Plant a sample of faults, and list those that outlive a bench without being proved equivalent."""

    def fate_of(mutant: Mutant) -> Figures:
        return remembered(Part(partial(fate, case, mutant), rtl=case.tops))

    if fate_of(UNCHANGED)["outlives"] != case.benches:
        raise RuntimeError("the unchanged RTL does not pass, so no other verdict can be trusted")
    mutants, proved, alive = list(sample(case)), 0, []
    with open_workers() as workers:
        for mutant, found in zip(mutants, workers.map(fate_of, mutants), strict=True):
            print(f"{mutant}\n    {found}", flush=True)
            proved += found["proved"]
            if found["outlives"] and not found["proved"]:
                alive.append(f"{mutant}; outlives {' and '.join(found['outlives'])}")
    return {"passed": len(mutants) > proved, "planted": len(mutants), "proved": proved, "survivors": alive}


def sample(case: Case) -> Iterator[Mutant]:
    """Draw faults of each kind from those that compile without a warning and are built."""
    every_file = rtl_of(exported(case))
    rtl = {file: every_file[file] for top in case.tops for file in sorted(files_under(every_file, f"bdvp_{top}.v"))}
    every = [*operator_mutants(rtl), *structural_mutants(rtl)]
    every = [each for each in every if any(re.fullmatch(rf"bdvp_({case.modules})\.v", file) for file in each.edits)]
    # Sorting by content keeps the sample when a comment moves a line.
    every.sort(key=lambda mutant: random.Random(f"{case.seed} {mutant.file} {mutant.change}").random())
    left, unchanged = Counter(SAMPLE), compiled(case, UNCHANGED)
    for mutant in every:
        # A fault in a generate branch that this design does not build leaves the program as it was.
        if left[mutant.kind] and compiled(case, mutant) not in (None, unchanged) and fits_the_bench(case, mutant):
            left[mutant.kind] -= 1
            yield mutant


def compiled(case: Case, mutant: Mutant) -> str | None:
    """The logic in Icarus's program for the faulty RTL, or None if it does not compile cleanly."""
    with tempfile.TemporaryDirectory(prefix="bdvp-") as folder:
        if not plant(case, mutant, Path(folder), case.tops):
            return None
        program = Path(folder, "bench.vvp").read_text().partition(":file_names")[0]
    # Labels are the compiler's own addresses, so they are numbered in the order in which they first appear.
    labels: dict[str, str] = {}
    return re.sub(r"0x[0-9a-f]+", lambda label: labels.setdefault(label[0], str(len(labels))), program)


def fits_the_bench(case: Case, mutant: Mutant) -> bool:
    """A top that drives one of its inputs compiles alone, but not in a bench."""
    with tempfile.TemporaryDirectory(prefix="bdvp-") as folder:
        return plant(case, mutant, Path(folder))


def rtl_of(export: Path) -> Rtl:
    return {path.name: path.read_text() for path in sorted((export / "rtl").glob("*.v"))}


def plant(case: Case, mutant: Mutant, folder: Path, tops: tuple[str, ...] = ("tb",)) -> bool:
    """Write the faulty RTL to `folder`, and compile these `tops` of it. Returns whether that went cleanly."""
    (folder / "rtl").mkdir()
    for file, text in (rtl_of(exported(case)) | mutant.edits).items():
        (folder / "rtl" / file).write_text(text)
    return compile_bench(exported(case), sorted((folder / "rtl").glob("*.v")), folder / "bench.vvp", tops)


def holders_of(case: Case, mutant: Mutant) -> dict[str, list[str]]:
    """Each top that holds the fault, with the blocks in it that do."""
    rtl = rtl_of(exported(case))

    def holds(name: str) -> bool:
        return set(mutant.edits) <= files_under(rtl, f"bdvp_{name}.v")

    blocks = {top: TOPS[top].parts if top in TOPS else () for top in case.tops if holds(top)}
    return {top: [b.name for b in own if b.is_in(case.design) and holds(b.name)] for top, own in blocks.items()}


def fate(case: Case, mutant: Mutant) -> Figures:
    """The benches that the fault outlives, and whether it is proved to change nothing."""
    export, holders = exported(case), holders_of(case, mutant)
    with tempfile.TemporaryDirectory(prefix="bdvp-") as work:
        folder = Path(work)
        if not holders or not plant(case, mutant, folder):
            raise RuntimeError(f"no bench can be built around {mutant}")
        program, outlives = folder / "bench.vvp", []
        if "plain bench" in case.benches and all(
            run_bench(export, program, top, _PLAIN_BENCH_SECONDS)[0] for top in holders
        ):
            if mutant.edits and is_proved_equivalent(case, mutant, folder):
                return {"outlives": case.benches, "proved": True}
            outlives.append("plain bench")
        # Blocks before their top: they are quicker, and a fault that one finds is found.
        regress = partial(bdvp.regress, export / "vectors", folder / "out", rtl=folder / "rtl", fail_fast=True, jobs=1)
        if all(regress(benches=[bench]).passed for top, blocks in holders.items() for bench in (*blocks, top)):
            outlives.insert(0, "regress")
    return {"outlives": outlives, "proved": False}


def is_proved_equivalent(case: Case, mutant: Mutant, folder: Path) -> bool:
    export, holders = exported(case), holders_of(case, mutant)
    rtl = rtl_of(export)
    if case.design.preparation == "host":
        # A top is the same if the blocks in it are, unless it also holds the fault outside them.
        names = []
        for top, blocks in holders.items():
            hollow = {f"{block.module}.v": "" for block in TOPS[top].parts}
            glue = files_under(rtl | hollow, f"bdvp_{top}.v") - hollow.keys()
            names += [top] if mutant.edits.keys() <= glue or not blocks else blocks
        return all(is_equivalent(export, folder, case.design, name) for name in names)
    outermost = max(mutant.edits, key=lambda file: len(files_under(rtl, file)))
    # The memories of bdvp_prepare are too large to be turned into gates.
    if "bdvp_prepare_memory.v" in files_under(rtl, outermost):
        return False
    return all(is_equivalent_part(export, folder, f"bdvp_{top}", outermost.removesuffix(".v")) for top in holders)


_HOST = ("rx", "tx")
_SHORT = {"metric_bits": 5, "metric_int_bits": 0, "u_int_bits": 2, "x_int_bits": 2}
CASES = {
    "default": Case(101, DESIGN, _HOST),
    "many-sets": Case(102, Design(users=3, streams=1, qam=256, survivors=2, sets=24), _HOST),
    "short-words": Case(103, Design(users=1, streams=3, qam=64, survivors=3, sets=3).with_lengths(**_SHORT), _HOST),
    # Its search is shared, and both the rows and the columns of its precoder.
    "folded": Case(
        104,
        Design(streams=1, tx=3, qam=16, survivors=2, sets=3, fold=4).with_lengths(metric_bits=4),
        ("tx",),
        r"tx|kbest|precoder|stream|turns|split|join\w*|antenna_words|cfg_stage",
    ),
    # Only the outer points of a large constellation can saturate a station's metric. Channels drive its arithmetic.
    "core": Case(
        105,
        replace(HARD_CORE, qam=256).with_lengths(metric_bits=3),
        ("station",),
        r"station|transmit|order|ram|real_row|complex_\w+|prepare\w*",
        24,
        2,
    ),
    "packet-station": Case(
        106, replace(SMALL_PACKETS, criterion="mmse"), ("station",), r"level\w*|ratio|root_mean|beat_points", 1, 2
    ),
    # It takes two streams in a lattice for a plain pilot to reach its limit.
    "plain-pilots": Case(110, replace(SMALL_PACKETS, users=1, streams=2), ("station",), r"plain_\w+", 1, 2),
    "client": Case(
        107,
        Design(users=1, qam=256, survivors=1, packets="20mhz"),
        ("client",),
        "client|antenna|cordic|demapper|pilot_sums|quotient|tracker",
        1,
        2,
    ),
    "wrappers": Case(
        108,
        Design(streams=1, survivors=1, sets=4, fold=2, preparation="core"),
        ("rx_axi", "tx_axi", "station_axi"),
        r"\w+_axi",
    ),
    "client-wrapper": Case(109, replace(SMALL_PACKETS, users=1), ("client_axi",), "client_axi", 1, 2),
}
PARTS = {name: Part(partial(survivors, case), rtl=case.tops) for name, case in CASES.items()}


def score(name: str, figures: Figures) -> Counter[str]:
    """How many of a part's faults each bench met and killed, and how many survivors are argued or unexplained."""
    benches, counts = CASES[name].benches, Counter(totals({name: figures}, "planted", "proved"))
    alive = [line.rsplit("; outlives ", 1) for line in figures["survivors"]]
    for fault, outlives in alive:
        explanation = explain(f"{name}: {fault}")
        counts["argued"] += outlives == " and ".join(benches) and explanation is not None and not explanation.observable
        counts["unexplained"] += explanation is None
    for bench in benches:
        missed = sum(bench in outlives for _, outlives in alive)
        counts[f"killed by {bench}"] = counts["planted"] - counts["proved"] - missed
        counts[f"met by {bench}"] = counts["planted"] - counts["proved"] - counts["argued"]
    return counts


def summary(parts: dict[str, Figures]) -> Figures:
    """`planted` leaves out the faults that are proved to change nothing. `caught` is by `regress`."""
    scores = {name: score(name, own) for name, own in parts.items()}
    whole = sum(scores.values(), Counter[str]())
    columns = ("planted", "proved", "argued", "killed by regress", "killed by plain bench")
    meets_bars = all(whole[f"killed by {bench}"] >= bar * whole[f"met by {bench}"] for bench, bar in BARS.items())
    return {
        "passed": meets_bars and not whole["unexplained"],
        "planted": whole["planted"] - whole["proved"],
        "caught": whole["killed by regress"],
        **{name: whole[name] for name in ("proved", "argued", "unexplained")},
        "table": table(("design", *columns), [(name, *map(own.get, columns)) for name, own in scores.items()]),
    }
