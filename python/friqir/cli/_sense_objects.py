# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of `sense` that turns maps into detections and tracks, and shows them."""

import argparse
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from typing import Any

from .. import checks
from ..arrays import Complex, Floats
from ..files import whole_file
from ..radar import Detector, Track, Tracker
from ..radar.detection import band_of
from ..radar.threshold import METHODS
from ..radar.tracking import RECORDS
from ..recording.radar_table import table_header, table_rows
from ..waveform import Waveform
from ._options import number

_DETECTOR_OPTIONS = (
    "false_alarm",
    "window",
    "range_padding",
    "velocity_padding",
    "range_cells",
    "remove_ridges",
    "reference_cells",
)
_TRACKER_OPTIONS = ("max_acceleration", "max_misses", "max_tracks")


def add_object_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("detection and tracking").add_argument
    add("--detections", metavar="OUT.csv", help="save every burst's detections")
    add("--tracks", metavar="OUT.csv", help="save every burst's tracks")
    add("--cfar", default=METHODS[0], metavar="NAME", help=f"{' or '.join(METHODS)} (the first)")
    for flag, default, metavar, about in (
        ("--false-alarm", 1e-6, "P", "detections that noise gives, for each cell"),
        ("--reference-cells", 80, "N", "cells that the noise is estimated from"),
        ("--max-acceleration", 20, "M/S2", "that a track follows"),
        ("--max-misses", 8, "N", "maps in a row that may lack a track"),
        ("--max-tracks", 256, "N", "that live at once"),
    ):
        add(flag, type=number, default=default, metavar=metavar, help=f"{about} ({default})")


class Objects:
    """Detects and tracks as the flags say. The CSV files appear if `outputs` closes normally."""

    def __init__(self, wf: Waveform, arguments: argparse.Namespace, outputs: ExitStack) -> None:
        options = {key: getattr(arguments, key) for key in _DETECTOR_OPTIONS}
        self._detector_for = partial(
            Detector, wf, checks.choice("cfar", arguments.cfar, METHODS), **options
        )
        self._detect = self._detector_for()
        self._tracker = Tracker(wf, **{key: getattr(arguments, key) for key in _TRACKER_OPTIONS})
        paths = {kind: getattr(arguments, kind) for kind in RECORDS}
        self._tables = {
            kind: outputs.enter_context(whole_file(path)) for kind, path in paths.items() if path
        }
        self.tracks: list[Track] = []

    def expect(self, sent: Complex) -> None:
        """Fits the detector to the band of a sent grid, which a foreign signal does not state."""
        self._detect = self._detector_for(band=band_of(sent))

    def find(self, power: Floats, time_s: float) -> dict[str, list[dict[str, Any]]]:
        detections = self._detect(power)
        self.tracks = self._tracker.update(detections, time_s)
        return {"detections": [*map(vars, detections)], "tracks": [*map(vars, self.tracks)]}

    def write_tables(self, bursts: Iterable[dict[str, Any]]) -> None:
        for kind, file in self._tables.items():
            file.write(table_header(kind))
            for burst in bursts:
                file.write(table_rows(burst["burst"], burst["time_s"], burst[kind]))


def summary(bursts: Iterable[dict[str, Any]]) -> str:
    """A line for each burst, and the tracks of the last."""
    lines = [
        "    time (s)  range (m)  velocity (m/s)  peak (dB)  floor (dB)  detections  objects ghosts"
    ]
    tracks = []
    for burst in bursts:
        peak, tracks = burst["peak"], burst["tracks"]
        statuses = [track["status"] for track in tracks]
        lines.append(
            f"{burst['time_s']:12.6f} {peak['range_m']:10.2f} {peak['velocity_mps']:15.2f} "
            f"{peak['power_db']:10.1f} {burst['floor_db']:11.1f} {len(burst['detections']):11} "
            f"{statuses.count('confirmed'):8} {statuses.count('ghost'):6}"
        )
    seen = [track for track in tracks if not track["misses"] or track["status"] != "tentative"]
    if seen:
        lines += ["", "track  status     range (m)  velocity (m/s)  range rate (m/s)  power (dB)"]
    order = {"confirmed": 0, "tentative": 1, "ghost": 2}
    for track in sorted(seen, key=lambda track: (order[track["status"]], track["range_m"])):
        rate = f"{track['range_rate_mps']:.2f}" if track["hits"] > 1 else ""
        lines.append(
            f"{track['id']:5}  {track['status']:9} {track['range_m']:10.2f} "
            f"{track['velocity_mps']:15.2f} {rate:>17} {track['power_db']:11.1f}"
        )
    return "\n".join(lines)
