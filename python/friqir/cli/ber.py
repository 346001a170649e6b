# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the bit error ratio against Eb/N0, over many channels.

Work is saved as it arrives, and the same command resumes an interrupted sweep.
"""

import argparse
from collections.abc import Sequence

from ..studies import BerPoint, BerSweep, LinkSetup
from ..studies.sweep import saved
from ._command import Report, number
from ._options import add_waveform_flags, levels, waveform_from
from ._sweeps import add_worker_flags, run_sweeps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add(flag: str, default: object, metavar: str, about: str) -> None:
        kind = str if isinstance(default, str) else number
        shown = f"{about} ({default})" if default is not None else about
        parser.add_argument(flag, default=default, type=kind, metavar=metavar, help=shown)

    add("--ebn0", "4:12:1", "DB", "START:END:STEP, with its end, or a list such as 4,6,9")
    add("--channels", 200, "N", "how many at most, with one burst through each")
    add("--channel", "mixed", "awgn|los|nlos|mixed|FILE", "a model, or a .npy or .mat file")
    add("--max-velocity", None, "M/S", "the largest relative velocity (60; 0 for awgn)")
    add("--imbalance", "paper", "none|paper", "of transmitter and receiver")
    add("--csi", "estimated", "perfect|estimated", "what the receiver knows of the channel")
    add("--cpe", "estimated", "perfect|estimated", "and of each symbol's phase")
    add("--precision", 0.1, "SHARE", "stop a point once its 95%% interval is this near; 0: never")
    parser.add_argument("--uncoded", action="store_true", help="hard decisions, with no code")
    parser.add_argument("-o", "--output", metavar="DIR", help="for ber.json, ber.csv and ber.png")
    add_worker_flags(parser)
    add_waveform_flags(parser)


def _table(points: Sequence[BerPoint]) -> str:
    lines = ["Eb/N0 (dB)  channels          bits      errors         BER  95% interval"]
    for p in points:
        ber = f"< {p.ber_high:.2e}" if p.is_bound else f"{p.ber:.2e}"
        interval = "" if p.is_bound else f"  {p.ber_low:.2e} to {p.ber_high:.2e}"
        counts = f"{p.channels:9} {p.bits:13} {p.errors:11}"
        lines.append(f"{p.ebn0_db:10g} {counts} {ber:>11}{interval}")
    return "\n".join(lines) if points else ""


def run(arguments: argparse.Namespace) -> Report:
    a, wf = arguments, waveform_from(arguments)
    link = LinkSetup(wf, a.imbalance, a.csi, a.cpe, coded=not a.uncoded)
    ebn0_db = levels("ebn0", a.ebn0)
    sweep = BerSweep(link, ebn0_db, a.channel, a.channels, a.max_velocity, a.precision, a.seed)
    with saved(sweep, a.output, a.channel):
        ending = run_sweeps(arguments, [sweep])
    return Report({"settings": sweep.settings, **sweep.results()}, _table(sweep.points()), *ending)
