# SPDX-License-Identifier: GPL-3.0-or-later
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import BURST_TAG, checks
from ..arrays import Complex
from ..errors import InputError
from ..files import PathLike
from ..recording import Recording
from ._python_block import WORK_DONE, PythonBlock

_BUFFER = 2**19  # a call into Python is dear, so it should give many samples


class recording_source(PythonBlock, gr.sync_block):
    """Plays any recording that `friqir.recording.Recording` reads, as fast as it is taken.

    Out: samples, with `burst_start` where our annotations say and `rx_freq` at each capture.

    With `repeat`, the bursts' numbers keep rising. After a restart it goes on where it was.
    """

    def __init__(self, name: PathLike, repeat: bool = False, channel: int | None = None) -> None:
        self._repeat = checks.flag("repeat", repeat)
        self._recording = Recording(name, channel)
        gr.sync_block.__init__(self, type(self).__name__, None, [np.complex64])
        self.set_min_output_buffer(0, _BUFFER)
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

    def work(self, input_items: list[Complex], output_items: list[Complex]) -> int:
        try:
            return self._play(output_items[0])
        except InputError as error:
            self._error = str(error)
            self.logger.error(self._error)
            return WORK_DONE
        except Exception as error:
            self._error = repr(error)
            return self._give_up(error)

    def _play(self, room: Complex) -> int:
        if self._repeat and self._position == len(self._recording):
            self._position, self._laps = 0, self._laps + 1
        start = self._position
        samples = self._recording[start : start + len(room)]
        room[: len(samples)] = samples
        self._position += len(samples)
        for index, key, value in self._tags(start, self._position):
            self.add_item_tag(0, self.nitems_written(0) + index - start, pmt.intern(key), value)
        return len(samples) or WORK_DONE

    def _tags(self, start: int, stop: int) -> Iterator[tuple[int, str, Any]]:
        for index, number in _between(self._bursts, start, stop):
            counted_on = (number + self._laps * self._numbers_per_lap) % 2**64
            yield index, BURST_TAG, pmt.from_uint64(counted_on)
        for index, frequency in _between(self._tunings, start, stop):
            yield index, "rx_freq", pmt.from_double(frequency)


def _between(marks: list[tuple[int, Any]], start: int, stop: int) -> list[tuple[int, Any]]:
    return marks[bisect_left(marks, (start,)) : bisect_left(marks, (stop,))]
