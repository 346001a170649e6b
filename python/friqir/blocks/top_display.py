# SPDX-License-Identifier: GPL-3.0-or-later
from __future__ import annotations

from typing import TYPE_CHECKING

from .. import checks
from ..display.frames import TopFrame
from ..display.plane import Sector, field_of_view, reach_for
from ..waveform import Waveform
from ._records_display import RecordsDisplay

if TYPE_CHECKING:
    from ..display.top_view import TopView


class top_display(RecordsDisplay):
    """Shows an array's objects and tracks from above, with trails, range rings and field of view.

    In: `objects`, `tracks` or both, from a `radar_processor` that has an `array_spacing`.

    Put `widget()` in a window. Messages that come faster than it draws are skipped.

    Args:
        array_spacing: in metres, for the field of view. `None` shows the whole half plane.
        max_range: the farthest to show, in metres. `None` grows with what is seen.
        trail: how many drawn places of an object its trail joins.
    """

    _coordinates = "x_m", "y_m"

    def __init__(
        self,
        wf: Waveform,
        array_spacing: float | None = None,
        max_range: float | None = None,
        title: str = "",
        trail: int = 200,
    ) -> None:
        checks.instance("wf", wf, Waveform)
        if array_spacing is not None:
            array_spacing = checks.real("array_spacing", array_spacing, 1e-6, 1e3)
        self._title, self._trail = (
            checks.text("title", title),
            checks.integer("trail", trail, 1, 1000),
        )
        super().__init__()
        self._half_angle = field_of_view(wf.wavelength, array_spacing)
        self._reach = reach_for((), (), wf.range_resolution)
        self._view: TopView | None = None
        self.set_max_range(max_range)

    def widget(self) -> TopView:
        """The PyQt5 widget. Call this in the GUI thread; nothing else here needs Qt."""
        from ..display.top_view import TopView

        if self._view is None:
            self._view = TopView(self._latest, self._title, self._trail)
        return self._view

    def set_max_range(self, max_range: float | None) -> None:
        """Any thread may call this."""
        is_given = max_range is not None
        self._max_range = checks.real("max_range", max_range, 1e-3, 1e9) if is_given else None

    def _latest(self) -> TopFrame:
        tracks, objects = self._latest_of("tracks"), self._latest_of("objects")
        # A false alarm is never confirmed, and would widen the view for good.
        sure = [track for track in tracks or () if track.status == "confirmed"]
        if any(it.range_m > self._reach for it in objects or sure):
            self._reach = reach_for(sure, objects or (), self._reach)
        return TopFrame(Sector(self._max_range or self._reach, self._half_angle), tracks, objects)
