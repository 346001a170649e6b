# SPDX-License-Identifier: GPL-3.0-or-later
"""All that can be chosen about the radar's chain, for scripts, flags and Companion alike."""

import dataclasses
from typing import Any

from ..waveform import Waveform
from .cube import MapSpec
from .threshold import METHODS
from .user_stages import Functions
from .windows import WINDOWS, Window


def _flag(default: Any, about: str) -> Any:
    return dataclasses.field(default=default, metadata={"about": about})


@dataclasses.dataclass(frozen=True)
class RadarSettings:
    """`RadarProcessor` checks them. Those with a description are flags of the command line.

    Args:
        delay, threads: those of `RangeDoppler`.
        learn_interval: the `interval` of `GhostCanceller`.
        keep_phase: gives each frame its `RadarCube`. Without it a faster kernel gives power alone.
        stages: functions of your own by place, such as ``{"detect": find, "after_map": note}``.
    """

    window: Window = _flag("chebyshev", ", ".join(WINDOWS))  # noqa: RUF009 (it is immutable)
    range_padding: int = _flag(1, "zero padding, a factor")
    velocity_padding: int = _flag(1, "zero padding, a factor")
    range_cells: int | None = _flag(None, "keep only so many of the nearest")
    remove_ridges: bool | None = _flag(None, "subtract each velocity's median (if null_dc)")
    cancel_ghosts: bool = _flag(False, "learn both IQ imbalances, and undo them")
    remove_clutter: bool = _flag(False, "subtract what stands still, and its ghosts")
    clutter_memory: int | None = _flag(None, "remove clutter, averaged over N bursts")
    cfar: str = _flag(METHODS[0], " or ".join(METHODS))
    false_alarm: float = _flag(1e-6, "detections that noise gives, for each cell")
    reference_cells: int = _flag(80, "cells that the noise is estimated from")
    max_acceleration: float = _flag(20.0, "that a track follows, in m/s^2")
    max_misses: int = _flag(8, "maps in a row that may lack a track")
    max_tracks: int = _flag(256, "that live at once")
    delay: float = 0.0
    threads: int = 1
    learn_interval: int = 8
    keep_phase: bool = False
    cancel_leakage: bool = _flag(False, "subtract what stands still, with its phase noise too")
    array_spacing: float | None = _flag(None, "metres between the channels' antennas: find angles")
    angle_method: str = _flag("beamformer", "beamformer, or music for several in one cell")
    object_radius: float = _flag(0.7, "metres within which peaks of one velocity are one object")
    max_stop: float = _flag(4.0, "seconds for which a person may be hidden in the clutter")
    stages: Functions | None = None
    refine: bool = _flag(False, "fit each detection again with no window, for the least error")
    reflector_angle: float | None = _flag(None, "calibrate the array on an echo from these degrees")
    reflector_range: float | None = _flag(None, "and about these metres (else the strongest echo)")

    def spec(self, wf: Waveform) -> MapSpec:
        paddings = self.range_padding, self.velocity_padding
        return MapSpec(wf, self.window, *paddings, self.remove_ridges, self.range_cells)
