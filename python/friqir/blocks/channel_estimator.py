# SPDX-License-Identifier: GPL-3.0-or-later
from ..link import estimate_channel
from ..waveform import Waveform
from ._estimate_tags import to_tags
from .runtime import BurstBlock, Piece, Result, grid_port


class channel_estimator(BurstBlock):
    """Estimates the even and the odd channel, and the noise, from the preamble.

    In: a received grid.
    Out: that grid, tagged with `channel_even`, `channel_odd`, `noise_variance` and `snr_db`.
    """

    def __init__(self, wf: Waveform) -> None:
        super().__init__([grid_port(wf)], [grid_port(wf)])
        self._wf = wf

    def process(self, *bursts: Piece) -> Result:
        grid = bursts[0].items
        return Result([grid], to_tags(estimate_channel(self._wf, grid)))
