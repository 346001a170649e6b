# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's figures, and each of its claims beside our value."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any

from ..channel import PAPER_SCENE
from ..display import curves, plots
from ..files import PathLike, output_folder, whole_file, write_csv
from ..radar import MapAxes
from ..waveform import Waveform
from ..waveform.parameters import RULE_NAMES, RULES
from . import paper_claims, paper_signals
from .link_trial import LinkSetup
from .paper_claims import Claim, Curves
from .papr import papr_curve, save_papr
from .statistics import BerPoint
from .sweep import BerSweep

_EBN0_DB = range(17)
_PAPR_SYMBOLS_PER_CHANNEL = 500

# The imbalance, and what the receiver knows of the channel and of the phase.
_CASES = {
    "balanced": ("none", "perfect", "perfect"),
    "imbalance": ("paper", "perfect", "perfect"),
    "channel-estimated": ("paper", "estimated", "perfect"),
    "phase-estimated": ("paper", "perfect", "estimated"),
}
# Each of these cases has a figure, dashed beside "imbalance": its file, title and two labels.
_AGAINST = "balanced", "channel-estimated", "phase-estimated"
_BER_FIGURES = (
    ("imbalance", "Channel and phase known", "imbalance", "no imbalance"),
    ("channel", "Imbalance, phase known", "channel known", "channel estimated"),
    ("phase", "Imbalance, channel known", "phase known", "phase estimated"),
)


class PaperStudy:
    """Run `sweeps`, which resume from the folder `output`, and then call `finish`.

    They are by rule and case. All meet the same channels, so differences are sharper than each.
    """

    def __init__(self, output: PathLike, channels: int, precision: float, seed: int) -> None:
        self.sweeps: dict[tuple[str, str], BerSweep] = {}
        for rule, (case, knowledge) in product(RULES, _CASES.items()):
            # Standard OFDM has half the noise at one Eb/N0, so the paper gives it half the help.
            known = 8 if rule == "standard" else 16
            wf = Waveform.preset("paper", rule=rule, preamble_symbols=known, pilots=known)
            link = LinkSetup(wf, *knowledge, receiver="paper")
            sweep = BerSweep(link, _EBN0_DB, "mixed", channels, precision=precision, seed=seed)
            self.sweeps[rule, case] = sweep
        self.folder, self._channels, self._seed = output_folder(output), int(channels), seed
        for (rule, case), sweep in self.sweeps.items():
            sweep.keep_in(output_folder(self.folder / "sweeps") / f"{rule}-{case}.json")
        self.papr_symbols = len(RULES) * max(self._channels, 40) * _PAPR_SYMBOLS_PER_CHANNEL

    def finish(self, on_progress: Callable[[int], object]) -> tuple[dict[str, Any], str]:
        """Saves the figures, and the claims as JSON and as Markdown, which it also returns."""
        results = {key: sweep.points() for key, sweep in self.sweeps.items()}
        _ber_figures(self.folder, results)
        settings = self.papr_symbols // len(RULES), 1, self._seed, on_progress
        peaks = {rule: papr_curve(Waveform.preset("paper", rule=rule), *settings) for rule in RULES}
        save_papr(peaks, self.folder)
        claims = paper_claims.papr_claims(peaks) + _signal_figures(self.folder, self._seed)
        claims += paper_claims.ber_claims(results)
        data = {
            "complete": True,
            "format": "gr-friqir paper results",
            "version": 1,
            "channels": self._channels,
            "seed": self._seed,
            "claims": [claim._asdict() for claim in claims],
            "ebn0_db_for_ber_1e-4": paper_claims.needed_ebn0(results),
        }
        for ending, text in ("json", json.dumps(data, indent=1)), ("md", _table(claims)):
            with whole_file(self.folder / f"claims.{ending}") as file:
                file.write(f"{text}\n".encode())
        return data, _table(claims)


def _signal_figures(folder: Path, seed: int) -> list[Claim]:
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
    rows = [
        {"rule": rule, "case": case, **asdict(point)}
        for (rule, case), points in results.items()
        for point in points
    ]
    write_csv(folder / "ber.csv", rows)
    for other, (name, title, solid, dashed) in zip(_AGAINST, _BER_FIGURES, strict=True):
        lines = []
        for rule, (case, label) in product(RULES, [("imbalance", solid), (other, dashed)]):
            points = _up_to_the_first_bound(results[rule, case])
            legend = f"{RULE_NAMES[rule]}, {label}"
            lines.append(curves.BerCurve(legend, rule, points, dashed=case == other))
        plots.save_as(curves.draw_ber(lines, title, lowest=1e-7), folder / f"ber-{name}.png")


def _table(claims: list[Claim]) -> str:
    rows = [("Claim", "The paper", "Ours"), ("---",) * 3, *(claim[1:4] for claim in claims)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
