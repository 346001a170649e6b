# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a radio's image rejection against frequency, from a sent and a received recording.

The sent grid is demodulated from --tx, so any OFDM signal but IQIR will do. The waveform comes from
the recordings when they hold one; flags change it.
"""

import argparse
from contextlib import ExitStack
from dataclasses import asdict

from ..errors import SpoiledBurst
from ..files import whole_file
from ..radar import ImageRejection, measure_image
from ..recording.radar_pair import RadarPair
from ..waveform import Waveform
from ._options import add_waveform_flags, number, refuse_to_overwrite
from ._radar_waveform import radar_waveform
from ._recordings import add_channel_flag, open_recording
from ._report import JobFailed, Report

_SCORES = ("degree", "uncorrected_db", "flat_db", "corrected_db")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tx", required=True, metavar="REC", help="the recording of what was sent")
    add("--rx", required=True, metavar="REC", help="the recording of what was received")
    add_channel_flag(parser, "--rx")
    about = "search --rx for the sent signal; without that, both start at the same instant"
    add("--align", action=argparse.BooleanOptionalAction, default=True, help=about)
    add("--bands", type=number, default=8, metavar="N", help="equal parts of the band (8)")
    add("--plot", metavar="OUT.png", help="save a picture of the image against frequency")
    add_waveform_flags(parser)


def _first_measured(wf: Waveform, pair: RadarPair, bands: int) -> ImageRejection:
    problem = "nothing was sent"
    for start in pair.starts():
        try:
            return measure_image(wf, *pair.burst_at(start), bands)
        except SpoiledBurst as reason:
            problem = str(reason)
    raise JobFailed(f"no burst could be measured: {problem}", {"bands": []})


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
    sent = open_recording(arguments.tx)
    received = open_recording(arguments.rx, arguments.sigmf_channel)
    refuse_to_overwrite(sent.paths + received.paths, [arguments.plot])
    wf = radar_waveform(arguments, sent, received)
    pair = RadarPair(wf, sent, received)

    with ExitStack() as outputs:
        if arguments.plot:
            from ..display import image_plot, plots

            plots.picture_format(arguments.plot)
            picture = outputs.enter_context(whole_file(arguments.plot))
        if arguments.align and not pair.align():
            raise JobFailed(f"found no burst of {sent.name} in {received.name}", {"bands": []})
        measured = _first_measured(wf, pair, arguments.bands)
        if arguments.plot:
            plots.save(image_plot.draw_image(measured), picture, arguments.plot)

    data = {
        "image_db": measured.image_db,
        "bands": [asdict(band) for band in measured.bands],
        "correction": {name: getattr(measured, name) for name in _SCORES},
    }
    return Report(data, _table(measured))
