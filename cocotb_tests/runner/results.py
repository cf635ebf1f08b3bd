"""The verdict on a regression. Nothing passes by default: every test and vector must be accounted for."""

import re
import xml.etree.ElementTree as ET
from dataclasses import asdict, dataclass, field
from typing import Any

NOT_RUN = "the test did not run"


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


def result_word(bench: BenchResult) -> str:
    """A bench that never started, as after `fail_fast`, has not passed, but says nothing about the RTL."""
    return "pass" if bench.passed else "not run" if set(bench.tests.values()) == {NOT_RUN} else "FAIL"


@dataclass(frozen=True)
class Regression:
    """The result of `regress`: `vectors` vectors on `simulator`, with a result for each of the `benches`.

    not_exercised: what a pass says nothing about, such as a saturation that no vector reached.
    warnings: what does not fail but needs a look, such as a latency that the export's headers do not state.
    notes: how the work was shared among the benches.
    """

    simulator: str
    vectors: int
    benches: list[BenchResult]
    not_exercised: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """Whether every test of every bench ran and passed."""
        return bool(self.benches) and all(bench.passed for bench in self.benches)

    @property
    def mismatches(self) -> int:
        """Wrong output beats, summed over the benches."""
        return sum(bench.mismatches for bench in self.benches)

    def verdict(self) -> str:
        """One line that starts with PASS or FAIL."""
        if self.passed:
            # The station, the loopback and a wrapper each play only some of a vector set.
            most = max(bench.beats for bench in self.benches)
            share = f"{most:,} of " if most < self.vectors else ""
            return f"PASS: {share}{self.vectors:,} vectors, 0 mismatches on {self.simulator}"
        failed = ", ".join(bench.name for bench in self.benches if result_word(bench) == "FAIL")
        left_out = ", ".join(bench.name for bench in self.benches if result_word(bench) == "not run")
        mismatches = f", with {self.mismatches:,} mismatches" if self.mismatches else ""
        parts = [f"{failed} failed on {self.simulator}{mismatches}"] if failed else []
        parts += [f"{left_out} did not run"] if left_out else []
        return f"FAIL: {'; '.join(parts) or 'there is no bench'}"

    def to_dict(self) -> dict[str, Any]:
        """What `regression.json` holds."""
        return {
            "format": "bdvp-regression",
            "version": 1,
            "passed": self.passed,
            "vectors": self.vectors,
            "mismatches": self.mismatches,
            "simulator": self.simulator,
            "not_exercised": self.not_exercised,
            "warnings": self.warnings,
            "notes": self.notes,
            "benches": [asdict(bench) | {"passed": bench.passed} for bench in self.benches],
        }

    def junit(self) -> bytes:
        """The same as JUnit XML, for a CI server."""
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


def _printable(text: str) -> str:
    """XML cannot hold control characters, which a simulator's log may."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\ud800-\udfff]", "?", text)
