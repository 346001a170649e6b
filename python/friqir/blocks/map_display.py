# SPDX-License-Identifier: GPL-3.0-or-later
from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..arrays import Array
from ..radar import MapAxes
from ..waveform import Waveform
from ._burst_block import BurstBlock, Result
from ._framing import Piece, Port

if TYPE_CHECKING:
    from ..display.map_view import Limits, MapView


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


class map_display(BurstBlock):
    """Shows the latest range-Doppler map. Maps that come faster than it draws are skipped.

    In: maps, from a `radar_receiver` or an `rdm_builder`.

    Put `widget()` in a window. The setters may be called from any thread.

    Args:
        range_padding, velocity_padding: those of the block that builds the maps.
        db_limits: the powers at the two ends of the colour bar.
        range_limits, velocity_limits: the part to show, in metres and m/s. `None` is all.
    """

    def __init__(
        self,
        wf: Waveform,
        range_padding: int = 1,
        velocity_padding: int = 1,
        db_limits: Limits = (-100, 0),
        range_limits: Limits | None = None,
        velocity_limits: Limits | None = None,
        title: str = "",
    ) -> None:
        axes = MapAxes(wf, range_padding, velocity_padding)
        if not isinstance(title, str):
            raise checks.refusal("title", title, "a string")
        super().__init__([Port(np.float32, *axes.shape)], ())
        self._axes, self._title = axes, title
        self._power: Array | None = None
        self._view: MapView | None = None
        self.set_db_limits(db_limits)
        self.set_range_limits(range_limits)
        self.set_velocity_limits(velocity_limits)

    def widget(self) -> MapView:
        """The PyQt5 widget. Call this in the GUI thread; nothing else here needs Qt."""
        from ..display.map_view import MapView

        if self._view is None:
            self._view = MapView(self._axes, self._latest, self._title)
        return self._view

    def set_db_limits(self, db_limits: Limits) -> None:
        self._db = _limits("db_limits", db_limits, (-300, 300))

    def set_range_limits(self, range_limits: Limits | None) -> None:
        self._ranges = self._zoom("range_limits", range_limits, self._axes.edges[:2])

    def set_velocity_limits(self, velocity_limits: Limits | None) -> None:
        self._velocities = self._zoom("velocity_limits", velocity_limits, self._axes.edges[2:])

    def process(self, *bursts: Piece) -> Result:
        self._power = bursts[0].items.copy()  # a new array, as the view may be reading the last
        return Result()

    @staticmethod
    def _zoom(name: str, limits: Limits | None, outline: Limits) -> Limits:
        return outline if limits is None else _limits(name, limits, outline)

    def _latest(self) -> tuple[Array | None, Limits, Limits, Limits]:
        return self._power, self._db, self._ranges, self._velocities
