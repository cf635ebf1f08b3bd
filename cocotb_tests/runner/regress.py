"""Runs a vector set through the RTL, in several simulator processes."""

import os
import shlex
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace as changed
from pathlib import Path

from bdvp.cocotb_tests.runner import caveats, simulators, sources
from bdvp.cocotb_tests.runner.job import LOG_FILE, WAVES_FILE, Job, Outcome
from bdvp.cocotb_tests.runner.process import Process, supervise
from bdvp.cocotb_tests.runner.results import NOT_RUN, BenchResult, Regression
from bdvp.fixedpoint.blocks import BENCHES, WRAPPERS, benches_of
from bdvp.hdl.modules import SIMULATION_DEFINES, parameters
from bdvp.support.errors import BdvpError, check_choice, check_integer, check_number
from bdvp.support.output import PathLike, json_text, publishing
from bdvp.support.progress import Progress
from bdvp.support.workers import worker_count
from bdvp.vectors.manifest import MAX_VECTORS, VectorSet
from bdvp.vectors.stored import Stored
from bdvp.vectors.traffic.plans import REPLAY, Order, Part, Plan, plan_of

_MOST_TIMEOUT = 86_400
_MOST_ROUNDS = 10_000


def regress(
    vector_set: VectorSet | PathLike,
    out: PathLike,
    *,
    simulator: str = "icarus",
    benches: Sequence[str] | None = None,
    rtl: PathLike | None = None,
    replace: Sequence[PathLike] = (),
    waves: bool = False,
    coverage: bool = False,
    stop_after: int | None = None,
    fail_fast: bool = False,
    timeout: float = 60.0,
    jobs: int | None = None,
    progress: Progress | None = None,
    fold: int | None = None,
    rounds: int = 1,
    traffic_seed: int | None = None,
) -> Regression:
    """Play a vector set and random traffic through the RTL, and return the verdict.

    vector_set: the vector set, or its folder.
    out: the folder for `junit.xml`, `regression.json`, logs and waves.
    simulator: "icarus" or "verilator".
    benches: which to run, by default all; each block, top and AXI wrapper has one of its name, and "loopback" joins
        the tops.
    rtl: the folder of an edited export, in place of the packaged RTL.
    replace: Verilog files whose modules displace those of the same name.
    waves: write an FST file for each simulator process.
    coverage: keep Verilator's line and toggle counts.
    stop_after: replay only that many vectors.
    fail_fast: start no test after the first failure.
    timeout: seconds that simulated time may stand still before the bench fails.
    jobs: how many simulators run at once; by default one per core.
    progress: called with the work done so far, and its total.
    fold: the transmitter's clocks per vector; by default what the export's headers state, or else the vector set's.
    rounds, traffic_seed: how many rounds of random traffic to play, and the seed of the first; each later one has the
        next. By default it is the vector set's.
    """
    checked = VectorSet(vector_set.folder if isinstance(vector_set, VectorSet) else vector_set)
    environment = simulators.environment(simulator, waves)
    check_number("timeout", timeout, 1, _MOST_TIMEOUT)
    workers = worker_count(jobs)
    folder = None if rtl is None else Path(rtl)
    found = sources.gather(folder, [Path(path) for path in replace])
    fold_notes = _adopt_fold(checked, folder, fold)
    offered = benches_of(checked.design)
    # An export need not have the wrappers. The result then names their benches as not run.
    absent = set(WRAPPERS) - {name.removeprefix("bdvp_") for path in found.files for name in sources.modules_in(path)}
    benches = [bench for bench in offered if bench not in absent] if benches is None else benches
    for bench in benches:
        check_choice("a bench", bench, BENCHES)
        if bench not in offered:
            raise BdvpError(f"the {bench} bench needs a vector set made with {BENCHES[bench].block.option}")
        if bench in absent:
            raise BdvpError(f"the {bench} bench needs the module bdvp_{bench}, which {rtl} does not have")
    if not benches:
        raise BdvpError(f"no bench was chosen; there are {', '.join(offered)}")
    if coverage and simulator != "verilator":
        raise BdvpError("code coverage needs the verilator simulator")
    vectors = checked.vectors
    if stop_after is not None:
        vectors = min(vectors, check_integer("stop_after", stop_after, 1, MAX_VECTORS))
    first_seed = check_integer("traffic_seed", checked.seed if traffic_seed is None else traffic_seed, 0, 2**63 - 1)
    seeds = range(first_seed, first_seed + check_integer("rounds", rounds, 1, _MOST_ROUNDS))
    chosen = [bench for bench in BENCHES if bench in benches]
    asked = Order(Stored(checked), vectors, chosen, seeds, holds_timing=not replace)
    plans = {bench: plan_of(bench, asked) for bench in chosen}
    # An export's tops carry the design as their defaults, and those are what its user will build.
    is_export = folder is not None and sources.is_export(folder)
    builds: dict[str, Process] = {}

    def process_of(part: Part, name: str, work: Path) -> Process:
        """Each module is built once, for all the processes that simulate it."""
        job = Job(
            module=part.module,
            block=part.block.name,
            design=checked.design.to_dict(),
            tests=[],
            build=str(work / part.module),
            simulator=simulator,
            sources=[str(path) for path in found.files],
            includes=[str(path) for path in found.includes],
            defines=SIMULATION_DEFINES | found.defines,
            parameters=parameters(checked.design, part.block.name),
            overrides=not (is_export and part.block.registers),
            fail_fast=fail_fast,
            waves=waves,
            coverage=coverage,
        )
        build = builds.setdefault(part.module, Process(job, Path(job.build), {}, 0, None))
        return Process(changed(job, tests=list(part.scripts)), work / name, part.scripts, part.beats, build)

    command = ["bdvp", "regress", os.fspath(checked.folder), "--sim", simulator]
    command += ["--rtl", os.fspath(rtl)] if rtl else []
    command += ["--fold", str(fold)] if fold else []
    command += [word for path in replace for word in ("--replace", os.fspath(path))]
    names = ["junit.xml", "regression.json", *(f"{bench}.log" for bench in chosen)]
    with publishing(out, names) as staging, tempfile.TemporaryDirectory(prefix="bdvp-", dir=_scratch()) as work:
        by_bench = {
            bench: [process_of(part, f"{bench}-{number}", Path(work)) for number, part in enumerate(plan.parts, 1)]
            for bench, plan in plans.items()
        }
        every = [each for own in by_bench.values() for process in own for each in (process.build, process) if each]
        supervise(list(dict.fromkeys(every)), environment, workers, timeout, progress)
        results = [_collect(bench, plans[bench], own, staging, command) for bench, own in by_bench.items()]
        warnings = [f"the Verilog reports {each.warning}" for each in every if each.warning][:1]
        regression = Regression(
            simulator,
            vectors,
            results,
            not_exercised=list(caveats.not_exercised(checked, vectors, results)),
            warnings=[
                *caveats.timing_warnings(checked, folder, results),
                *caveats.wrapper_warnings(found.files, results),
                *warnings,
            ],
            notes=[*fold_notes, *_notes(plans)],
        )
        (staging / "junit.xml").write_bytes(regression.junit())
        (staging / "regression.json").write_text(json_text(regression.to_dict()))
    return regression


