# SPDX-License-Identifier: GPL-3.0-or-later
"""Reproduce the paper's figures, and set each of its claims beside our value.

The BER sweeps are saved as they run, and the same command resumes them.
"""

import argparse

from ..studies.paper import PaperStudy
from ._command import Report, number, progress_bar
from ._sweeps import add_worker_flags, run_sweeps

_CHANNELS, _PAPERS_CHANNELS = 1000, 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="for all the results")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--channels", type=number, default=_CHANNELS, metavar="N", help="at most (%(default)s)")
    add("--full", action="store_true", help="all the paper's 10,000 channels at every point")
    add_worker_flags(parser)


def run(arguments: argparse.Namespace) -> Report:
    channels, precision = (_PAPERS_CHANNELS, 0) if arguments.full else (arguments.channels, 0.05)
    study = PaperStudy(arguments.output, channels, precision, arguments.seed)
    problem, was_interrupted = run_sweeps(arguments, study.sweeps.values())
    if problem:
        return Report({"complete": False}, "", problem, was_interrupted)
    with progress_bar(study.papr_symbols, "symbols") as bar:
        data, table = study.finish(bar.update)
    return Report(data, f"{table}\n\nThe figures and their data are in {study.folder}")
