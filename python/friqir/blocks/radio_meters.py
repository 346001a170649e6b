# SPDX-License-Identifier: GPL-3.0-or-later
from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..arrays import finite
from ..display.levels import Reading, levels
from ..waveform import Waveform
from .burst_cutter import burst_cutter
from .burst_timer import burst_timer
from .radar_recorder import radar_recorder
from .receiver import receiver as packet_receiver
from .runtime import Block, Piece, stream_port

if TYPE_CHECKING:
    from ..display.meter_view import MeterView

_PIECE, _PIECES = 256, 512  # of one reading
_READING_TIME = 0.25  # seconds
_LEAST_CHUNK = 2**18  # a radio hands over a packet at a time, and a call into Python is dear


def _optional(name: str, block: Any, kind: type) -> Any:
    return None if block is None else checks.instance(name, block, kind)


class radio_meters(Block):
    """Shows a radio's level and clipping, and the counters of the blocks that it is given.

    In: the received stream. It reads 512 short pieces of each quarter of a second.

    Put `widget()` in a window, or call `reading()` from any thread.
    """

    def __init__(
        self,
        wf: Waveform,
        timer: burst_timer | None = None,
        cutter: burst_cutter | None = None,
        receiver: packet_receiver | None = None,
        recorder: radar_recorder | None = None,
    ) -> None:
        rate = checks.instance("wf", wf, Waveform).sample_rate
        self._timer = _optional("timer", timer, burst_timer)
        self._cutter = _optional("cutter", cutter, burst_cutter)
        self._receiver = _optional("receiver", receiver, packet_receiver)
        self._recorder = _optional("recorder", recorder, radar_recorder)
        self._spacing = max(round(_READING_TIME * rate / _PIECES), _PIECE)
        self._wanted = min(round(_READING_TIME * rate / 4), _LEAST_CHUNK)
        super().__init__([stream_port(4 * _LEAST_CHUNK, _LEAST_CHUNK)])
        self._levels: dict[str, float] = {}
        self._view: MeterView | None = None

    def widget(self) -> MeterView:
        """The PyQt5 widget. Call this in the GUI thread; nothing else here needs Qt."""
        from ..display.meter_view import MeterView

        if self._view is None:
            self._view = MeterView(self.reading)
        return self._view

    def reading(self) -> Reading:
        counts: dict[str, int] = {}
        faults: dict[str, int] = {}
        delay, recording, error = None, "", ""
        if timer := self._timer:
            faults |= {"late": timer.late_count(), "underflows": timer.underflow_count()}
        if cutter := self._cutter:
            counts["bursts"], delay = cutter.burst_count(), cutter.exact_delay()
            faults |= {"overflows": cutter.overflow_count(), "slips": cutter.slip_count()}
            faults["spoiled"] = cutter.spoiled_count()
        if self._receiver:
            counts["decoded"] = self._receiver.burst_count()
        if recorder := self._recorder:
            count, error = recorder.recorded_count(), recorder.error() or ""
            recording = f"Recorded {count} bursts" if count else "Not recording"
            recording = f"Recording: {count} bursts" if recorder.is_recording() else recording
        return Reading(self._levels, counts, faults, delay, recording, error)

    def start(self) -> None:
        self._kept, self._filled = np.empty(_PIECES * _PIECE, np.complex64), 0

    def work(self, batch: list[list[Piece]]) -> None:
        ((piece,),) = batch
        samples, piece.wanted = piece.items, self._wanted
        for start in range(-(piece.start % self._spacing), len(samples), self._spacing):
            part = samples[max(start, 0) : max(start + _PIECE, 0)]
            self._kept[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            if self._filled == len(self._kept):
                self._levels, self._filled = levels(finite(self._kept).reshape(_PIECES, -1)), 0
