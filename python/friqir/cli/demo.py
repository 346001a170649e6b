# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a message and sense the paper's scene with the same bursts, under all three rules."""

import argparse
import os
from dataclasses import asdict
from typing import Any

from .. import checks
from ..channel import PAPER_SCENE
from ..files import whole_file
from ..radar import MapAxes, Peak, floor_db
from ..waveform import Waveform
from ..waveform.parameters import RULE_NAMES
from ._report import Report, Status

_LESSONS = {
    "standard": "a raised floor",
    "iqir": "some ghosts move like objects",
    "friqir": "every ghost has a wrong velocity",
}
_MESSAGE = "Hello from a radio with IQ imbalance!"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--message", default=_MESSAGE, metavar="TEXT", help="what to send")
    about = "the picture of the three maps (%(default)s)"
    parser.add_argument("-o", "--output", default="friqir-demo.png", metavar="FILE", help=about)


def _is_in_scene(wf: Waveform, peak: Peak) -> bool:
    return any(
        abs(peak.range_m - target.range_m) < wf.range_resolution
        and abs(peak.velocity_mps - target.velocity_mps) < wf.velocity_resolution
        for target in PAPER_SCENE
    )


def _describe(title: str, seen: dict[str, Any]) -> str:
    def places(peaks: list[dict[str, float]]) -> str:
        cells = [f"{peak['range_m']:4.1f} m {peak['velocity_mps']:+5.0f} m/s" for peak in peaks]
        rows = [" | ".join(cells[i : i + 4]) for i in range(0, len(cells), 4)]
        return "\n           ".join(rows) or "none over the floor"

    message = seen["received"]
    heard = "nothing" if message is None else f'"{message}" (EVM {seen["evm_db"]:.1f} dB)'
    return (
        f"{title}\n  received {heard}\n"
        f"  floor    {seen['dynamic_range_db']:.0f} dB under the cross-talk\n"
        f"  objects  {places(seen['objects'])}\n  ghosts   {places(seen['ghosts'])}\n"
    )


def run(arguments: argparse.Namespace) -> Report:
    from ..display import plots
    from ._demo_flowgraph import run_flowgraph

    message = os.fsencode(arguments.message)
    checks.integer("the length of message", len(message), 0, 100_000)
    plots.picture_format(arguments.output)
    rules, maps = {}, {}
    with whole_file(arguments.output) as picture:
        for rule, title in RULE_NAMES.items():
            wf = Waveform.preset("paper", rule=rule)
            packet, power = run_flowgraph(wf, message, arguments.seed)
            maps[f"{title}: {_LESSONS[rule]}"] = power
            axes, floor = MapAxes(wf), floor_db(power)
            strongest = axes.peak(power).power_db
            peaks = axes.peaks(power, above_db=max(floor + 15, strongest - 70))
            rules[rule] = {
                "received": packet and packet.data.decode(errors="replace"),
                "evm_db": packet and packet.metadata["evm_db"],
                "floor_db": floor,
                "dynamic_range_db": strongest - floor,
                "objects": [asdict(peak) for peak in peaks if _is_in_scene(wf, peak)],
                "ghosts": [asdict(peak) for peak in peaks if not _is_in_scene(wf, peak)],
            }
        plots.save(plots.draw_maps(maps, axes, PAPER_SCENE), picture, arguments.output)

    lines = ["The paper's scene and a link at 20 dB SNR, through the paper's IQ imbalance.\n"]
    lines += [_describe(RULE_NAMES[rule], seen) for rule, seen in rules.items()]
    lines.append(f"Saved the three maps, with the real objects ringed, to {arguments.output}")
    data = {"rules": rules, "picture": arguments.output}
    if any(seen["received"] is None for seen in rules.values()):
        return Report(data, "\n".join(lines), Status.FAILED, "a message was lost")
    return Report(data, "\n".join(lines))
