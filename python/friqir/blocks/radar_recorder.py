# SPDX-License-Identifier: GPL-3.0-or-later
import math
import threading
from fractions import Fraction
from pathlib import Path
from typing import Any

from .. import checks
from ..files import PathLike, check_writable, file_name
from ..radar.cpi import MAX_ANTENNAS
from ..recording.live_pair import ENDINGS, LivePair
from ..recording.locate import sigmf_paths, sigmf_stem
from ..waveform import Waveform, modulate
from ._burst_clock import BurstClock
from ._radio_state import RadioState, hertz_in
from ._radio_time import time_from_pmt
from .runtime import BurstBlock, Piece, Result, grid_port, sample_port


class radar_recorder(BurstBlock):
    """Records a radar's unspoiled bursts at their times, as NAME-tx and NAME-rx for `friqir sense`.

    In: received bursts, as from a `burst_cutter`; the sent grids; the bursts of further antennas.

    The files appear with the first burst, and are valid from then on. Each switching on starts a
    new pair, and an earlier one becomes NAME.1-tx and NAME.1-rx, or takes the next free number. If
    writing fails, the files keep what fitted, the block switches off, and `error` says why.

    Args:
        recording: whether it starts switched on.
        sink, source, hardware: as in `recording_sink`.
        antennas: how many receive. Each is a channel of NAME-rx.
    """

    def __init__(
        self,
        wf: Waveform,
        name: PathLike,
        recording: bool = True,
        sink: Any = None,
        source: Any = None,
        hardware: str = "",
        antennas: int = 1,
    ) -> None:
        self._antennas = checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        ports = [sample_port(wf), grid_port(wf), *[sample_port(wf)] * (self._antennas - 1)]
        self._stem = str(Path(sigmf_stem(file_name("name", name))).absolute())
        for ending in ENDINGS:
            for path in sigmf_paths(self._stem + ending):
                check_writable(path)
        self._is_on = checks.flag("recording", recording)
        super().__init__(ports)
        self._wf, self._frequency = wf, wf.carrier_freq
        self._radio = RadioState(sink, source, hardware, self.warn_once)
        self._clock = BurstClock(wf, None, self.warn_once)
        self._turn = threading.Lock()
        self._pair: LivePair | None = None
        self._recorded = 0
        self._error: str | None = None

    def set_recording(self, on: bool) -> None:
        """Any thread may call this. After switching off, the files are finished."""
        on = checks.flag("on", on)
        with self._turn:
            if on and not self._is_on:
                self._recorded, self._error = 0, None
            if not on:
                self._end()
            self._is_on = on

    def is_recording(self) -> bool:
        return self._is_on

    def recorded_count(self) -> int:
        """How many bursts the latest recording has."""
        return self._recorded

    def error(self) -> str | None:
        """Why the latest recording ended early, if it did."""
        return self._error

    def start(self) -> None:
        with self._turn:
            try:
                if self._pair and not self._pair.reopen():
                    self._pair = None
            except Exception as error:
                self._fail(error)
                self._end()

    def stop(self) -> None:
        with self._turn:
            self._close()

    def work(self, batch: list[list[Piece]]) -> None:
        for _, key, value in batch[0][0].tags:  # of spoiled bursts too, as a retune spoils one
            if key == "rx_freq":
                self._frequency = hertz_in(value) or self._frequency
        super().work(batch)

    def process(self, *bursts: Piece) -> Result:
        with self._turn:
            try:
                if self._is_on:
                    self._write(*bursts)
            except Exception as error:
                self._fail(error)
                self._end()
        return Result()

    def _write(self, heard: Piece, sent: Piece, *others: Piece) -> None:
        stamp = heard.first_tags().get("tx_time")
        if stamp is None:
            radio_time, seconds = None, Fraction(self._clock.seconds(self._wf, heard, heard.start))
        else:
            radio_time = seconds = time_from_pmt(stamp)
        if self._pair and not self._pair.can_take(seconds):  # the clock has started again
            self._end()
        date = None
        if self._pair is None:
            date = self._radio.date_of(radio_time, self._wf.burst_time)
            self._pair = self._new_pair()
        capture = self._radio.settings() | {"frequency": self._frequency}
        samples = [one.items for one in (heard, *others)] if others else heard.items
        self._pair.add(seconds, samples, modulate(self._wf, sent.items), time=date, **capture)
        self._recorded += 1

    def _new_pair(self) -> LivePair:
        wf = self._wf
        if not math.isclose(self._frequency, wf.carrier_freq, rel_tol=1e-6):
            wf = wf.replace(carrier_freq=self._frequency)  # by which `sense` scales velocities
        self._recorded = 0
        self._radio.forget()
        return LivePair(self._stem, wf, self.logger.warn, self._radio.hardware(), self._antennas)

    def _close(self) -> None:
        try:
            if self._pair:
                self._pair.close()
        except Exception as error:
            self._fail(error)

    def _end(self) -> None:
        self._close()
        self._pair = None

    def _fail(self, error: Exception) -> None:
        self._is_on = False
        if self._error is None:
            cause = getattr(error, "strerror", None) or error
            self._error = f"gave up recording to {self._stem}: {cause}"
            self.logger.error(self._error)
