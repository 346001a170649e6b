# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np

from ..errors import SpoiledBurst
from ..link import equalize
from ..waveform import Waveform
from ._estimate_tags import from_tags
from .runtime import BurstBlock, Piece, Result, data_port, grid_port


class lmmse_equalizer(BurstBlock):
    """Estimates each data symbol from its subcarrier and, under a design rule, its mirror.

    In: the grid from a `channel_estimator` or `cpe_sync`.
    Out: data symbols in the mapper's order; optionally their error variance.
    """

    def __init__(self, wf: Waveform) -> None:
        outputs = [data_port(wf), data_port(wf, np.float32)]
        super().__init__([grid_port(wf)], outputs, optional_outputs=1)
        self._wf = wf

    def process(self, *bursts: Piece) -> Result:
        estimates, variance = equalize(self._wf, bursts[0].items, from_tags(bursts[0].first_tags()))
        if not np.isfinite(estimates).all():
            raise SpoiledBurst("the data holds NaN or infinity")
        return Result([estimates, variance])
