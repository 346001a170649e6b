# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst's received and sent grids, checked for the steps that come before a map."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Array, as_complex
from ..errors import SpoiledBurst
from ..waveform import Waveform, demodulate


def occupied_among(power: Array) -> Array:
    """Whether anything was sent on each subcarrier, from their mean powers."""
    return power > _kernels.EMPTY_SUBCARRIER * power.max()


class Echoes:
    """`received` may be samples or a grid. Raises `SpoiledBurst`.

    Attributes:
        occupied: for each subcarrier, whether anything was sent on it.
        empty_below: the power under which a sent cell counts as empty.
    """

    def __init__(self, wf: Waveform, received: ArrayLike, sent: ArrayLike) -> None:
        shape, heard = (wf.symbols, wf.subcarriers), as_complex(received)
        if heard.ndim == 1:
            heard = demodulate(wf, checks.shaped("received", heard, (wf.burst_len,)))
        self.received = checks.shaped("received", heard, shape)
        self.sent = checks.shaped("sent", as_complex(sent), shape)

        power = _kernels.column_power(self.sent)
        strongest = float(power.max())
        if not 0 < strongest < math.inf:
            raise SpoiledBurst("the sent burst is silent, or holds NaN or infinity")
        if not _kernels.column_power(heard).max() < math.inf:
            raise SpoiledBurst("the received burst holds NaN or infinity")
        # What is subtracted from a gap would fill it, and hide it from the map's own check.
        suspects = 1 + np.flatnonzero(heard[1:, -1] == 0)
        if (self.sent[suspects].any(axis=1) & ~heard[suspects].any(axis=1)).any():
            raise SpoiledBurst(f"the received burst {'has a gap' if heard.any() else 'is silent'}")
        self.occupied = occupied_among(power)
        self.empty_below = _kernels.EMPTY_CELL * strongest
