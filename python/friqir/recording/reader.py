# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading samples from any recording."""

from __future__ import annotations

import copy
import hashlib
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from .. import checks
from ..arrays import Complex
from ..errors import InputError
from ..files import PathLike, file_name
from .captures import count_samples, stretches
from .collection import check_in_step
from .datasets import CHUNK, refusing
from .datatypes import given_type
from .doubts import doubts_about
from .locate import Found, locate

Channels = int | Sequence[int] | str | None

_PIECE_BYTES = 4 * CHUNK


class Recording:
    """Samples in SigMF, raw, NumPy, MATLAB, WAV or File Meta files, read a slice at a time.

    `channel` counts from 0, and is needed only if there are several. With a list of channels, or
    ``"all"``, a slice is [channel, sample]. Reading raises `InputError` if the file has gone or
    shrunk. Each thread needs a `Recording` of its own.

    Args:
        name: FILE, or FILE:VARIABLE to choose among a file's arrays.
        datatype: the SigMF type of a raw or File Meta file, over what its name or header says.
        say: is told if the data looks like another type or format. By default Python warns.

    Attributes:
        metadata: what the recording says of itself. For a raw file, only its datatype.
        paths: the files that it consists of.
        channel: the one that is read, or a tuple of those that are.
    """

    def __init__(
        self,
        name: PathLike,
        channel: Channels = None,
        datatype: str | None = None,
        say: Callable[[str], object] = warnings.warn,
    ) -> None:
        given = given_type(datatype)
        self.name = file_name("name", name)
        with refusing(name):
            found = locate(self.name, given)
            self._streams = [_Stream(one) for one in found]
            check_in_step([stream.metadata for stream in self._streams])
            counts = [stream.metadata.channels for stream in self._streams]
            self._firsts = [0, *accumulate(counts)]
            self.paths = tuple(dict.fromkeys(path for one in found for path in one.paths))
            self.metadata = replace(self._streams[0].metadata, channels=sum(counts))
            self.channel = self._checked(channel)
            doubts = [doubt for one in found for doubt in doubts_about(one)]
        self._length = min(stream.length for stream in self._streams)
        for doubt in doubts:
            say(doubt)

    def select(self, channel: Channels) -> Recording:
        """Other channels of the same files, for use in the same thread."""
        other = copy.copy(self)
        with refusing(self.name):
            other.channel = self._checked(channel)
        return other

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Complex:
        start, stop, step = span.indices(self._length)
        if step != 1:
            raise InputError(f"a slice of a recording has step {step}, and must have step 1")
        channels = self.channel if isinstance(self.channel, tuple) else (self.channel,)
        samples = np.empty((len(channels), max(stop - start, 0)), np.complex64)
        for first, stream in zip(self._firsts, self._streams, strict=False):
            own = range(first, first + stream.metadata.channels)
            rows = [(n - first, row) for n, row in zip(channels, samples, strict=True) if n in own]
            if rows:
                with refusing(self.name):
                    stream.fill(rows, start, stop)
        return samples if isinstance(self.channel, tuple) else samples[0]

    def checksum_matches(self) -> bool | None:
        """Reads all the data and compares it with `core:sha512`. None if there is no such field.

        Opening does not do this: it takes long, and a damaged recording's other bursts are good.
        """
        with refusing(self.name):
            found = [one.digest() == sha for one in self._streams if (sha := one.metadata.sha512)]
        return all(found) if found else None

    def _checked(self, channel: Channels) -> int | tuple[int, ...]:
        count = self.metadata.channels
        if channel is None and count > 1:
            is_sigmf = self._streams[0].typed_by == "its metadata"
            stated = f"core:num_channels is {count}" if is_sigmf else f"it has {count} channels"
            flags = "--sigmf-channel, or --tx-channel for what was sent"
            raise InputError(f"{stated}, and no channel was chosen ({flags})")
        if isinstance(channel, str) and channel == "all":
            return tuple(range(count))
        if isinstance(channel, list | tuple | range) and channel:
            return tuple(checks.integer("channel", one, 0, count - 1) for one in channel)
        return checks.integer("channel", 0 if channel is None else channel, 0, count - 1)


class _Stream:
    """One dataset, whose channels are interleaved."""

    def __init__(self, found: Found) -> None:
        _, self.metadata, self._dataset, self.typed_by = found
        self._stride = self.metadata.channels * self.metadata.datatype.sample_size
        stored = self._dataset.size - self.metadata.trailing_bytes
        self.length = count_samples(self.metadata.captures, stored, self._stride)

    def fill(self, rows: list[tuple[int, Complex]], start: int, stop: int) -> None:
        """Reads a span into each (channel, array)."""
        metadata, stride = self.metadata, self._stride
        self._dataset.expect(max(stop - start, 0) * stride)
        for at, count, capture in stretches(metadata.captures, start, stop, _PIECE_BYTES // stride):
            stored = self._read(capture.header_bytes + at * stride, count * stride)
            piece = metadata.datatype.decode(stored)
            for channel, row in rows:
                row[at - start :][:count] = piece[channel :: metadata.channels]

    def digest(self) -> str:
        digest, size = hashlib.sha512(), self._dataset.size
        for start in range(0, size, CHUNK):
            digest.update(self._read(start, min(CHUNK, size - start)))
        return digest.hexdigest()

    def _read(self, start: int, count: int) -> bytes:
        stored = self._dataset.read(start, count)
        if len(stored) < count:
            raise InputError("it has become shorter since it was opened")
        return stored
