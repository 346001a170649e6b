# SPDX-License-Identifier: GPL-3.0-or-later
"""What happens to a signal: a radio's faults, multipath, noise and radar scenes."""

from .clock_offset import modulate_with_clock_offset, with_clock_offset
from .cluster_model import cluster_taps
from .ensemble import Channel, Ensemble
from .front_end import FrontEnd, Impairments
from .imbalance import Imbalance
from .multipath import Multipath, Noise
from .scene import Scene
from .scene_files import read_scene, scene_text
from .targets import PAPER_SCENE, Chest, Target, Walker
from .trajectories import Straight, Waypoints

__all__ = [
    "PAPER_SCENE",
    "Channel",
    "Chest",
    "Ensemble",
    "FrontEnd",
    "Imbalance",
    "Impairments",
    "Multipath",
    "Noise",
    "Scene",
    "Straight",
    "Target",
    "Walker",
    "Waypoints",
    "cluster_taps",
    "modulate_with_clock_offset",
    "read_scene",
    "scene_text",
    "with_clock_offset",
]
