# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks in which the streams of `friqir radio` end."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..arrays import Array
from ..blocks._burst_block import BurstBlock, Result, grid_port, sample_port
from ..blocks._framing import Piece, Port
from ..blocks._radio_time import time_from_pmt
from ..errors import InputError
from ..radar import MapAxes, Peak
from ..recording import RecordingWriter
from ..waveform import Waveform, modulate

_CLUTTER_CELLS = 4  # on each side of zero velocity, within the default window's main lobe


class StrongestMover(BurstBlock):
    """In: maps. Keeps the latest one's strongest cell outside the static clutter."""

    def __init__(self, wf: Waveform) -> None:
        self._axes = MapAxes(wf)
        super().__init__([Port(np.float32, *self._axes.shape)], ())
        self.peak: Peak | None = None

    def process(self, *bursts: Piece) -> Result:
        power = bursts[0].items.copy()
        still = len(power) // 2
        power[max(still - _CLUTTER_CELLS, 0) : still + _CLUTTER_CELLS + 1] = 0
        self.peak = self._axes.peak(power)
        return Result()


class Recorder(BurstBlock):
    """Records a `burst_cutter`'s bursts and the sent grids, each with a writer.

    Out: an item for each burst, to be discarded. A block with no output could not take two
    inputs at different rates.
    """

    def __init__(self, wf: Waveform, writers: Sequence[RecordingWriter]) -> None:
        super().__init__([sample_port(wf), grid_port(wf)], [Port(np.float32, 1)])
        self._wf, self._writers = wf, writers
        self._began: Fraction | None = None
        self._error: str | None = None

    def error(self) -> str | None:
        return self._error

    def process(self, *bursts: Piece) -> Result:
        try:
            if not self._error:
                self._write(*bursts)
        except (OSError, InputError) as error:
            self._error = f"the recording ended early: {error}"
        return Result([np.zeros(1, np.float32)])

    def _write(self, heard: Piece, sent: Piece) -> None:
        time = time_from_pmt(heard.first_tags()["tx_time"])
        self._began = time if self._began is None else self._began
        start = round((time - self._began) * Fraction(self._wf.sample_rate))
        pair: tuple[Array, Array] = heard.items, modulate(self._wf, sent.items)
        for writer, samples in zip(self._writers, pair, strict=True):
            writer.add_silence(start - writer.length)
            writer.add_burst(samples)
