# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two blocks that only build maps share."""

from collections.abc import Callable

from ..errors import SpoiledBurst
from ..radar import RangeDoppler
from ..radar.windows import Window
from ..waveform import Waveform
from ._map_stream import map_port, map_tags
from .runtime import BurstBlock, Piece, Port, Result, grid_port
from .runtime.burst_block import fault_upstream


class MapBuilder(BurstBlock):
    """Bursts that wait in the buffers are built together, so that threads can take whole ones."""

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
        output = map_port(build.spec)
        # Each call is slow, as the last one's kernel has pushed Python out of the caches.
        batch = max(int(threads), 3 if output.burst_bytes <= 2**20 else 1)
        batch = max(min(batch, 2**25 // output.burst_bytes), 1)
        super().__init__([type(self)._received_port(wf), grid_port(wf)], [output], batch=batch)
        self._build, self._tags = build, map_tags(build.spec)

    def work(self, batch: list[list[Piece]]) -> None:
        room, shape = self._core.room(), self._build.axes.shape
        rows = len(batch) * shape[0]
        faults = [fault_upstream(rx) for rx, _ in batch]
        sound = [index for index, fault in enumerate(faults) if not fault]
        places = room[:rows].reshape(-1, *shape) if len(room) >= rows else None
        pairs = [(batch[index][0].items, batch[index][1].items) for index in sound]
        maps = iter(self._build.many(pairs, None if places is None else [places[i] for i in sound]))
        for (rx, _), fault in zip(batch, faults, strict=True):
            outcome = fault or next(maps)
            is_spoiled = isinstance(outcome, SpoiledBurst)
            self.answer(rx, outcome if is_spoiled else Result([outcome], self._tags))
