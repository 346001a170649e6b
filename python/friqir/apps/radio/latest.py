# SPDX-License-Identifier: GPL-3.0-or-later
"""What a running radar last saw."""

from dataclasses import asdict
from typing import Any

from ...radar import RadarFrame

_CLUTTER_CELLS = 4  # on each side of zero velocity, within the default window's main lobe


class LatestFrame:
    """A last stage of the radar, which keeps the frame for another thread to describe."""

    frame: RadarFrame | None = None

    def __call__(self, frame: RadarFrame) -> None:
        self.frame = frame

    def describe(self) -> dict[str, Any]:
        """Its detections and tracks, and its strongest cell outside the static clutter."""
        if (frame := self.frame) is None:
            return dict.fromkeys(["detections", "tracks", "range_m", "velocity_mps", "power_db"])
        power = frame.power.copy()
        still, reach = len(power) // 2, _CLUTTER_CELLS * frame.spec.velocity_padding
        power[max(still - reach, 0) : still + reach + 1] = 0
        found = {"detections": [*map(vars, frame.detections)], "tracks": [*map(vars, frame.tracks)]}
        return found | asdict(frame.spec.axes.peak(power))
