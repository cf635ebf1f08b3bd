"""The state of a study between chunks, saved so that the same call resumes it."""

import hashlib
import json
import time
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bdvp._version import VERSION
from bdvp.fixedpoint.usage import Usage, merge_usage
from bdvp.model.arrays import Flags
from bdvp.studies.ber.stopping import StoppingRule
from bdvp.studies.ber.totals import Study, Totals
from bdvp.support.errors import BdvpError
from bdvp.support.output import PathLike, write_atomically

_FORMAT_VERSION = 1
_SAVE_SECONDS = 0.5
_ARRAYS = ("sums", "counts", "powers", "unlocked")
# Measured channels are hashed in parts, so that a large file is never copied whole.
_HASHED_PARTS = 64


@dataclass
class State:
    """Chunks before `done` are in `totals`. Those up to `round_end` run the points marked `active`."""

    totals: Totals
    active: Flags
    done: int = 0
    round_end: int = 0

    def add(self, chunk: Totals) -> None:
        """Take in the totals of the next `chunk`."""
        merge_usage(self.totals.usage, chunk.usage)
        self.totals.statuses.update(chunk.statuses)
        self.totals = self.totals._replace(
            **{name: getattr(self.totals, name) + getattr(chunk, name) for name in _ARRAYS}
        )
        self.done += 1


class Checkpoint:
    """A file in `folder`, named for the `experiment` and its stopping `rule`. With no folder, nothing is kept."""

    def __init__(self, folder: PathLike | None, experiment: Study, rule: StoppingRule | None) -> None:
        self._experiment = experiment
        self._saved_at = time.monotonic()
        measured = experiment.channels.measured
        settings = replace(experiment, channels=replace(experiment.channels, measured=None))
        key = hashlib.sha256(repr((VERSION, settings, experiment.design.lengths, rule)).encode())
        if measured is not None:
            for part in np.array_split(measured, _HASHED_PARTS):
                key.update(part.tobytes())
        self._path = None if folder is None else Path(folder) / f".bdvp-checkpoint-{key.hexdigest()[:16]}.json"

    def load(self) -> State:
        """The saved state, or a fresh one."""
        empty = Totals.empty(self._experiment)
        fresh = State(empty, np.ones((len(empty.sums), empty.sums.shape[2]), dtype=np.bool_))
        if self._path is None or not self._path.exists():
            return fresh
        try:
            saved = json.loads(self._path.read_bytes())
            if saved["version"] != _FORMAT_VERSION:
                raise ValueError(f"format version {saved['version']!r}")
            sums, counts, powers, unlocked = (
                np.array(saved[name], float).reshape(empty.sums.shape) for name in _ARRAYS
            )
            usage = {name: Usage(*use) for name, use in saved["usage"].items()}
            active = np.array(saved["active"], np.bool_).reshape(fresh.active.shape)
            totals = Totals(sums, counts, powers, unlocked, usage, Counter(dict(saved["statuses"])))
            return State(totals, active, int(saved["done"]), int(saved["round_end"]))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise BdvpError(f"the checkpoint {self._path} is damaged ({error}); delete it to start again") from error

    def save(self, state: State, *, is_final: bool = False) -> None:
        """Write `state`, unless one was written a moment ago and this is not the final one."""
        if self._path is None or (not is_final and time.monotonic() - self._saved_at < _SAVE_SECONDS):
            return
        saved: dict[str, object] = {"version": _FORMAT_VERSION, "done": state.done, "round_end": state.round_end}
        saved |= {"usage": state.totals.usage, "statuses": state.totals.statuses}
        arrays = {name: getattr(state.totals, name).tolist() for name in _ARRAYS} | {"active": state.active.tolist()}
        self._path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(self._path, json.dumps(saved | arrays).encode())
        self._saved_at = time.monotonic()

    def remove(self) -> None:
        """Delete the file."""
        if self._path is not None:
            self._path.unlink(missing_ok=True)
