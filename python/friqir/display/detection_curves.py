# SPDX-License-Identifier: GPL-3.0-or-later
"""The detection study as a saved picture."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ..arrays import Array

_BLACK, _GRAY, _BLUE = "#222222", "#999999", "#0072b2"
_ERRORS = {
    "range_{}_m": "Range RMSE (m)",
    "velocity_{}_mps": "Velocity RMSE (m/s)",
    "angle_{}_deg": "Angle RMSE (degrees)",
}


def draw_detection(points: Sequence[Mapping[str, Any]], window_loss_db: float) -> Figure:
    """Pd, and a panel for each error. Bands are 95% intervals."""

    def column(key: str) -> Array:
        return np.array([point[key] for point in points], float)

    def draw_measured(panel: Any, *keys: str) -> None:
        value, low, high = map(column, keys)
        panel.plot(snr_db, value, "o-", color=_BLUE, ms=3, lw=1.3, label="Measured")
        panel.fill_between(snr_db, low, high, color=_BLUE, alpha=0.2, lw=0)
        panel.grid(alpha=0.3)

    errors = {key: label for key, label in _ERRORS.items() if key.format("rmse") in points[0]}
    shape, size = ((2, 2), (10, 7)) if len(errors) == 3 else ((1, 3), (13, 4))
    figure, snr_db = Figure(figsize=size, dpi=110, layout="constrained"), column("snr_db")
    first, *others = figure.subplots(*shape, sharex=True).ravel()
    figure.supxlabel("SNR of a matched filter, on one antenna (dB)", fontsize="medium")

    draw_measured(first, "pd", "pd_low", "pd_high")
    label = f"Closed form, with {window_loss_db:.1f} dB of window loss"
    first.plot(snr_db, column("pd_closed_form"), "--", color=_BLACK, lw=1, label=label)
    first.plot(
        snr_db, column("pd_matched_filter"), ":", color=_GRAY, label="Closed form, with none"
    )
    first.set(ylabel="Probability of detection", ylim=(-0.02, 1.35), yticks=np.linspace(0, 1, 6))
    first.legend(fontsize="small", loc="upper left")
    for panel, (key, label) in zip(others, errors.items(), strict=True):
        draw_measured(panel, *map(key.format, ("rmse", "low", "high")))
        bound = column(key.format("bound"))
        panel.plot(snr_db, bound, "--", color=_BLACK, lw=1, label="Cramér-Rao bound")
        panel.set_ylabel(label)
        if np.isfinite(bound).any():
            panel.set_yscale("log")
            panel.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
            panel.yaxis.set_minor_formatter(NullFormatter())
        panel.legend(fontsize="small", loc="upper right")
    return figure
