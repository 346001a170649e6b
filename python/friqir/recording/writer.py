# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing samples and bursts as a SigMF recording."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..files import PathLike, whole_addition, whole_file
from ..waveform import Waveform
from .locate import sigmf_paths
from .metadata import MAX_ANNOTATIONS, describe

_STORED = np.dtype("<c8")


class RecordingWriter:
    """Appends bursts, other samples and silence. Get one from `write_recording`."""

    def __init__(self, file: IO[bytes], wf: Waveform) -> None:
        self._file, self._wf = file, wf
        self._numbers: dict[int, int] = {}  # by start, where they do not count on
        self._next_number = 0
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
        self._file.write(checks.shaped("samples", stored, (stored.size,)).data)
        self.length += stored.size

    def add_silence(self, samples: int) -> None:
        """Leaves a hole in the file, which reads as zeros and on most systems takes no room."""
        self.length += checks.integer("samples", samples, 0, 2**59 - self.length)
        self._file.truncate(self._file.seek(self.length * _STORED.itemsize))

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

    def _has_room(self, annotations: int) -> bool:
        return len(self.burst_starts) + len(self._numbers) + annotations <= MAX_ANNOTATIONS

    def _finish(self, meta: IO[bytes]) -> None:
        meta.write(describe(self._wf, self.burst_starts, self._numbers))
        meta.flush()  # a full disk must show before either file takes its place
        self._file.flush()


@contextmanager
def write_recording(name: PathLike, wf: Waveform) -> Iterator[RecordingWriter]:
    """NAME.sigmf-data and NAME.sigmf-meta, which appear once the block has ended normally."""
    data_path, meta_path = sigmf_paths(name)
    with whole_file(meta_path) as meta, whole_file(data_path) as data:
        writer = RecordingWriter(data, wf)
        yield writer
        writer._finish(meta)


@contextmanager
def resume_recording(name: PathLike, earlier: RecordingWriter) -> Iterator[RecordingWriter]:
    """Adds to what `earlier` finished, or starts anew if that has been moved or changed.

    The data grows in place, as a copy would take long. The old metadata is true of it meanwhile.
    """
    data_path, meta_path = sigmf_paths(name)
    if not data_path.is_file() or data_path.stat().st_size != earlier.length * _STORED.itemsize:
        with write_recording(name, earlier._wf) as writer:
            yield writer
        return
    with whole_addition(data_path) as data, whole_file(meta_path) as meta:
        writer = RecordingWriter(data, earlier._wf)
        writer.length, writer._next_number = earlier.length, earlier._next_number
        writer.burst_starts, writer._numbers = [*earlier.burst_starts], {**earlier._numbers}
        yield writer
        writer._finish(meta)
