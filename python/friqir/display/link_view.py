# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's SNR, loss and throughput against time, as a Qt widget."""

import math
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ._qt import QtCore, QtWidgets, pg, require_gui_thread
from .heat_map import style_axis
from .link_totals import LinkRates, LinkTotals

_POLL_MS = 250
_POLLS_A_MEAN, _SECONDS_SHOWN = 8, 30
_COLOURS = "#0072b2", "#d55e00", "#009e73"


class LinkView(pg.GraphicsLayoutWidget):
    """Polls `source`, so the flowgraph never waits for Qt. For the GUI thread only.

    Each point is the mean of two seconds of the wall clock.
    """

    def __init__(self, source: Callable[[], LinkTotals]) -> None:
        require_gui_thread("the link meters' widget")
        super().__init__()
        self.setBackground("w")
        self.setMinimumSize(420, 400)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._source = source
        self._polls = deque([(time.monotonic(), source())], maxlen=_POLLS_A_MEAN)
        self._history = deque[tuple[float, ...]](maxlen=_SECONDS_SHOWN * 1000 // _POLL_MS)
        self._ticks: dict[pg.PlotItem, list[float]] = {}

        self.plots = [self.addPlot(row, 0) for row in range(3)]
        for plot, unit, colour in zip(self.plots, ("dB", "%", "kbit/s"), _COLOURS, strict=True):
            # Without antialiasing, pyqtgraph fails on a wide line that has only gaps.
            plot.plot(pen=pg.mkPen(colour, width=2), antialias=True)
            plot.setXRange(-_SECONDS_SHOWN, 0, padding=0.04)
            plot.setMouseEnabled(False, False)
            plot.setMenuEnabled(False)
            plot.hideButtons()
            plot.getAxis("left").setWidth(84)
            plot.getAxis("left").setStyle(hideOverlappingLabels=False)
            style_axis(plot.getAxis("left"), unit)
            style_axis(plot.getAxis("bottom"), "Time (s)" if plot is self.plots[-1] else None)

        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_POLL_MS)
        self.refresh()

    def refresh(self) -> None:
        (then, earlier), now, totals = self._polls[0], time.monotonic(), self._source()
        rates = totals.rates_since(earlier, now - then)
        self._polls.append((now, totals))
        self._history.append((now, rates.snr_db, 100 * rates.loss, rates.throughput / 1e3))
        times, *rows = np.array(self._history).T
        for plot, row, title, least in zip(
            self.plots, rows, _titles(totals, rates), (10, 10, 1), strict=True
        ):
            plot.setTitle(title, color="k")
            plot.listDataItems()[0].setData(times - now, row, connect="finite")
            # Drawing an axis anew is slow, and holds the GIL, which the receiver needs.
            if (ticks := _ticks(row, least)) != self._ticks.get(plot):
                self._ticks[plot] = ticks
                plot.setYRange(ticks[0], ticks[-1], padding=0.15)
                plot.getAxis("left").setTicks([[(tick, f"{tick:g}") for tick in ticks]])


def _ticks(values: Array, least: float) -> list[float]:
    """A few round numbers that span the values, 0 and `least`."""
    known = values[np.isfinite(values)]
    low, high = known.min(initial=0), known.max(initial=least)
    decade = 10.0 ** math.floor(math.log10((high - low) / 2))
    step = next(n * decade for n in (1, 2, 5, 10) if high - low <= 3 * n * decade)
    return [step * n for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _shown(value: float, form: str) -> str:
    return "unknown" if math.isnan(value) else form.format(value)


def _titles(totals: LinkTotals, rates: LinkRates) -> list[str]:
    kind, lost, sent = "Burst", totals.spoiled, totals.bursts
    if totals.packets_lost is not None:
        kind, lost, sent = "Packet", totals.packets_lost, totals.packets_lost + totals.packets
    return [
        f"SNR {_shown(rates.snr_db, '{:.1f} dB')}" + f", {totals.scheme}" * bool(totals.scheme),
        f"{kind} loss {_shown(rates.loss, '{:.1%}')}; {lost} of {sent} in all",
        f"Throughput {_shown(rates.throughput / 1e3, '{:,.1f} kbit/s')}",
    ]
