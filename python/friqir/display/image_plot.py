# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's image against frequency, as a saved picture."""

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..radar import ImageRejection
from .curves import grid_figure

_CURVES = {
    "image_db": {"label": "Image", "color": "#222222", "marker": "o"},
    "transmitter_db": {"label": "The transmitter's", "color": "#e69f00", "marker": "^"},
    "receiver_db": {"label": "The receiver's", "color": "#0072b2", "marker": "v"},
    "limit_db": {"label": "Least that the noise lets one measure", "color": "#999999", "ls": ":"},
}


def draw_image(measured: ImageRejection) -> Figure:
    figure, panel = grid_figure()
    frequencies = [band.frequency_hz for band in measured.bands]
    for field, style in _CURVES.items():
        levels = [getattr(band, field) for band in measured.bands]
        if None not in levels:
            panel.plot(frequencies, levels, lw=1.3, ms=4, **style)
    panel.set_title(
        f"Image rejection: {-measured.image_db:.1f} dB\nImage and noise: "
        f"{measured.uncorrected_db:.1f} dB, and {measured.corrected_db:.1f} dB after correction"
    )
    panel.set(xlabel="The signal's offset from the carrier", ylabel="Image against signal (dB)")
    panel.xaxis.set_major_formatter(EngFormatter("Hz"))
    panel.legend()
    return figure
