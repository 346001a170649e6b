# SPDX-License-Identifier: GPL-3.0-or-later
"""Recording what a radar sent and heard."""

from collections.abc import Sequence
from fractions import Fraction

from ...blocks._radio_time import time_from_pmt
from ...blocks.runtime import BurstBlock, Piece, Result, grid_port, sample_port
from ...errors import InputError
from ...recording import RecordingWriter
from ...waveform import Waveform, modulate


class Recorder(BurstBlock):
    """Records a `burst_cutter`'s bursts and the sent grids, each with a writer."""

    def __init__(self, wf: Waveform, writers: Sequence[RecordingWriter]) -> None:
        super().__init__([sample_port(wf), grid_port(wf)])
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
        return Result()

    def _write(self, heard: Piece, sent: Piece) -> None:
        time = time_from_pmt(heard.first_tags()["tx_time"])
        self._began = time if self._began is None else self._began
        start = round((time - self._began) * Fraction(self._wf.sample_rate))
        pair = heard.items, modulate(self._wf, sent.items)
        for writer, samples in zip(self._writers, pair, strict=True):
            writer.add_silence(start - writer.length)
            writer.add_burst(samples)
