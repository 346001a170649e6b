# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags and the text for the arrays that `sense` and `radio radar` save."""

import argparse
from typing import Any

from ..radar.phase.motion import in_words
from ._command import number, seconds


def span(text: str) -> tuple[float, float]:
    """NEAR:FAR, or one range."""
    near, colon, far = text.partition(":")
    return number(near), number(far if colon else near)


def add_array_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("arrays and phase", "each OUT is .npy, .npz, .mat or .csv")
    out, metres = {"metavar": "OUT"}, {"type": number, "metavar": "METRES"}
    time = {"type": seconds, "metavar": "SECONDS"}
    flags: list[tuple[str, dict[str, Any], str]] = [
        ("map", out, "save the maps as [burst, velocity, range]"),
        ("complex-map", out, "save the complex maps as [burst, antenna, velocity, range]"),
        ("csi", out, "save the channel as [burst, antenna, symbol, subcarrier]"),
        ("ranges", {"type": span, "metavar": "NEAR:FAR"}, "only these metres, and CSI by range"),
        ("phase-reference", metres, "take the phase of the path at rest there off each burst"),
        ("spectrogram", out, "save the micro-Doppler of --ranges; a .png is a picture"),
        ("spectrogram-window", time, "its window (as long as resolves 0.25 m/s)"),
        ("spectrogram-velocity", {"type": number, "metavar": "M_PER_S"}, "its limit (32 cells)"),
        ("breathing", metres, "measure the displacement and the breathing rate at this range"),
        ("breathing-window", time, "over the last so many (30)"),
        ("displacement", out, "save that displacement, as a table"),
    ]
    for name, form, about in flags:
        group.add_argument(f"--{name}", help=about, **form)


def breathing_lines(data: dict[str, Any]) -> list[str]:
    if not (found := data.get("breathing")):
        return []
    parts = [*in_words(found["breaths_per_minute"], found["depth_m"]), found["problem"]]
    if found["reference_m"] is None and found["depth_m"]:
        parts.append("with no cross-talk as its reference, any drift of the radio counts as motion")
    place = f"At {found['range_m']:g} m, over {found['duration_s']:.1f} s"
    return ["", f"{place}: {'; '.join(filter(None, parts))}."]
