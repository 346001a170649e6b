# SPDX-License-Identifier: GPL-3.0-or-later
"""The live top view, as a Qt widget."""

import html
from collections.abc import Callable
from typing import Any

from ._qt import QtCore, QtWidgets, pg
from .frames import TopFrame
from .heat_map import style_axis
from .plane import FIELD_COLOUR, GRID_COLOUR, X_LABEL, Y_LABEL, Sector
from .polled_view import PolledView
from .track_marks import TrackMarks


class TopView(PolledView):
    """Objects and tracks in the plane, over the field of view. It polls `source`."""

    def __init__(self, source: Callable[[], TopFrame], title: str, trail: int) -> None:
        super().__init__("a top view's widget", QtCore.QSize(640, 520))
        self._source = source
        self._sector: Sector | None = None
        self._angles: list[Any] = []

        self.plot = pg.PlotItem(enableMenu=False)
        self.plot.hideButtons()
        self.plot.setAspectLocked()
        self.plot.setTitle(html.escape(title) or " ", color="k")
        style_axis(self.plot.getAxis("bottom"), X_LABEL)
        style_axis(self.plot.getAxis("left"), Y_LABEL)
        self._field = QtWidgets.QGraphicsPathItem()
        self._field.setPen(pg.mkPen(GRID_COLOUR))
        self._field.setBrush(pg.mkBrush(FIELD_COLOUR))
        self._grid = pg.PlotCurveItem(pen=pg.mkPen(GRID_COLOUR), connect="finite", antialias=True)
        for item in self._field, self._grid:
            self.plot.addItem(item, ignoreBounds=True)
        self.plot.vb.sigResized.connect(self._show_all)

        self._marks = TrackMarks(self.plot, trail, lambda it: (it.x_m, it.y_m), is_dark=False)
        self.addItem(self.plot, 0, 0)
        self.add_legend(self._marks.legend, columns=1)
        self.refresh()

    def refresh(self) -> None:
        """Draws what has changed. A zoom by mouse lasts until the reach or the size changes."""
        frame = self._source()
        if frame.sector != self._sector:
            self._show_sector(frame.sector)
        self._marks.draw(frame.tracks, frame.objects)

    def _show_sector(self, sector: Sector) -> None:
        self._sector = sector
        self._field.setPath(pg.arrayToQPath(*sector.outline().T))
        self._grid.setData(*sector.grid().T)
        while self._angles:
            self.plot.removeItem(self._angles.pop())
        for text, x, y in sector.labels():
            self._angles.append(label := pg.TextItem(text, color="#555555", anchor=(0.5, 0.5)))
            label.setPos(x, y)
            self.plot.addItem(label, ignoreBounds=True)
        self._show_all()

    def _show_all(self) -> None:
        if self._sector is not None:
            across, ahead = self._sector.limits
            self.plot.vb.setRange(xRange=across, yRange=ahead, padding=0)
