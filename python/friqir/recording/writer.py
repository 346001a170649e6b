# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing samples and bursts as a SigMF recording."""

from fractions import Fraction
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Complex
from ..errors import InputError
from ..files import resize, write_at
from ..radar.cpi import MAX_ANTENNAS
from ..waveform import Waveform
from .captures import Capture
from .description import CAPTURE_WEIGHT, LAST_SECOND, MAX_ANNOTATIONS, describe, utc_text

_STORED = np.dtype("<c8")
_LONGEST_HARDWARE = 2000  # characters


def checked_channels(channels: int) -> int:
    return checks.integer("channels", channels, 1, MAX_ANTENNAS)


class RecordingWriter:
    """Appends bursts, other samples and silence. Get one from `write_recording`.

    With several `channels`, samples are given as [channel, sample], and counted for one channel.
    """

    def __init__(
        self, file: IO[bytes], wf: Waveform, hardware: str = "", channels: int = 1
    ) -> None:
        self.channels = checked_channels(channels)
        self._file, self._wf, self._stride = file, wf, self.channels * _STORED.itemsize
        self._hardware = hardware[:_LONGEST_HARDWARE]
        self._numbers: dict[int, int] = {}  # by start, where they do not count on
        self._next_number = 0
        self._captures = [Capture(0, wf.carrier_freq)]
        self._began: Fraction | None = None  # the time of sample 0, going by the latest one given
        self.burst_starts: list[int] = []
        self.length = 0

    def add_burst(self, samples: ArrayLike) -> None:
        burst = self._by_channel(samples, self._wf.burst_len)
        if not self._has_room(1):
            raise InputError(f"a recording holds {MAX_ANNOTATIONS} bursts at most")
        self.add_samples(burst)
        self.mark_burst(self.length - self._wf.burst_len)

    def add_samples(self, samples: ArrayLike) -> None:
        """Any number of them, with no annotation."""
        interleaved = np.ascontiguousarray(self._by_channel(samples).T)
        write_at(self._file, self._size, interleaved.ravel().data)
        self.length += len(interleaved)

    def add_silence(self, samples: int) -> None:
        """Leaves a hole in the file, which reads as zeros and on most systems takes no room."""
        count = checks.integer("samples", samples, 0, 2**59 // self.channels - self.length)
        self.trim()
        resize(self._file, self._size + count * self._stride)
        self.length += count

    def mark_burst(self, start: int, number: int | None = None) -> bool:
        """Annotates a burst among the samples so far. Returns False if the metadata is full."""
        earliest = self.burst_starts[-1] + 1 if self.burst_starts else 0
        why = "after the last burst's, with the whole burst written"
        start = checks.integer("start", start, earliest, self.length - self._wf.burst_len, why=why)
        number = self._next_number if number is None else number
        number = checks.integer("number", number, 0, 2**64 - 1)
        if not self._has_room(1 + (number != self._next_number)):
            return False
        if number != self._next_number:
            self._numbers[start] = number
        self.burst_starts.append(start)
        self._next_number = (number + 1) % 2**64
        return True

    def mark_loss(self, index: int, samples: int) -> bool:
        """Notes that so many were lost before `index`. Returns False if the metadata is full."""
        last = self._captures[-1]
        index = checks.integer("index", index, max(last.start, 1), self.length)
        samples = checks.integer("samples", samples, 1, 2**62 - last.lost)
        return self._begin(last._replace(start=index, lost=last.lost + samples))

    def mark_capture(
        self,
        frequency: float | None = None,
        tx_gain: float | None = None,
        rx_gain: float | None = None,
        time: float | Fraction | None = None,
    ) -> bool:
        """Notes what holds from the next sample on. Returns False if the metadata is full.

        `frequency` is in Hz and the gains in dB. `time` is that sample's, in seconds since 1970;
        later captures count on from it. What is left out, or is as before, changes nothing.
        """
        last = self._captures[-1]
        changes: dict[str, Any] = {
            name: round(checks.real(name, gain, -1000, 1000), 3)
            for name, gain in (("tx_gain", tx_gain), ("rx_gain", rx_gain))
            if gain is not None
        }
        if frequency is not None:
            changes["frequency"] = checks.real("frequency", frequency, 0, 1e15)
        if time is not None:
            seconds = checks.real("time", time, 0, LAST_SECOND)
            exact = time if isinstance(time, Fraction) else Fraction(seconds)
            self._began = exact - self._seconds(self.length + last.lost)
        elif last._replace(**changes) == last:
            return True
        return self._begin(last._replace(start=self.length, **changes))

    def description(self) -> bytes:
        """The SigMF metadata of all that was added."""
        marks = self.burst_starts, self._numbers, self._captures
        return describe(self._wf, *marks, self._hardware, self.channels)

    def trim(self) -> None:
        """Takes off the file what a failed write has left."""
        resize(self._file, self._size)

    def _by_channel(self, samples: ArrayLike, count: int | None = None) -> Complex:
        """[channel, sample]. A single channel needs no such axis."""
        stored = np.atleast_1d(np.asarray(samples, _STORED))
        rows = () if self.channels == stored.ndim == 1 else (self.channels,)
        shape = *rows, stored.shape[-1] if count is None else count
        return np.atleast_2d(checks.shaped("samples", stored, shape))

    def _begin(self, capture: Capture) -> bool:
        if self._began is not None:
            taken = self._began + self._seconds(capture.start + capture.lost)
            capture = capture._replace(datetime=utc_text(taken))
        if capture.start == self._captures[-1].start:
            self._captures.pop()
        elif not self._has_room(CAPTURE_WEIGHT):
            return False
        self._captures.append(capture)
        return True

    def _seconds(self, samples: int) -> Fraction:
        return samples / Fraction(self._wf.sample_rate)

    @property
    def _size(self) -> int:
        return self.length * self._stride

    def _has_room(self, annotations: int) -> bool:
        taken = len(self.burst_starts) + len(self._numbers)
        return taken + CAPTURE_WEIGHT * (len(self._captures) - 1) + annotations <= MAX_ANNOTATIONS
