"""A vector set on disk, and the manifest that vouches for it."""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from bdvp import fixedpoint
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.usage import Usage
from bdvp.support.errors import BdvpError, check_integer, check_number
from bdvp.support.output import PathLike, checksum
from bdvp.vectors.layout import Layout, layouts, word_counts

MANIFEST = "manifest.json"
FORMAT = "bdvp-vectors"
VERSION = 1
# Adds the files of core preparation, so that a reader that does not know them refuses it by name.
CORE_VERSION = 2
# The same for packets.
PACKET_VERSION = 3
MAX_VECTORS = 2**31 - 1


def format_version(design: dict[str, Any]) -> int:
    """The version of a vector set for `design`, given as its manifest holds it."""
    if "packets" in design:
        return PACKET_VERSION
    return CORE_VERSION if design.get("preparation") == "core" else VERSION


def describe_file(layout: Layout, words: int, sha256: str) -> dict[str, Any]:
    """The manifest's entry for a file with this `layout`, `words` lines and the hex digest `sha256`."""
    fields = [{"name": field.name, "lsb": field.lsb, "format": field.format.label} for field in layout.fields]
    return {"words": words, "bits": layout.bits, "sha256": sha256, "fields": fields}


class VectorSet:
    """A vector set on disk. Opening it checks the manifest, and raises BdvpError if it is damaged.

    folder: the vector set's folder, or its manifest.
    verify: also check the length and checksum of every file.

    It has the `manifest` as read, and from it the `design`, `seed`, `snr_db`, the counts `vectors` and `channels`,
    each signal's `usage` of its range, and each file's layout in `layouts`. With core preparation, the first
    `prepared_vectors` vectors, on the first `prepared_channels` channels, have coefficients that the core works out.
    """

    def __init__(self, folder: PathLike, *, verify: bool = True) -> None:
        path = Path(folder)
        self.folder = path.parent if path.name == MANIFEST else path
        self.manifest = self._read_manifest()
        try:
            self.design = Design.from_dict(self.manifest["design"])
            self.layouts = layouts(self.design)
            self.vectors = check_integer("vectors", self.manifest["vectors"], 1, MAX_VECTORS)
            self.channels = check_integer("channels", self.manifest["channels"], 1, self.vectors)
            is_core = self.design.preparation == "core"
            prepared = self.manifest["prepared"] if is_core else {"channels": 0, "vectors": 0}
            self.prepared_channels = check_integer("prepared channels", prepared["channels"], is_core, self.channels)
            self.prepared_vectors = check_integer("prepared vectors", prepared["vectors"], is_core, self.vectors)
            self.seed = check_integer("seed", self.manifest["seed"], 0, 2**63 - 1)
            self.snr_db = check_number("snr_db", self.manifest["snr_db"], -100, 200)
            self.usage = {name: Usage(**use) for name, use in self.manifest["usage"].items()}
            checksums = self._checksums()
        except (KeyError, TypeError, AttributeError, BdvpError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise BdvpError(f"{self.folder / MANIFEST} is damaged: {cause}") from error
        if verify:
            for name, sha256 in checksums.items():
                self._verify(self.layouts[name], sha256)

    def words(self, name: str) -> Iterator[int]:
        """The words of `<name>.hex`, read as they are needed."""
        with (self.folder / self.layouts[name].file).open("rb") as file:
            for line in file:
                yield int(line, 16)

    def per_channel(self, name: str) -> Iterator[list[int]]:
        """The words of the coefficient or matrix file `<name>.hex`, one list per channel."""
        count = word_counts(self.design, 1, 0)[name]
        words = self.words(name)
        return (list(islice(words, count)) for _ in range(self.channels))

    def rx_coefficients(self, channels: list[int]) -> "fixedpoint.RxCoefficients":
        """The receivers' words, each `(channels, users)`, for the channels with these numbers."""
        files = (self.per_channel(f"rx_coefficients_{user}") for user in range(self.design.users))
        words = np.array([list(islice(file, max(channels) + 1)) for file in files])
        return fixedpoint.RxCoefficients(*words[:, channels].T)

    def _read_manifest(self) -> dict[str, Any]:
        path = self.folder / MANIFEST
        try:
            manifest = json.loads(path.read_bytes())
        except OSError as error:
            raise BdvpError(f"{self.folder} is not a vector set: {path}: {error.strerror}") from error
        except (ValueError, RecursionError) as error:
            raise BdvpError(f"{path} is not valid JSON: {error}") from error
        if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
            raise BdvpError(f"{path} is not the manifest of a bdvp vector set")
        design = manifest.get("design")
        known = format_version(design) if isinstance(design, dict) else VERSION
        if manifest.get("version") != known:
            raise BdvpError(
                f"{path} has format version {manifest.get('version')!r}; for its design, bdvp reads {known}"
            )
        return manifest

    def _checksums(self) -> dict[str, str]:
        if self.design.to_dict() != self.manifest["design"]:
            raise BdvpError("its design is incomplete")
        checksums = {}
        for name, words in word_counts(self.design, self.channels, self.vectors, self.prepared_channels).items():
            layout = self.layouts[name]
            entry = self.manifest["files"][layout.file]
            if entry != describe_file(layout, words, entry["sha256"]):
                raise BdvpError(f"its entry for {layout.file} does not fit its design and counts")
            checksums[name] = entry["sha256"]
        return checksums

    def _verify(self, layout: Layout, sha256: str) -> None:
        path = self.folder / layout.file
        if not path.is_file():
            raise BdvpError(f"{path} is missing from the vector set")
        words, size = self.manifest["files"][layout.file]["words"], path.stat().st_size
        whole_size = words * (layout.digits + 1)
        if size < whole_size:
            raise BdvpError(f"{path} is truncated: {size // (layout.digits + 1):,} of {words:,} words")
        if size > whole_size:
            raise BdvpError(f"{path} is longer than its {words:,} words: edited, or given CRLF line ends")
        if checksum(path) != sha256:
            raise BdvpError(f"{path} does not match its checksum in the manifest: it was edited or damaged")
