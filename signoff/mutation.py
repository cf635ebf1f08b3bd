"""Mutation testing: the default vector set must kill 95% of the mutants that change behaviour.

A mutant meets the plain bench, which stops at the first fault, and then the cocotb bench of its block. It is
excused only if ABC proves that block equal to the original.
"""

import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import bdvp
from bdvp.hdl import parameters, rtl_files
from bdvp.hdl.synthesis import run_yosys
from bdvp.support.workers import open_workers
from signoff import BUILD, DESIGN
from signoff.mutants import Mutant, mutants_of
from signoff.plain_bench import compile_bench, run_bench

SAMPLE = 235
LEAST_MUTANTS = 200
BAR = 0.95
EXPORT = BUILD / "mutation"
# The blocks that hold each module. The rest are shared by all, and are judged in both tops.
_BLOCKS = {
    **{name: ["kbest"] for name in ("kbest", "kbest_level", "kbest_node", "select", "square")},
    **{name: ["receiver"] for name in ("receiver", "llr", "product")},
    **{name: [name] for name in ("mapper", "precoder", "tx", "rx")},
    "dot": ["precoder", "kbest", "mapper"],
    "multiply": ["kbest", "mapper"],
    "round": ["precoder", "receiver"],
}


def main() -> int:
    shutil.rmtree(EXPORT, ignore_errors=True)
    bdvp.export_design(DESIGN, EXPORT)
    every = [mutant for path in rtl_files() for mutant in mutants_of(EXPORT / "rtl" / path.name)]
    chosen = random.Random(0).sample(every, min(SAMPLE, len(every)))
    original = Mutant("bdvp_round.v", 0, "", (EXPORT / "rtl" / "bdvp_round.v").read_text())
    if fate(original) != "equivalent" or not passes_cocotb(EXPORT, "rx"):
        print("the unchanged RTL does not come out clean, so no other verdict can be trusted")
        return 1
    fates: Counter[str] = Counter()
    with open_workers() as workers:
        for mutant, outcome in zip(chosen, workers.map(fate, chosen), strict=True):
            fates[outcome] += 1
            if outcome != "killed by the plain bench":
                print(f"{outcome}: {mutant.file}:{mutant.line}: {mutant.change}", flush=True)
    killed = fates["killed by the plain bench"] + fates["killed by cocotb"]
    changing = killed + fates["survived"]
    print(f"{len(chosen)} of {len(every)} mutants: {dict(fates)}")
    print(f"killed {killed} of the {changing} not proved equivalent: {killed / changing:.1%}")
    return 0 if killed >= BAR * changing and changing >= LEAST_MUTANTS else 1


def fate(mutant: Mutant) -> str:
    blocks = _BLOCKS.get(mutant.file.removeprefix("bdvp_").removesuffix(".v"), ["rx", "tx"])
    with tempfile.TemporaryDirectory(prefix="bdvp-") as name:
        folder = Path(name)
        shutil.copytree(EXPORT / "rtl", folder / "rtl")
        (folder / "rtl" / mutant.file).write_text(mutant.text)
        if not compile_bench(EXPORT, sorted((folder / "rtl").glob("*.v")), folder / "bench.vvp"):
            return "did not compile cleanly"
        differs = False
        for block in blocks:
            if not run_bench(EXPORT, folder / "bench.vvp", "rx" if block in ("rx", "receiver") else "tx", 300)[0]:
                return "killed by the plain bench"
            if not is_equivalent(folder, block):
                differs = True
                if not passes_cocotb(folder, block):
                    return "killed by cocotb"
        return "survived" if differs else "equivalent"


def passes_cocotb(folder: Path, block: str) -> bool:
    return bdvp.regress(EXPORT / "vectors", folder / "out", benches=[block], rtl=folder / "rtl", jobs=1).passed


def is_equivalent(folder: Path, block: str) -> bool:
    """Whether every output and register is the same function of the inputs and registers.

    A mutant that differs only in states that cannot be reached is not excused, which errs against the score.
    """
    settings = " ".join(f"-set {name} {value}" for name, value in parameters(DESIGN, block).items())
    graph, draft = f"{block}.aig", f"{folder.name}.aig"
    files = " ".join(f"rtl/{path.name}" for path in rtl_files())
    for source in (source for source in (EXPORT, folder) if not (source / graph).exists()):
        run_yosys(
            source,
            f"read_verilog {files}; chparam {settings} bdvp_{block}; hierarchy -top bdvp_{block}; proc; flatten; "
            "opt_expr; opt_clean -purge; memory_collect; memory_map; opt_expr -fine; wreduce; opt_clean -purge; "
            f"dffunmap; aigmap; techmap; aigmap; setundef -zero -undriven -init; write_aiger -symbols {draft}",
        )
        (source / draft).replace(source / graph)
    # Registers that drive nothing are dropped. The rest are paired by name or by order: any pairing is a proof.
    old, new = folder / "old.aig", folder / "new.aig"
    clean = (
        f"read {EXPORT / graph}; scleanup; write_aiger -s {old}; read {folder / graph}; scleanup; write_aiger -s {new}"
    )
    return any(abc_proves(f"{clean}; cec -T 10 {pairing} {old} {new}", 20) for pairing in ("", "-n"))


def abc_proves(script: str, seconds: float) -> bool:
    try:
        done = subprocess.run(["yosys-abc", "-c", script], capture_output=True, text=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        return False
    return "Networks are equivalent" in done.stdout


if __name__ == "__main__":
    sys.exit(main())
