# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that run studies share."""

import argparse
from collections.abc import Callable, Collection
from typing import Any

from ..errors import JobFailed
from ..studies import BerSweep, WorkersFailed, open_workers
from ..studies.workers import Starmap, result_of, submit
from ._command import number, progress_bar


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--workers", type=number, metavar="N", help="local processes (one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def on_workers(arguments: argparse.Namespace) -> Starmap:
    """For a study that keeps nothing, and so fails if they do."""

    def starmap(work: Callable[..., Any], tasks: list[tuple[Any, ...]]) -> list[Any]:
        try:
            with open_workers(arguments.workers, arguments.scheduler) as workers:
                futures = [submit(workers, work, *task) for task in tasks]
                with progress_bar(len(tasks), "tasks", iterable=futures) as counted:
                    return [result_of(future) for future in counted]
        except WorkersFailed as reason:
            raise JobFailed(str(reason), {}) from None

    return starmap


def run_sweeps(arguments: argparse.Namespace, sweeps: Collection[BerSweep]) -> tuple[str, bool]:
    """Runs what is left of them. Gives the `problem` and `was_interrupted` of a `Report`."""

    def done() -> int:
        return sum(sweep.channels_done for sweep in sweeps)

    total = sum(sweep.channels for sweep in sweeps)
    try:
        with (
            open_workers(arguments.workers, arguments.scheduler) as workers,
            progress_bar(total, "channels", initial=done()) as bar,
        ):
            for sweep in sweeps:
                sweep.run(workers, lambda: bar.update(done() - bar.n))
    except (KeyboardInterrupt, WorkersFailed) as reason:
        resume = f"; the same command resumes after {done()} of {total} channels" * bool(done())
        return (str(reason) or "interrupted") + resume, isinstance(reason, KeyboardInterrupt)
    return "", False
