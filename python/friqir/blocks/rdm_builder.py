# SPDX-License-Identifier: GPL-3.0-or-later
from ._map_builder import MapBuilder
from .runtime import grid_port


class rdm_builder(MapBuilder):
    """Builds a range-Doppler map from each burst's grids.

    In: the received grid, and the sent grid.
    Out: the map, one vector of range cells for each velocity, in linear power.

    The arguments are those of `radar.RangeDoppler`.
    """

    _received_port = grid_port
