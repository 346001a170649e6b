# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a message and track the paper's scene with the same bursts, under all three rules."""

import argparse
import os
from collections.abc import Iterable
from typing import Any

from ._command import Report, load

_MESSAGE = "Hello from a radio with IQ imbalance!"
_PLACES_IN_A_ROW = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--message", default=_MESSAGE, metavar="TEXT", help="what to send")
    about = "the picture of the four maps (%(default)s)"
    parser.add_argument("-o", "--output", default="friqir-demo.png", metavar="FILE", help=about)


def _places(label: str, things: Iterable[dict[str, Any]]) -> str:
    places = sorted((round(it["range_m"], 1), round(it["velocity_mps"])) for it in things)
    cells = [f"{range_m:4.1f} m {velocity:+4d} m/s" for range_m, velocity in places]
    starts = range(0, len(cells), _PLACES_IN_A_ROW)
    rows = [" | ".join(cells[start : start + _PLACES_IN_A_ROW]) for start in starts]
    return f"  {label:10}" + (f"\n{'':12}".join(rows) or "none")


def _describe(title: str, seen: dict[str, Any]) -> str:
    message = seen["received"]
    heard = "nothing" if message is None else f'"{message}" (EVM {seen["evm_db"]:.1f} dB)'
    lines = [f"{title}, floor {seen['dynamic_range_db']:.0f} dB down", f"  received  {heard}"]
    for status in "confirmed", "ghost", "tentative":
        tracks = [track for track in seen["tracks"] if track["status"] == status]
        if tracks or status != "tentative":
            lines.append(_places(status, tracks))
    return "\n".join(lines) + "\n"


def run(arguments: argparse.Namespace) -> Report:
    load("gnuradio.gr")
    from ..apps.demo import BURSTS, RUNS, run_demo

    data = run_demo(os.fsencode(arguments.message), arguments.seed, arguments.output)
    lines = [
        f"A link and a radar share {BURSTS} bursts, through the paper's IQ imbalance.",
        _places("truth", data["scene"]) + "\n",
        *(_describe(title, data["runs"][name]) for name, (_, _, title, _) in RUNS.items()),
        f"Saved the last maps, with their tracks, to {arguments.output}",
    ]
    is_lost = any(seen["received"] is None for seen in data["runs"].values())
    return Report(data, "\n".join(lines), "a message was lost" if is_lost else "")
