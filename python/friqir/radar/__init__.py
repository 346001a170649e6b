# SPDX-License-Identifier: GPL-3.0-or-later
"""Objects: range-Doppler maps and what they show."""

from .alignment import find_delay
from .detection import Detection, Detector
from .maps import MapAxes, Peak, floor_db
from .range_doppler import RangeDoppler
from .tracking import Track, Tracker
from .windows import WINDOWS

__all__ = [
    "WINDOWS",
    "Detection",
    "Detector",
    "MapAxes",
    "Peak",
    "RangeDoppler",
    "Track",
    "Tracker",
    "find_delay",
    "floor_db",
]
