# SPDX-License-Identifier: GPL-3.0-or-later
"""The live spectrogram and the live displacement, as Qt widgets. For the GUI thread only."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..radar.phase import MicroDoppler, Motion, Spectrogram
from ..radar.phase.motion import in_words
from ._qt import QtCore, QtWidgets, pg, require_gui_thread
from .heat_map import HeatMap, style_axis
from .spectrogram import colour_limits, title_of

_POLL_MS = 100


class _PollingView(pg.GraphicsLayoutWidget):
    """Draws what `source` gives whenever that is a new object, so no block waits for Qt."""

    def __init__(self, source: Callable[[], Any]) -> None:
        require_gui_thread("a display's widget")
        super().__init__()
        self.setBackground("w")
        self.setMinimumSize(560, 260)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._source, self._drawn = source, None
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_POLL_MS)

    def refresh(self) -> None:
        if (latest := self._source()) is not self._drawn:
            self._drawn = latest
            self._draw(latest)

    def _draw(self, latest: Any) -> None:
        raise NotImplementedError


class SpectrogramView(_PollingView):
    def __init__(self, source: Callable[[], Spectrogram], doppler: MicroDoppler) -> None:
        super().__init__(source)
        self._hop = doppler.hop
        self.map = HeatMap("Time (s)", "Velocity (m/s)")
        self.map.setTitle(title_of(doppler), color="k")
        self.map.vb.setMouseEnabled(False, False)
        self.map.vb.sigResized.connect(self._forget)
        self._bar = pg.ColorBarItem(colorMap=pg.colormap.get("viridis"), interactive=False)
        self._bar.setImageItem(self.map.image)
        self._bar.setTitle(" ")
        self._bar.getAxis("right").setWidth(72)
        style_axis(self._bar.getAxis("right"), "Power (dB)")
        self._bar.layout.setContentsMargins(0, 0, 0, 42)
        self.addItem(self.map, 0, 0)
        self.addItem(self._bar, 0, 1)
        self.refresh()

    def _forget(self) -> None:
        self._drawn = None

    def _draw(self, latest: Spectrogram) -> None:
        velocities = latest.velocity_mps
        fastest = velocities[-1] + (velocities[1] - velocities[0]) / 2
        outlines = (-len(latest.time_s) * self._hop, 0.0), (-fastest, fastest)
        self._bar.setLevels(colour_limits(latest.power))
        self.map.vb.setRange(xRange=outlines[0], yRange=outlines[1], padding=0)
        self.map.draw(latest.power.T, *outlines)


class BreathingView(_PollingView):
    def __init__(self, source: Callable[[], Motion], range_m: float, window: float) -> None:
        super().__init__(source)
        self._range_m, self.plot = range_m, self.addPlot(enableMenu=False)
        self.plot.hideButtons()
        self.plot.setMouseEnabled(False, False)
        self.plot.setXRange(-window, 0, padding=0)
        style_axis(self.plot.getAxis("bottom"), "Time (s)")
        style_axis(self.plot.getAxis("left"), "Displacement (mm)")
        self.curve = self.plot.plot(pen=pg.mkPen("#1f77b4", width=2))
        self.problem = pg.TextItem(color="k", fill=(255, 255, 255, 220))
        self.problem.setParentItem(self.plot.vb)
        self.problem.setTextWidth(440)
        self.refresh()

    def _draw(self, latest: Motion) -> None:
        known = np.isfinite(latest.displacement_m)
        times = latest.time_s - latest.time_s[-1:].sum()
        self.curve.setData(times[known], 1000 * latest.displacement_m[known])
        found = ", ".join(in_words(latest.breaths_per_minute, latest.depth_m))
        self.plot.setTitle(f"At {self._range_m:g} m: {found or 'nothing measured'}", color="k")
        self.problem.setText(latest.problem.capitalize())
        self.problem.setVisible(bool(latest.problem))
