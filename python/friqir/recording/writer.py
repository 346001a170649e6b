# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing bursts as a SigMF recording."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..files import PathLike, whole_file
from ..waveform import Waveform
from .metadata import MAX_ANNOTATIONS, describe
from .reader import sigmf_paths

_STORED = np.dtype("<c8")


class RecordingWriter:
    """Appends bursts and silence. Get one from `write_recording`."""

    def __init__(self, file: IO[bytes], wf: Waveform) -> None:
        self._file, self._wf = file, wf
        self.burst_starts: list[int] = []
        self.length = 0

    def add_burst(self, samples: ArrayLike) -> None:
        burst = checks.shaped(
            "samples", np.ascontiguousarray(samples, _STORED), (self._wf.burst_len,)
        )
        if len(self.burst_starts) == MAX_ANNOTATIONS:
            raise InputError(f"a recording holds {MAX_ANNOTATIONS} bursts at most")
        self._file.write(burst.data)
        self.burst_starts.append(self.length)
        self.length += len(burst)

    def add_silence(self, samples: int) -> None:
        """Leaves a hole in the file, which reads as zeros and on most systems takes no room."""
        self.length += checks.integer("samples", samples, 0, 2**59 - self.length)
        self._file.truncate(self._file.seek(self.length * _STORED.itemsize))


@contextmanager
def write_recording(name: PathLike, wf: Waveform) -> Iterator[RecordingWriter]:
    """NAME.sigmf-data and NAME.sigmf-meta, which appear once the block has ended normally."""
    data_path, meta_path = sigmf_paths(name)
    with whole_file(meta_path) as meta, whole_file(data_path) as data:
        writer = RecordingWriter(data, wf)
        yield writer
        meta.write(describe(wf, writer.burst_starts))
        meta.flush()  # a full disk must show before either file takes its place
