# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..link import Transmitter
from ..waveform import Waveform, modulate
from ._pacers import pacer_of
from ._pdus import PduSource
from .runtime import Piece, grid_port, sample_port


class transmitter(PduSource):
    """`burst_encoder`, `mapper` and `ofdm_modulator` in one, scaled by the waveform's amplitude.

    In: PDUs of bytes on `pdus`. Large ones are split, and small ones share a burst. Optionally
    `scheme`: a dict with the arguments of `set_scheme`, as symbols.
    Out: samples; optionally the sent grid, for a radar. On `waiting`, at the start and after each
    burst, how many PDUs wait, for a `rate_adapter`.

    Args:
        continuous: bursts with no payload fill the time when there is nothing to send.
        paced_by: the `burst_timer` that it feeds, or else the radio's sink. Each burst is then made
            only when it is needed, and a sink gets silence when there is none.
        lead: the seconds by which a burst is made before it is needed. `None` is a quarter of a
            burst, and at least 2 ms.
        queue_time: PDUs that would wait longer than these seconds are dropped.
    """

    def __init__(
        self,
        wf: Waveform,
        continuous: bool = False,
        paced_by: Any = None,
        lead: float | None = None,
        queue_time: float | None = None,
    ) -> None:
        link = Transmitter(wf)

        def next_burst(room_for: Callable[[int], Array]) -> list[Array]:
            grid = link.next_grid()
            return [modulate(wf, grid, room_for(wf.burst_len)), grid]

        self._pacer = pacer_of(wf, paced_by, lead)
        ports = [sample_port(wf), grid_port(wf)]
        super().__init__(wf, link, next_burst, ports, continuous, queue_time)

    def flushed_count(self) -> int:
        """`burst_count`, less those that may still be in the buffers of the sink that paces it."""
        return self.burst_count() - (self._pacer.unsent_bursts() if self._pacer else 0)

    def start(self) -> None:
        super().start()
        if self._pacer:
            self._pacer.start()

    def work(self, batch: list[list[Piece]]) -> bool:
        pacer = self._pacer
        if pacer is None or (self._is_ending() and not pacer.unsent_bursts()):
            return super().work(batch)
        is_due = pacer.is_due()
        if is_due and self._has_a_burst():
            goes_on = super().work(batch)
            pacer.add_burst()
            return goes_on
        count = pacer.take_silence() if is_due else 0
        if count:
            self.emit(np.zeros(count, np.complex64))
        if not count or pacer.is_topped_up():
            self.call_again_in(pacer.pause)
        return True
