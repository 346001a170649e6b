# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing what a radar sent and heard, as it happens."""

from contextlib import ExitStack
from fractions import Fraction
from typing import Any

from numpy.typing import ArrayLike

from ..errors import InputError
from ..waveform import Waveform
from .live_writer import LiveWriter, Say

# In the order of writing. Bursts are found from the sent recording, so each that it has is in both.
ENDINGS = ("-rx", "-tx")


class LivePair:
    """STEM-rx and STEM-tx, which appear with the first burst. Each has one place in both.

    STEM-rx has a channel for each of the receiving `antennas`. STEM-tx has the first transmitter's.
    """

    def __init__(
        self, stem: str, wf: Waveform, say: Say, hardware: str = "", antennas: int = 1
    ) -> None:
        self._stem, self._rate, self._say = stem, Fraction(wf.sample_rate), say
        self._writers: list[LiveWriter] = []
        self._began: Fraction | None = None
        self._latest: Fraction | None = None
        try:
            for ending, channels in zip(ENDINGS, (antennas, 1), strict=True):
                self._writers.append(LiveWriter(stem + ending, wf, hardware, channels))
        except BaseException:
            self.close()
            raise

    def can_take(self, seconds: Fraction) -> bool:
        """Whether a burst of that time comes after those so far."""
        return self._latest is None or seconds > self._latest

    def add(self, seconds: Fraction, heard: ArrayLike, sent: ArrayLike, **capture: Any) -> None:
        """`seconds` is on any steady clock, and `capture` is for `RecordingWriter.mark_capture`."""
        self._began = seconds if self._began is None else self._began
        self._latest = seconds
        start = round((seconds - self._began) * self._rate)
        for writer, samples in zip(self._writers, (heard, sent), strict=True):
            writer.add_silence(max(start - writer.length, 0))
            if not writer.mark_capture(**capture):
                raise InputError("its metadata is full")
            writer.add_burst(samples)
        if not self._writers[-1].is_published:
            LiveWriter.publish(self._writers, self._stem, ENDINGS, self._say)

    def close(self) -> None:
        with ExitStack() as each:
            for writer in self._writers:
                each.callback(writer.close)

    def reopen(self) -> bool:
        """Goes on after `close`. Returns False if the files have been moved or changed since."""
        if all(writer.reopen() for writer in self._writers):
            return True
        self.close()
        return False
