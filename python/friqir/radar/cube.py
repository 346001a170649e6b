# SPDX-License-Identifier: GPL-3.0-or-later
"""Maps that carry their own description."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .. import checks
from ..arrays import Array, Complex, Floats, as_complex
from ..waveform import Waveform
from .gaps import band_and_gaps, used_cells
from .maps import MapAxes
from .point_response import PointResponse
from .windows import Window, checked_window, taper


@dataclass(frozen=True)
class MapSpec:
    """How a range-Doppler map is built. Its `axes` and the shape of an echo follow from that.

    Args:
        window: one of `WINDOWS`, or a SciPy window such as ``("chebwin", 80)``.
        range_padding, velocity_padding: zero padding, as factors on the number of cells.
        remove_ridges: subtract each velocity's complex median. That removes the ridges along
            range that come from subcarrier 0: under FRIQIR when it is real, and under any rule
            when it is empty. `None` turns it on for a waveform with `null_dc`.
        range_cells: keep only so many of the nearest, counted before padding. `None` is all.
        band: the subcarriers from the lowest that was sent to the highest. `None` takes them
            from the waveform.
        gaps: which cells of that band were sent, as packed text. `None` is all. `for_sent` finds
            both.
    """

    wf: Waveform
    window: Window = "chebyshev"
    range_padding: int = 1
    velocity_padding: int = 1
    remove_ridges: bool | None = None
    range_cells: int | None = None
    band: int | None = None
    gaps: str | None = None

    def __post_init__(self) -> None:
        wf, ridges, (_, columns) = self.wf, self.remove_ridges, self.axes.shape
        if self.band is not None:
            vars(self)["band"] = checks.integer("band", self.band, 1, wf.subcarriers)
        if self.gaps is not None:
            used_cells(self.gaps, wf.symbols, self.windowed_subcarriers)
        vars(self).update(
            window=checked_window(self.window),
            range_padding=int(self.range_padding),
            velocity_padding=int(self.velocity_padding),
            remove_ridges=wf.null_dc if ridges is None else checks.flag("remove_ridges", ridges),
            range_cells=columns // int(self.range_padding),
        )

    @cached_property
    def axes(self) -> MapAxes:
        return MapAxes(self.wf, self.range_padding, self.velocity_padding, self.range_cells)

    @property
    def options(self) -> dict[str, Any]:
        """The fields that a builder of maps is given. It finds the band in the sent grid."""
        return {field.name: getattr(self, field.name) for field in fields(self)[1:-2]}

    def for_sent(self, sent: Complex) -> "MapSpec":
        """With the band and the gaps of this sent grid."""
        grid = checks.shaped("sent", as_complex(sent), (self.wf.symbols, self.wf.subcarriers))
        band, gaps = band_and_gaps(grid)
        return replace(self, band=band, gaps=gaps)

    @property
    def windowed_subcarriers(self) -> int:
        return self.band or 2 * self.wf.highest_subcarrier + 1 + self.wf.edges_are_a_pilot_pair

    def weights(self) -> Array:
        """[symbol, subcarrier of the band]: the window on the cells that were sent."""
        shape = self.wf.symbols, self.windowed_subcarriers
        window = np.outer(*(taper(self.window, size) for size in shape))
        return window if self.gaps is None else window * used_cells(self.gaps, *shape)

    def point_responses(self) -> tuple[PointResponse, PointResponse]:
        """Along velocity, and along range."""
        (rows, kept), columns = self.axes.shape, self.axes.all_ranges
        down, along = (self.weights().sum(axis) if self.gaps else None for axis in (1, 0))
        return (
            PointResponse(self.window, self.wf.symbols, rows, gapped=down),
            PointResponse(self.window, self.windowed_subcarriers, columns, kept, along),
        )


@dataclass(frozen=True, eq=False)
class RadarCube:
    """Complex maps as [antenna, velocity, range], of the burst that started at `time_s`.

    An echo that lies on a cell gives its complex gain there, at the carrier and the first symbol.
    """

    values: Complex
    spec: MapSpec
    time_s: float = 0.0

    def __array__(self, dtype: DTypeLike = None, copy: bool | None = None) -> Array:
        """NumPy's functions take a cube for its values."""
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    @property
    def power(self) -> Floats:
        """[velocity, range]: the mean over the antennas."""
        parts = as_complex(self.values).view(np.float32)
        squares = np.einsum("avr,avr->vr", parts, parts)
        return (squares[:, ::2] + squares[:, 1::2]) / np.float32(len(parts))
