# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a sweep's batches run: local processes, or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, TypeVar

from .. import checks
from ..errors import InputError

_T = TypeVar("_T")
_THREAD_LIMITS = {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"}
_is_abandoned = threading.Event()  # in a worker

Starmap = Callable[[Callable[..., Any], list[tuple[Any, ...]]], Iterable[Any]]
"""Calls a function with each task's arguments, as `itertools.starmap` does, but maybe elsewhere."""


class WorkersFailed(Exception):
    """A sweep cannot go on. What it had finished is kept."""


class Workers(NamedTuple):
    """Any `concurrent.futures` executor will do, with the number of tasks that it runs at once."""

    executor: Executor
    tasks: int

    def starmap(self, work: Callable[..., _T], tasks: list[tuple[Any, ...]]) -> list[_T]:
        """The `Starmap` that runs on these. Raises `WorkersFailed`."""
        return [result_of(future) for future in [submit(self, work, *task) for task in tasks]]


def submit(workers: Workers, work: Callable[..., _T], *arguments: Any) -> Future[_T]:
    try:
        return workers.executor.submit(work, *arguments)
    except Exception as error:
        raise WorkersFailed(f"the workers take no more work: {error}") from error


def result_of(future: Future[_T]) -> _T:
    try:
        return future.result()
    except Exception as error:
        raise WorkersFailed(f"a worker failed: {str(error) or type(error).__name__}") from error


def _serve_until_closed(wanted: Connection, lifeline: Connection) -> None:
    """This worker gives up its work when the parent closes `wanted`, and ends when that dies."""

    def wait() -> None:
        wanted.poll(None)
        _is_abandoned.set()
        os.kill(os.getpid(), signal.SIGUSR1)
        lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGUSR1, lambda *_: None)
    threading.Thread(target=wait, daemon=True).start()


def _unless_abandoned(work: Callable[[], _T]) -> _T:
    between_tasks = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        if _is_abandoned.is_set():
            raise KeyboardInterrupt
        return work()
    finally:
        signal.signal(signal.SIGUSR1, between_tasks)


class _LocalPool(ProcessPoolExecutor):
    """Workers skip abandoned tasks. If they ended, Python 3.11 would hang on handing those over."""

    def submit(self, work: Callable[..., _T], /, *arguments: Any, **options: Any) -> Future[_T]:
        return super().submit(_unless_abandoned, partial(work, *arguments, **options))


@contextmanager
def _local(count: int) -> Iterator[Workers]:
    context = multiprocessing.get_context("spawn")  # a fork would copy locks that threads hold
    (is_wanted, wanting), (is_alive, living) = (context.Pipe(duplex=False) for _ in range(2))
    pool = _LocalPool(count, context, _serve_until_closed, (is_wanted, is_alive))
    with ExitStack() as undo, is_wanted, is_alive, living, pool, wanting:
        # For the workers. BLAS would give each a spinning thread on every core.
        for name in _THREAD_LIMITS - os.environ.keys():
            os.environ[name] = "1"
            undo.callback(os.environ.pop, name, None)
        yield Workers(pool, count)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, comm
    except ImportError:
        raise WorkersFailed("a scheduler needs Dask: pip install distributed") from None
    patience = os.environ.get("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "10s")  # Dask's is 30 s
    try:
        comm.resolve_address(address)  # the client would log a traceback for a malformed one
        client = Client(address, timeout=patience, set_as_default=False)
    except ValueError as error:
        raise checks.refusal("scheduler", address, f"like tcp://HOST:8786 ({error})") from None
    except OSError:
        raise WorkersFailed(f"no Dask scheduler answers at {address}") from None
    with client:
        # More workers may join, so assume a few even if there are none yet.
        yield Workers(client.get_executor(pure=False), max(sum(client.nthreads().values()), 4))


@contextmanager
def open_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """`count` local processes, one for each core by default; or the Dask cluster at `scheduler`.

    Local processes import the main script again, which so needs ``if __name__ == "__main__"``.
    """
    if scheduler is not None and count is not None:
        raise InputError("give either a number of workers or a scheduler")
    if scheduler is not None and not scheduler.strip():
        raise checks.refusal("scheduler", scheduler, "like tcp://HOST:8786")
    if count is None:
        count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = checks.integer("workers", count, 1, 1024)
    with _cluster(scheduler) if scheduler else _local(count) as workers:
        yield workers
