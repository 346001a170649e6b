# SPDX-License-Identifier: GPL-3.0-or-later
"""The geometry of a top view, live or saved. The array lies along x, and looks along y."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..radar import RadarObject, Track

X_LABEL, Y_LABEL = "x, along the array (m)", "y, ahead (m)"
FIELD_COLOUR, GRID_COLOUR = "#eef3f8", "#a9b6c4"

_SPOKE_DEG = 30
_MOST_RINGS = 6


def field_of_view(wavelength: float, spacing: float | None) -> float:
    """Degrees to each side within which no two angles look alike: asin(wavelength / 2 spacing)."""
    return math.degrees(math.asin(min(wavelength / (2 * spacing), 1))) if spacing else 90.0


def _ring_step(reach: float) -> float:
    decade = 10.0 ** math.floor(math.log10(reach / _MOST_RINGS))
    return next(n * decade for n in (1, 2, 5, 10) if n * decade * _MOST_RINGS >= reach * 0.999)


def reach_for(tracks: Iterable[Track], objects: Iterable[RadarObject], least: float) -> float:
    """The nearest ring beyond all objects or, until there are any, all tracks but ghosts."""
    ranges = [it.range_m for it in objects] or [t.range_m for t in tracks if t.status != "ghost"]
    farthest = max(1.05 * max(ranges, default=0), least)
    return math.ceil(farthest / (step := _ring_step(farthest))) * step


def _points(ranges: Array | float, angles_deg: Array | float) -> Array:
    angles = np.radians(angles_deg)
    return np.column_stack(np.broadcast_arrays(ranges * np.sin(angles), ranges * np.cos(angles)))


class Sector(NamedTuple):
    """The field of view out to `reach` metres. Lines are [point, (x, y)], with NaN between them."""

    reach: float
    half_angle_deg: float

    @property
    def limits(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Of x and y, with room for the labels."""
        side = self.reach * (math.sin(math.radians(self.half_angle_deg)) + 0.16)
        return (-side, side), (-0.06 * self.reach, 1.12 * self.reach)

    def outline(self) -> Array:
        return np.vstack([(0, 0), self._arc(self.reach), (0, 0)])

    def grid(self) -> Array:
        """Range rings, and a spoke every 30 degrees."""
        step = _ring_step(self.reach)
        lines = [self._arc(ring) for ring in np.arange(step, self.reach * 0.999, step)]
        lines += [_points(np.array([0, self.reach]), angle) for angle in self._spokes()]
        return np.vstack([part for line in lines for part in (line, (np.nan, np.nan))])

    def labels(self) -> list[tuple[str, float, float]]:
        """The angle at the end of each spoke and edge, with the place of its centre."""
        angles = -self.half_angle_deg, *self._spokes(), self.half_angle_deg
        places = _points(1.07 * self.reach, np.array(angles))
        return [
            (f"{a:.0f}°".replace("-", "\N{MINUS SIGN}"), x, y)
            for a, (x, y) in zip(angles, places, strict=True)
        ]

    def _arc(self, radius: float) -> Array:
        return _points(radius, np.linspace(-self.half_angle_deg, self.half_angle_deg, 91))

    def _spokes(self) -> list[int]:
        inner = range(_SPOKE_DEG - 90, 90, _SPOKE_DEG)
        return [angle for angle in inner if not angle or abs(angle) < self.half_angle_deg - 10]
