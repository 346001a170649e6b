# SPDX-License-Identifier: GPL-3.0-or-later
"""Ways through the plane. The receivers are at (0, 0) and look along y, and x is to their side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import TypeAlias

import numpy as np

from .. import checks
from ..arrays import Array


@dataclass(frozen=True)
class Straight:
    """From a position at time zero, at constant velocity."""

    x_m: float = 0.0
    y_m: float = 0.0
    vx_mps: float = 0.0
    vy_mps: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            vars(self)[field.name] = checks.real(field.name, getattr(self, field.name))


@dataclass(frozen=True)
class Waypoints:
    """Straight legs between points (seconds, x, y). Two at one place make a stop.

    Args:
        turn_time: seconds for which the velocity changes evenly round each point, so that a
            corner is cut.
        repeat: whether to go round again, for which the last point must be where the first is.
            Otherwise the object rests there.
    """

    points: Sequence[Sequence[float]]
    turn_time: float = 0.5
    repeat: bool = False

    def __post_init__(self) -> None:
        points = _as_waypoints("points", self.points, "a list of (seconds, x, y)")
        vars(self).update(
            points=tuple(map(tuple, points.tolist())),
            turn_time=checks.real("turn_time", self.turn_time),
            repeat=checks.flag("repeat", self.repeat),
        )


PositionFunction: TypeAlias = Callable[[float], Sequence[float]]
Trajectory: TypeAlias = Straight | Waypoints | PositionFunction


def sample(function: PositionFunction, start: float, step: float, count: int) -> Waypoints:
    """Waypoints that follow a function at `count` times. Its velocity is then continuous too."""
    earliest = min(start, 0)  # the function need not know times before zero
    times = np.unique(np.maximum(start + step * np.arange(-1, count + 1), earliest)).tolist()
    allowed = "a function from seconds to a finite (x, y)"
    points = [(time, *np.ravel(function(time))) for time in times]
    return Waypoints(_as_waypoints("trajectory", points, allowed, function).tolist(), step)


def _as_waypoints(name: str, rows: object, allowed: str, shown: object = None) -> Array:
    try:
        points = np.array(rows, float)
    except (TypeError, ValueError):
        points = np.zeros(0)
    if points.shape[1:] != (3,) or not len(points) or not np.isfinite(points).all():
        raise checks.refusal(name, shown or rows, allowed)
    return points
