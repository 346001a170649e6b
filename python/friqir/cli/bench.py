# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure our speed beside that of gr-radar, gr-fec, FFTW and SciPy.

Each row first checks that both sides give the same answer. The table is Markdown.
"""

import argparse

from .. import checks
from ._command import Report, number, progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="which rows to measure (all)")
    add("--list", action="store_true", help="name the rows, and measure nothing")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--rounds", type=number, default=7, metavar="N", help="turns for each side (%(default)s)")
    add("--quick", action="store_true", help="check the answers; the times then mean little")


def run(arguments: argparse.Namespace) -> Report:
    from ..bench import rows, table, timing

    names = [checks.choice("row", name, rows.ROWS) for name in arguments.rows or rows.ROWS]
    rounds = checks.integer("rounds", arguments.rounds, 1, 1000)
    if arguments.list:
        works = {name: rows.ROWS[name].work for name in names}
        listed = [{"name": name, "work": work} for name, work in works.items()]
        return Report({"rows": listed}, "\n".join(f"{n:18}{work}" for n, work in works.items()))

    effort = timing.Effort(1, 0) if arguments.quick else timing.Effort(rounds)
    machine, found = table.machine(), []
    problem = ""
    try:
        with progress_bar(len(names), "rows", iterable=names) as counted:
            for name in counted:
                found.append(rows.measure(name, effort, arguments.seed))
    except KeyboardInterrupt:
        problem = "interrupted"
    if wrong := [row["name"] for row in found if row["status"] == "wrong"]:
        problem = f"wrong answers in {', '.join(wrong)}"
    data = {"machine": machine, "quick": arguments.quick, "rows": found}
    return Report(data, table.markdown(machine, found), problem, problem == "interrupted")
