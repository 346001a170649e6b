# SPDX-License-Identifier: GPL-3.0-or-later
"""A displacement as a file."""

import math

import numpy as np

from ..array_files import ArrayFile
from ..files import PathLike
from ..radar.phase import Motion


class MotionFile(ArrayFile):
    """A table of time, displacement, and the rate in the window that the row was measured in."""

    def __init__(self, path: PathLike, range_m: float) -> None:
        super().__init__(path, is_table=True)
        self.notes["range_m"] = range_m

    def add(self, part: Motion) -> None:
        rates = np.full(len(part.time_s), part.breaths_per_minute or math.nan)
        self.extend(
            time_s=part.time_s, displacement_m=part.displacement_m, breaths_per_minute=rates
        )
