# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two blocks that build maps share."""

from collections.abc import Callable

import numpy as np

from ..radar import RangeDoppler
from ..radar.windows import Window
from ..waveform import Waveform
from ._burst_block import BurstBlock, Result, grid_port
from ._framing import Piece, Port


class MapBlock(BurstBlock):
    """The arguments are those of `radar.RangeDoppler`."""

    _received_port: Callable[[Waveform], Port]

    def __init__(
        self,
        wf: Waveform,
        window: Window = "chebyshev",
        range_padding: int = 1,
        velocity_padding: int = 1,
        remove_ridges: bool | None = None,
        delay: float = 0.0,
        threads: int = 1,
    ) -> None:
        build = RangeDoppler(
            wf, window, range_padding, velocity_padding, remove_ridges, delay, threads
        )
        inputs = [type(self)._received_port(wf), grid_port(wf)]
        super().__init__(inputs, [Port(np.float32, *build.axes.shape)])
        self._build = build

    def process(self, *bursts: Piece) -> Result:
        received, sent = bursts
        return Result([self._build(received.items, sent.items, self._place_for(0))])