def _adopt_fold(vector_set: VectorSet, rtl: Path | None, fold: int | None) -> list[str]:
    """Give the design of `vector_set` the fold of the RTL under test, and return a note if that changed it."""
    source = "as was asked"
    if fold is None and rtl is not None:
        fold, source = sources.stated_fold(rtl), "which the export's headers state"
    if fold is None:
        return []
    own, vector_set.design = vector_set.design.fold, changed(vector_set.design, fold=fold)
    return [] if fold == own else [f"tested with a fold of {fold}, {source}; the vector set was made with {own}"]


def _scratch() -> str:
    """Verilator cannot build in a folder whose path has a space."""
    usual = os.path.realpath(tempfile.gettempdir())
    return "/tmp" if " " in usual else usual


def _collect(bench: str, plan: Plan, processes: list[Process], out: Path, command: list[str]) -> BenchResult:
    """Move one bench's files to `out`, and join its processes' results."""
    failed = [each for each in processes if set(each.verdicts.values()) - {None, NOT_RUN}]
    builds = dict.fromkeys(each.build for each in processes if each.build)
    with (out / f"{bench}.log").open("wb") as whole_log:
        for path in (each.folder / LOG_FILE for each in (*builds, *processes) if each.folder.exists()):
            with path.open("rb") as log:
                shutil.copyfileobj(log, whole_log)
    # The files of the first process that failed, or else of the first, take the bench's own name.
    first = (*failed, *processes)[0]
    for process in processes:
        for name, suffix in {WAVES_FILE: "fst", "coverage.dat": "coverage"}.items():
            if (process.folder / name).exists():
                shutil.move(
                    process.folder / name, out / f"{bench if process is first else process.folder.name}.{suffix}"
                )

    tests: dict[str, str | None] = {}
    for process in (*failed, *processes):
        tests |= {test: tests.get(test) or verdict for test, verdict in process.verdicts.items()}
    tests[REPLAY] = tests[REPLAY] or plan.fault
    seed = plan.parts[processes.index(first)].seed
    replay = [*command, "--bench", bench, "--waves"]
    if failed and seed is not None:
        replay += ["--traffic-seed", str(seed), *["--stop-after", "1"] * (REPLAY not in first.scripts)]
    outcome = Outcome.joined([each.outcome for each in processes])
    return BenchResult(
        name=bench,
        tests=tests,
        beats=outcome.beats,
        mismatches=outcome.mismatches,
        messages=outcome.messages,
        coverage={name: outcome.coverage.get(name, 0) for name in (*caveats.TRAFFIC, *plan.goals)},
        figures=plan.figures or outcome.figures,
        seconds=round(sum(each.seconds for each in processes), 2),
        replay=shlex.join(replay),
    )


def _notes(plans: dict[str, Plan]) -> list[str]:
    notes = dict.fromkeys(plan.note for plan in plans.values() if plan.note)
    return [f"{', '.join(bench for bench, plan in plans.items() if plan.note == note)}: {note}" for note in notes]
