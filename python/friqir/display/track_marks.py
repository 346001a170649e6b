# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks and objects over a live plot: a marker for each, its trail, and a legend."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..radar import RadarObject, Track
from ._qt import QtCore, pg
from .markers import MARKERS, OBJECT, SCALE_OF_PARTS

Point = tuple[float, float]

_PIXELS_PER_POINT = 1.6
_MOST_LABELS = 32
_KINDS = MARKERS | {"object": OBJECT}
_GAP = np.nan, np.nan


class TrackMarks:
    """A trail joins the last `trail` places at which its track was drawn, and ends with it.

    If there is a list of objects, they have the trails and the numbers, and tracks are drawn small.

    Args:
        place_of: gives the point in the plot of a track or an object.

    Attributes:
        longest_step: on each axis. A longer one has wrapped round, and did not cross the plot.
    """

    def __init__(
        self, plot: Any, trail: int, place_of: Callable[[Any], Point], is_dark: bool = True
    ) -> None:
        self._plot, self._trail_length = plot, trail
        self._place_of = place_of
        # A map is dark, but bright just where its marks are.
        self._label_style = {"color": "w", "fill": (0, 0, 0, 90)} if is_dark else {"color": "k"}
        self.longest_step: Point = np.inf, np.inf
        self._tracks: Sequence[Track] | None = None
        self._objects: Sequence[RadarObject] | None = None
        self._places: dict[str, dict[int, Point]] = {kind: {} for kind in _KINDS}
        self._trails: dict[int, deque[Point]] = {}
        self._labels: list[Any] = []
        self._markers, self._lines = {}, {}
        self.legend = pg.LegendItem(colCount=len(_KINDS), labelTextColor="k", frame=False)
        for kind, (symbol, _, colour) in _KINDS.items():
            filled = symbol == "x"  # pyqtgraph draws the cross as an area
            markers = pg.ScatterPlotItem(
                symbol=symbol,
                size=_pixels(kind),
                pen=pg.mkPen(colour, width=1 if filled else 2),
                brush=pg.mkBrush(colour if filled else None),
            )
            # Outside the view box, which would cut those at the edge in half. Ghosts gather there.
            markers.setParentItem(plot)
            if kind in MARKERS:
                self.legend.addItem(markers, kind)
            self._markers[kind] = markers
            self._lines[kind] = pg.PlotCurveItem(pen=pg.mkPen(colour), connect="finite")
            plot.addItem(self._lines[kind], ignoreBounds=True)
        plot.vb.sigTransformChanged.connect(self._put_markers)

    def draw(self, tracks: Sequence[Track] | None, objects: Sequence[RadarObject] | None) -> None:
        if tracks is self._tracks and objects is self._objects:
            return
        if objects is not None and self._objects is None:
            self._make_room_for_objects()
        has_moved = objects is None or objects is not self._objects
        self._tracks, self._objects = tracks, objects
        self._places = {kind: {} for kind in _KINDS}
        for track in tracks or ():
            self._places[track.status][track.id] = self._place_of(track)
        self._places["object"] = {it.id: self._place_of(it) for it in objects or ()}
        if has_moved:
            self._extend_trails(list(MARKERS) if objects is None else ["object"])
        for kind, places in self._places.items():
            if label := self.legend.getLabel(self._markers[kind]):
                is_counted = kind == "object" or tracks is not None
                label.setText(f"{kind}: {len(places)}" if is_counted else kind)
        self._put_markers()

    def _make_room_for_objects(self) -> None:
        self.legend.addItem(self._markers["object"], "object")
        self._trails = {}
        for status in MARKERS:
            self._lines[status].setData([], [])
            self._markers[status].opts["size"] = _pixels(status) * SCALE_OF_PARTS

    def _extend_trails(self, kinds: list[str]) -> None:
        earlier, self._trails = self._trails, {}
        for kind in kinds:
            points: list[Point] = []
            for number, place in self._places[kind].items():
                trail = earlier.get(number) or deque(maxlen=self._trail_length)
                if trail and np.any(np.abs(np.subtract(place, trail[-1])) > self.longest_step):
                    trail.append(_GAP)
                trail.append(place)
                self._trails[number] = trail
                points += [*trail, _GAP] if len(trail) > 1 else []
            self._lines[kind].setVisible(self._markers[kind].isVisible())  # as the legend switches
            self._lines[kind].setData(*np.reshape(points, (-1, 2)).T)

    def _put_markers(self) -> None:
        """On the pixels of those in view. Objects, or else confirmed tracks, get their numbers."""
        box, numbered = self._plot.vb, "confirmed" if self._objects is None else "object"
        # With some slack, or a track on the rim, such as the cross-talk's, would flicker.
        in_view = box.mapRectToItem(self._plot, box.rect()).adjusted(-4, -4, 4, 4)
        for kind, places in self._places.items():
            pixels = {
                number: box.mapFromViewToItem(self._plot, QtCore.QPointF(*place))
                for number, place in places.items()
            }
            shown = [(number, pixel) for number, pixel in pixels.items() if in_view.contains(pixel)]
            self._markers[kind].setData(pos=[pixel for _, pixel in shown])
            if kind == numbered:
                self._number(shown[:_MOST_LABELS], self._markers[kind])

    def _number(self, marked: list[tuple[int, Any]], markers: Any) -> None:
        while len(self._labels) < len(marked):
            self._labels.append(pg.TextItem(anchor=(-0.3, 1), **self._label_style))
        for index, label in enumerate(self._labels):
            label.setParentItem(markers)
            label.setVisible(index < len(marked))
        for label, (number, pixel) in zip(self._labels, marked, strict=False):
            label.setText(f"#{number}")
            label.setPos(pixel)


def _pixels(kind: str) -> float:
    symbol, size, _ = _KINDS[kind]
    return size * _PIXELS_PER_POINT * (1.3 if symbol == "x" else 1)
