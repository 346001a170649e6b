# SPDX-License-Identifier: GPL-3.0-or-later
"""What a flowgraph hands to the live display. Nothing here needs Qt."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..radar import MapAxes, RadarObject, Track
from .plane import Sector

Limits = tuple[float, float]

_FIRST_STEP = 0.01  # seconds that a column lasts, until two bursts have come


class MicroDoppler:
    """The velocity spectrum of one stretch of range, over the last `length` bursts.

    One thread may `add` while another calls `picture`.
    """

    def __init__(self, axes: MapAxes, range_m: float, width_m: float, length: int) -> None:
        self.range_m, self.width_m = range_m, width_m
        ends = range_m - width_m / 2, range_m + width_m / 2
        first, last = (int(np.argmin(np.abs(axes.ranges - end))) for end in ends)
        self._cells = slice(first, last + 1)
        self._rows, self._length = axes.shape[0], length
        self._spectra: deque[tuple[float, Array]] = deque(maxlen=length)
        self._pictured: tuple[object, Array, Limits] | None = None

    def add(self, power: Array, time_s: float) -> None:
        """Takes each velocity's strongest cell from a map."""
        if self._spectra and time_s <= self._spectra[-1][0]:
            self._spectra.clear()  # the stream has started again
        self._spectra.append((time_s, np.fmax.reduce(power[:, self._cells], axis=1)))

    def picture(self) -> tuple[Array, Limits]:
        """Powers as [velocity, time], and their outline in seconds from the latest burst.

        A column lasts as long as bursts are usually apart, and stays empty if its burst was lost.
        """
        spectra = self._spectra.copy()
        latest = spectra[-1] if spectra else None
        if self._pictured is None or self._pictured[0] is not latest:
            times = np.array([time for time, _ in spectra])
            steps = np.sort(np.diff(times))
            step = float(steps[(len(steps) - 1) // 2]) if len(steps) else _FIRST_STEP
            columns = np.zeros((self._length, self._rows), np.float32)
            for time, spectrum in spectra:
                if (age := round((times[-1] - time) / step)) < self._length:
                    np.fmax(columns[-1 - age], spectrum, out=columns[-1 - age])
            self._pictured = latest, columns.T, ((0.5 - self._length) * step, step / 2)
        return self._pictured[1:]


class Frame(NamedTuple):
    """The latest of everything. A map or a list of tracks that has changed is a new object."""

    axes: MapAxes
    power: Array | None
    tracks: Sequence[Track] | None
    doppler: MicroDoppler | None
    db_limits: Limits
    range_limits: Limits
    velocity_limits: Limits
    objects: Sequence[RadarObject] | None = None


class TopFrame(NamedTuple):
    """The same for a top view."""

    sector: Sector
    tracks: Sequence[Track] | None
    objects: Sequence[RadarObject] | None
