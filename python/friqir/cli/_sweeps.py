# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that run studies share."""

import argparse
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from ..studies import BerSweep, Workers, WorkersFailed, open_workers
from ..studies.workers import result_of, submit
from ._options import number
from ._report import JobFailed, Status, progress_bar

_T = TypeVar("_T")


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--workers", type=number, metavar="N", help="local processes (one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


@contextmanager
def workers_for(arguments: argparse.Namespace) -> Iterator[Workers]:
    """For a study that keeps nothing, and so fails if they do."""
    try:
        with open_workers(arguments.workers, arguments.scheduler) as workers:
            yield workers
    except WorkersFailed as reason:
        raise JobFailed(str(reason), {}) from None


def run_each(
    workers: Workers, work: Callable[..., _T], tasks: Sequence[tuple[Any, ...]]
) -> list[_T]:
    futures = [submit(workers, work, *task) for task in tasks]
    with progress_bar(len(futures), "tasks") as bar:
        for future in futures:
            result_of(future)
            bar.update()
    return [future.result() for future in futures]


def run_sweeps(arguments: argparse.Namespace, sweeps: Collection[BerSweep]) -> tuple[Status, str]:
    """Runs what is left of them. If they do not get to the end, the status and the reason."""

    def done() -> int:
        return sum(sweep.channels_done for sweep in sweeps)

    total = sum(sweep.channels for sweep in sweeps)
    try:
        with (
            open_workers(arguments.workers, arguments.scheduler) as workers,
            progress_bar(total, "channels", done()) as bar,
        ):
            for sweep in sweeps:
                sweep.run(workers, lambda: bar.update(done() - bar.n))
    except (KeyboardInterrupt, WorkersFailed) as reason:
        status = Status.FAILED if isinstance(reason, WorkersFailed) else Status.INTERRUPTED
        resume = f"; the same command resumes after {done()} of {total} channels" * bool(done())
        return status, (str(reason) or "interrupted") + resume
    return Status.DONE, ""
