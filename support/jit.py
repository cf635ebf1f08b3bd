"""Compilation of the numeric kernels."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_DIGEST_LETTERS = 12


def compiled(function: Kernel, **options: Any) -> Kernel:
    """`function`, compiled on first use and cached. It runs without the GIL, so that threads use every core.

    There is no fast-math: results must be the same on every processor. `options` are more of numba's.
    """
    # numba checks a cache against the kernel's own file alone, but names the cache after the kernel. With a
    # digest of all else in that name, an edited helper finds no stale machine code.
    function.__qualname__ += "_" + _digest_of_imports(function)
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
        return cast(Kernel, numba.njit(**options)(function))


def inlined(function: Kernel) -> Kernel:
    """`function`, compiled as a step of a kernel's inner loop, where it costs no call. It cannot make arrays."""
    # Without its runtime (_nrt), numba does not count references to the arrays that are passed in.
    return compiled(function, forceinline=True, _nrt=False)


def _digest_of_imports(function: Callable[..., Any]) -> str:
    """A digest of the files of its own package that `function`'s module uses, at any depth, and their constants."""
    package = function.__module__.partition(".")[0]
    digest = hashlib.sha256(Path(__file__).read_bytes())
    seen, waiting = {function.__module__}, [function.__globals__]
    while waiting:
        for name, value in waiting.pop().items():
            if name.startswith("__"):
                continue
            if _is_constant(value):
                digest.update(f"{name}={value!r}".encode())
                continue
            # numba's wrappers keep the Python function that they were made from.
            module = inspect.getmodule(getattr(value, "__wrapped__", value))
            if module and module.__name__.partition(".")[0] == package and module.__name__ not in seen:
                seen.add(module.__name__)
                digest.update(Path(inspect.getfile(module)).read_bytes())
                # A package's names depend on what has been imported so far.
                if not hasattr(module, "__path__"):
                    waiting.append(vars(module))
    return digest.hexdigest()[:_DIGEST_LETTERS]


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | complex | str)
