# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a message and track the paper's scene with the same bursts, under all three rules."""

import argparse
import os
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from .. import checks
from ..channel import PAPER_SCENE
from ..files import whole_file
from ..radar import floor_db
from ..waveform import Waveform
from ._loading import load
from ._report import Report, Status

# The rule, whether ghosts are cancelled, a title, and what there is to see.
_RUNS = {
    "standard": ("standard", False, "Standard OFDM", "a raised floor"),
    "iqir": ("iqir", False, "IQIR", "some ghosts pass for objects"),
    "friqir": ("friqir", False, "FRIQIR", "tracking finds every ghost"),
    "cancelled": ("friqir", True, "FRIQIR with ghost cancellation", "only the objects are left"),
}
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
    from ..apps.demo import BURSTS, PERIOD, run_flowgraph
    from ..display import plots

    message = os.fsencode(arguments.message)
    checks.integer("the length of message", len(message), 0, 100_000)
    plots.picture_format(arguments.output)
    elapsed = (BURSTS - 1) * PERIOD
    scene = [
        {"range_m": it.range_m + it.velocity_mps * elapsed, "velocity_mps": it.velocity_mps}
        for it in PAPER_SCENE
    ]
    lines = [
        f"A link and a radar share {BURSTS} bursts, through the paper's IQ imbalance.",
        _places("truth", scene) + "\n",
    ]
    runs, maps, tracks = {}, {}, {}
    with whole_file(arguments.output) as picture:
        for name, (rule, cancel_ghosts, title, lesson) in _RUNS.items():
            wf = Waveform.preset("paper", rule=rule)
            packet, frame = run_flowgraph(wf, message, arguments.seed, cancel_ghosts)
            power, found = frame.power, frame.tracks
            axes, floor = frame.spec.axes, floor_db(power)
            runs[name] = {
                "received": packet and packet.data.decode(errors="replace"),
                "evm_db": packet and packet.metadata["evm_db"],
                "floor_db": floor,
                "dynamic_range_db": axes.peak(power).power_db - floor,
                "tracks": [asdict(track) for track in found],
            }
            lines.append(_describe(title, runs[name]))
            heading = f"{title}:\n{lesson}"
            maps[heading], tracks[heading] = power, found
        plots.save(plots.draw_maps(maps, axes, tracks=tracks), picture, arguments.output)

    lines.append(f"Saved the last maps, with their tracks, to {arguments.output}")
    data = {"scene": scene, "runs": runs, "picture": arguments.output}
    if any(seen["received"] is None for seen in runs.values()):
        return Report(data, "\n".join(lines), Status.FAILED, "a message was lost")
    return Report(data, "\n".join(lines))
