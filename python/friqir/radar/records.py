# SPDX-License-Identifier: GPL-3.0-or-later
"""What the radar finds in a burst. An antenna array's records also have an angle."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Detection:
    """A peak, interpolated between cells. `snr_db` is against the mean of the noise around it.

    The errors are the standard deviations that this noise causes, or 0 if they are unknown.
    """

    range_m: float
    velocity_mps: float
    power_db: float
    snr_db: float
    range_error_m: float = 0.0
    velocity_error_mps: float = 0.0


@dataclass(frozen=True)
class ArrayDetection(Detection):
    """`angle_deg` is from broadside, and positive where the phase rises with the channel."""

    angle_deg: float = 0.0
    angle_error_deg: float = 0.0


@dataclass(frozen=True)
class Track:
    """A peak that is followed from burst to burst.

    `velocity_mps` is where it lies in the map, and `range_rate_mps` is how fast its range changes.
    It is ``confirmed`` when the two agree, a ``ghost`` when they do not, and ``tentative`` until
    that can be told. `hits` counts its detections, and `misses` the maps since the last of them.
    """

    id: int
    range_m: float
    velocity_mps: float
    status: str
    power_db: float
    range_rate_mps: float = 0.0
    hits: int = 1
    misses: int = 0


@dataclass(frozen=True)
class ArrayTrack(Track):
    """`x_m` lies along the array, and `y_m` along its broadside."""

    angle_deg: float = 0.0
    x_m: float = 0.0
    y_m: float = 0.0
    angle_error_deg: float = 0.0


@dataclass(frozen=True)
class RadarObject:
    """One physical thing, such as a walker with all limbs.

    `misses` counts the maps since it was last seen. Its place is predicted through those.
    """

    id: int
    range_m: float
    velocity_mps: float
    power_db: float
    misses: int = 0


@dataclass(frozen=True)
class ArrayObject(RadarObject):
    """Its place is as in `ArrayTrack`."""

    angle_deg: float = 0.0
    x_m: float = 0.0
    y_m: float = 0.0


RECORDS: dict[str, type] = {"detections": Detection, "tracks": Track, "objects": RadarObject}
"""The kinds of record, by the name that their message ports, JSON keys and flags have."""

ARRAY_RECORDS: dict[str, type] = {
    "detections": ArrayDetection,
    "tracks": ArrayTrack,
    "objects": ArrayObject,
}
"""The same with angles."""
