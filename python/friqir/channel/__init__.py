# SPDX-License-Identifier: GPL-3.0-or-later
"""What happens to a signal: IQ imbalance, multipath, noise and radar targets."""

from .clock_offset import modulate_with_clock_offset
from .cluster_model import cluster_taps
from .ensemble import Channel, Ensemble
from .imbalance import Imbalance
from .multipath import Multipath, Noise
from .targets import PAPER_SCENE, Scene, Target

__all__ = [
    "PAPER_SCENE",
    "Channel",
    "Ensemble",
    "Imbalance",
    "Multipath",
    "Noise",
    "Scene",
    "Target",
    "cluster_taps",
    "modulate_with_clock_offset",
]
