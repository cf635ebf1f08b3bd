"""Output folders: files appear whole, and never replace anything that bdvp did not write.

Each folder has a ledger of the checksums that bdvp wrote there. A file that is not in it, or has been
edited since, belongs to the user.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bdvp.support.errors import BdvpError

LEDGER = ".bdvp-files.json"
_LEDGER_VERSION = 1

PathLike = str | os.PathLike[str]


def checksum(path: Path) -> str:
    """The SHA-256 of the file at `path`, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_ours(path: Path) -> bool:
    """Whether bdvp wrote the file at `path`, and nobody has changed it since."""
    checksums = _read_ledger(path.parent).get(path.name, [])
    return bool(checksums) and path.is_file() and not path.is_symlink() and checksum(path) in checksums


def withdraw(paths: Iterable[Path]) -> None:
    """Delete those of `paths` that are ours, so that they cannot be taken for part of a newer result."""
    for path in list(paths):
        if is_ours(path):
            path.unlink()


def check_replaceable(folder: PathLike, names: Iterable[str]) -> None:
    """Refuse now, before a long computation, any of the files `names` in `folder` that `publishing` would refuse."""
    for name in names:
        target = Path(folder) / name
        blocker = next((parent for parent in target.parents if os.path.lexists(parent)), None)
        if blocker and not blocker.is_dir():
            raise BdvpError(f"cannot write to {folder}: {blocker} is not a folder")
        if blocker and not os.access(blocker, os.W_OK):
            raise BdvpError(f"cannot write to {folder}: {blocker} is read-only")
        if os.path.lexists(target) and not is_ours(target):
            raise BdvpError(
                f"{target} was not written by bdvp, or was edited since, so it will not be replaced; "
                "move it or choose another output folder"
            )


@contextmanager
def publishing(folder: PathLike, names: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder; on success its files move into `folder`. `names` are checked beforehand."""
    destination = Path(folder)
    check_replaceable(destination, [*names, ".bdvp-staging"])
    try:
        destination.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".bdvp-staging-", dir=destination))
    except OSError as error:
        raise BdvpError(f"cannot write to {destination}: {error.strerror}") from error
    try:
        yield staging
        staged = [path for path in sorted(staging.rglob("*")) if path.is_file() and path.name != LEDGER]
        check_replaceable(destination, [str(path.relative_to(staging)) for path in staged])
        for parent in sorted({path.parent for path in staged}):
            _move([path for path in staged if path.parent == parent], destination / parent.relative_to(staging))
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def write_atomically(path: Path, content: bytes) -> None:
    """Replace the file at `path` with `content`, so that a reader finds the old or the new, never a part."""
    temporary = path.with_name(f"{path.name}.{os.getpid()}.part")
    temporary.write_bytes(content)
    temporary.replace(path)


def json_text(value: object) -> str:
    """`value` as the text of a JSON file. NaN and infinity, which JSON lacks, raise ValueError."""
    return json.dumps(value, indent=2, allow_nan=False) + "\n"


def _move(files: list[Path], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    ledger = _read_ledger(folder)
    new = {path.name: [checksum(path)] for path in files}
    # While files move, the old and the new are both ours: a kill here must not disown either.
    _write_ledger(folder, ledger | {name: ledger.get(name, []) + sums for name, sums in new.items()})
    for path in files:
        path.replace(folder / path.name)
    _write_ledger(folder, ledger | new)


def _read_ledger(folder: Path) -> dict[str, list[str]]:
    try:
        files = json.loads((folder / LEDGER).read_bytes())["files"]
        return {name: list(sums) for name, sums in files.items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}  # With no readable ledger, everything there is the user's.


def _write_ledger(folder: Path, files: dict[str, list[str]]) -> None:
    ledger = {"version": _LEDGER_VERSION, "files": dict(sorted(files.items()))}
    write_atomically(folder / LEDGER, json_text(ledger).encode())
