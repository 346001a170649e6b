# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing samples and bursts as a SigMF recording."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError, writing
from ..files import PathLike, whole_addition, whole_file
from ..waveform import Waveform
from .locate import sigmf_paths
from .metadata import MAX_ANNOTATIONS, describe

_STORED = np.dtype("<c8")
_FIRST_SACRIFICE = 2**10  # samples


class RecordingWriter:
    """Appends bursts, other samples and silence. Get one from `write_recording`."""

    def __init__(self, file: IO[bytes], wf: Waveform) -> None:
        self._file, self._wf = file, wf
        self._numbers: dict[int, int] = {}  # by start, where they do not count on
        self._next_number = 0
        self._losses: dict[int, int] = {}  # by index, all the samples lost before it
        self.burst_starts: list[int] = []
        self.length = 0

    def add_burst(self, samples: ArrayLike) -> None:
        burst = checks.shaped("samples", np.asarray(samples, _STORED), (self._wf.burst_len,))
        if not self._has_room(1):
            raise InputError(f"a recording holds {MAX_ANNOTATIONS} bursts at most")
        self.add_samples(burst)
        self.mark_burst(self.length - len(burst))

    def add_samples(self, samples: ArrayLike) -> None:
        """Any number of them, with no annotation."""
        stored = np.ascontiguousarray(samples, _STORED)
        _write_at(self._file, self._size, checks.shaped("samples", stored, (stored.size,)).data)
        self.length += stored.size

    def add_silence(self, samples: int) -> None:
        """Leaves a hole in the file, which reads as zeros and on most systems takes no room."""
        count = checks.integer("samples", samples, 0, 2**59 - self.length)
        _resize(self._file, self._size)  # what a failed write left is no silence
        _resize(self._file, self._size + count * _STORED.itemsize)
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
        last, lost = next(reversed(self._losses.items()), (0, 0))
        index = checks.integer("index", index, max(last, 1), self.length)
        samples = checks.integer("samples", samples, 1, 2**62 - lost)
        if not self._has_room(2):
            return False
        self._losses[index] = lost + samples
        return True

    @property
    def _size(self) -> int:
        return self.length * _STORED.itemsize

    def _has_room(self, annotations: int) -> bool:
        taken = len(self.burst_starts) + len(self._numbers) + 2 * len(self._losses)
        return taken + annotations <= MAX_ANNOTATIONS

    def _finish(self, meta: IO[bytes], least: int | None) -> None:
        """On a full disk, gives up samples to make room for the metadata, down to `least`."""
        given_up = _FIRST_SACRIFICE
        while True:
            _resize(self._file, self._size)
            text = describe(self._wf, self.burst_starts, self._numbers, self._losses)
            try:
                _write_at(meta, 0, memoryview(text))
                return _resize(meta, len(text))
            except OSError:
                if least is None or self.length - given_up <= least:
                    raise
            self._shorten(self.length - given_up)
            given_up *= 2

    def _shorten(self, length: int) -> None:
        self.length, last = length, length - self._wf.burst_len
        self.burst_starts = [start for start in self.burst_starts if start <= last]
        self._numbers = {start: n for start, n in self._numbers.items() if start <= last}
        self._losses = {index: n for index, n in self._losses.items() if index <= length}
        start, number = next(reversed(self._numbers.items()), (0, 0))
        self._next_number = (number + sum(one >= start for one in self.burst_starts)) % 2**64


def _resize(file: IO[bytes], size: int) -> None:
    with writing(file.name):
        os.ftruncate(file.fileno(), size)


def _write_at(file: IO[bytes], place: int, content: memoryview) -> None:
    """Past the file's buffer, which after a failure would hold bytes that it cannot get rid of."""
    rest = content.cast("B") if content.nbytes else memoryview(b"")
    while rest:
        with writing(file.name):
            count = os.pwrite(file.fileno(), rest, place)
        rest, place = rest[count:], place + count


@contextmanager
def write_recording(name: PathLike, wf: Waveform, live: bool = False) -> Iterator[RecordingWriter]:
    """NAME.sigmf-data and NAME.sigmf-meta, which appear once the block has ended normally.

    A call that fails to write adds nothing. A `live` recording cannot be made again, so on a full
    disk it gives up its last samples to make room for the metadata; `length` tells what is left.
    """
    data_path, meta_path = sigmf_paths(name)
    with whole_file(meta_path) as meta, whole_file(data_path) as data:
        writer = RecordingWriter(data, wf)
        yield writer
        writer._finish(meta, 0 if live else None)


@contextmanager
def resume_recording(name: PathLike, earlier: RecordingWriter) -> Iterator[RecordingWriter]:
    """Adds to what `earlier` finished, or starts anew if that has been moved or changed.

    The data grows in place, as a copy would take long. The old metadata is true of it meanwhile.
    """
    data_path, meta_path = sigmf_paths(name)
    if not data_path.is_file() or data_path.stat().st_size != earlier._size:
        with write_recording(name, earlier._wf, live=True) as writer:
            yield writer
        return
    with whole_addition(data_path) as data, whole_file(meta_path) as meta:
        writer = RecordingWriter(data, earlier._wf)
        writer.length, writer._next_number = earlier.length, earlier._next_number
        writer.burst_starts, writer._numbers = [*earlier.burst_starts], {**earlier._numbers}
        writer._losses = {**earlier._losses}
        yield writer
        writer._finish(meta, earlier.length)
