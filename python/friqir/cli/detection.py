# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure Pd and the errors of range, velocity and angle against SNR, beside their theory.

Each trial puts one steady target in white noise, and runs the radar's chain up to the tracker, with
our stages or yours. The SNR is a matched filter's, on one antenna.
"""

import argparse
from copy import copy
from dataclasses import fields, make_dataclass
from typing import Any

from ..files import output_folder
from ..radar import RadarSettings
from ..studies.detection import QUANTITIES, DetectionResults, measure_detection
from ._command import Report, number
from ._options import add_field_flags, add_waveform_flags, levels, settings_from, waveform_from
from ._stages import add_stage_flag
from ._sweeps import add_worker_flags, on_workers

_SETTINGS = {
    *("window", "range_padding", "velocity_padding", "range_cells", "remove_ridges"),
    *("cancel_leakage", "cancel_ghosts", "remove_clutter"),
    *("cfar", "false_alarm", "reference_cells", "refine"),
    *("array_spacing", "angle_method"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--snr", default="8:30:1", metavar="DB", help="START:END:STEP, or a list (%(default)s)")
    add("--trials", type=number, default=500, metavar="N", help="at each SNR (%(default)s)")
    add("--antennas", type=number, default=1, metavar="N", help="receivers in a line (1)")
    add("-o", "--output", metavar="DIR", help="for detection.json, .csv and .png")
    add_worker_flags(parser)
    group = parser.add_argument_group("radar")
    offered = [(it.name, it.type, copy(it)) for it in fields(RadarSettings) if it.name in _SETTINGS]
    add_field_flags(group, make_dataclass("Offered", offered), shows_defaults=True)
    add_stage_flag(group)
    add_waveform_flags(parser)


def _row(point: dict[str, Any], quantities: dict[str, str]) -> str:
    row = (
        f"{point['snr_db']:8g} {point['pd']:6.3f} {point['pd_closed_form']:12.3f} "
        f"{point['false_alarm_rate']:13.1e}"
    )
    for name, unit in quantities.items():
        error, bound = point[f"{name}_rmse_{unit}"], point[f"{name}_bound_{unit}"]
        row += "" if error is None else f" {error:14.3g} {error / bound:8.2f}"
    return row


def _text(results: DetectionResults) -> str:
    first = results.points[0]
    quantities = {name: it for name, it in QUANTITIES.items() if f"{name}_rmse_{it}" in first}
    heads = [f"{name} ({unit.replace('mps', 'm/s')})" for name, unit in quantities.items()]
    lines = ["SNR (dB)     Pd  closed form  false alarms"]
    lines[0] += "".join(f" {head:>14}  x bound" for head in heads)
    lines += [_row(point, quantities) for point in results.points]
    lines += ["", f"The closed form allows for a window loss of {results.window_loss_db:.2f} dB."]
    for loss in results.losses:
        pd, found, low, high = loss.values()
        shown = "not seen within --snr" if found is None else f"{found:+.2f} dB"
        interval = "" if low is None or high is None else f" ({low:+.2f} to {high:+.2f})"
        lines.append(f"SNR needed beyond the closed form, at Pd {pd}: {shown}{interval}")
    if not results.settings["radar"]["refine"] and results.window_loss_db > 1:
        lines.append("The bounds are those with no window. --refine comes close to them.")
    return "\n".join(lines)


def run(arguments: argparse.Namespace) -> Report:
    a, wf, snr_db = arguments, waveform_from(arguments), levels("snr", arguments.snr)
    folder = None if a.output is None else output_folder(a.output)
    radar = settings_from(RadarSettings, arguments)
    results = measure_detection(wf, radar, snr_db, a.trials, a.antennas, a.seed, on_workers(a))
    if folder:
        results.save(folder)
    return Report(results.as_dict(), _text(results))
