"""Finding what matters in a simulator's output."""

import re
from collections.abc import Iterator
from pathlib import Path

# Icarus prints "ERROR: file:line: text" for $error and a failed assert, and the time on the next line.
# Verilator prints "[time] %Error: file:line: text".
_REPORT = re.compile(r"(?:^\s*|\[\d+\] %)(ERROR|FATAL|WARNING)\b|(ERROR|FATAL|WARNING): \S.*:\d+: ", re.IGNORECASE)
_ICARUS_TIME = re.compile(r"\s+Time: (\d+) Scope: (.*)")
_PS_PER_NS = 1000
_BUILD_ERROR = re.compile(r"^%Error|\berror\b|\bsorry\b|not found|No such file|not defined", re.IGNORECASE)
_MOST_CHARACTERS = 500


def first_reports(path: Path) -> tuple[str | None, str | None]:
    """The first $error, $fatal or failed assertion that the Verilog printed to `path`, and the first $warning."""
    found: dict[bool, str] = {}
    open_report: bool | None = None
    for line in _lines(path):
        if open_report is not None and (when := _ICARUS_TIME.match(line)):
            found[open_report] += f" (at {int(when[1]) // _PS_PER_NS} ns, in {when[2]})"
        open_report = None
        if report := _REPORT.search(line):
            is_warning = (report[1] or report[2]).upper() == "WARNING"
            if is_warning not in found:
                found[is_warning], open_report = line.strip(), is_warning
    return found.get(False), found.get(True)


def first_build_error(path: Path) -> str:
    """The line of the log at `path` that says why the build or the simulator stopped."""
    for line in _lines(path):
        is_ours = line.startswith(("INFO", "Traceback", "  ")) or "warning" in line.lower()
        if not is_ours and _BUILD_ERROR.search(line):
            return line.strip()
    return "see the log"


def _lines(path: Path) -> Iterator[str]:
    if path.exists():
        with path.open(errors="replace") as log:
            yield from (line[:_MOST_CHARACTERS] for line in log)
