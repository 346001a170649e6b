# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo studies on the kernels that the blocks use: BER, PAPR and the paper's figures."""

from .link_trial import LinkSetup
from .papr import PaprCurve, papr_curve
from .statistics import BerPoint, ebn0_for
from .sweep import BerSweep
from .workers import Workers, WorkersFailed, open_workers

__all__ = [
    "BerPoint",
    "BerSweep",
    "LinkSetup",
    "PaprCurve",
    "Workers",
    "WorkersFailed",
    "ebn0_for",
    "open_workers",
    "papr_curve",
]
