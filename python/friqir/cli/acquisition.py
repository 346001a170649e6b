# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure what it costs the receiver to find bursts with no help.

At the corners of its range (4 subcarriers of carrier offset and 40 ppm of clock offset, either way)
it counts the bursts lost at 15 dB SNR, and compares its losses near the threshold with those of a
receiver that is told the timing and has no offsets.
"""

import argparse

from ..studies.acquisition import CORNER_SNR_DB, measure_acquisition
from ._command import Report, number
from ._options import add_waveform_flags, levels, waveform_from
from ._sweeps import add_worker_flags, on_workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--bursts", type=number, default=1000, metavar="N", help="at the corners (%(default)s)")
    add("--channels", type=number, default=200, metavar="N", help="for the curve (%(default)s)")
    add("--snr", default="0:6:0.5", metavar="DB", help="the curve's points (%(default)s)")
    add("-o", "--output", metavar="DIR", help="for acquisition.csv and acquisition.png")
    add_worker_flags(parser)
    add_waveform_flags(parser)


def run(arguments: argparse.Namespace) -> Report:
    a, wf, snr_db = arguments, waveform_from(arguments), levels("snr", arguments.snr)
    found = measure_acquisition(wf, a.bursts, a.channels, snr_db, a.seed, on_workers(a), a.output)
    counts = f"{found.lost} of {found.bursts} bursts lost, {found.false} false"
    lines = [f"At the corners and {CORNER_SNR_DB} dB: {counts}."]
    for share, cost in found.cost_db.items():
        shown = "not seen within --snr" if cost is None else f"{cost:+.2f} dB"
        where = f"where {float(share):.0%} of bursts are lost"
        lines.append(f"Cost against known timing, {where}: {shown}")
    return Report(found._asdict(), "\n".join(lines))
