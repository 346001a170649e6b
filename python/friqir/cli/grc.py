# SPDX-License-Identifier: GPL-3.0-or-later
"""Open GNU Radio Companion, with the blocks loaded.

An example that is named is first copied to the current folder, unless it is there already.
"""

import argparse
from itertools import takewhile

from ..apps.companion import open_companion
from ..apps.locations import examples
from ._command import Report, load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "a .grc file or an example's name. Flags for Companion go last, after --"
    parser.add_argument("flowgraphs", nargs="*", metavar="FLOWGRAPH", help=about)
    parser.add_argument("--list", action="store_true", help="list the examples, and open nothing")


def run(arguments: argparse.Namespace) -> Report:
    if arguments.list:
        paths = {name: str(path) for name, path in examples().items()}
        return Report({"examples": paths}, "\n".join(f"{n:24}{p}" for n, p in paths.items()))

    names = list(takewhile(lambda word: not word.startswith("-"), arguments.flowgraphs))
    load("gnuradio.gr")
    return Report(open_companion(names, arguments.flowgraphs[len(names) :]), "")
