"""Runs the targets, says which records are fresh, and writes their figures into the manual."""

import os
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from fnmatch import fnmatchcase
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path

from signoff.pages import PAGES, written
from signoff.records import FRESH, STATES, measure, parts_of, states_of
from signoff.targets import TARGETS


def chosen(patterns: list[str]) -> Iterator[tuple[str, str]]:
    """The target and name of each part that `patterns` name, in their order; with none, of all."""
    for pattern in patterns or TARGETS:
        target, _, part = pattern.partition(".")
        if target not in TARGETS:
            raise LookupError(f"there is no target {target}; there are {', '.join(TARGETS)}")
        if not (names := [name for name in parts_of(target) if fnmatchcase(name, part or "*")]):
            raise LookupError(f"{target} has no part {part}; it has {', '.join(parts_of(target))}")
        yield from ((target, name) for name in names)


def missing(target: str, name: str) -> list[str]:
    return [package for package in parts_of(target)[name].needs if not find_spec(package)]


def run(patterns: list[str], again: bool, installed: bool) -> bool:
    """Measure the parts that are not fresh, or `again` all. With `installed`, one that lacks a package is no fault."""
    # Timings are of one thread, and the work is spread over the cores at a higher level.
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    judged, has_died = [], False
    for target, name in dict.fromkeys(chosen(patterns)):
        if not (installed and missing(target, name)):
            judged.append(f"{target}.{name}")
        if not again and states_of(target)[name] == FRESH:
            continue
        if lacking := missing(target, name):
            print(f"{target}.{name}: not run, since it needs {', '.join(lacking)}; see docs/evidence.md", flush=True)
            continue
        print(f"{target}.{name}: running", flush=True)
        process = get_context("spawn").Process(target=measure, args=(target, name))
        process.start()
        process.join()
        if process.exitcode:
            print(f"{target}.{name}: its process ended with {process.exitcode}, and recorded nothing", flush=True)
            has_died = True
    return bool(judged) and status(judged) and not has_died


def status(patterns: list[str]) -> bool:
    parts, verdicts = list(chosen(patterns)), []
    for target in dict.fromkeys(target for target, _ in parts):
        every = states_of(target)
        states = {name: every[name] for own, name in parts if own == target}
        verdicts.append(every[""] if len(states) == len(parts_of(target)) else max(states.values(), key=STATES.index))
        groups = {state: [name for name in states if states[name] == state] for state in STATES[1:]}
        details = [f"{state}: {' '.join(names)}" for state, names in groups.items() if 0 < len(names) < len(states)]
        fresh = f"{list(states.values()).count(FRESH)} of {len(states)} fresh"
        print(f"{target:15}{verdicts[-1]:12}{'; '.join([fresh, *details])}")
    return set(verdicts) == {FRESH}


def main() -> int:
    parser = ArgumentParser(prog="python -m signoff", description=__doc__)
    parser.add_argument("command", choices=("run", "status", "sources", "pages"), help="sources lists a part's files")
    parser.add_argument("names", nargs="*", help="such as formal or 'formal.stream*', or pages; by default all")
    parser.add_argument("--again", action="store_true", help="run fresh parts too")
    parser.add_argument("--installed", action="store_true", help="leave out the parts that lack an optional package")
    options = parser.parse_intermixed_args()
    try:
        if options.command == "run":
            return int(not run(options.names, options.again, options.installed))
        if options.command == "status":
            return int(not status(options.names))
        if options.command == "sources":
            for target, name in chosen(options.names):
                print(f"{target}.{name}:", *parts_of(target)[name].sources().files, sep="\n  ")
        else:
            for page in map(Path, options.names or PAGES):
                page.write_text(written(page), encoding="utf-8")
    except (LookupError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
