# SPDX-License-Identifier: GPL-3.0-or-later
from ..waveform import Waveform, layout_of
from .runtime import BurstBlock, Piece, Result, data_port, grid_port


class mapper(BurstBlock):
    """Builds each burst's grid by the waveform's design rule.

    In: data symbols, `layout_of(wf).data_per_burst` for each burst.
    Out: the grid, with preamble, pilots and mirror half.
    """

    def __init__(self, wf: Waveform) -> None:
        super().__init__([data_port(wf)], [grid_port(wf)])
        self._layout = layout_of(wf)

    def process(self, *bursts: Piece) -> Result:
        return Result([self._layout.map(bursts[0].items)])
