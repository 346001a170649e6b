# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's image against frequency, as a saved picture."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..arrays import Array
from ..radar import ImageRejection
from ..radar.image_rejection import figure_text
from .curves import _BLACK, _BLUE, _GRAY, _ORANGE, _figure

_CURVES = {
    "image": ("Image", _BLACK, "o"),
    "transmitter": ("The transmitter's", _ORANGE, "s"),
    "receiver": ("The receiver's", _BLUE, "D"),
}


def draw_image(measured: ImageRejection) -> Figure:
    """Bars are one standard error. A figure in the noise is a triangle at its upper bound."""
    figure, panel = _figure()

    def column(field: str) -> Array:
        return np.array([getattr(band, field) for band in measured.bands], float)  # None is NaN

    frequencies = column("frequency_hz")
    for name, (label, color, marker) in _CURVES.items():
        errors, bounds = column(f"{name}_error_db"), column(f"{name}_bound_db")
        if np.isfinite(errors).any():
            levels = np.where(np.isfinite(errors), column(f"{name}_db"), np.nan)
            style = {"color": color, "marker": marker, "lw": 1.3, "ms": 3, "capsize": 3}
            panel.errorbar(frequencies, levels, errors, label=f"{label}, ± standard error", **style)
        if np.isfinite(bounds).any():
            panel.plot(frequencies, bounds, "v", color=color, mfc="none", label=f"{label}, at most")
    label = "Least that the noise lets one measure"
    panel.plot(frequencies, column("limit_db"), ":", color=_GRAY, lw=1.3, label=label)
    before, after = (figure_text(measured, name) for name in ("uncorrected", "corrected"))
    title = (
        f"Image rejection: {figure_text(measured, 'image', -1)} dB\n"
        f"Image and noise: {before} dB, and {after} dB after correction"
    )
    panel.set_title(title.replace("+-", "±"), fontsize=11)
    panel.set(xlabel="The signal's offset from the carrier", ylabel="Image against signal (dB)")
    panel.xaxis.set_major_formatter(EngFormatter("Hz"))
    panel.legend(fontsize=8)
    return figure
