# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a radio's image rejection against frequency, from a sent and a received recording.

The sent grid is demodulated from --tx, so any OFDM signal but IQIR will do. The waveform comes from
the recordings when they hold one; flags change it.
"""

import argparse
from dataclasses import asdict

from ..apps.image_measurement import measure_radio
from ..radar import ImageRejection
from ._command import Report, number
from ._options import add_waveform_flags
from ._radar import add_pair_flags, open_pair

_SCORES = ("degree", "uncorrected_db", "flat_db", "corrected_db")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_pair_flags(parser)
    add = parser.add_argument
    about = "search --rx for the sent signal; without that, both start at the same instant"
    add("--align", action=argparse.BooleanOptionalAction, default=True, help=about)
    add("--bands", type=number, default=8, metavar="N", help="equal parts of the band (8)")
    add("--plot", metavar="OUT.png", help="save a picture of the image against frequency")
    add_waveform_flags(parser)


def _table(measured: ImageRejection) -> str:
    sides = measured.bands[0].receiver_db is not None
    lines = ["offset (MHz)  image (dB)" + "  transmitter  receiver" * sides]
    for band in measured.bands:
        line = f"{band.frequency_hz / 1e6:12.3f} {band.image_db:11.1f}"
        line += f" {band.transmitter_db:12.1f} {band.receiver_db:9.1f}" if sides else ""
        lines.append(line + "  or less: in the noise" * (band.image_db <= band.limit_db))
    lines += [
        f"\nThe image rejection is {-measured.image_db:.1f} dB. Image and noise together are at "
        f"{measured.uncorrected_db:.1f} dB;",
        f"a flat correction leaves {measured.flat_db:.1f} dB, and the best one, of degree "
        f"{measured.degree}, {measured.corrected_db:.1f} dB.",
    ]
    return "\n".join(lines)


def run(arguments: argparse.Namespace) -> Report:
    pair = open_pair(arguments, arguments.plot)
    measured = measure_radio(pair, arguments.align, arguments.bands, arguments.plot)
    bands = [asdict(band) for band in measured.bands]
    correction = {name: getattr(measured, name) for name in _SCORES}
    data = {"image_db": measured.image_db, "bands": bands, "correction": correction}
    return Report(data, _table(measured))
