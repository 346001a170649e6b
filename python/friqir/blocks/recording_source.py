# SPDX-License-Identifier: GPL-3.0-or-later
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

import pmt

from .. import BURST_TAG, checks
from ..errors import InputError
from ..files import PathLike
from ..recording import Recording
from ..recording.shared_clock import timeline_of
from .runtime import Block, Piece, stream_port


class recording_source(Block):
    """Plays any recording that `friqir.recording.Recording` reads, as fast as it is taken.

    Out: samples, with `burst_start` where our annotations say and `rx_freq` at each capture.

    With `repeat`, the bursts' numbers keep rising. After a restart it goes on where it was.
    `datatype` is the SigMF type of a raw file, over what its name suggests.
    """

    def __init__(
        self,
        name: PathLike,
        repeat: bool = False,
        channel: int | None = None,
        datatype: str | None = None,
    ) -> None:
        self._repeat = checks.flag("repeat", repeat)
        doubts: list[str] = []
        self._recording = Recording(name, channel, datatype, doubts.append)
        super().__init__((), [stream_port(2**19)])
        if rate := self._recording.metadata.sample_rate:
            doubts += timeline_of(self._recording, rate).warnings
        for doubt in doubts:
            self.logger.warn(doubt)
        metadata = self._recording.metadata
        self._bursts = [burst for burst in metadata.bursts if 0 <= burst[0] < len(self._recording)]
        self._tunings = [(one.start, one.frequency) for one in metadata.captures if one.frequency]
        numbers = [number for _, number in self._bursts] or [0]
        self._numbers_per_lap = max(numbers) - min(numbers) + 1
        self._position = self._laps = 0
        self._error: str | None = None

    def error(self) -> str | None:
        """Why it ended early, if it did."""
        return self._error

    def work(self, batch: list[list[Piece]]) -> bool:
        if self._repeat and self._position == len(self._recording):
            self._position, self._laps = 0, self._laps + 1
        start = self._position
        try:
            samples = self._recording[start : start + len(self._core.room())]
        except InputError as error:
            self._error = str(error)
            self.logger.error(self._error)
            return False
        self._position += len(samples)
        tags = [(at - start, key, value) for at, key, value in self._tags(start, self._position)]
        self._core.emit(0, samples, tags, None)
        return len(samples) > 0

    def _tags(self, start: int, stop: int) -> Iterator[tuple[int, str, Any]]:
        for index, number in _between(self._bursts, start, stop):
            counted_on = (number + self._laps * self._numbers_per_lap) % 2**64
            yield index, BURST_TAG, pmt.from_uint64(counted_on)
        for index, frequency in _between(self._tunings, start, stop):
            yield index, "rx_freq", pmt.from_double(frequency)


def _between(marks: list[tuple[int, Any]], start: int, stop: int) -> list[tuple[int, Any]]:
    return marks[bisect_left(marks, (start,)) : bisect_left(marks, (stop,))]
