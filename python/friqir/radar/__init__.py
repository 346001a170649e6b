# SPDX-License-Identifier: GPL-3.0-or-later
"""Objects: range-Doppler maps and what they show."""

from .angle import (
    AngleFinder,
    Direction,
    array_gains,
    beam_pattern,
    find_directions,
    unambiguous_sector,
)
from .calibration import Calibration
from .clutter import ClutterRemover
from .cpi import Cpi
from .cube import MapSpec, RadarCube
from .detection import CellDetection, Detector, detect_cells
from .frame import RadarFrame
from .ghosts import GhostCanceller
from .image_rejection import ImageBand, ImageRejection, measure_image
from .leakage import LeakageCanceller, LeakageModel
from .maps import MapAxes, Peak, floor_db
from .objects import ObjectTracker
from .phase import BreathingMeter, MicroDoppler, Motion, PhaseTap, Spectrogram, measure_motion
from .processor import RadarProcessor
from .range_doppler import RangeDoppler
from .records import ArrayDetection, ArrayObject, ArrayTrack, Detection, RadarObject, Track
from .settings import RadarSettings
from .tracking import Tracker
from .windows import WINDOWS

__all__ = [
    "WINDOWS",
    "AngleFinder",
    "ArrayDetection",
    "ArrayObject",
    "ArrayTrack",
    "BreathingMeter",
    "Calibration",
    "CellDetection",
    "ClutterRemover",
    "Cpi",
    "Detection",
    "Detector",
    "Direction",
    "GhostCanceller",
    "ImageBand",
    "ImageRejection",
    "LeakageCanceller",
    "LeakageModel",
    "MapAxes",
    "MapSpec",
    "MicroDoppler",
    "Motion",
    "ObjectTracker",
    "Peak",
    "PhaseTap",
    "RadarCube",
    "RadarFrame",
    "RadarObject",
    "RadarProcessor",
    "RadarSettings",
    "RangeDoppler",
    "Spectrogram",
    "Track",
    "Tracker",
    "array_gains",
    "beam_pattern",
    "detect_cells",
    "find_directions",
    "floor_db",
    "measure_image",
    "measure_motion",
    "unambiguous_sector",
]
