# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo studies on the kernels that the blocks use: BER, PAPR, detection and more."""

from .detection import DetectionResults, measure_detection
from .link_trial import LinkSetup
from .papr import PaprCurve, papr_curve
from .statistics import BerPoint, ebn0_for
from .sweep import BerSweep
from .workers import Workers, WorkersFailed, open_workers

__all__ = [
    "BerPoint",
    "BerSweep",
    "DetectionResults",
    "LinkSetup",
    "PaprCurve",
    "Workers",
    "WorkersFailed",
    "ebn0_for",
    "measure_detection",
    "open_workers",
    "papr_curve",
]
