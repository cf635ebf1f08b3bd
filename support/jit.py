"""Compilation of the numeric kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile on first use, without the GIL, so that threads use every core.

    There is no fast-math: results must be the same on every processor. numba checks its cache against the
    kernel's own file alone, so a kernel calls only helpers from that file.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
        return cast(Kernel, numba.njit(**options)(function))
