# SPDX-License-Identifier: GPL-3.0-or-later
import pmt

from ..link import common_phases, derotate
from ..link.equalizer import frequency_offset
from ..waveform import Waveform
from ._estimate_tags import from_tags
from .runtime import BurstBlock, Piece, Result, grid_port


class cpe_sync(BurstBlock):
    """Measures each symbol's common phase error on its pilots, and undoes it.

    In: the grid from a `channel_estimator`.
    Out: that grid derotated, tagged with `cfo_hz` too.
    """

    def __init__(self, wf: Waveform) -> None:
        super().__init__([grid_port(wf)], [grid_port(wf)])
        self._wf = wf

    def process(self, *bursts: Piece) -> Result:
        grid = bursts[0].items
        phases = common_phases(self._wf, grid, from_tags(bursts[0].first_tags()))
        offset = pmt.from_double(frequency_offset(self._wf, phases))
        return Result([derotate(grid, phases)], {"cfo_hz": offset})
