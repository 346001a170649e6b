# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes at any place of a file, or of a deflated stream within it."""

import zlib
from collections import deque
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError

CUT_OFF = "it is damaged or cut off"

_INPUT, _OUTPUT = 2**14, 2**20
_MOST_MARKS, _MOST_RECENT = 32, 64


class FileBytes:
    def __init__(self, path: Path) -> None:
        self.path, self.size = path.absolute(), path.stat().st_size

    def read(self, start: int, count: int) -> bytes:
        self.check(start + count)
        with self.path.open("rb") as file:
            file.seek(start)
            stored = file.read(count)
        if len(stored) < count:
            raise InputError("it has become shorter since it was opened")
        return stored

    def check(self, end: int) -> None:
        """Refuses a file that does not have so many bytes."""
        if end > self.size:
            raise InputError(CUT_OFF)


class _State(NamedTuple):
    produced: int
    consumed: int
    inflater: Any


class InflatedBytes:
    """A read resumes from the nearest saved state of the inflater, each of about 50 kB.

    Some states are spread over the stream, and the others are where the latest reads began and
    ended. So the real and imaginary parts, which lie far apart, are read in step in linear time.

    Args:
        crc: that of a zip member. Without it, the stream has zlib's header and checksum.
    """

    def __init__(self, file: FileBytes, start: int, count: int, crc: int | None = None) -> None:
        self._file, self._end, self._crc = file, start + count, crc
        self._marks = [_State(0, start, zlib.decompressobj(15 if crc is None else -15))]
        self._spacing = _OUTPUT
        self._recent: deque[_State] = deque(maxlen=_MOST_RECENT)
        self._size: int | None = None

    def read(self, start: int, count: int) -> bytes:
        earlier = (one for one in (*self._marks, *self._recent) if one.produced <= start)
        state, pieces = _copy(max(earlier, key=lambda one: one.produced)), []
        if state.produced < start:
            while state.produced < start:
                state, _ = self._step(state, start - state.produced)
            self._recent.append(_copy(state))
        while state.produced < start + count:
            state, piece = self._step(state, start + count - state.produced)
            pieces.append(piece)
        self._recent.append(state)
        return b"".join(pieces)

    def check(self, end: int) -> None:
        """Reads the stream through once, as its checksum is at its end."""
        if self._size is None:
            state, crc = _copy(self._marks[0]), 0
            while not state.inflater.eof:
                state, piece = self._step(state, _OUTPUT)
                crc = zlib.crc32(piece, crc)
            if self._crc not in (None, crc):
                raise InputError(f"{CUT_OFF} (its checksum is wrong)")
            self._size = state.produced
        if end > self._size:
            raise InputError(CUT_OFF)

    def _step(self, state: _State, most: int) -> tuple[_State, bytes]:
        produced, consumed, inflater = state
        if inflater.eof:
            raise InputError(CUT_OFF)
        stored = self._file.read(consumed, min(_INPUT, self._end - consumed))
        try:
            piece = inflater.decompress(stored, min(most, _OUTPUT))
        except zlib.error as error:
            raise InputError(f"{CUT_OFF} ({error})") from None
        if not (stored or piece or inflater.eof):
            raise InputError(CUT_OFF)
        consumed += len(stored) - len(inflater.unconsumed_tail)
        state = _State(produced + len(piece), consumed, inflater)
        if state.produced >= self._marks[-1].produced + self._spacing:
            self._marks.append(_copy(state))
            if len(self._marks) > _MOST_MARKS:
                self._marks, self._spacing = self._marks[::2], 2 * self._spacing
        return state, piece


def _copy(state: _State) -> _State:
    return state._replace(inflater=state.inflater.copy())


Source = FileBytes | InflatedBytes
