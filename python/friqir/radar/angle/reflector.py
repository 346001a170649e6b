# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrating an array on a reflector at a known angle."""

from dataclasses import replace

import numpy as np

from ... import checks
from ...arrays import Array
from ..cpi import Cpi
from ..cube import MapSpec
from ..detection import band_of, detectors
from ..range_doppler import RangeDoppler
from ..records import Detection
from ..settings import RadarSettings
from .finder import SAME_RANGE, is_beyond_crosstalk, snapshots_at

BURSTS = 16
LEAST_SNR_DB = 20

_MOST_TRIES, _RETRY_INTERVAL = 64, 16  # bursts


class Reflector:
    """Gathers the reflector's snapshots, from maps of its own in which nothing is removed.

    It is the strongest echo near `reflector_range` or, with none given, beyond the cross-talk.
    """

    def __init__(self, spec: MapSpec, chosen: RadarSettings) -> None:
        self.angle_deg = checks.real("reflector_angle", chosen.reflector_angle, -90, 90)
        self._range = chosen.reflector_range
        if self._range is not None:
            self._range = checks.real("reflector_range", self._range, 0, spec.axes.edges[1])
        self._build = RangeDoppler.of(spec, chosen.delay, chosen.threads)
        self._detector_of = detectors(spec, chosen.cfar, chosen.false_alarm, chosen.reference_cells)
        self._snapshots: list[Array] = []
        self._tries = 0
        self.guessed_range: float | None = None
        """That of the first echo that was taken, if none was given."""

    @property
    def snapshots(self) -> Array:
        """[antenna, burst]."""
        return np.transpose(self._snapshots)

    @property
    def place(self) -> str:
        return "beyond the cross-talk" if self._range is None else f"near {self._range:g} m"

    def look(self, cpi: Cpi) -> bool:
        """Returns whether there is a new snapshot. Raises `SpoiledBurst`."""
        self._tries += 1
        rests = self._tries > _MOST_TRIES and self._tries % _RETRY_INTERVAL
        if len(self._snapshots) == BURSTS or rests:
            return False
        cube = self._build.cube(cpi)
        detect = self._detector_of(replace(cube.spec, band=band_of(cpi.sent)))
        echo = next(filter(self._could_be, detect(cube.power)), None)
        if echo:
            if self._range is None and not self._snapshots:
                self.guessed_range = echo.range_m
            self._snapshots.append(snapshots_at(cube, [echo])[0])
        return echo is not None

    def _could_be(self, echo: Detection) -> bool:
        wf = self._build.spec.wf
        if echo.snr_db < LEAST_SNR_DB:
            return False
        if self._range is None:
            return is_beyond_crosstalk(echo, wf)
        return abs(echo.range_m - self._range) <= SAME_RANGE * wf.range_resolution
