# SPDX-License-Identifier: GPL-3.0-or-later
from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from .. import checks
from ..arrays import Array
from ..display.frames import Frame, Limits, MicroDoppler
from ..radar import MapSpec
from ..waveform import Waveform
from ._map_stream import MapReader
from ._records_display import RecordsDisplay
from .runtime import Piece, Result

if TYPE_CHECKING:
    from ..display.map_view import MapView

_MOST_CELLS = 2**23  # that the micro-Doppler view keeps


def _limits(name: str, value: Any, outline: Limits) -> Limits:
    """The part of `outline` that lies between a pair of numbers."""
    try:
        low, high = (checks.real(name, end) for end in value)
    except (TypeError, ValueError):
        low = high = math.nan
    if not (low < high and low < outline[1] and high > outline[0]):
        allowed = f"a pair (low, high) that covers some of {outline[0]:g} to {outline[1]:g}"
        raise checks.refusal(name, value, allowed)
    return max(low, outline[0]), min(high, outline[1])


class map_display(RecordsDisplay, MapReader):
    """Shows the latest map with its tracks. Those that come faster than it draws are skipped.

    In: maps, from a `radar_receiver` or an `rdm_builder`; optionally `tracks` and `objects`,
    as from a `radar_processor`. Objects then have the trails and numbers, and tracks are small.

    Put `widget()` in a window. The setters may be called from any thread.

    Args:
        range_padding, velocity_padding, range_cells, period: for maps that come with no description
            or time. Those from our blocks have both.
        db_limits: the powers at the two ends of the colour bar.
        range_limits, velocity_limits: the part to show, in metres and m/s. `None` is all.
        trail: how many drawn places of a track its trail joins.
        doppler_range: where the micro-Doppler view looks, in metres. `None` leaves it out.
        doppler_width: the metres around that range of which it shows the strongest cell.
        doppler_bursts: how many bursts it shows. It skips none.
        smooth: interpolates between cells, which costs far less than zero padding.
    """

    _coordinates = "range_m", "velocity_mps"

    def __init__(
        self,
        wf: Waveform,
        range_padding: int = 1,
        velocity_padding: int = 1,
        db_limits: Limits = (-100, 0),
        range_limits: Limits | None = None,
        velocity_limits: Limits | None = None,
        title: str = "",
        trail: int = 50,
        doppler_range: float | None = None,
        doppler_width: float = 0.0,
        doppler_bursts: int = 200,
        period: float | None = None,
        range_cells: int | None = None,
        smooth: bool = False,
    ) -> None:
        spec = MapSpec(wf, "chebyshev", range_padding, velocity_padding, None, range_cells)
        if not isinstance(title, str):
            raise checks.refusal("title", title, "a string")
        self._trail = checks.integer("trail", trail, 1, 1000)
        self._is_smooth = checks.flag("smooth", smooth)
        self._doppler_width = checks.real("doppler_width", doppler_width, 0, 1e15)
        self._doppler_bursts = checks.integer("doppler_bursts", doppler_bursts, 2, 4096)
        super().__init__(spec, period)
        self._axes, self._title = spec.axes, title
        self._power: Array | None = None
        self._doppler: MicroDoppler | None = None
        self._view: MapView | None = None
        self.set_db_limits(db_limits)
        self.set_range_limits(range_limits)
        self.set_velocity_limits(velocity_limits)
        self.set_doppler_range(doppler_range)

    def widget(self) -> MapView:
        """The PyQt5 widget. Call this in the GUI thread; nothing else here needs Qt."""
        from ..display.map_view import MapView

        if self._view is None:
            self._view = MapView(
                self._latest, self.set_doppler_range, self._title, self._trail, self._is_smooth
            )
        return self._view

    def set_db_limits(self, db_limits: Limits) -> None:
        self._db = _limits("db_limits", db_limits, (-300, 300))

    def set_range_limits(self, range_limits: Limits | None) -> None:
        self._ranges = self._zoom("range_limits", range_limits, self._axes.edges[:2])

    def set_velocity_limits(self, velocity_limits: Limits | None) -> None:
        self._velocities = self._zoom("velocity_limits", velocity_limits, self._axes.edges[2:])

    def doppler_range(self) -> float | None:
        """Where the micro-Doppler view looks. The user may have dragged it."""
        doppler = self._doppler
        return doppler.range_m if doppler else None

    def set_doppler_range(self, doppler_range: float | None) -> None:
        """At a new range, the micro-Doppler view starts empty."""
        if doppler_range is None:
            self._doppler = None
            return
        range_m = checks.real("doppler_range", doppler_range, 0, self._axes.edges[1])
        if range_m != self.doppler_range():
            self._look_at(range_m)

    def process(self, *bursts: Piece) -> Result:
        spec, time_s = self.describe(bursts[0])
        if (spec.axes.shape, spec.axes.edges) != (self._axes.shape, self._axes.edges):
            self._axes = spec.axes
            if doppler := self._doppler:
                self._look_at(doppler.range_m)
        self._power = bursts[0].items.copy()  # a new array, as the view may be reading the last
        if doppler := self._doppler:
            doppler.add(self._power, time_s)
        return Result()

    def _look_at(self, range_m: float) -> None:
        bursts = min(self._doppler_bursts, max(_MOST_CELLS // self._axes.shape[0], 2))
        self._doppler = MicroDoppler(self._axes, range_m, self._doppler_width, bursts)

    @staticmethod
    def _zoom(name: str, limits: Limits | None, outline: Limits) -> Limits | None:
        return None if limits is None else _limits(name, limits, outline)

    def _latest(self) -> Frame:
        axes = self._axes
        limits = self._db, self._ranges or axes.edges[:2], self._velocities or axes.edges[2:]
        tracks, objects = self._latest_of("tracks"), self._latest_of("objects")
        return Frame(axes, self._power, tracks, self._doppler, *limits, objects)
