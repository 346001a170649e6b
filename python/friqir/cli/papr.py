# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how often a symbol's peak-to-average power ratio exceeds each level.

It compares all three rules, unless --rule names one.
"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

from .. import checks
from ..files import output_folder, write_csv
from ..studies import PaprCurve, papr_curve
from ..waveform import Waveform
from ..waveform.parameters import RULES
from ._options import add_waveform_flags, number, waveform_from
from ._report import Report, progress_bar

_PROBABILITIES = ("1e-1", "1e-2", "1e-3", "1e-4", "1e-5")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--count", type=number, default=200_000, metavar="N", help="OFDM symbols (%(default)s)")
    add("--oversampling", type=number, default=1, metavar="N", help="a factor; 4 is usual (1)")
    add("-o", "--output", metavar="DIR", help="for papr.csv and papr.png")
    add_waveform_flags(parser)


def measure(
    waveforms: Sequence[Waveform], count: int, oversampling: int, seed: int
) -> dict[str, PaprCurve]:
    count = checks.integer("count", count, 1, 10**12)
    with progress_bar(count * len(waveforms), "symbols") as bar:
        return {wf.rule: papr_curve(wf, count, oversampling, seed, bar.update) for wf in waveforms}


def _rows(curve: PaprCurve) -> list[dict[str, float]]:
    pairs = zip(curve.levels_db.tolist(), curve.probability.tolist(), strict=True)
    return [{"papr_db": level, "probability": share} for level, share in pairs]


def save(by_rule: Mapping[str, PaprCurve], folder: Path) -> None:
    from ..display import curves, plots

    rows = [{"rule": rule, **row} for rule, curve in by_rule.items() for row in _rows(curve)]
    write_csv(folder / "papr.csv", rows)
    lines = {rule: (curve.levels_db, curve.probability) for rule, curve in by_rule.items()}
    plots.save_as(curves.draw_papr(lines), folder / "papr.png")


def run(arguments: argparse.Namespace) -> Report:
    rules = RULES if arguments.rule is None else [arguments.rule]
    waveforms = [waveform_from(arguments, rule=rule) for rule in rules]
    folder = None if arguments.output is None else output_folder(arguments.output)
    by_rule = measure(waveforms, arguments.count, arguments.oversampling, arguments.seed)
    if folder:
        save(by_rule, folder)

    lines = ["PAPR (dB) at probability" + "".join(f"{p:>7}" for p in _PROBABILITIES)]
    results = []
    for rule, curve in by_rule.items():
        levels = {p: curve.level_at(float(p)) for p in _PROBABILITIES}
        shown = ["-" if level is None else f"{level:.2f}" for level in levels.values()]
        lines.append(f"{rule:24}" + "".join(f"{text:>7}" for text in shown))
        results.append(
            {"rule": rule, "symbols": curve.symbols, "papr_db_at": levels, "ccdf": _rows(curve)}
        )
    return Report({"curves": results}, "\n".join(lines))
