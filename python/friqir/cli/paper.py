# SPDX-License-Identifier: GPL-3.0-or-later
"""Reproduce the paper's figures, and set each of its claims beside our value.

The BER sweeps are saved as they run, and the same command resumes them.
"""

import argparse
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from ..channel import PAPER_SCENE
from ..files import output_folder, whole_file, write_csv
from ..radar import MapAxes
from ..studies import BerPoint, paper_claims, paper_signals
from ..studies.paper_claims import Claim, Curves
from ..studies.paper_sweeps import paper_sweeps
from ..waveform import Waveform
from ..waveform.parameters import RULE_NAMES, RULES
from . import papr
from ._options import number
from ._report import Report, Status
from ._sweeps import add_worker_flags, run_sweeps

_CHANNELS, _PAPERS_CHANNELS = 1000, 10_000
_PAPR_SYMBOLS_PER_CHANNEL = 500

# File and title, then the case and the label of the solid lines and of the dashed ones.
_BER_FIGURES = (
    (
        "imbalance",
        "Channel and phase known",
        ("imbalance", "imbalance"),
        ("balanced", "no imbalance"),
    ),
    (
        "channel",
        "Imbalance, phase known",
        ("imbalance", "channel known"),
        ("channel-estimated", "channel estimated"),
    ),
    (
        "phase",
        "Imbalance, channel known",
        ("imbalance", "phase known"),
        ("phase-estimated", "phase estimated"),
    ),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="for all the results")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--channels", type=number, default=_CHANNELS, metavar="N", help="at most (%(default)s)")
    add("--full", action="store_true", help="all the paper's 10,000 channels at every point")
    add_worker_flags(parser)


def _signal_figures(folder: Path, seed: int) -> list[Claim]:
    from ..display import curves, plots

    mismatch = paper_signals.filter_mismatch()
    rows = zip(*(column.tolist() for column in mismatch.values()), strict=True)
    write_csv(folder / "filters.csv", [dict(zip(mismatch, row, strict=True)) for row in rows])
    plots.save_as(curves.draw_filter_mismatch(mismatch), folder / "filters.png")

    by_rule = {rule: paper_signals.paper_map(rule, seed=seed) for rule in RULES}
    maps = {
        "Standard OFDM, no imbalance": paper_signals.paper_map("standard", "none", seed=seed),
        **{RULE_NAMES[rule]: power for rule, power in by_rule.items()},
        "FRIQIR, medians removed": paper_signals.paper_map("friqir", remove_ridges=True, seed=seed),
    }
    plots.save_as(plots.draw_maps(maps, MapAxes(Waveform()), PAPER_SCENE), folder / "maps.png")

    profiles = {rule: paper_signals.effective_profiles(rule, seed) for rule in RULES}
    figure = curves.draw_profiles(profiles, paper_claims.DROPPED_TAPS)
    plots.save_as(figure, folder / "impulse-responses.png")
    return paper_claims.radar_claims(by_rule, seed) + paper_claims.channel_claims(profiles, seed)


def _up_to_the_first_bound(points: Sequence[BerPoint]) -> Sequence[BerPoint]:
    """The bounds after it are all the same, and would crowd a figure of six curves."""
    last = max((i for i, point in enumerate(points) if not point.is_bound), default=-1)
    return points[: last + 2]


def _ber_figures(folder: Path, results: Curves) -> None:
    from ..display import curves, plots

    rows = [
        {"rule": rule, "case": case, **asdict(point)}
        for (rule, case), points in results.items()
        for point in points
    ]
    write_csv(folder / "ber.csv", rows)
    for name, title, *cases in _BER_FIGURES:
        lines = [
            curves.BerCurve(
                f"{RULE_NAMES[rule]}, {label}",
                rule,
                _up_to_the_first_bound(results[rule, case]),
                dashed=bool(index),
            )
            for rule in RULES
            for index, (case, label) in enumerate(cases)
        ]
        plots.save_as(curves.draw_ber(lines, title, lowest=1e-7), folder / f"ber-{name}.png")


def _table(claims: list[Claim]) -> str:
    rows = [("Claim", "The paper", "Ours"), ("---",) * 3, *(claim[1:4] for claim in claims)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def run(arguments: argparse.Namespace) -> Report:
    channels, precision = (_PAPERS_CHANNELS, 0) if arguments.full else (arguments.channels, 0.05)
    sweeps = paper_sweeps(channels, precision, arguments.seed)
    folder = output_folder(arguments.output)
    for (rule, case), sweep in sweeps.items():
        sweep.keep_in(output_folder(folder / "sweeps") / f"{rule}-{case}.json")
    status, problem = run_sweeps(arguments, sweeps.values())
    if status is not Status.DONE:
        return Report({"complete": False}, "", status, problem)

    results = {key: sweep.points() for key, sweep in sweeps.items()}
    _ber_figures(folder, results)
    waveforms = [Waveform.preset("paper", rule=rule) for rule in RULES]
    peaks = papr.measure(
        waveforms, max(channels, 40) * _PAPR_SYMBOLS_PER_CHANNEL, 1, arguments.seed
    )
    papr.save(peaks, folder)
    claims = paper_claims.papr_claims(peaks) + _signal_figures(folder, arguments.seed)
    claims += paper_claims.ber_claims(results)

    data = {
        "complete": True,
        "format": "gr-friqir paper results",
        "version": 1,
        "channels": int(channels),
        "seed": arguments.seed,
        "claims": [claim._asdict() for claim in claims],
        "ebn0_db_for_ber_1e-4": paper_claims.needed_ebn0(results),
    }
    for name, text in ("claims.json", json.dumps(data, indent=1)), ("claims.md", _table(claims)):
        with whole_file(folder / name) as file:
            file.write(f"{text}\n".encode())
    return Report(data, f"{_table(claims)}\n\nThe figures and their data are in {folder}")
