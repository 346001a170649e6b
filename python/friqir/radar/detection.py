# SPDX-License-Identifier: GPL-3.0-or-later
"""From a map, ours or one of which only the cells are known, to a list of echoes."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..arrays import Array, Complex, as_floats
from ..errors import InputError
from ..waveform import Waveform
from .cfar import Cfar, Scale
from .cube import MapSpec
from .echoes import occupied_among
from .gaps import Sidelobes
from .point_response import PointResponse
from .records import Detection
from .windows import Window, checked_window

# Ridge removal fills in subcarrier 0 for a peak of noise as it does for an echo. That raises the
# peak's power by twice that subcarrier's share, and the scatter of the median raises the rest too.
_REFILL = 1.2


class Detector(Cfar[Detection]):
    """Called on a map, gives one `Detection` for each object or ghost, strongest first.

    Args:
        method: how the noise is estimated, ``ordered-statistic`` or ``cell-averaging``.
        false_alarm: the detections that noise gives, for each cell of the map as it is padded.
        reference_cells: how many independent cells the noise is estimated from.
        antennas: how many with independent noise the map is the mean of. More lower the threshold.

    The others are the `MapSpec` of the maps.
    """

    def __init__(
        self,
        wf: Waveform,
        method: str = "ordered-statistic",
        false_alarm: float = 1e-6,
        window: Window = "chebyshev",
        range_padding: int = 1,
        velocity_padding: int = 1,
        reference_cells: int = 80,
        band: int | None = None,
        remove_ridges: bool | None = None,
        range_cells: int | None = None,
        antennas: int = 1,
        gaps: str | None = None,
    ) -> None:
        paddings = range_padding, velocity_padding
        spec = MapSpec(wf, window, *paddings, remove_ridges, range_cells, band, gaps)
        self.spec, self.axes, responses = spec, spec.axes, spec.point_responses()
        self.strides = responses[0].stride, responses[1].stride
        rows, columns = self.axes.shape[0], self.axes.all_ranges
        scales = (
            Scale(2 * wf.max_velocity / rows, rows // 2, rows // 2 - rows / 2),
            Scale(wf.max_range / columns, 0, -0.5 * columns / spec.windowed_subcarriers),
        )
        margin = 1 + bool(spec.remove_ridges) * _REFILL * responses[1].centre_share
        options = method, false_alarm, reference_cells, margin, antennas
        super().__init__(responses, scales, Detection, *options)
        shape = responses, bool(spec.remove_ridges), self._factor
        self._sidelobes = Sidelobes(wf, spec.weights(), *shape) if gaps else None

    def __call__(self, power: ArrayLike) -> list[Detection]:
        found = super().__call__(power)
        return self._sidelobes(found) if self._sidelobes else found


def detectors(
    spec: MapSpec, method: str, false_alarm: float, reference_cells: int
) -> Callable[..., Detector]:
    """The detector for a map's description, which is kept until that changes."""

    @lru_cache(4)
    def detector_of(spec: MapSpec, antennas: int = 1) -> Detector:
        own = {"reference_cells": reference_cells, "band": spec.band, "antennas": antennas}
        return Detector(spec.wf, method, false_alarm, gaps=spec.gaps, **spec.options | own)

    detector_of(spec)  # refuses wrong arguments now
    return detector_of


def band_of(sent: Complex) -> int:
    """How many subcarriers the window spans in the map of this sent grid."""
    return int(np.ptp(np.flatnonzero(occupied_among(_kernels.column_power(sent))))) + 1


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
