# SPDX-License-Identifier: GPL-3.0-or-later
"""What the radar's live views share: they poll for news, so a flowgraph never waits for Qt."""

import time
from typing import Any

from ._qt import QtCore, QtWidgets, pg, require_gui_thread

_POLL_MS = 40
_REST_PER_WORK = 4  # drawing holds Python's lock, which the flowgraph's blocks need too


class PolledView(pg.GraphicsLayoutWidget):
    """Calls `refresh` as often as leaves most of the time to others. For the GUI thread only."""

    def __init__(self, what: str, usual_size: QtCore.QSize) -> None:
        require_gui_thread(what)
        super().__init__()
        self.setBackground("w")
        self.setMinimumSize(560, 360)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._usual_size, self._painting, self._was_shown = usual_size, 0.0, False
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(_POLL_MS)

    def refresh(self) -> None:
        """Draws what has changed."""

    def add_legend(self, legend: Any, columns: int) -> None:
        """Under the plots, in the middle of so many columns."""
        self.addItem(legend, 1, 0, colspan=columns)
        self.ci.layout.setAlignment(legend, QtCore.Qt.AlignHCenter)
        legend.setMaximumSize(500, 36)
        legend.show()

    def sizeHint(self) -> QtCore.QSize:
        return self._usual_size

    def showEvent(self, event: object) -> None:
        super().showEvent(event)
        if not self._was_shown:
            self._was_shown = True
            QtCore.QTimer.singleShot(0, self._make_room)  # once the window has been laid out

    def _make_room(self) -> None:
        """Companion's window is a scroll area, which opens too small for it and its controls."""
        window = self.window()
        for area in window.findChildren(QtWidgets.QScrollArea):
            bars = area.horizontalScrollBar(), area.verticalScrollBar()
            if area.isAncestorOf(self) and any(bar.maximum() for bar in bars):
                wanted = area.widget().sizeHint() + window.size() - area.maximumViewportSize()
                screen = window.screen().availableSize()
                window.resize(window.size().expandedTo(wanted.boundedTo(screen)))

    def paintEvent(self, event: object) -> None:
        start = time.thread_time()
        super().paintEvent(event)
        self._painting = time.thread_time() - start

    def _poll(self) -> None:
        start = time.thread_time()
        self.refresh()
        work = time.thread_time() - start + self._painting
        self._timer.setInterval(max(_POLL_MS, round(1000 * _REST_PER_WORK * work)))
