# SPDX-License-Identifier: GPL-3.0-or-later
from ._map_builder import MapBuilder
from .runtime import sample_port


class radar_receiver(MapBuilder):
    """`ofdm_demodulator` and `rdm_builder` in one kernel, with the same result.

    In: received samples, and the sent grid.
    Out: the map, one vector of range cells for each velocity, in linear power.

    The arguments are those of `radar.RangeDoppler`.
    """

    _received_port = sample_port
