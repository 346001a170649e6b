# SPDX-License-Identifier: GPL-3.0-or-later
"""Map, detect and track objects, from recordings of what was sent and received.

The sent grid is demodulated from --tx, so any OFDM signal will do. With --bistatic it is
decoded from --rx instead. The waveform comes from the recordings when they hold one; flags
change it.
"""

import argparse
from collections.abc import Iterator
from typing import Any

from ..apps.array_outputs import ArraySettings
from ..apps.sense import RadarFiles, Sensing, losses
from ..errors import InputError
from ..radar import RadarSettings
from ._arrays import add_array_flags, breathing_lines
from ._bistatic import open_bistatic
from ._command import Report, number, say
from ._options import add_waveform_flags, refuse_to_overwrite, settings_from
from ._radar import add_pair_flags, add_radar_flags, object_table, open_pair, track_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_pair_flags(parser, needs_tx=False)
    about = "with no --tx: decode --rx, and count ranges and velocities from its direct path"
    parser.add_argument("--bistatic", action="store_true", help=about)
    origin = parser.add_mutually_exclusive_group().add_argument
    origin("--align", action="store_true", help="put the strongest path at range zero")
    origin("--delay", type=number, metavar="SAMPLES", help="take this off every range")
    add = parser.add_argument
    add("--plot", metavar="OUT.png", help="save a picture of the last map and its tracks")
    add_radar_flags(parser)
    add_array_flags(parser)
    add_waveform_flags(parser)


def _text(data: dict[str, Any]) -> Iterator[str]:
    """A line for each burst, and the tracks and objects of the last. It is never held whole."""
    yield "    time (s)  range (m)  velocity (m/s)  peak (dB)  floor (dB)"
    yield "  detections  objects ghosts"
    for burst in data["bursts"]:
        peak, statuses = burst["peak"], [track["status"] for track in burst["tracks"]]
        yield (
            f"\n{burst['time_s']:12.6f} {peak['range_m']:10.2f} {peak['velocity_mps']:15.2f} "
            f"{peak['power_db']:10.1f} {burst['floor_db']:11.1f} {len(burst['detections']):11} "
            f"{len(burst['objects']):8} {statuses.count('ghost'):6}"
            + "  slipped"
            * burst.get("slipped", False)
        )
    lines = track_table(burst["tracks"]) + object_table(burst["objects"])
    yield from (f"\n{line}" for line in [*lines, *breathing_lines(data), *_remarks(data)])


def _remarks(data: dict[str, Any]) -> list[str]:
    lines = []
    if data.get("rounds", 1) > 1:
        lines.append(f"--rx holds {data['rounds']} rounds of --tx.")
    if unused := data.get("unused_samples"):
        lines.append(f"{unused} samples of --rx lie outside the bursts.")
    if hertz := data.get("aligned_path_hz"):
        lines.append(
            "The aligned path seems to move. If it stands still, the radios' carriers differ: "
            f"give --carrier-offset={hertz:.6g}"
        )
    return ["", *lines] if lines else []


def run(arguments: argparse.Namespace) -> Report:
    if arguments.tx is None and not arguments.bistatic:
        raise InputError("--tx is needed, or else --bistatic")
    arrays = settings_from(ArraySettings, arguments)
    tables = arguments.detections, arguments.tracks, arguments.objects
    outputs = *arrays.paths, arguments.plot, *tables
    opened = open_bistatic if arguments.bistatic else open_pair
    pair = opened(arguments, *outputs, arguments.save_calibration)
    refuse_to_overwrite([arguments.calibration], outputs)
    radar = settings_from(RadarSettings, arguments, learn_interval=1)
    files = settings_from(RadarFiles, arguments)
    job = settings_from(Sensing, arguments, pair=pair, radar=radar, files=files, arrays=arrays)
    bursts, spoiled, totals, was_interrupted = job.run(say)

    data = {"bursts": bursts, **totals}
    text = _text(data)
    if was_interrupted:
        return Report(data, text, f"interrupted after {len(bursts)} bursts", was_interrupted)
    problem = f"of {len(bursts) + spoiled.total()} bursts, {losses(spoiled)}" if spoiled else ""
    return Report(data, text, totals.get("mismatch", problem))
