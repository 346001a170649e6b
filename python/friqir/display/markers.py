# SPDX-License-Identifier: GPL-3.0-or-later
"""How an object, and a track of each status, is marked, in live views and saved plots alike."""

from collections.abc import Sequence
from typing import NamedTuple


class Marker(NamedTuple):
    """`symbol` means the same to Matplotlib and pyqtgraph. `size` is in points."""

    symbol: str
    size: float
    colour: str


# Shapes differ as well as colours. No colour is in the map's scale, and each shows on white.
MARKERS = {
    "confirmed": Marker("o", 11, "#ff9500"),
    "ghost": Marker("x", 6, "#ff4fd8"),
    "tentative": Marker("s", 7, "#b4b4b4"),
}
OBJECT = Marker("h", 16, "#f01e2c")
SCALE_OF_PARTS = 0.5  # of tracks' markers beside those of objects, so that a walker reads as one


def place_within(
    edges: Sequence[float], range_m: float, velocity_mps: float
) -> tuple[float, float]:
    """Where a picture with these edges shows a peak, given that both axes wrap round."""
    near, far, lowest, highest = edges
    across, up = (range_m - near) % (far - near), (velocity_mps - lowest) % (highest - lowest)
    return near + across, lowest + up
