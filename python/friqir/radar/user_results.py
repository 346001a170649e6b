# SPDX-License-Identifier: GPL-3.0-or-later
"""Checking what a user's function returned, and putting it in the frame."""

import math
import reprlib
from dataclasses import asdict, fields, replace
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array, as_complex, as_floats, decibels
from ..errors import InputError, SpoiledBurst
from .cpi import Cpi
from .cube import RadarCube
from .frame import RadarFrame
from .maps import Peak
from .records import ArrayDetection, Detection


class Slot(NamedTuple):
    """The frame's `field` that a place in the chain fills, and the class of its records, if any.

    The cube and its power can be changed at any place that has them, unless `only_its_own`.
    """

    field: str
    record: type | None = None

    def store(self, frame: RadarFrame, result: Any, title: str, only_its_own: bool = False) -> None:
        """Raises `InputError` for what does not fit here, and `SpoiledBurst` for NaN."""
        values = result.values if isinstance(result, RadarCube) else result
        is_map = isinstance(values, np.ndarray) and values.shape[-2:] == frame.spec.axes.shape
        is_map = is_map and values.ndim <= 3 and not (only_its_own and self.record)
        if self.field == "cpi":
            frame.cpi = self._cpi(frame, result, title)
        elif is_map and values.dtype.kind == "c":
            frame.cube = _cube(frame, values, title)
            frame.power = _power(frame.cube.power, title)
        elif is_map and values.dtype.kind == "f":
            frame.power = _power(values.mean(axis=0) if values.ndim == 3 else values, title)
        elif self.record and _is_a_list(values):
            setattr(frame, self.field, self._records(frame, values, title))
        else:
            raise self.refusal(title, _described(result), frame)

    def refusal(self, title: str, given: str, frame: RadarFrame) -> InputError:
        if self.field == "cpi":
            allowed = f"a Cpi, or complex samples or grids for {len(frame.cpi.received)} antennas"
        elif self.record:
            allowed = f"a list of radar.{self.record.__name__}"
            allowed += {
                Detection: ", or of (range_m, velocity_mps)",
                ArrayDetection: ", or an angle in degrees for each detection",
            }.get(self.record, "")
        else:
            allowed = (
                f"a cube, or a map of linear power, whose last axes are {frame.spec.axes.shape}"
            )
        return InputError(f"{title} returned {given}, and must return {allowed}")

    def _cpi(self, frame: RadarFrame, result: Any, title: str) -> Cpi:
        cpi, wf = frame.cpi, frame.spec.wf
        if isinstance(result, Cpi):
            cpi = result
        elif isinstance(result, np.ndarray) and result.dtype.kind == "c" and result.size:
            cpi = replace(cpi, received=result)
        else:
            raise self.refusal(title, _described(result), frame)
        antennas = len(frame.cpi.received)
        if cpi.received.shape not in ((antennas, wf.burst_len), (antennas, *frame.cpi.sent.shape)):
            raise self.refusal(title, _described(cpi.received), frame)
        return cpi

    def _records(self, frame: RadarFrame, items: Any, title: str) -> list[Any]:
        assert self.record
        try:
            if all(isinstance(item, self.record) for item in items):
                records = [*items]
            elif self.record is Detection:
                records = _detections(frame, items)
            elif self.record is ArrayDetection:
                records = _with_angles(frame.detections, items)
            else:
                raise TypeError
            return [_plain(record, self.record) for record in records]
        except (TypeError, ValueError, OverflowError) as error:
            why = f" ({error})" if isinstance(error, InputError) else ""
            raise self.refusal(title, _described(items) + why, frame) from None


def _is_a_list(result: Any) -> bool:
    return isinstance(result, list | tuple) or (isinstance(result, np.ndarray) and result.ndim > 0)


def _described(result: Any) -> str:
    values = result.values if isinstance(result, RadarCube) else result
    if isinstance(values, np.ndarray):
        return f"{values.dtype} values of shape {values.shape}"
    return reprlib.repr(result)


def _cube(frame: RadarFrame, values: Array, title: str) -> RadarCube:
    values = as_complex(values if values.ndim == 3 else values[None])
    antennas = len(frame.cpi.received) * frame.spec.wf.tx_antennas
    if len(values) != antennas:
        advice = f"the cube must keep its {antennas}. To combine them, return a map of power"
        raise InputError(f"{title} returned {len(values)} antennas, and {advice}")
    return RadarCube(values, frame.spec, frame.cpi.time_s)


def _power(values: Array, title: str) -> Array:
    if (least := values.min()) < 0:
        raise InputError(f"{title} returned a power of {least:g}: it must be linear, not in dB")
    if not values.max() <= np.finfo(np.float32).max:
        raise SpoiledBurst(f"{title} returned NaN or infinity")
    return as_floats(values)


def _detections(frame: RadarFrame, places: Any) -> list[Detection]:
    """Each has the power of its nearest cell, and an SNR against the map's median."""
    axes, (rows, columns) = frame.spec.axes, frame.power.shape
    near, far, slowest, fastest = axes.edges
    noise_db, found = decibels(np.median(frame.power) / math.log(2)), []
    for place in places:
        pair = (place.range_m, place.velocity_mps) if isinstance(place, Peak) else place
        range_m, velocity = map(float, pair)
        row = math.floor(rows * (velocity - slowest) / (fastest - slowest))
        column = math.floor(columns * (range_m - near) / (far - near))
        if not (-1 <= row <= rows and -frame.spec.range_padding <= column <= columns):
            raise InputError(f"{range_m:g} m and {velocity:g} m/s is outside the map")
        level = decibels(frame.power[row % rows, np.clip(column, 0, columns - 1)])
        found.append(Detection(range_m, velocity, level, level - noise_db))
    return sorted(found, key=lambda detection: -detection.power_db)


def _with_angles(detections: list[Detection], angles: Any) -> list[ArrayDetection]:
    if len(angles) != len(detections):
        raise InputError(f"there are {len(detections)} detections")
    return [
        ArrayDetection(**asdict(one) | {"angle_deg": checks.real("an angle", angle, -90, 90)})
        for one, angle in zip(detections, angles, strict=True)
    ]


def _plain(record: Any, kind: type) -> Any:
    """With Python's own numbers, which JSON and messages need."""
    values = {field.name: field.type(getattr(record, field.name)) for field in fields(kind)}  # type: ignore[operator]
    for name, value in values.items():
        if isinstance(value, float):
            checks.real(name, value)
    return kind(**values)
