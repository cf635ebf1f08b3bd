"""Payloads that are not text: raw bytes, one bit in each number, or an array file. Each comes with how it was read."""

import re
from pathlib import Path

import numpy as np

from bdvp.files.arrays.read import list_variables, read_variable
from bdvp.files.arrays.variables import Variable
from bdvp.model.arrays import Integers
from bdvp.support.errors import BdvpError

# The widest come first, as the bytes of a wide 0 or 1 are zeros and ones too.
_NUMBER_TYPES = ("<f8", "<u8", "<f4", "<u4", "<u2", "u1")
# Fewer numbers than this may all be 0 or 1 and still be meant as bytes.
_MIN_UNPACKED = 8


def array_bits(file: Path) -> tuple[Integers, str]:
    """The one array in `file`, which holds zeros and ones, or bytes."""
    variables = list_variables(file)
    names = [name for name, found in variables.items() if isinstance(found, str) or max(found.shape, default=1) > 1]
    found = variables[names[0]] if len(names) == 1 else ", ".join(names) or "none"
    if not isinstance(found, Variable):
        raise BdvpError(f"{file} must hold one array of bits or bytes, but holds {found}")
    values = read_variable(str(file), found)
    source = f"{names[0]} {values.shape}"
    if file.suffix.lower() == ".mat" and np.squeeze(values).ndim > 1:
        raise BdvpError(f"{file}: {source} may be meant by rows or by columns: save it as a vector, such as bits(:)")
    order = ", row by row" if np.squeeze(values).ndim > 1 else ""
    is_bit = (values == 0) | (values == 1)
    if is_bit.all():
        return (values == 1).astype(np.int8).ravel(), f"the zeros and ones of {source}{order}"
    if values.dtype != np.uint8:
        stray = values[~is_bit][0]
        raise BdvpError(f"{file}: {source} holds {stray}, which is not a bit; if it holds bytes, save it as uint8")
    return np.unpackbits(values).astype(np.int8), f"the bytes of {source}{order}, highest bit first"


def unpacked_bits(raw: bytes) -> tuple[Integers, str] | None:
    """The bits of `raw`, if it holds one in each byte or wider number, as `tofile` and `fwrite` write them."""
    for kind in map(np.dtype, _NUMBER_TYPES):
        values = np.frombuffer(raw, kind) if len(raw) % kind.itemsize == 0 else np.empty(0)
        is_sure = kind.itemsize == 1 or (len(values) >= _MIN_UNPACKED and np.count_nonzero(values) > 1)
        if is_sure and ((values == 0) | (values == 1)).all():
            return values.astype(np.int8), f"one bit in each {'byte' if kind.itemsize == 1 else kind.name}"
    return None


def raw_bits(file: Path) -> tuple[Integers, str]:
    """The bytes of `file`, unless it is clearly a list of single bits."""
    raw = file.read_bytes()
    how = "raw bytes, highest bit first"
    remedy = "name it .bits to send those bits, or write it as .hex to send its bytes"
    if unpacked := unpacked_bits(raw):
        bits, form = unpacked
        cause = f"every {form.split()[-1]} is 0 or 1"
        if len(bits) >= _MIN_UNPACKED and 1 < bits.sum() < len(bits):
            raise BdvpError(f"{file} seems to hold {form}, as {cause}: {remedy}")
        how += f"; {cause}: name it .bits to send {form}"
    elif re.fullmatch(rb"[01\s,;]+", raw) and raw.count(b"0") + raw.count(b"1") >= _MIN_UNPACKED:
        raise BdvpError(f"{file} is a text of zeros and ones: {remedy}")
    elif re.fullmatch(rb"[\s -~]+", raw):
        how += "; it is text, so its ASCII codes are sent: name it .hex or .bits to send the digits in it"
    elif raw.startswith((b"\x93NUMPY", b"MATLAB ", b"\x89HDF")):
        how += "; it is an array file, and its header is sent too: name it .npy, .mat or .h5 to send the array"
    return np.unpackbits(np.frombuffer(raw, np.uint8)).astype(np.int8), how
