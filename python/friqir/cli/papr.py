# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how often a symbol's peak-to-average power ratio exceeds each level.

It compares all three rules, unless --rule names one.
"""

import argparse

from .. import checks
from ..files import output_folder
from ..studies.papr import papr_curve, save_papr
from ..waveform.parameters import RULES
from ._command import Report, number, progress_bar
from ._options import add_waveform_flags, waveform_from

_PROBABILITIES = ("1e-1", "1e-2", "1e-3", "1e-4", "1e-5")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--count", type=number, default=200_000, metavar="N", help="OFDM symbols (%(default)s)")
    add("--oversampling", type=number, default=1, metavar="N", help="a factor; 4 is usual (1)")
    add("-o", "--output", metavar="DIR", help="for papr.csv and papr.png")
    add_waveform_flags(parser)


def run(arguments: argparse.Namespace) -> Report:
    rules = RULES if arguments.rule is None else [arguments.rule]
    waveforms = [waveform_from(arguments, rule=rule) for rule in rules]
    folder = None if arguments.output is None else output_folder(arguments.output)
    count = checks.integer("count", arguments.count, 1, 10**12)
    with progress_bar(count * len(waveforms), "symbols") as bar:
        settings = count, arguments.oversampling, arguments.seed, bar.update
        by_rule = {wf.rule: papr_curve(wf, *settings) for wf in waveforms}
    if folder:
        save_papr(by_rule, folder)

    lines = ["PAPR (dB) at probability" + "".join(f"{p:>7}" for p in _PROBABILITIES)]
    results = []
    for rule, curve in by_rule.items():
        levels = {p: curve.level_at(float(p)) for p in _PROBABILITIES}
        shown = ["-" if level is None else f"{level:.2f}" for level in levels.values()]
        lines.append(f"{rule:24}" + "".join(f"{text:>7}" for text in shown))
        results.append(
            {"rule": rule, "symbols": curve.symbols, "papr_db_at": levels, "ccdf": curve.rows()}
        )
    return Report({"curves": results}, "\n".join(lines))
