# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading samples from any recording."""

import hashlib
from pathlib import Path

import numpy as np

from .. import checks
from ..arrays import Complex
from ..errors import InputError
from ..files import PathLike, file_name
from .captures import count_samples, stretches
from .datasets import CHUNK, refusing
from .locate import locate

_PIECE_BYTES = 4 * CHUNK


class Recording:
    """A SigMF recording, an archive of one, or a raw file. Slices are read when asked for.

    `channel` counts from 0, and is needed only if there are several. Reading raises `InputError`
    if the file has gone or shrunk. Each thread needs a `Recording` of its own.

    Attributes:
        metadata: what the recording says of itself. For a raw file, only its datatype.
        paths: the files that it consists of.
    """

    def __init__(self, name: PathLike, channel: int | None = None) -> None:
        self.name = file_name("name", name)
        with refusing(name):
            self.paths, self.metadata, self._dataset = locate(Path(name))
            channels = self.metadata.channels
            if channel is None and channels > 1:
                raise InputError(f"core:num_channels is {channels}, and no channel was chosen")
            self._channel = checks.integer("channel", channel or 0, 0, channels - 1)
            self._stride = channels * self.metadata.datatype.sample_size
            stored = self._dataset.size - self.metadata.trailing_bytes
            self._length = count_samples(self.metadata.captures, stored, self._stride)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Complex:
        start, stop, step = span.indices(self._length)
        if step != 1:
            raise InputError(f"a slice of a recording has step {step}, and must have step 1")
        metadata, stride = self.metadata, self._stride
        samples = np.empty(max(stop - start, 0), np.complex64)
        self._dataset.expect(len(samples) * stride)
        for at, count, capture in stretches(metadata.captures, start, stop, _PIECE_BYTES // stride):
            stored = self._read(capture.header_bytes + at * stride, count * stride)
            piece = metadata.datatype.decode(stored)
            samples[at - start :][:count] = piece[self._channel :: metadata.channels]
        return samples

    def checksum_matches(self) -> bool | None:
        """Reads all the data and compares it with `core:sha512`. None if there is no such field.

        Opening does not do this: it takes long, and a damaged recording's other bursts are good.
        """
        if self.metadata.sha512 is None:
            return None
        digest, size = hashlib.sha512(), self._dataset.size
        for start in range(0, size, CHUNK):
            digest.update(self._read(start, min(CHUNK, size - start)))
        return digest.hexdigest() == self.metadata.sha512

    def _read(self, start: int, count: int) -> bytes:
        with refusing(self.name):
            stored = self._dataset.read(start, count)
            if len(stored) < count:
                raise InputError("it has become shorter since it was opened")
        return stored
