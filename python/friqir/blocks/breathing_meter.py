# SPDX-License-Identifier: GPL-3.0-or-later
from __future__ import annotations

import math
import weakref
from functools import partial
from typing import TYPE_CHECKING, Any

import pmt

from .. import checks
from ..array_files import ARRAY_FORMATS
from ..files import PathLike
from ..radar import Cpi
from ..radar.phase import BreathingMeter, Motion
from ..recording.motion_file import MotionFile
from ..waveform import Waveform
from ._burst_clock import BurstClock
from ._saving_block import SavingBlock
from .runtime import Piece, Result, grid_port, sample_port

if TYPE_CHECKING:
    from ..display.phase_views import BreathingView

_UPDATES = 30  # in a window


class breathing_meter(SavingBlock):
    """Measures the displacement of what moves at one range, and its breathing rate.

    In: received samples, with their cross-talk and clutter; and the sent grid.
    Out: `breathing`, a dict with `time_s` and the meter's `summary`, 30 times in a window.

    Put `widget()` in a window, or call `motion()` from any thread.

    Args:
        range_m, window, phase_reference: those of `radar.BreathingMeter`.
        name: a .csv, .npy, .npz or .mat file for the displacement, which appears when the
            flowgraph stops.
        delay, period: as in `radar_processor`.
    """

    def __init__(
        self,
        wf: Waveform,
        range_m: float,
        window: float = 30.0,
        phase_reference: float | None = 0.0,
        name: PathLike = "",
        delay: float = 0.0,
        period: float | None = None,
    ) -> None:
        block = weakref.proxy(self)  # or only the garbage collector would free it
        self._meter = BreathingMeter(
            wf, range_m, window, phase_reference, lambda part: block.write(lambda f: f.add(part))
        )
        self._wf, self._delay = wf, checks.real("delay", delay, -wf.cp_len - 1, wf.cp_len + 1)
        ports, opener = [sample_port(wf), grid_port(wf)], partial(MotionFile, range_m=range_m)
        super().__init__(ports, name or None, ARRAY_FORMATS, opener, publishes=["breathing"])
        self._clock = BurstClock(wf, period, self.warn_once)
        self._motion, self._time, self._reported = self._meter.motion(), -math.inf, -math.inf
        self._view: BreathingView | None = None

    def widget(self) -> BreathingView:
        """The PyQt5 widget. Call this in the GUI thread; nothing else here needs Qt."""
        from ..display.phase_views import BreathingView

        if self._view is None:
            self._view = BreathingView(self.motion, self._meter.range_m, self._meter.window)
        return self._view

    def motion(self) -> Motion:
        """That of the last message."""
        return self._motion

    def process(self, *bursts: Piece) -> Result:
        received, sent = bursts
        self._time = self._clock.seconds(self._wf, received, received.start)
        self._meter.add(Cpi(received.items, sent.items, self._time), self._delay)
        if abs(self._time - self._reported) >= self._meter.window / _UPDATES:
            self._report()
        return Result()

    def finish(self) -> None:
        if self._time != self._reported:
            self._report()

    def stop(self) -> None:
        self._meter.finish()
        super().stop()

    def _report(self) -> None:
        self._motion, self._reported = self._meter.motion(), self._time
        fields: dict[str, Any] = {"time_s": self._time} | self._meter.summary(self._motion)
        self.publish("breathing", pmt.to_pmt(fields))
