# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scene holds: point targets, walkers and breathing chests. lib/sim moves them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from .. import _kernels, checks
from ..errors import InputError
from .trajectories import Straight, Trajectory, Waypoints, sample

_RADIAL = "range_m", "velocity_mps", "angle_deg"
_DERIVATIVE_STEP = 1e-4  # seconds


class Place(NamedTuple):
    """Where an object is at one time, as the receivers see it. The velocity is the range rate."""

    range_m: float
    velocity_mps: float
    angle_deg: float
    x_m: float
    y_m: float


@dataclass(frozen=True, repr=False)
class Target:
    """A point target at time zero. A positive velocity moves away.

    `power_db` and `phase_deg` are the echo's, against the sent signal. Cross-talk is a strong
    target that is near and at rest.

    Args:
        angle_deg: from broadside, positive where the phase rises with the channel.
        rcs: a radar cross-section in square metres. The power then follows the radar equation,
            and `power_db` adds to that, as the antennas' gains do.
        trajectory: a `Straight`, `Waypoints`, or a function from seconds to (x, y). It takes the
            place of range, velocity and angle.
    """

    kind: ClassVar[str] = "target"

    range_m: float = 0.0
    velocity_mps: float = 0.0
    power_db: float = 0.0
    phase_deg: float = 0.0
    angle_deg: float = 0.0
    _: KW_ONLY
    rcs: float | None = None
    trajectory: Trajectory | None = None

    def __post_init__(self) -> None:
        if self.trajectory is not None:
            if not (isinstance(self.trajectory, Straight | Waypoints) or callable(self.trajectory)):
                allowed = "a Straight, Waypoints, or a function from seconds to (x, y)"
                raise checks.refusal("trajectory", self.trajectory, allowed)
            for name in _RADIAL:
                if getattr(self, name) != 0:
                    raise checks.refusal(name, getattr(self, name), "left out with a trajectory")
        self.moving(0)

    def __repr__(self) -> str:
        """After the first four fields, only those that are not at their defaults."""
        shown = (
            f"{field.name}={getattr(self, field.name)!r}"
            for place, field in enumerate(fields(self))
            if place < 4 or getattr(self, field.name) != field.default
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def at(self, time: float) -> Place:
        """The truth to compare a radar with. It leaves out the gait and the breathing."""
        position, velocity = self.moving(checks.real("time", time)).centre(time)
        distance = abs(position)
        rate = (velocity * position.conjugate()).real / distance if distance else abs(velocity)
        angle = math.degrees(math.atan2(position.real, position.imag))
        return Place(distance, rate, angle, position.real, position.imag)

    def named_values(self) -> dict[str, float]:
        """Its own numbers, by the names that a scene file gives them."""
        left_out = {"trajectory", *(_RADIAL if self.trajectory is not None else ())}
        if self.rcs is None:
            left_out.add("rcs")
        names = (field.name for field in fields(self) if field.name not in left_out)
        return {name: checks.real(name, getattr(self, name)) for name in names}

    def moving(
        self, start: float, step: float = _DERIVATIVE_STEP, count: int = 1
    ) -> _kernels.SceneObject:
        """The kernel that moves it. One that follows a function holds for `count` times only."""
        way = self.trajectory
        if callable(way):
            way = sample(way, start, step, count)
        values = self.named_values() | (vars(way) if way else {})
        waypoints = np.array(values.pop("points", ()), float).reshape(-1, 3)
        try:
            return _kernels.SceneObject(self.kind, values, waypoints)
        except ValueError as error:
            raise InputError(str(error)) from None


@dataclass(frozen=True, kw_only=True, repr=False)
class Walker(Target):
    """A torso with two legs, two arms and two feet. The power or RCS is the torso's.

    At a speed v the torso's own is 0.9 to 1.1 v, an arm's 0.4 to 1.6 v, and a leg's 0.1 to 1.9 v.
    A foot stands for half of a stride, and then reaches 4 v. Legs are 9 dB weaker than the torso,
    arms 12 dB and feet 15 dB. Limbs swing along the way, and rest in a stop.

    Args:
        cycle_start: the share of a stride, which is two steps, that is over at time zero.
    """

    kind: ClassVar[str] = "walker"

    steps_per_minute: float = 108.0
    cycle_start: float = 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Chest(Target):
    """A point whose range changes by `motion_m` / 2 sin(2 pi (`cycle_start` + breaths)).

    Args:
        motion_m: from peak to peak.
    """

    kind: ClassVar[str] = "chest"

    motion_m: float = 0.004
    breaths_per_minute: float = 15.0
    cycle_start: float = 0.0


Targets: TypeAlias = Iterable[Target | Sequence[float]]

PAPER_SCENE = (Target(0.1, 0, 0), Target(10, 50, -30), Target(20, -20, -35))
"""The paper's cross-talk and two objects. It gives no powers, so these are ours."""


def _from_numbers(range_m: float, *others: float) -> Target:
    return Target(range_m, *others)


def as_targets(targets: Targets) -> tuple[Target, ...]:
    try:
        return tuple(t if isinstance(t, Target) else _from_numbers(*t) for t in targets)
    except TypeError:
        allowed = "a list of Target, or of (range_m, velocity_mps, power_db)"
        raise checks.refusal("targets", targets, allowed) from None
