# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a radio's image rejection against frequency, from a sent and a received recording.

The sent grid is demodulated from --tx, so any OFDM signal but IQIR will do. The waveform comes from
the recordings when they hold one; flags change it.
"""

import argparse
from dataclasses import asdict

from ..apps.image_measurement import measure_radio
from ..radar import ImageRejection
from ..radar.image_rejection import figure_text
from ._command import Report, number, say
from ._options import add_waveform_flags
from ._radar import add_pair_flags, open_pair

_HEADLINE = "image_db", "image_error_db", "image_bound_db"
_SCORES = "uncorrected", "flat", "corrected"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_pair_flags(parser)
    add = parser.add_argument
    about = "search --rx for the sent signal; without that, both start at the same instant"
    add("--align", action=argparse.BooleanOptionalAction, default=True, help=about)
    add("--bands", type=number, default=8, metavar="N", help="equal parts of the band (8)")
    add("--plot", metavar="OUT.png", help="save a picture of the image against frequency")
    add_waveform_flags(parser)


def _table(measured: ImageRejection) -> str:
    names = ["image"] + ["transmitter", "receiver"] * (measured.bands[0].receiver_db is not None)
    lines = ["offset (MHz)" + "".join(f"{name + ' (dB)':>18}" for name in names)]
    for band in measured.bands:
        line = "".join(f"{figure_text(band, name):>18}" for name in names)
        note = "  in the noise" * (band.image_error_db is None)
        lines.append(f"{band.frequency_hz / 1e6:12.3f}{line}{note}")
    before, flat, best = (figure_text(measured, name) for name in _SCORES)
    note = ": the image is in the noise" * (measured.image_error_db is None)
    lines += [
        f"\nThe image rejection is {figure_text(measured, 'image', -1)} dB{note}.",
        f"Image and noise together are at {before} dB; a flat correction leaves {flat} dB,",
        f"and the best one, of degree {measured.degree}, {best} dB.",
        "Each +- is one standard error, and a bound holds with 97% confidence.",
    ]
    return "\n".join(lines)


def run(arguments: argparse.Namespace) -> Report:
    pair = open_pair(arguments, arguments.plot)
    measured = measure_radio(pair, arguments.align, arguments.bands, arguments.plot, say)
    bands = [asdict(band) for band in measured.bands]
    keys = ["degree", *(name + unit for name in _SCORES for unit in ("_db", "_error_db"))]
    whole = {key: getattr(measured, key) for key in _HEADLINE}
    data = whole | {"bands": bands, "correction": {key: getattr(measured, key) for key in keys}}
    return Report(data, _table(measured))
