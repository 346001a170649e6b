# SPDX-License-Identifier: GPL-3.0-or-later
"""Scene files. lib/sim reads them, for the virtual radio too."""

import os
from dataclasses import fields
from typing import Any

from .. import _kernels, checks
from ..errors import InputError
from .targets import Chest, Target, Targets, Walker, as_targets
from .trajectories import Straight, Waypoints

_KINDS = {kind.kind: kind for kind in (Target, Walker, Chest)}


def read_scene(path: str | os.PathLike[str]) -> tuple[Target, ...]:
    """The objects of a scene file."""
    try:
        described = _kernels.read_scene(os.fsencode(path))
    except ValueError as error:
        raise InputError(f"cannot use the scene in {os.fspath(path)!r}: {error}") from None
    return tuple(_object(*description) for description in described)


def scene_text(targets: Targets) -> str:
    """What a scene file of these objects holds."""
    lines = ["friqir-scene 1"]
    for target in as_targets(targets):
        way = target.trajectory
        if callable(way):
            raise checks.refusal("trajectory", way, "a Straight or Waypoints to go in a file")
        defaults = {field.name: field.default for field in fields(target)}
        values = target.named_values() | (vars(way) if way else {})
        points = values.pop("points", ())
        given = (f"{name}={float(x)!r}" for name, x in values.items() if x != defaults.get(name))
        lines.append(" ".join([target.kind, *given]))
        lines += ["    at {!r} {!r} {!r}".format(*point) for point in points]
    return "\n".join(lines) + "\n"


def _object(kind: str, values: dict[str, Any], points: list[tuple[float, float, float]]) -> Target:
    def taken(way: type[Straight | Waypoints]) -> dict[str, Any]:
        return {field.name: values.pop(field.name) for field in fields(way) if field.name in values}

    if points:
        values["trajectory"] = Waypoints(points, **taken(Waypoints))
    elif straight := taken(Straight):
        values["trajectory"] = Straight(**straight)
    return _KINDS[kind](**values)
