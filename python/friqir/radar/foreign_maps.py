# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection in a map of which nothing is known but its cells."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_floats
from ..errors import InputError
from .cfar import Cfar, Scale
from .point_response import PointResponse
from .windows import Window, checked_window


@dataclass(frozen=True)
class CellDetection:
    """A `Detection` whose place and errors are in cells."""

    column: float
    row: float
    power_db: float
    snr_db: float
    column_error: float
    row_error: float


def detect_cells(
    power: ArrayLike,
    method: str = "ordered-statistic",
    false_alarm: float = 1e-6,
    window: Window = "hamming",
    reference_cells: int = 80,
) -> list[CellDetection]:
    """The peaks of any 2-D array of linear power, strongest first. Both axes wrap around.

    How far each axis is oversampled is measured from the noise, which must fill most of the map.
    `window` says what sidelobes to expect. The other arguments are those of `Detector`.
    """
    window, cells = checked_window(window), np.asarray(power)
    if cells.ndim != 2 or min(cells.shape) < 3 or cells.dtype.kind not in "fiu":
        raise InputError("power must be a real array with two axes, of 3 cells or more each")
    if not (np.isfinite(cells).all() and cells.min() >= 0):
        raise InputError("power must be finite and linear: give 10 ** (map / 10) for a map in dB")
    responses = _response(cells, window), _response(cells.T, window)
    find = Cfar(responses, (Scale(), Scale()), CellDetection, method, false_alarm, reference_cells)
    return find(as_floats(cells))


def _response(power: Array, window: Window) -> PointResponse:
    """That of the window whose noise is as alike in neighbouring rows as the map's."""
    upper, lower = power[:-1].astype(float), power[1:]
    total = upper + lower
    contrasts = np.abs(upper - lower)[total > 0] / total[total > 0]
    # For exponential powers with correlation c, the median contrast is sqrt((1 - c) / (4 - c)).
    median = min(float(np.median(contrasts)), 0.5) if len(contrasts) else 0.5
    alike = (1 - 4 * median**2) / (1 - median**2)

    def is_long_enough(length: int) -> bool:
        return bool(PointResponse(window, length, len(power)).neighbourhood(1)[0, 1] ** 2 <= alike)

    lengths = range(3, len(power))
    return PointResponse(window, 3 + bisect_left(lengths, True, key=is_long_enough), len(power))
