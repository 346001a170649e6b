# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a map: [velocity, range] in linear power."""

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..arrays import Array, decibels
from ..waveform import Waveform

_MAX_CELLS = 2**26
_FEWEST_RANGES = 16  # fewer would take no less time


@dataclass(frozen=True)
class Peak:
    range_m: float
    velocity_mps: float
    power_db: float


class MapAxes:
    """The range and velocity of each cell. The arguments are those of `RangeDoppler`.

    Attributes:
        all_ranges: how many range cells there are before the far ones are cut off.
    """

    def __init__(
        self,
        wf: Waveform,
        range_padding: int = 1,
        velocity_padding: int = 1,
        range_cells: int | None = None,
    ) -> None:
        checks.instance("wf", wf, Waveform)
        most, why = _MAX_CELLS // (wf.symbols * wf.subcarriers), "a map has 2^26 cells at most"
        range_padding = checks.integer("range_padding", range_padding, 1, min(most, 64), why=why)
        most = min(most // range_padding, 64)
        velocity_padding = checks.integer("velocity_padding", velocity_padding, 1, most, why=why)

        kept = wf.range_cells if range_cells is None else range_cells
        fewest = min(_FEWEST_RANGES, wf.range_cells)
        kept = checks.integer("range_cells", kept, fewest, wf.range_cells)

        rows, columns = wf.symbols * velocity_padding, kept * range_padding
        self.shape, self.all_ranges = (rows, columns), wf.subcarriers * range_padding
        self.ranges = np.arange(columns) * wf.range_resolution / range_padding
        self.velocities = (np.arange(rows) - rows // 2) * wf.velocity_resolution / velocity_padding

    @property
    def edges(self) -> tuple[float, float, float, float]:
        """The outline of the cells: nearest and farthest range, lowest and highest velocity."""
        r, v = self.ranges, self.velocities
        half_r, half_v = (r[1] - r[0]) / 2, (v[1] - v[0]) / 2
        return r[0] - half_r, r[-1] + half_r, v[0] - half_v, v[-1] + half_v

    def peak(self, power: Array) -> Peak:
        """The strongest cell."""
        return self._cell(power, *divmod(int(np.argmax(power)), self.shape[1]))

    def peaks(self, power: Array, above_db: float) -> list[Peak]:
        """The cells over a level that are stronger than their neighbours, by range."""
        from scipy.ndimage import maximum_filter

        modes = "wrap", "wrap" if self.shape[1] == self.all_ranges else "nearest"
        tops = (power == maximum_filter(power, 3, mode=modes)) & (decibels(power) > above_db)
        return [self._cell(power, row, column) for column, row in np.argwhere(tops.T)]

    def _cell(self, power: Array, row: int, column: int) -> Peak:
        level = float(decibels(power[row, column]))
        return Peak(float(self.ranges[column]), float(self.velocities[row]), level)


def floor_db(power: Array) -> float:
    """The map's median."""
    return float(decibels(np.median(power)))
