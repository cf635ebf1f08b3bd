"""Compilation of the numeric kernels, and the cores that run them."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from bdvp.model.errors import check_integer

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


def worker_count(jobs: int | None) -> int:
    """`jobs`, or every core that this process may use."""
    if jobs is not None:
        return check_integer("jobs", jobs, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
