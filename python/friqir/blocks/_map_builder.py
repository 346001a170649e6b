# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two blocks that only build maps share."""

from collections.abc import Callable
from typing import Any

from ..arrays import Complex
from ..errors import SpoiledBurst
from ..radar import RangeDoppler
from ..radar.band_follower import BandFollower
from ..radar.dc import DcRemover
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
        self._without_dc, self._spec_of = DcRemover(wf), BandFollower(build.spec)

    def work(self, batch: list[list[Piece]]) -> None:
        room, shape = self._core.room(), self._build.axes.shape
        rows = len(batch) * shape[0]
        faults = [fault_upstream(rx) for rx, _ in batch]
        sound = [index for index, fault in enumerate(faults) if not fault]
        places = room[:rows].reshape(-1, *shape) if len(room) >= rows else None
        pairs = [(batch[index][0].items, batch[index][1].items) for index in sound]
        pairs = [(self._without_dc(received, sent), sent) for received, sent in pairs]
        maps = iter(self._build.many(pairs, None if places is None else [places[i] for i in sound]))
        for (rx, tx), fault in zip(batch, faults, strict=True):
            outcome = fault or next(maps)
            if isinstance(outcome, SpoiledBurst):
                self.answer(rx, outcome)
            else:
                self.answer(rx, Result([outcome], self._tags_for(tx.items)))

    def _tags_for(self, sent: Complex) -> dict[str, Any]:
        spec = self._spec_of(sent)
        is_as_stated = not spec.gaps and spec.band == self._build.spec.windowed_subcarriers
        return self._tags if is_as_stated else map_tags(spec)
