# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure what it costs the receiver to find bursts with no help.

At the corners of its range (4 subcarriers of carrier offset and 40 ppm of clock offset, either way)
it counts the bursts lost at 15 dB SNR, and compares its losses near the threshold with those of a
receiver that is told the timing and has no offsets.
"""

import argparse

import numpy as np

from .. import checks
from ..errors import InputError
from ..files import output_folder, write_csv
from ..link import BurstFormat, can_acquire
from ..studies.acquisition import losses_by_snr, lost_in_a_stream, snr_for
from ._options import add_waveform_flags, levels, number, waveform_from
from ._report import Report
from ._sweeps import add_worker_flags, run_each, workers_for

_BURSTS_A_STREAM, _CORNER_SNR_DB = 10, 15
_SHARES = (0.5, 0.1)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--bursts", type=number, default=1000, metavar="N", help="at the corners (%(default)s)")
    add("--channels", type=number, default=200, metavar="N", help="for the curve (%(default)s)")
    add("--snr", default="0:6:0.5", metavar="DB", help="the curve's points (%(default)s)")
    add("-o", "--output", metavar="DIR", help="for acquisition.csv and acquisition.png")
    add_worker_flags(parser)
    add_waveform_flags(parser)


def run(arguments: argparse.Namespace) -> Report:
    wf, seed = waveform_from(arguments), arguments.seed
    BurstFormat(wf)
    if not can_acquire(wf):
        raise InputError(
            "the preamble is too small to be found: give it more subcarriers or symbols"
        )
    bursts = checks.integer("bursts", arguments.bursts, 1, 10**6)
    channels = checks.integer("channels", arguments.channels, 1, 10**5)
    snr_db = sorted(
        {checks.real("snr", level, -100, 200) for level in levels("snr", arguments.snr)}
    )
    folder = None if arguments.output is None else output_folder(arguments.output)

    streams = [range(bursts)[i : i + _BURSTS_A_STREAM] for i in range(0, bursts, _BURSTS_A_STREAM)]
    with workers_for(arguments) as workers:
        tasks = [(wf, part, i, _CORNER_SNR_DB, seed) for i, part in enumerate(streams)]
        lost, false = np.sum(run_each(workers, lost_in_a_stream, tasks), axis=0).tolist()
        losses = run_each(workers, losses_by_snr, [(wf, i, snr_db, seed) for i in range(channels)])

    blind, known = np.mean(losses, axis=0).T.tolist()
    rows = zip(snr_db, blind, known, strict=True)
    points = [{"snr_db": snr, "lost_blind": b, "lost_known": k} for snr, b, k in rows]
    if folder:
        from ..display import curves, plots

        write_csv(folder / "acquisition.csv", points)
        plots.save_as(curves.draw_acquisition(snr_db, blind, known), folder / "acquisition.png")

    lines = [
        f"At the corners and {_CORNER_SNR_DB} dB: {lost} of {bursts} bursts lost, {false} false."
    ]
    costs = {}
    for share in _SHARES:
        ours, ideal = (snr_for(snr_db, curve, share) for curve in (blind, known))
        costs[str(share)] = cost = None if ours is None or ideal is None else ours - ideal
        shown = "not seen within --snr" if cost is None else f"{cost:+.2f} dB"
        lines.append(f"Cost against known timing, where {share:.0%} of bursts are lost: {shown}")
    data = {"bursts": bursts, "lost": lost, "false": false, "cost_db": costs, "points": points}
    return Report(data, "\n".join(lines))
