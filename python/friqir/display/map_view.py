# SPDX-License-Identifier: GPL-3.0-or-later
"""A live range-Doppler map, as a Qt widget."""

import html
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# GNU Radio's windows are PyQt5, and pyqtgraph takes whichever binding it finds imported.
from PyQt5 import QtCore, QtWidgets

# isort: split
import pyqtgraph as pg

from ..arrays import Array, decibels
from ..radar import MapAxes

Limits = tuple[float, float]
Source = Callable[[], tuple[Array | None, Limits, Limits, Limits]]

_POLL_MS = 40
_LEAST_PIXELS = 2  # across the smallest patch that is drawn


class _Span(NamedTuple):
    """The cells of one axis that are in view, gathered into patches."""

    cells: slice
    patch_starts: Array
    origin: float
    length: float


def _span(outline: Limits, cells: int, in_view: Limits, pixels: float) -> _Span:
    step = (outline[1] - outline[0]) / cells
    first = min(max(math.floor((in_view[0] - outline[0]) / step), 0), cells - 1)
    end = min(max(math.ceil((in_view[1] - outline[0]) / step), first + 1), cells)
    count = end - first
    patches = min(count, max(int(pixels / _LEAST_PIXELS), 1))
    starts = np.arange(patches) * count // patches
    return _Span(slice(first, end), starts, outline[0] + first * step, count * step)


class MapView(pg.PlotWidget):
    """Shows a map on axes in metres and m/s, with a colour bar in dB. For the GUI thread only.

    It polls `source` for the latest map and its limits in dB, range and velocity, so whoever makes
    the maps never waits for Qt. Where cells are smaller than pixels it draws the strongest of them.
    """

    def __init__(self, axes: MapAxes, source: Source, title: str = "") -> None:
        application = QtWidgets.QApplication.instance()
        # Qt would abort the process in either case.
        if application is None or application.thread() is not QtCore.QThread.currentThread():
            raise RuntimeError("a map's widget must be made in the thread of a QApplication")
        super().__init__(background="w", enableMenu=False)
        self.setMinimumSize(360, 240)
        self._ranges, self._velocities = axes.edges[:2], axes.edges[2:]
        self._source = source
        self._power: Array | None = None
        self._zoom: tuple[Limits, Limits] | None = None
        self._stale = False

        plot = self.getPlotItem()
        plot.hideButtons()
        plot.layout.setContentsMargins(6, 10, 6, 6)
        plot.setTitle(html.escape(title) or None, color="k")
        self._box = plot.getViewBox()
        near, far, lowest, highest = axes.edges
        self._box.setLimits(xMin=near, xMax=far, yMin=lowest, yMax=highest)
        self._box.sigRangeChanged.connect(self._invalidate)
        self._box.sigResized.connect(self._invalidate)

        self._image = pg.ImageItem(axisOrder="row-major")
        plot.addItem(self._image)
        self._bar = pg.ColorBarItem(colorMap=pg.colormap.get("viridis"), interactive=False)
        self._bar.setImageItem(self._image, insert_in=plot)
        self._bar.getAxis("right").setWidth(56)

        for axis, label in (
            (plot.getAxis("bottom"), "Range (m)"),
            (plot.getAxis("left"), "Velocity (m/s)"),
            (self._bar.getAxis("right"), "Power (dB)"),
        ):
            axis.enableAutoSIPrefix(False)
            axis.setStyle(tickLength=5, tickAlpha=255)  # outwards, where they hide no cell
            axis.setPen("k")
            axis.setTextPen("k")
            axis.setLabel(label)

        timer = QtCore.QTimer(self)
        timer.timeout.connect(self.refresh)
        timer.start(_POLL_MS)
        self.refresh()

    def refresh(self) -> None:
        """Draws what has changed. A zoom by mouse lasts until the limits change."""
        power, db, ranges, velocities = self._source()
        if db != self._bar.levels():
            self._bar.setLevels(db)
        if (ranges, velocities) != self._zoom:
            self._zoom = ranges, velocities
            self._box.setRange(xRange=ranges, yRange=velocities, padding=0)
        if power is not None and (self._stale or power is not self._power):
            self._draw(power)

    def _invalidate(self) -> None:
        self._stale = True

    def _draw(self, power: Array) -> None:
        self._power, self._stale = power, False
        ranges, velocities = self._box.viewRange()
        x = _span(self._ranges, power.shape[1], ranges, self._box.width())
        y = _span(self._velocities, power.shape[0], velocities, self._box.height())
        strongest = np.fmax.reduceat(power[y.cells, x.cells], x.patch_starts, axis=1)
        strongest = np.fmax.reduceat(strongest, y.patch_starts, axis=0)
        self._image.setImage(decibels(np.nan_to_num(strongest)), autoLevels=False)
        self._image.setRect(QtCore.QRectF(x.origin, y.origin, x.length, y.length))
