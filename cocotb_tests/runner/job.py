"""What the runner tells one process, and what it hears back. Both pass through its work folder."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

JOB_VARIABLE = "BDVP_JOB"
JOB_FILE = "job.json"
OUTCOME_FILE = "outcome.json"
RESULTS_FILE = "results.xml"
LOG_FILE = "log"
WAVES_FILE = "dump.fst"
# What the Verilog itself prints under Icarus, with none of Python's lines in between.
DISPLAY_FILE = "display.log"


def script_file(folder: Path, test: str) -> Path:
    return folder / f"{test}.script"


@dataclass(frozen=True)
class Job:
    """With no `tests`, builds `module` into the folder `build`. Otherwise plays a script for each on that build.

    block, design: what the module is, and its design as a dictionary.
    parameters, overrides: what must be read back from the module, and whether the build also sets them.
    """

    module: str
    block: str
    design: dict[str, Any]
    tests: list[str]
    build: str
    simulator: str
    sources: list[str]
    includes: list[str]
    defines: dict[str, str]
    parameters: dict[str, int]
    overrides: bool
    fail_fast: bool
    waves: bool
    coverage: bool

    def save(self, folder: Path) -> None:
        (folder / JOB_FILE).write_text(json.dumps(vars(self)))

    @classmethod
    def load(cls, folder: Path) -> Job:
        return cls(**json.loads((folder / JOB_FILE).read_text()))


@dataclass
class Outcome:
    """`beats` counts the vector set's output beats that were checked: for a receiver, one per vector and user.

    lately: what had happened just before the first wrong word.
    """

    clocks: int = 0
    beats: int = 0
    mismatches: int = 0
    lately: str = ""
    messages: list[str] = field(default_factory=list)
    coverage: dict[str, int] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)

    def note_figure(self, name: str, value: float) -> None:
        """Keep the least latency, which is that without stalls, and the slowest rate."""
        self.figures[name] = (max if name == "clocks_per_channel" else min)(value, self.figures.get(name, value))

    @classmethod
    def joined(cls, outcomes: Sequence[Outcome]) -> Outcome:
        """Their sum, with the messages of the first that has any."""
        wrong = next((each for each in outcomes if each.mismatches), cls())
        whole = cls(messages=wrong.messages)
        for each in outcomes:
            whole.clocks += each.clocks
            whole.beats += each.beats
            whole.mismatches += each.mismatches
            whole.coverage = dict(Counter(whole.coverage) + Counter(each.coverage))
            for name, value in each.figures.items():
                whole.note_figure(name, value)
        return whole

    def save(self, folder: Path) -> None:
        draft = folder / f"{OUTCOME_FILE}.part"
        draft.write_text(json.dumps(asdict(self)))
        draft.replace(folder / OUTCOME_FILE)

    @classmethod
    def load(cls, folder: Path) -> Outcome | None:
        path = folder / OUTCOME_FILE
        return cls(**json.loads(path.read_text())) if path.exists() else None
