# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the detector's false-alarm rate on noise, for each window and method."""

import argparse

from ..radar.threshold import METHODS
from ..studies.false_alarms import measure_false_alarms
from ._command import Report, number
from ._options import add_waveform_flags, waveform_from
from ._sweeps import add_worker_flags, on_workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--false-alarm", type=number, default=1e-6, metavar="P", help="the setting (%(default)s)")
    add("--maps", type=number, default=3000, metavar="N", help="for each window (%(default)s)")
    add_worker_flags(parser)
    add_waveform_flags(parser)


def run(arguments: argparse.Namespace) -> Report:
    settings = waveform_from(arguments), arguments.false_alarm, arguments.maps, arguments.seed
    expected, detections = measure_false_alarms(*settings, on_workers(arguments))
    lines = [f"Detections, over the {expected:.4g} expected", f"{'':15}  {'  '.join(METHODS)}"]
    for window, counts in detections.items():
        first, second = (count / expected for count in counts.values())
        lines.append(f"{window:15} {first:18.2f} {second:15.2f}")
    return Report({"expected": expected, "detections": detections}, "\n".join(lines))
