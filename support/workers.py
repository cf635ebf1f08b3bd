"""Runs independent chunks on this machine's cores, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from bdvp.support.errors import BdvpError, check_integer

Item = TypeVar("Item")
Result = TypeVar("Result")
_MAX_JOBS = 1024


def worker_count(jobs: int | None) -> int:
    """`jobs`, or every core that this process may use."""
    if jobs is not None:
        return check_integer("jobs", jobs, 1, _MAX_JOBS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """An `executor` that runs `width` calls at once."""

    def __init__(self, executor: Executor, width: int) -> None:
        self._executor, self._width = executor, width

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """`function` of each of `items`, in their order, so sums do not depend on scheduling. Few are held at once."""
        pending: deque[Future[Result]] = deque()
        try:
            for item in items:
                pending.append(self._executor.submit(function, item))
                if len(pending) > 2 * self._width:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def open_workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """`jobs` threads, since the kernels release the GIL; or the cluster of the Dask scheduler at `scheduler`."""
    width = worker_count(jobs)
    if scheduler is None:
        with ThreadPoolExecutor(width) as executor:
            yield Workers(executor, width)
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise BdvpError("a scheduler needs Dask: install bdvp with its [dask] extra") from error
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BdvpError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError as error:
            raise BdvpError(f"the Dask scheduler at {scheduler} has had no worker for 60 s") from error
        yield Workers(client.get_executor(pure=False), max(width, sum(client.nthreads().values())))
