# SPDX-License-Identifier: GPL-3.0-or-later
"""What the radar's stages hand on."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, Complex, Floats
from .cpi import Cpi
from .cube import MapSpec, RadarCube
from .records import Detection, RadarObject, Track


@dataclass(eq=False)
class RadarFrame:
    """One burst on its way down the chain.

    `power` is the map, [velocity, range]. `cube` is there with `keep_phase` or several antennas.
    `with_leakage` is `cpi.received` as it was before leakage cancellation, if that is on.
    `raw` is the burst as the chain was given it, less its DC. `delay` has the samples that come off
    every range.
    `gains` has the echo on each antenna, for the detections that were refined.
    """

    cpi: Cpi
    spec: MapSpec
    power: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    cube: RadarCube | None = None
    detections: list[Detection] = field(default_factory=list)
    tracks: list[Track] = field(default_factory=list)
    with_leakage: Complex | None = None
    objects: list[RadarObject] = field(default_factory=list)
    delay: float = 0.0
    gains: dict[Detection, Array] = field(default_factory=dict)
    raw: Cpi = field(init=False)

    def __post_init__(self) -> None:
        self.raw = self.cpi
