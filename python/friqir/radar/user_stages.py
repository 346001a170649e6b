# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain functions that stand in for, or follow, the stages of `RadarProcessor`."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError, SpoiledBurst
from .frame import RadarFrame
from .records import ARRAY_RECORDS, RECORDS
from .user_code import NamedFunction, failure
from .user_results import Slot

Stage = Callable[[RadarFrame], None]
Function = Callable[..., Any] | str
Functions = Mapping[str, Function | Sequence[Function]]
"""By place: a stage's name, or `after_` and that. Text names a function, as `my.py:find` does."""

_AFTER = "after_"
_OFFERED = "frame", "cpi", "spec", "cube", "power", *RECORDS
_PRODUCT_OF = {
    "map": "power",
    "detect": "detections",
    "refine": "detections",
    "angle": "detections",
    "track": "tracks",
    "objects": "objects",
}


def loaded(functions: Functions | None) -> dict[str, list[Callable[..., Any]]]:
    """A list of callables for each place."""
    if functions is not None and not isinstance(functions, Mapping):
        raise checks.refusal("stages", functions, "a dict such as {'detect': find}")
    places, named = {}, partial(NamedFunction, scripts={})
    for place, given in (functions or {}).items():
        several = given if isinstance(given, list | tuple) else [given]
        places[place] = [named(one) if isinstance(one, str) else one for one in several]
        if not several or not all(map(callable, places[place])):
            raise checks.refusal(f"stages[{place!r}]", given, "a function, or a list of them")
    return places


def name_of(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", type(function).__name__)


class _Call:
    """One function, with the frame's fields that it takes."""

    def __init__(self, place: str, function: Callable[..., Any]) -> None:
        self.title, self._function = f"the stage {place} ({name_of(function)})", function
        try:
            parameters = [*inspect.signature(function).parameters.values()]
        except ValueError:  # as for some built-in functions
            parameters = [inspect.Parameter("cube", inspect.Parameter.POSITIONAL_ONLY)]
        rest = [it for it in parameters[1:] if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)]
        needed = parameters[:1] + [it for it in rest if it.default is it.empty]
        self.takes = [it.name for it in needed]
        if not needed or any(it.kind in (it.KEYWORD_ONLY, it.VAR_KEYWORD) for it in needed):
            raise InputError(f"{self.title} must take the cube, and all that it needs, by position")
        if self.takes[0] not in _OFFERED:
            self.takes[0] = "cube"
        for name in self.takes:
            checks.choice(f"a parameter of {self.title} with no default", name, _OFFERED)
        self.takes_a_map = "cube" in self.takes or "power" in self.takes
        self.may_take_cube = "cube" in self.takes or "frame" in self.takes

    def run(self, slot: Slot, must_give: bool, frame: RadarFrame) -> None:
        if "cube" in self.takes and frame.cube is None:
            raise InputError(f"{self.title} takes the cube, but the stand-in for map gave none")
        takes_frame, power = "frame" in self.takes, frame.power
        before = frame.cube.values.copy() if frame.cube and self.may_take_cube else None
        try:
            result = self._function(*(getattr(frame, name, frame) for name in self.takes))
        except SpoiledBurst:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.title} raised {failure(error)}") from error

        has_old_power = self.may_take_cube and frame.power is power
        if has_old_power and frame.cube and not np.array_equal(frame.cube.values, before):
            slot.store(frame, frame.cube, self.title)  # it was changed in place
        if result is not None and result is not frame:
            slot.store(frame, result, self.title, only_its_own=must_give)
        elif takes_frame or (slot.field in self.takes and not must_give):
            slot.store(frame, getattr(frame, slot.field), self.title)  # which checks it
        elif must_give:
            raise slot.refusal(self.title, "nothing", frame)


def _in_a_row(steps: list[Stage], frame: RadarFrame) -> None:
    for step in steps:
        step(frame)


class UserStages:
    """The functions of `RadarSettings.stages`. docs/stages.md says what they take and give.

    Attributes:
        need_cube: whether any of them may read the cube.
    """

    def __init__(self, functions: Functions | None, is_array: bool = False) -> None:
        self._is_array = is_array
        self._calls = {
            place: [_Call(place, function) for function in several]
            for place, several in loaded(functions).items()
        }
        self.need_cube = any(it.may_take_cube for calls in self._calls.values() for it in calls)

    def put_among(self, ours: Mapping[str, Stage]) -> dict[str, Stage]:
        """The stages in their order, with the functions in their places."""
        places = [place for name in ours for place in (name, _AFTER + name)]
        for place in self._calls.keys() - places:
            allowed = f"one of {', '.join(ours)}, with or without {_AFTER} in front"
            raise checks.refusal("a place in stages", place, allowed)
        if "angle" in self._calls and not self._is_array:
            raise InputError("a stand-in for the stage angle needs array_spacing")

        stages: dict[str, Stage] = {}
        waiting: list[_Call] = []  # those that take a map, from places where there is none yet
        slot, records, to_come = Slot("cpi"), RECORDS, {*RECORDS}
        for place in places:
            calls = self._calls.get(place, [])
            keeps_ours = place in ours and not calls
            for call in calls:
                for name in to_come.intersection(call.takes):
                    raise InputError(f"{call.title} takes {name}, of which there are none yet")
            if slot.field == "cpi":
                waiting += [call for call in calls if call.takes_a_map]
                calls = [call for call in calls if not call.takes_a_map]
            if place == "map":
                keeps_ours, calls = not calls, calls + waiting
            if place == "angle" and self._is_array:
                records = ARRAY_RECORDS
            if product := _PRODUCT_OF.get(place):
                slot = Slot(product, records.get(product))
                to_come.discard(product)

            steps = [ours[place]] if keeps_ours else []
            for call in calls:
                steps.append(partial(call.run, slot, bool(product) and not steps))
            if steps:
                stages[place] = steps[0] if len(steps) == 1 else partial(_in_a_row, steps)
        return stages
