# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks over a live map: a marker for each, its trail, and a legend."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..radar import Track
from ._qt import QtCore, pg
from .markers import MARKERS, place_within

_PIXELS_PER_POINT = 1.6
_MOST_LABELS = 32


class TrackMarks:
    """A trail joins the last `trail` places at which its track was drawn, and ends with it."""

    def __init__(self, plot: Any, trail: int) -> None:
        self._plot, self._trail_length = plot, trail
        self.edges = 0.0, 1.0, 0.0, 1.0  # the map's outline
        self._tracks: Sequence[Track] = ()
        self._trails: dict[int, deque[tuple[float, float]]] = {}
        self._labels: list[Any] = []
        self._markers, self._lines = {}, {}
        self.legend = pg.LegendItem(colCount=len(MARKERS), labelTextColor="k", frame=False)
        for status, (symbol, size, colour) in MARKERS.items():
            filled = symbol == "x"  # pyqtgraph draws the cross as an area
            markers = pg.ScatterPlotItem(
                symbol=symbol,
                size=size * _PIXELS_PER_POINT * (1.3 if filled else 1),
                pen=pg.mkPen(colour, width=1 if filled else 2),
                brush=pg.mkBrush(colour if filled else None),
            )
            # Outside the view box, which would cut those at the edge in half. Ghosts gather there.
            markers.setParentItem(plot)
            self.legend.addItem(markers, status)
            self._markers[status] = markers
            self._lines[status] = pg.PlotCurveItem(pen=pg.mkPen(colour), connect="finite")
            plot.addItem(self._lines[status], ignoreBounds=True)
        plot.vb.sigTransformChanged.connect(self._place)

    def draw(self, tracks: Sequence[Track]) -> None:
        if tracks is self._tracks:
            return
        self._tracks = tracks
        self._trails = {track.id: self._extended_trail(track) for track in tracks}
        gap = [(np.nan, np.nan)]
        for status, line in self._lines.items():
            trails = [self._trails[track.id] for track in tracks if track.status == status]
            points = [point for trail in trails if len(trail) > 1 for point in (*trail, *gap)]
            line.setVisible(self._markers[status].isVisible())  # which the legend switches
            line.setData(*np.reshape(points, (-1, 2)).T)
            self.legend.getLabel(self._markers[status]).setText(f"{status}: {len(trails)}")
        self._place()

    def _extended_trail(self, track: Track) -> deque[tuple[float, float]]:
        trail = self._trails.get(track.id) or deque(maxlen=self._trail_length)
        place = place_within(self.edges, track.range_m, track.velocity_mps)
        if trail and np.any(np.abs(np.subtract(place, trail[-1])) > np.diff(self.edges)[::2] / 2):
            trail.append((np.nan, np.nan))  # it has wrapped round, and did not cross the map
        trail.append(place)
        return trail

    def _place(self) -> None:
        """Puts markers on the pixels of the tracks in view, and numbers the confirmed ones."""
        box = self._plot.vb
        # With some slack, or a track on the rim, such as the cross-talk's, would flicker.
        in_view = box.mapRectToItem(self._plot, box.rect()).adjusted(-4, -4, 4, 4)
        shown: dict[str, list[tuple[int, Any]]] = {status: [] for status in MARKERS}
        for track in self._tracks:
            point = QtCore.QPointF(*self._trails[track.id][-1])
            pixel = box.mapFromViewToItem(self._plot, point)
            if in_view.contains(pixel):
                shown[track.status].append((track.id, pixel))
        for status, markers in self._markers.items():
            markers.setData(pos=[pixel for _, pixel in shown[status]])
        self._number(shown["confirmed"][:_MOST_LABELS])

    def _number(self, tracks: list[tuple[int, Any]]) -> None:
        while len(self._labels) < len(tracks):
            label = pg.TextItem(color="w", anchor=(-0.3, 1))
            label.setParentItem(self._markers["confirmed"])
            self._labels.append(label)
        for index, label in enumerate(self._labels):
            label.setVisible(index < len(tracks))
        for label, (number, pixel) in zip(self._labels, tracks, strict=False):
            label.setText(f"#{number}")
            label.setPos(pixel)
