# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two blocks that build maps share."""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats
from ..radar import RangeDoppler
from ..radar.windows import Window
from ..waveform import Waveform
from ._burst_block import PairingBlock, Result, fault_upstream, grid_port
from ._framing import Framer, Piece, Port

# How many small maps a call should find room for. Each call is slow, as the last one's kernel has
# pushed Python out of the caches.
_TOGETHER = 4


class MapBlock(PairingBlock):
    """Bursts that wait in the buffers are built together, so that each thread can take whole ones.

    The arguments are those of `radar.RangeDoppler`.
    """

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
        range_cells: int | None = None,
    ) -> None:
        build = RangeDoppler(
            wf, window, range_padding, velocity_padding, remove_ridges, delay, threads, range_cells
        )
        inputs = [type(self)._received_port(wf), grid_port(wf)]
        output = Port(np.float32, *build.axes.shape)
        together = max(int(threads), _TOGETHER if output.burst_bytes <= 2**20 else 1)
        super().__init__(inputs, [output], together=together)
        self._build = build
        self._gathered: list[list[Piece]] = []

    def _take_pair(self, bursts: list[Piece]) -> None:
        if fault := fault_upstream(bursts[0]):
            self._settle()
            self._answer(bursts[0], fault)
            return
        self._gathered.append(bursts)
        is_lasting = not any(map(Framer.stores, self._framers, bursts))
        if not is_lasting or not self._has_room_for(len(self._gathered) + 1):
            self._settle()

    def _settle(self) -> None:
        gathered, self._gathered = self._gathered, []
        if not gathered:
            return
        places = [self._place_for(0, later) for later in range(len(gathered))]
        pairs = [(received.items, sent.items) for received, sent in gathered]
        maps: Sequence[Floats | Exception]
        try:
            maps = self._build.many(pairs, None if places[0] is None else places)
        except Exception as error:
            maps = [error] * len(pairs)
        for (first, _), power in zip(gathered, maps, strict=True):
            self._answer(first, power if isinstance(power, Exception) else Result([power]))
            self._flush()
