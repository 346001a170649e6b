# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the detector's false-alarm rate on noise, for each window and method."""

import argparse

import numpy as np

from .. import checks
from ..radar import WINDOWS, Detector
from ..radar.threshold import METHODS
from ..studies.false_alarms import count_false_alarms
from ._options import add_waveform_flags, number, waveform_from
from ._report import Report
from ._sweeps import add_worker_flags, run_each, workers_for

_MAPS_A_TASK = 250


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--false-alarm", type=number, default=1e-6, metavar="P", help="the setting (%(default)s)")
    add("--maps", type=number, default=3000, metavar="N", help="for each window (%(default)s)")
    add_worker_flags(parser)
    add_waveform_flags(parser)


def run(arguments: argparse.Namespace) -> Report:
    wf, rate = waveform_from(arguments), arguments.false_alarm
    Detector(wf, false_alarm=rate)
    maps = range(checks.integer("maps", arguments.maps, 1, 10**7))
    tasks = [(wf, rate, maps[i : i + _MAPS_A_TASK], arguments.seed) for i in maps[::_MAPS_A_TASK]]
    with workers_for(arguments) as workers:
        counts = np.sum(run_each(workers, count_false_alarms, tasks), axis=0)

    expected = rate * len(maps) * wf.symbols * wf.subcarriers
    lines = [f"Detections, over the {expected:.4g} expected", f"{'':15}  {'  '.join(METHODS)}"]
    detections = {}
    for window, row in zip(WINDOWS, counts.tolist(), strict=True):
        detections[window] = dict(zip(METHODS, row, strict=True))
        lines.append(f"{window:15} {row[0] / expected:18.2f} {row[1] / expected:15.2f}")
    return Report({"expected": expected, "detections": detections}, "\n".join(lines))
