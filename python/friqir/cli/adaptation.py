# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the throughput of rate adaptation against the best fixed scheme, by SNR.

Packets of 1,500 bytes go between two simulated radios with IQ imbalance, whose crystals are 40 ppm
apart. With --thresholds it measures the SNR that each scheme needs instead.
"""

import argparse

from ..studies.adaptation import Conditions, measure_adaptation, measure_thresholds
from ._command import Report, number
from ._options import add_waveform_flags, levels, waveform_from
from ._sweeps import add_worker_flags, on_workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--snr", default="-5:22", metavar="DB", help="on the subcarriers in use (%(default)s)")
    add("--bursts", type=number, default=400, metavar="N", help="at each SNR (%(default)s)")
    add("--echo", type=number, default=0, metavar="A", help="a second path's amplitude, up to 1")
    add("--phase-noise", type=number, default=0, metavar="DEG", help="its RMS")
    either = parser.add_mutually_exclusive_group().add_argument
    either("-o", "--output", metavar="DIR", help="for adaptation.csv and adaptation.png")
    either("--thresholds", action="store_true", help="measure the SNR that each scheme needs")
    add_worker_flags(parser)
    add_waveform_flags(parser, preset="modem")


def run(arguments: argparse.Namespace) -> Report:
    a = arguments
    conditions = Conditions(waveform_from(a), a.echo, a.phase_noise, a.seed)
    if a.thresholds:
        rows = measure_thresholds(conditions, a.bursts, on_workers(a))
        row = "{modulation:>6} {code_rate}: {measured_db:5.1f} dB, assumed {assumed_db:5.1f}"
        return Report({"thresholds": rows}, "\n".join(map(row.format_map, rows)))

    points = measure_adaptation(conditions, levels("snr", a.snr), a.bursts, on_workers(a), a.output)
    lines = ["SNR, dB  Adaptive, Mbit/s  Best fixed, Mbit/s"]
    for snr_db, adaptive, fixed, modulation, code_rate, share in points:
        best = "" if share is None else f"  {share:4.0%} of {modulation} {code_rate}"
        lines.append(f"{snr_db:7g}  {adaptive:16.3f}  {fixed:18.3f}{best}")
    return Report({"points": [point._asdict() for point in points]}, "\n".join(lines))
