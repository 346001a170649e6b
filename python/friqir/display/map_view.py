# SPDX-License-Identifier: GPL-3.0-or-later
"""The live radar display, as a Qt widget."""

import html
from collections.abc import Callable

from ..radar import MapAxes, RadarObject, Track
from ._qt import QtCore, pg
from .frames import Frame, Limits, MicroDoppler
from .heat_map import HeatMap, style_axis
from .markers import place_within
from .polled_view import PolledView
from .track_marks import Point, TrackMarks


class MapView(PolledView):
    """A map with its tracks and objects, a micro-Doppler view and a colour bar.

    It polls `source`, and calls `choose_range` when the user drags the micro-Doppler view's line.
    """

    def __init__(
        self,
        source: Callable[[], Frame],
        choose_range: Callable[[float], None],
        title: str,
        trail: int,
        smooth: bool = False,
    ) -> None:
        super().__init__("a map's widget", QtCore.QSize(940, 520))
        self._source = source
        self._axes: MapAxes | None = None
        self._zoom: tuple[Limits, Limits] | None = None
        self._gate: MicroDoppler | None = None

        self.map = HeatMap("Range (m)", "Velocity (m/s)", smooth)
        self.map.setTitle(html.escape(title) or " ", color="k")
        self._marks = TrackMarks(self.map, trail, self._place_of)

        self.doppler = HeatMap("Time (s)", None)
        self.doppler.vb.setMouseEnabled(False, False)
        self.doppler.getAxis("left").setStyle(showValues=False)
        self._band = pg.LinearRegionItem(movable=False, brush=(255, 255, 255, 25), pen=(0, 0, 0, 0))
        dashes = pg.mkPen("w", style=QtCore.Qt.DashLine)
        self._line = pg.InfiniteLine(pen=dashes, hoverPen=pg.mkPen("w", width=3), movable=True)
        self._line.setCursor(QtCore.Qt.SizeHorCursor)
        self._line.sigDragged.connect(lambda line: choose_range(line.value()))
        for item in self._band, self._line:
            self.map.addItem(item, ignoreBounds=True)

        self._bar = pg.ColorBarItem(colorMap=pg.colormap.get("viridis"), interactive=False)
        self._bar.setImageItem([self.map.image, self.doppler.image])
        self._bar.setTitle(" ")
        self._bar.getAxis("right").setWidth(56)
        style_axis(self._bar.getAxis("right"), "Power (dB)")
        self._bar.layout.setContentsMargins(0, 0, 0, 42)

        self.addItem(self.map, 0, 0)
        self.addItem(self._bar, 0, 2)
        self.ci.layout.setColumnStretchFactor(0, 5)
        self._marks.legend.hide()
        self._show_gate(None)
        self.refresh()

    def refresh(self) -> None:
        """Draws what has changed. A zoom by mouse lasts until the limits change."""
        frame = self._source()
        near, far, lowest, highest = edges = frame.axes.edges
        if frame.axes is not self._axes:
            self._axes = frame.axes
            self._marks.longest_step = (far - near) / 2, (highest - lowest) / 2
            self.map.vb.setLimits(xMin=near, xMax=far, yMin=lowest, yMax=highest)
            self._line.setBounds((0, frame.axes.ranges[-1]))
        if frame.db_limits != self._bar.levels():
            self._bar.setLevels(frame.db_limits)
            self.map.redraw()
        if (frame.range_limits, frame.velocity_limits) != self._zoom:
            self._zoom = frame.range_limits, frame.velocity_limits
            self.map.vb.setRange(xRange=self._zoom[0], yRange=self._zoom[1], padding=0)
        if frame.power is not None:
            self.map.draw(frame.power, edges[:2], edges[2:])
        if frame.tracks is not None or frame.objects is not None:
            if not self._marks.legend.isVisible():
                self.add_legend(self._marks.legend, columns=3)
            self._marks.draw(frame.tracks, frame.objects)
        if frame.doppler is not self._gate:
            self._show_gate(frame.doppler)
        if frame.doppler is not None:
            power, times = frame.doppler.picture()
            self.doppler.vb.setRange(xRange=times, yRange=self.map.vb.viewRange()[1], padding=0)
            self.doppler.draw(power, times, edges[2:])

    def _place_of(self, found: Track | RadarObject) -> Point:
        assert self._axes is not None
        return place_within(self._axes.edges, found.range_m, found.velocity_mps)

    def _show_gate(self, gate: MicroDoppler | None) -> None:
        if gate and not self._gate:
            self.addItem(self.doppler, 0, 1)
        elif self._gate and not gate:
            self.removeItem(self.doppler)
        self._gate = gate
        self.ci.layout.setColumnStretchFactor(1, 3 if gate else 0)
        for item in self._band, self._line:
            item.setVisible(gate is not None)
        if gate:
            self._line.setValue(gate.range_m)
            self._band.setRegion([gate.range_m + side * gate.width_m / 2 for side in (-1, 1)])
            self.doppler.setTitle(f"Micro-Doppler at {gate.range_m:.1f} m", color="k")
