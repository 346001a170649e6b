# SPDX-License-Identifier: GPL-3.0-or-later
"""Objects: range-Doppler maps and what they show."""

from .alignment import find_delay
from .maps import MapAxes, Peak, floor_db
from .range_doppler import RangeDoppler
from .windows import WINDOWS

__all__ = ["WINDOWS", "MapAxes", "Peak", "RangeDoppler", "find_delay", "floor_db"]
