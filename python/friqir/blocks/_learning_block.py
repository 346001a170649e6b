# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks share that learn a radio's imbalance or its clutter."""

import threading
from collections.abc import Sequence
from typing import Any

import pmt

from .. import checks
from ..errors import InputError
from ..radar import RadarProcessor
from ..radar.cleaning import CleaningStep
from ..radar.dc import DcRemover
from ..recording.calibration_file import CalibrationFiles
from ..waveform import Waveform
from .runtime import BurstBlock, Piece, Port, Result, grid_port


class LearningBlock(BurstBlock):
    """Learns of a retune from an `rx_freq` tag, a message on `freq`, or `retune`."""

    _files: CalibrationFiles | None = None

    def __init__(
        self, learner: CleaningStep | RadarProcessor, *ports: Sequence[Port], **options: Any
    ) -> None:
        super().__init__(*ports, listens=["freq"], **options)
        self._learner, self._turn = learner, threading.RLock()

    def retune(self, carrier_freq: float) -> None:
        """Drops what was learnt, unless the frequency is the same. Any thread may call this."""
        with self._turn:
            self._learner.retune(carrier_freq)

    def on_freq(self, message: Any) -> None:
        """A number, a ("freq", number) pair, or a radio's command with a `freq` in it."""
        try:
            value = pmt.to_python(message)
            value = dict([value]) if isinstance(value, tuple) else value
            command = value if isinstance(value, dict) else {"freq": value}
            if "freq" in command:
                self.retune(command["freq"])
        except (InputError, TypeError, ValueError):
            self.warn_once("ignored a frequency that is no positive number")

    def start(self) -> None:
        if self._files and self._files.objection:
            self.warn_once(self._files.objection)

    def work(self, batch: list[list[Piece]]) -> None:
        for _, key, value in batch[0][0].tags:  # of spoiled bursts too, as a retune spoils one
            if key == "rx_freq":
                self.on_freq(value)
        with self._turn:
            super().work(batch)

    def stop(self) -> None:
        try:
            if self._files:
                self._files.save(self.calibration())
        except (InputError, OSError) as error:
            self.logger.error(f"the calibration was not saved: {error}")


class CleaningBlock(LearningBlock):
    """In: the received grid, and the sent grid. Out: the received grid after one step."""

    def __init__(self, wf: Waveform, step: CleaningStep, enabled: bool) -> None:
        super().__init__(step, [grid_port(wf), grid_port(wf)], [grid_port(wf)])
        self._step, self._without_dc = step, DcRemover(wf)
        self.set_enabled(enabled)

    def set_enabled(self, enabled: bool) -> None:
        self._enabled = checks.flag("enabled", enabled)

    def process(self, *bursts: Piece) -> Result:
        received, sent = (burst.items for burst in bursts)
        if self._enabled:
            received = self._step(self._without_dc(received, sent), sent)
        return Result([received])
