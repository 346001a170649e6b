# SPDX-License-Identifier: GPL-3.0-or-later
"""Angles for the detections in a radar cube."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Array, decibels
from ...errors import InputError
from ...waveform import Waveform
from ..calibration import checked_gains
from ..cube import RadarCube
from ..records import ArrayDetection, Detection
from .directions import METHODS, UNCALIBRATED, Direction, checked_mismatch, directions_in
from .line_array import SPACINGS

SAME_RANGE = 1.5  # cells

_RIDGE_CELLS = 64  # enough for a median


class AngleFinder:
    """Called on a cube and its detections, gives an `ArrayDetection` for each direction in each.

    Args:
        array_spacing: metres from one antenna of the cube to the next.
        method, mismatch: those of `find_directions`.
        gains: each antenna's complex gain, as from `array_gains`.
    """

    def __init__(
        self,
        array_spacing: float,
        method: str = "beamformer",
        gains: ArrayLike = (),
        mismatch: float = UNCALIBRATED,
    ) -> None:
        self._spacing = checks.real("array_spacing", array_spacing)
        self._method = checks.choice("method", method, METHODS)
        self._gains, self._mismatch = checked_gains(gains), checked_mismatch(mismatch)

    def __call__(self, cube: RadarCube, detections: Iterable[Detection]) -> list[ArrayDetection]:
        """The wavelength is that of the cube's waveform."""
        detections, wf = list(detections), checks.instance("cube", cube, RadarCube).spec.wf
        spacing = checked_array_spacing(self._spacing, wf) / wf.wavelength
        cells = snapshots_at(cube, detections)
        if len(self._gains):
            check_gains_fit(self._gains, len(cube.values))
            cells = cells / self._gains
        noises = noises_of(detections)
        found = directions_in(cells[..., None], noises, spacing, self._method, self._mismatch)
        return with_angles(detections, cells, found)


def checked_array_spacing(array_spacing: float, wf: Waveform) -> float:
    low, high = (wavelengths * wf.wavelength for wavelengths in SPACINGS)
    if not low <= checks.real("array_spacing", array_spacing) <= high:
        allowed = (
            f"from {low:.3g} to {high:.3g} metres; half a wavelength is {wf.wavelength / 2:.4g}"
        )
        raise checks.refusal("array_spacing", array_spacing, allowed)
    return float(array_spacing)


def check_gains_fit(gains: Array, antennas: int) -> None:
    if len(gains) != antennas:
        raise InputError(f"the calibration has gains for {len(gains)} antennas, not {antennas}")


def check_is_array(antennas: int) -> None:
    if antennas < 2:
        raise InputError("array_spacing needs 2 or more channels, one for each antenna: there is 1")


def snapshots_at(cube: RadarCube, detections: Sequence[Detection]) -> Array:
    """[detection, antenna]: the values in the nearest cells, less any ridge that they lie on."""
    check_is_array(len(cube.values))
    axes = cube.spec.axes
    rows, columns = axes.shape
    places = np.array([(one.velocity_mps, one.range_m) for one in detections]).reshape(-1, 2)
    # Rounded about zero, so that v and -v get mirrored cells even half-way between two.
    row = np.rint(places[:, 0] / (axes.velocities[1] - axes.velocities[0])).astype(int)
    row = (row + rows // 2) % rows
    column = np.rint(places[:, 1] / axes.ranges[1]).astype(int)
    column = column % columns if columns == axes.all_ranges else np.clip(column, 0, columns - 1)
    cells = np.asarray(cube.values[:, row, column].T, complex)
    if columns < _RIDGE_CELLS * cube.spec.range_padding:
        return cells
    return cells - _ridges(cube.values[:, row, :: columns // _RIDGE_CELLS])


def _ridges(rows: Array) -> Array:
    """[row, antenna]: the constant in each of [antenna, row, range], if it is most of the floor.

    An error on subcarrier 0, as from real edge carriers or a DC offset, is the same at all ranges.
    """
    real, imaginary, size = np.median([rows.real, rows.imag, abs(rows)], axis=3).astype(float)
    is_ridge = np.sum(real**2 + imaginary**2, axis=0) > np.sum(size**2, axis=0) / 2
    return np.asarray((is_ridge * (real + 1j * imaginary)).T)


def is_beyond_crosstalk(echo: Detection, wf: Waveform) -> bool:
    """What comes just before range zero lies at the far end of the map."""
    return SAME_RANGE < echo.range_m / wf.range_resolution < wf.subcarriers - SAME_RANGE


def noises_of(detections: Sequence[Detection]) -> Array:
    """The power of the noise around each."""
    return 10 ** np.array([(one.power_db - one.snr_db) / 10 for one in detections])


def with_angles(
    detections: Sequence[Detection], cells: Array, found: Sequence[Sequence[Direction]]
) -> list[ArrayDetection]:
    """Strongest first. Where a cell has several directions, each gets its share of the power."""
    placed = []
    levels = decibels(np.mean(abs(cells) ** 2, axis=1)).tolist()
    for detection, level, directions in zip(detections, levels, found, strict=True):
        for one in directions:
            share = one.power_db - level if len(directions) > 1 else 0
            place = detection.range_m, detection.velocity_mps
            strength = detection.power_db + share, detection.snr_db + share
            errors = detection.range_error_m, detection.velocity_error_mps
            angle = one.angle_deg, one.angle_error_deg
            placed.append(ArrayDetection(*place, *strength, *errors, *angle))
    return sorted(placed, key=lambda one: -one.power_db)
