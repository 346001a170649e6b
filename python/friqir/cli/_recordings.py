# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that read recordings share."""

import argparse
import math

from ..recording import Recording
from ._options import number
from ._report import say


def add_channel_flag(parser: argparse.ArgumentParser, of: str) -> None:
    about = f"which channel of {of}, from 0, if it has several"
    parser.add_argument("--sigmf-channel", type=number, metavar="N", help=about)


def open_recording(name: str, channel: int | None = None) -> Recording:
    """Says so if the recording's own fields contradict its waveform, which wins."""
    recording = Recording(name, channel)
    metadata = recording.metadata
    for field in ("sample_rate", "carrier_freq") if metadata.waveform else ():
        stated, used = getattr(metadata, field), getattr(metadata.waveform, field)
        if stated and not math.isclose(stated, used, rel_tol=1e-4):
            flag = f"--{field.replace('_', '-')}"
            advice = f"its waveform's {used:.9g} is used unless {flag} is given"
            say(f"{name} states a {field} of {stated:.9g}; {advice}")
    return recording
