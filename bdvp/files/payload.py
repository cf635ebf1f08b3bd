"""Users' own bits as the stimulus."""

import re
from pathlib import Path

import numpy as np

from bdvp.files.text import check_file, read_text
from bdvp.model.arrays import Integers
from bdvp.support.errors import BdvpError
from bdvp.support.output import PathLike

MAX_PAYLOAD_BYTES = 1 << 24
_BITS_PER_DIGIT = {".hex": 4, ".txt": 1, ".bits": 1, ".csv": 1}


def load_payload(path: PathLike) -> Integers:
    """Bits, highest first: hex digits from .hex, zeros and ones from .txt, .bits and .csv, else raw bytes."""
    file = Path(path)
    check_file(file, MAX_PAYLOAD_BYTES)
    width = _BITS_PER_DIGIT.get(file.suffix.lower())
    if width is None:
        return np.unpackbits(np.frombuffer(file.read_bytes(), np.uint8)).astype(np.int8)
    text = re.sub(r"(#|//).*|\b0x" if width == 4 else r"(#|//).*", "", read_text(file).lower())
    digits = "0123456789abcdef"[: 1 << width]
    if stray := re.search(rf"[^{digits}\s,;_]", text):
        line = text.count("\n", 0, stray.start()) + 1
        raise BdvpError(
            f"{file} line {line}: {stray[0]!r} is not a {'hex digit' if width == 4 else 'bit'}; "
            "to send the file's bytes as they are, name it .bin"
        )
    codes = np.frombuffer(re.sub(r"[\s,;_]", "", text).encode(), np.uint8)
    if not codes.size:
        raise BdvpError(f"{file} holds no bits")
    values = np.where(codes > ord("9"), codes - (ord("a") - 10), codes - ord("0")).astype(np.uint8)
    return np.unpackbits(values[:, None], axis=1)[:, 8 - width :].ravel().astype(np.int8)


def read_payload(path: PathLike) -> tuple[Integers, str]:
    bits = load_payload(path)
    return bits, f"read {len(bits):,} bits from {path}"
