# SPDX-License-Identifier: GPL-3.0-or-later
"""Objects: range-Doppler maps and what they show."""

from .calibration import Calibration
from .clutter import ClutterRemover
from .detection import Detection, Detector
from .foreign_maps import CellDetection, detect_cells
from .ghosts import GhostCanceller
from .image_rejection import ImageBand, ImageRejection, measure_image
from .maps import MapAxes, Peak, floor_db
from .range_doppler import RangeDoppler
from .tracking import Track, Tracker
from .windows import WINDOWS

__all__ = [
    "WINDOWS",
    "Calibration",
    "CellDetection",
    "ClutterRemover",
    "Detection",
    "Detector",
    "GhostCanceller",
    "ImageBand",
    "ImageRejection",
    "MapAxes",
    "Peak",
    "RangeDoppler",
    "Track",
    "Tracker",
    "detect_cells",
    "floor_db",
    "measure_image",
]
