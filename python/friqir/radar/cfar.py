# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection at a constant false-alarm rate, in any units."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Indices, as_floats
from .point_response import PointResponse
from .threshold import METHODS, threshold_for

_Record = TypeVar("_Record")

_ROUNDING = 1e-6  # single precision leaves spurs, which stay under this share of a peak's amplitude


class Scale(NamedTuple):
    """An axis's unit: the size of a cell, the cell at zero, and the place at which it wraps."""

    step: float = 1.0
    zero: float = 0.0
    lowest: float = -0.5


class Cfar(Generic[_Record]):
    """Finds a map's peaks. Axes are given as (rows, columns).

    `record` is a dataclass of column, row, power and SNR in dB, and the errors of column and row.
    `margin` is a factor on the threshold. `antennas` is that of `Detector`.
    """

    def __init__(
        self,
        responses: tuple[PointResponse, PointResponse],
        scales: tuple[Scale, Scale],
        record: type[_Record],
        method: str,
        false_alarm: float,
        reference_cells: int,
        margin: float = 1.0,
        antennas: int = 1,
    ) -> None:
        method = checks.choice("method", method, METHODS)
        false_alarm = checks.real("false_alarm", false_alarm, 1e-15, 0.1)
        steps = _references(*responses, checks.integer("reference_cells", reference_cells, 8, 1024))
        antennas = checks.integer("antennas", antennas, 1, 1024)
        threshold = threshold_for(false_alarm, method, steps.shape[1], *responses, antennas)
        threshold = threshold._replace(factor=margin * threshold.factor)
        self._factor = threshold.factor
        self._shape = responses[0].kept, responses[1].kept
        self._kernel = _kernels.Cfar(*responses, steps, threshold, _ROUNDING, *scales, record)

    def __call__(self, power: ArrayLike) -> list[_Record]:
        """The detections in a map of linear power, strongest first. Raises `SpoiledBurst`."""
        return self._kernel.detect(checks.shaped("power", as_floats(power), self._shape))


def _references(rows: PointResponse, columns: PointResponse, count: int) -> Indices:
    """Steps to the nearest cells outside the main lobe whose noise is independent: [axis, cell]."""

    def lattice(axis: PointResponse) -> Indices:
        points = min(axis.kept // axis.stride, 2 * count)
        return np.arange(points) - points // 2

    down, along = (grid.ravel() for grid in np.meshgrid(lattice(rows), lattice(columns)))
    steps = np.stack([down * rows.stride, along * columns.stride], axis=1)
    outside = np.flatnonzero((np.abs(steps) > (rows.lobe, columns.lobe)).any(axis=1))
    nearest = outside[np.argsort((down**2 + along**2)[outside], kind="stable")[:count]]
    ordered = steps[nearest][np.argsort(down[nearest], kind="stable")]
    return np.ascontiguousarray((ordered % (rows.kept, columns.kept)).T, np.uint32)
