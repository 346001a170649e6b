# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves of the studies, as saved pictures."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Array, decibels
from ..waveform.parameters import RULE_NAMES
from .labels import literal

_BLACK, _GRAY, _ORANGE, _BLUE = "#222222", "#999999", "#e69f00", "#0072b2"
_STYLES = {
    "standard": {"color": _BLACK, "marker": "s"},
    "iqir": {"color": _ORANGE, "marker": "^"},
    "friqir": {"color": _BLUE, "marker": "o"},
}


class BerCurve(NamedTuple):
    """`points` have the fields of `studies.BerPoint`."""

    label: str
    rule: str
    points: Sequence[Any]
    dashed: bool = False


def _figure(rows: int = 1, columns: int = 1, size: tuple[float, float] = (7, 4.6)) -> Any:
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=rows == 1, squeeze=False).ravel()
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure, *panels


def draw_ber(curves: Iterable[BerCurve], title: str, lowest: float | None = None) -> Figure:
    """Bands are 95% intervals. A point with no errors is a triangle at its upper bound."""
    figure, panel = _figure()
    any_bound = False
    for label, rule, points, dashed in curves:
        style = {**_STYLES[rule], "ms": 4, "mfc": "white" if dashed else None}
        seen = [(p.ebn0_db, p.ber, p.ber_low, p.ber_high) for p in points if not p.is_bound]
        level, ber, low, high = np.reshape(seen, (-1, 4)).T
        panel.plot(level, ber, ls="--" if dashed else "-", lw=1.3, label=literal(label), **style)
        low = np.maximum(low, ber / 30)
        panel.fill_between(level, low, high, color=style["color"], alpha=0.12, lw=0)
        bounds = np.reshape([(p.ebn0_db, p.ber_high) for p in points if p.is_bound], (-1, 2))
        panel.plot(*bounds.T, ls="", **{**style, "marker": "v", "ms": 6})
        any_bound |= bool(len(bounds))
    if any_bound:
        panel.plot([], [], "v", color="gray", label="No errors: upper bound")
    panel.set(xlabel="$E_b/N_0$ (dB)", ylabel="Bit error ratio", yscale="log")
    panel.set_title(literal(title))
    if lowest:
        panel.set_ylim(lowest, 1)
    panel.legend(fontsize="small", loc="lower left")
    return figure


def draw_papr(by_rule: Mapping[str, tuple[Array, Array]]) -> Figure:
    figure, panel = _figure()
    for rule, (levels, probability) in by_rule.items():
        seen, colour = probability > 0, _STYLES[rule]["color"]
        panel.plot(levels[seen], probability[seen], color=colour, label=RULE_NAMES[rule])
    panel.set(xlabel="PAPR (dB)", ylabel="Probability of a higher PAPR", yscale="log")
    panel.legend()
    return figure


def draw_acquisition(snr_db: Sequence[float], blind: list[float], known: list[float]) -> Figure:
    figure, panel = _figure(size=(6, 3.8))
    panel.plot(snr_db, known, "s--", color=_BLACK, mfc="white", label="Known timing, no offsets")
    panel.plot(snr_db, blind, "o-", color=_BLUE, ms=4, label="Blind, at the corners")
    panel.set(xlabel="SNR (dB)", ylabel="Share of bursts lost")
    panel.legend()
    return figure


def draw_adaptation(
    snr_db: Sequence[float],
    adaptive: list[float],
    fixed: Mapping[str, list[tuple[float, float]]],
    first_best: Mapping[str, tuple[float, float]],
) -> Figure:
    """`fixed` has the SNRs and throughputs of each scheme. Its name goes where it is first best."""
    figure, panel = _figure()
    for count, (name, place) in enumerate(first_best.items()):
        label = None if count else "Fixed schemes"
        panel.plot(*np.transpose(fixed[name]), color=_GRAY, lw=1, label=label)
        panel.annotate(f"{name}  ", place, fontsize=7, ha="right", va="bottom", rotation=-40)
    panel.plot(snr_db, adaptive, "o-", color=_BLUE, ms=3, label="Adaptive")
    panel.set(xlabel="SNR (dB)", ylabel="Throughput (Mbit/s)", xmargin=0.06, ymargin=0.12)
    panel.legend()
    return figure


def draw_filter_mismatch(columns: Mapping[str, Array]) -> Figure:
    figure, *panels = _figure(rows=2)
    quantities = {"amplitude": "Amplitude mismatch", "phase_deg": "Phase mismatch (degrees)"}
    for panel, (name, label) in zip(panels, quantities.items(), strict=True):
        k = columns["subcarrier"]
        panel.plot(k, columns[f"{name}_exact"], color=_BLACK, label="The paper's filters")
        panel.plot(k, columns[f"{name}_taps"], "--", color=_ORANGE, label="Our 32 taps")
        panel.set_ylabel(label)
    panels[0].legend()
    panels[1].set_xlabel("Subcarrier")
    return figure


def draw_profiles(by_rule: Mapping[str, Mapping[str, Array]], dropped: tuple[int, int]) -> Figure:
    """Each profile is [even or odd, tap]. `dropped` spans the taps that the mask drops."""
    figure, *panels = _figure(columns=len(by_rule), size=(13, 4))
    cases = {
        "selective": ("Flat and selective imbalance", "#d55e00"),
        "flat": ("Flat imbalance", _BLUE),
        "balanced": ("No imbalance", _BLACK),
    }
    for panel, (rule, profiles) in zip(panels, by_rule.items(), strict=True):
        for name, (label, colour) in cases.items():
            panel.plot(decibels(profiles[name][0]), color=colour, lw=0.9, label=label)
        if rule == "friqir":
            odd = decibels(profiles["selective"][1])
            panel.plot(odd, color="#009e73", lw=0.9, label="Both, on odd symbols", zorder=1.5)
        if rule != "iqir":
            panel.axvspan(*dropped, color="gray", alpha=0.15, lw=0, label="Dropped by the mask")
        panel.set(title=RULE_NAMES[rule], xlabel="Tap", ylim=(-70, 0))
    panels[0].set_ylabel("Mean power (dB)")
    below = {"loc": "upper center", "ncol": 5, "bbox_to_anchor": (0.5, -0.16)}
    panels[1].legend(*panels[-1].get_legend_handles_labels(), **below).set_in_layout(False)
    figure.get_layout_engine().set(rect=(0, 0.09, 1, 0.91))
    return figure
