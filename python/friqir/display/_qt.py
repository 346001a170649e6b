# SPDX-License-Identifier: GPL-3.0-or-later
"""Qt and pyqtgraph, imported in the order that makes them agree."""

# GNU Radio's windows are PyQt5, and pyqtgraph takes whichever binding it finds imported.
from PyQt5 import QtCore, QtWidgets

# isort: split
import pyqtgraph as pg

__all__ = ["QtCore", "QtWidgets", "pg"]
