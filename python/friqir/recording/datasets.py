# SPDX-License-Identifier: GPL-3.0-or-later
"""The stored bytes of a recording, read at any place whether or not they are compressed."""

import lzma
import tarfile
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import IO

from ..errors import InputError

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

CHUNK = 2**20
_HISTORY = 16 * 2**20
_DAMAGE = (
    *(tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError),
    # What the standard library lets through from forged headers.
    *(ValueError, IndexError, OverflowError, RuntimeError),
)


@contextmanager
def refusing(name: object) -> Iterator[None]:
    """Turns whatever reading a file may raise into an `InputError` that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"cannot use {name}: {error}") from None
    except (OSError, *_DAMAGE) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {error.filename or name}: {error.strerror}") from None
        raise InputError(f"cannot use {name}: it is damaged or cut off ({error})") from None


class Dataset:
    """Bytes in which a seek is cheap."""

    def __init__(self, opener: Opener, size: int) -> None:
        self._open, self.size = opener, size

    def expect(self, count: int) -> None:
        """Says that the reads to come belong to one slice of so many bytes."""

    def read(self, start: int, count: int) -> bytes:
        """Fewer bytes mean that the file has shrunk."""
        with self._open() as file:
            file.seek(start)
            return file.read(count)


class CompressedDataset(Dataset):
    """Bytes that can only be produced in order.

    A step back would mean starting again, and a reader that takes many would need quadratic time.
    So the latest bytes are kept: 16 MiB, or three times the longest slice if that is more.
    """

    def __init__(self, opener: Opener, size: int) -> None:
        super().__init__(opener, size)
        self._history = _HISTORY
        self._rewind()

    def expect(self, count: int) -> None:
        self._history = max(self._history, 3 * count)

    def read(self, start: int, count: int) -> bytes:
        if start // CHUNK < self._first:
            self._rewind()
        pieces = []
        try:
            for number in range(start // CHUNK, (start + count - 1) // CHUNK + 1):
                at = start - number * CHUNK
                pieces.append(memoryview(self._chunk(number))[max(at, 0) : at + count])
        except BaseException:
            self._rewind()  # a generator that has raised yields no more
            raise
        return b"".join(pieces)

    def _chunk(self, number: int) -> bytes:
        while self._first + len(self._kept) <= number:
            self._kept.append(next(self._chunks, b""))
            if (len(self._kept) - 2) * CHUNK > self._history:
                self._kept.popleft()
                self._first += 1
        return self._kept[number - self._first]

    def _rewind(self) -> None:
        self._chunks = _chunks_of(self._open)
        self._kept: deque[bytes] = deque()
        self._first = 0


def _chunks_of(opener: Opener) -> Generator[bytes, None, None]:
    """A generator, so that the file closes when its reader is dropped."""
    with opener() as file:
        while chunk := file.read(CHUNK):
            yield chunk
