# SPDX-License-Identifier: GPL-3.0-or-later
from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from .. import checks
from ..display.spectrogram import RecentSpectra
from ..display.spectrogram_files import SPECTROGRAM_FORMATS, open_spectrogram
from ..files import PathLike
from ..radar import Cpi, MapSpec
from ..radar.phase import MicroDoppler, Spectrogram
from ..radar.phase.responses import Span
from ..waveform import Waveform
from ._burst_clock import BurstClock
from ._saving_block import SavingBlock
from .runtime import Piece, Result, grid_port, sample_port

if TYPE_CHECKING:
    from ..display.phase_views import SpectrogramView


class micro_doppler(SavingBlock):
    """Shows and saves the spectrogram of a span of ranges.

    In: received samples, and the sent grid.

    Put `widget()` in a window, or call `recent()` from any thread.

    Args:
        ranges, duration, max_velocity, phase_reference: those of `radar.MicroDoppler`.
        name: a .npy, .npz, .mat, .csv or picture file, which appears when the flowgraph stops.
        history: the seconds that it shows, which are cut to 1,024 spectra.
        delay, period: as in `radar_processor`.
    """

    def __init__(
        self,
        wf: Waveform,
        ranges: Span,
        duration: float | None = None,
        max_velocity: float | None = None,
        phase_reference: float | None = None,
        name: PathLike = "",
        history: float = 10.0,
        delay: float = 0.0,
        period: float | None = None,
    ) -> None:
        self._doppler = MicroDoppler(MapSpec(wf), ranges, duration, max_velocity, phase_reference)
        self._recent = RecentSpectra(self._doppler, checks.real("history", history, 1e-9, 1e9))
        self._wf, self._delay = wf, checks.real("delay", delay, -wf.cp_len - 1, wf.cp_len + 1)
        opener = partial(open_spectrogram, doppler=self._doppler)
        super().__init__(
            [sample_port(wf), grid_port(wf)], name or None, SPECTROGRAM_FORMATS, opener
        )
        self._clock = BurstClock(wf, period, self.warn_once)
        self._view: SpectrogramView | None = None

    def widget(self) -> SpectrogramView:
        """The PyQt5 widget. Call this in the GUI thread; nothing else here needs Qt."""
        from ..display.phase_views import SpectrogramView

        if self._view is None:
            self._view = SpectrogramView(self.recent, self._doppler)
        return self._view

    def recent(self) -> Spectrogram:
        """The last `history` seconds, with zeros where bursts are missing."""
        return self._recent.spectrogram

    def process(self, *bursts: Piece) -> Result:
        received, sent = bursts
        time_s = self._clock.seconds(self._wf, received, received.start)
        self._take(self._doppler.add(Cpi(received.items, sent.items, time_s), self._delay))
        return Result()

    def stop(self) -> None:
        self._take(self._doppler.finish())
        super().stop()

    def _take(self, part: Spectrogram) -> None:
        if len(part.time_s):
            self._recent.add(part)
            self.write(lambda file: file.add(part))
