"""The design file: TOML, with keys and words in any letter case."""

import tomllib
from collections.abc import Collection
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from bdvp.files.text import read_text
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import PREPARE_LENGTHS, WORD_LENGTHS
from bdvp.support.errors import BdvpError
from bdvp.support.output import PathLike, write_atomically

VERSION = 1
_MAX_BYTES = 1 << 20
_TABLE = "word_lengths"
_LENGTHS = WORD_LENGTHS | PREPARE_LENGTHS
_KEYS = ("version", *(field.name for field in fields(Design)))
_MEANINGS = {
    "users": "1 to 4 in hardware",
    "streams": "per user, and its receive antennas; 1 to 4 in hardware",
    "tx": "transmit antennas; at least users x streams, which is the default",
    "qam": "4, 16, 64 or 256",
    "survivors": "paths that the K-best search keeps; 1 to 8 in hardware",
    "scope": '"user": a lattice per user, as in the paper; "joint": one for all, up to 8 streams',
    "criterion": '"zf" or "mmse"',
    "gain": '"block": one gamma per channel; "vector": one per vector, in the float model only',
    "sets": "coefficient sets: 2 for double buffering, or one per subcarrier",
    "user_bits": "width of the tuser side-band",
    "preparation": 'who computes the coefficients: the "host" in floating point, or the "core"',
    "fold": "clocks per vector in the transmitter; more than 1 shares its multipliers and its search",
    "packets": '"20mhz", "40mhz" or "80mhz": a station and clients for OFDM packets, prepared in the core',
}


def load_design(path: PathLike, **overrides: Any) -> Design:
    """The design in the TOML file `path`. `overrides` take the place of its values, as flags do."""
    file = Path(path)
    text = read_text(file, _MAX_BYTES)
    try:
        values = _known(tomllib.loads(text), _KEYS)
        if not values:
            raise BdvpError("it sets nothing")
        version = values.pop("version", VERSION)
        if version != VERSION:
            raise BdvpError(f"it has format version {version!r}; this bdvp reads {VERSION}")
        if not isinstance(values.setdefault(_TABLE, {}), dict):
            raise BdvpError(f"{_TABLE} must be a table: [{_TABLE}]")
        values[_TABLE] = _known(values[_TABLE], _LENGTHS)
        return Design.from_dict(values | overrides)
    except BdvpError as error:
        raise BdvpError(f"{file}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise BdvpError(f"{file} is not valid TOML: {error}") from error


def save_design(design: Design, path: PathLike) -> None:
    """Write `design` to `path`, with comments; defaults stay comments. An existing file is never replaced."""
    file = Path(path)
    if file.exists() or file.is_symlink():
        raise BdvpError(f"{file} exists already, and will not be replaced")
    file.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(file, design_text(design, pinned=False).encode())


def design_text(design: Design, *, pinned: bool = True) -> str:
    """The text of a file for `design`. Unless `pinned`, defaults that follow from other keys stay comments."""
    stored = design.to_dict()
    values = {"preparation": design.preparation, "fold": design.fold, "packets": "20mhz"} | stored
    given = design.word_lengths.given()

    def line(name: str, value: object, meaning: str, is_set: bool) -> str:
        setting = f'{name} = "{value}"' if isinstance(value, str) else f"{name} = {value}"
        return f"{setting if is_set else '# ' + setting:<25}# {meaning}"

    lines = ["# A bdvp design. Flags override it.", f"version = {VERSION}", ""]
    for name, meaning in _MEANINGS.items():
        is_derived = name == "tx" and (design.tx is None or (pinned and design.tx == design.rx))
        lines.append(line(name, values[name], meaning, name in stored and not is_derived))
    lines += [
        "",
        "# Integer parts include the sign. A length left out follows the keys above.",
        f"[{_TABLE}]",
    ]
    for name, bits in design.lengths.items():
        low, high, meaning = _LENGTHS[name]
        lines.append(line(name, bits, f"{meaning}; {low} to {high}", pinned or name in given))
    return "\n".join(lines) + "\n"


def _known(table: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for written, value in table.items():
        key = written.strip().lower().replace("-", "_")
        if key not in keys:
            raise BdvpError(f"unknown key {written!r}: {_advice(key, keys)}")
        if key in values:
            raise BdvpError(f"{key} is set twice")
        values[key] = value.strip().lower() if isinstance(value, str) else value
    return values


def _advice(key: str, keys: Collection[str]) -> str:
    if key in _KEYS:
        return f"it belongs above [{_TABLE}]"
    if key in _LENGTHS:
        return f"it belongs under [{_TABLE}]"
    nearest = get_close_matches(key, [*_KEYS, *_LENGTHS], n=1, cutoff=0)[0]
    return f"the nearest known key is {nearest!r}" + ("" if nearest in keys else f" ({_advice(nearest, keys)})")
