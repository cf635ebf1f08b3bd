"""What the runner tells one simulation, and what it hears back. Both pass through its work folder."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

JOB_VARIABLE = "BDVP_JOB"
JOB_FILE = "job.json"
OUTCOME_FILE = "outcome.json"
RESULTS_FILE = "results.xml"


@dataclass(frozen=True)
class Job:
    """`parameters` must be read back from the design; `overrides` says whether the build also sets them."""

    bench: str
    vector_set: str
    vectors: int
    simulator: str
    sources: list[str]
    parameters: dict[str, int]
    overrides: bool
    needs_full_rate: bool
    waves: bool
    coverage: bool

    @property
    def toplevel(self) -> str:
        return f"bdvp_{self.bench}"

    @property
    def tests(self) -> dict[str, list[str]]:
        """The tests that must run, by module."""
        if self.bench == "loopback":
            return {"bench_loopback": ["loopback"]}
        registers = {"bench_registers": ["registers"]} if self.bench in ("tx", "rx") else {}
        return {"bench_stream": ["replay", "full_rate", "reset_in_mid_stream"]} | registers

    def save(self, folder: Path) -> None:
        (folder / JOB_FILE).write_text(json.dumps(asdict(self)))

    @classmethod
    def load(cls, folder: Path) -> "Job":
        return cls(**json.loads((folder / JOB_FILE).read_text()))


@dataclass
class Outcome:
    """`beats` counts the replay's checked output beats: for a receiver, one per vector and user."""

    clocks: int = 0
    beats: int = 0
    mismatches: int = 0
    first_failure: int | None = None
    messages: list[str] = field(default_factory=list)
    coverage: dict[str, int] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        draft = folder / f"{OUTCOME_FILE}.part"
        draft.write_text(json.dumps(asdict(self)))
        draft.replace(folder / OUTCOME_FILE)

    @classmethod
    def load(cls, folder: Path) -> "Outcome | None":
        path = folder / OUTCOME_FILE
        return cls(**json.loads(path.read_text())) if path.exists() else None
