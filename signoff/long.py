"""The tests that are marked `long`, with a part for each file that has any."""

import re
import subprocess
import sys
import xml.etree.ElementTree as ET
from functools import partial
from pathlib import Path

from signoff.records import ROOT, Figures, Part, totals

_SHARED = ("tests/conftest.py", "tests/released", "examples")


def run_tests(file: str) -> Figures:
    report = Path("junit.xml").absolute()
    options = ["-n", "auto", "--dist", "worksteal", "-m", "long", f"--junitxml={report}"]
    done = subprocess.run([sys.executable, "-m", "pytest", *options, file], cwd=ROOT, check=False)
    return {"passed": not done.returncode, "tests": len(list(ET.parse(report).iter("testcase")))}


PARTS = {
    path.stem.removeprefix("test_"): Part(partial(run_tests, file), files=[file, *_SHARED])
    for path in sorted((ROOT / "tests").glob("test_*.py"))
    if re.search(r"mark\.long\b|from helpers import (\([^)]*|.*)\blong\b", path.read_text(encoding="utf-8"))
    and (file := f"tests/{path.name}")
}


def summary(parts: dict[str, Figures]) -> Figures:
    return totals(parts, "tests")
