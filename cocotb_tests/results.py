"""The verdict on a regression. Nothing passes by default: every test and vector must be accounted for."""

import re
import xml.etree.ElementTree as ET
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from bdvp.cocotb_tests.job import RESULTS_FILE, Job, Outcome


@dataclass(frozen=True)
class BenchResult:
    """`tests` maps each required test to its failure, or None. `beats` were compared with the model."""

    name: str
    tests: dict[str, str | None]
    beats: int
    mismatches: int
    messages: list[str]
    coverage: dict[str, int]
    figures: dict[str, float]
    seconds: float
    replay: str

    @property
    def passed(self) -> bool:
        return bool(self.tests) and self.beats > 0 and not self.mismatches and not any(self.tests.values())

    def failures(self) -> list[str]:
        """Each distinct failure, with the tests that it struck."""
        struck: dict[str, list[str]] = {}
        for test, failure in self.tests.items():
            if failure:
                struck.setdefault(failure, []).append(test)
        return [f"{', '.join(tests)}: {failure}" for failure, tests in struck.items()]


@dataclass(frozen=True)
class Regression:
    """`vectors` went through each bench; `mismatches` is the sum over the benches."""

    simulator: str
    vectors: int
    benches: list[BenchResult]
    not_exercised: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return bool(self.benches) and all(bench.passed for bench in self.benches)

    @property
    def mismatches(self) -> int:
        return sum(bench.mismatches for bench in self.benches)

    def verdict(self) -> str:
        """One line that starts with PASS or FAIL."""
        if self.passed:
            return f"PASS: {self.vectors:,} vectors, 0 mismatches on {self.simulator}"
        failed = ", ".join(bench.name for bench in self.benches if not bench.passed)
        mismatches = f", with {self.mismatches:,} mismatches" if self.mismatches else ""
        return f"FAIL: {failed} failed on {self.simulator}{mismatches}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": "bdvp-regression",
            "version": 1,
            "passed": self.passed,
            "vectors": self.vectors,
            "mismatches": self.mismatches,
            "simulator": self.simulator,
            "benches": [asdict(bench) | {"passed": bench.passed} for bench in self.benches],
        }

    def junit(self) -> bytes:
        root = ET.Element("testsuites", name="bdvp")
        for bench in self.benches:
            failed = sum(failure is not None for failure in bench.tests.values())
            totals = {"tests": str(len(bench.tests)), "failures": str(failed), "time": f"{bench.seconds:.2f}"}
            suite = ET.SubElement(root, "testsuite", totals, name=bench.name)
            for test, failure in bench.tests.items():
                case = ET.SubElement(suite, "testcase", classname=f"{self.simulator}.{bench.name}", name=test)
                if failure is not None:
                    details = "\n".join([*bench.messages, f"replay: {bench.replay}"])
                    ET.SubElement(case, "failure", message=_printable(failure)).text = _printable(details)
        ET.indent(root)
        return bytes(ET.tostring(root, encoding="utf-8", xml_declaration=True))


def judge_tests(job: Job, folder: Path, outcome: Outcome, beats: int, abort: str | None) -> dict[str, str | None]:
    """Each required test's failure, or None. cocotb exits 0 whatever happened, so this reads its results."""
    try:
        cases = {case.get("name"): case for case in ET.parse(folder / RESULTS_FILE).iter("testcase")}
    except (OSError, ET.ParseError):
        cases = {}
    verdicts: dict[str, str | None] = {}
    for test in (name for names in job.tests.values() for name in names):
        case = cases.get(test)
        if case is None or case.find("skipped") is not None:
            verdicts[test] = abort or "the test did not run"
        else:
            fault = next((child for child in case if child.tag in ("failure", "error")), None)
            verdicts[test] = None if fault is None else fault.get("message") or "failed; see the log"
    main_test = next(iter(verdicts))
    if not any(verdicts.values()):
        if abort:
            verdicts[main_test] = abort
        elif not outcome.beats or (job.bench != "loopback" and outcome.beats != beats):
            verdicts[main_test] = f"{outcome.beats} of {beats} output beats were checked"
        elif outcome.mismatches:
            verdicts[main_test] = f"{outcome.mismatches} vectors differ"
    return verdicts


def _printable(text: str) -> str:
    """XML cannot hold control characters, which a simulator's log may."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\ud800-\udfff]", "?", text)
