# SPDX-License-Identifier: GPL-3.0-or-later
"""The recent past of a stream, and views that undo what a front end did to it."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ...arrays import Complex

_T = TypeVar("_T")

Waiting = Generator[int, None, _T]
"""A computation on a stream. It yields how many samples must have come before it can go on, so its
result does not depend on the pieces in which they come."""


_NONE = np.zeros(0, np.complex64)


class Source(Protocol):
    def read(self, start: int, count: int) -> Waiting[Complex]:
        """Samples by their index, which are good until the next read."""


class SampleHistory:
    """Samples by their index in the stream. Those before its start are zeros.

    The newest piece is read where it lies. Only what outlasts it, or is read together with earlier
    samples, is copied.
    """

    def __init__(self) -> None:
        self._store = self._piece = _NONE
        self._first = self._stored_end = self.needed_from = self.end = 0

    @contextmanager
    def extended(self, piece: Complex) -> Iterator[None]:
        """Adds a piece, which its owner may change afterwards."""
        self._piece, self.end = piece, self.end + len(piece)
        try:
            yield
        finally:
            self._store_up_to(self.end)
            self._piece = _NONE

    def give_back(self) -> int:
        """Ends the piece early, if it holds all that is still needed. Returns by how many samples.

        They must start the next piece, and are so never copied.
        """
        if not self.end - len(self._piece) < self.needed_from < self.end:
            return 0
        count, self.end = self.end - self.needed_from, self.needed_from
        self._piece, self._stored_end = self._piece[:-count], min(self._stored_end, self.end)
        return count

    def forget_before(self, index: int) -> None:
        self.needed_from = index

    def at_hand(self, start: int) -> int:
        """How many samples from `start` on can be read with no wait and no copy."""
        return (self.end if start >= self.end - len(self._piece) else self._stored_end) - start

    def read(self, start: int, count: int) -> Waiting[Complex]:
        """A view, which is good until the next read."""
        yield start + count
        return self._view(start, count)

    def peek(self, start: int, count: int) -> Complex:
        """The same with no wait. Samples that have yet to come are zeros."""
        samples = self._view(start, min(count, self.end - start))
        return samples if len(samples) == count else np.pad(samples, (0, count - len(samples)))

    def _view(self, start: int, count: int) -> Complex:
        source, first = self._piece, self.end - len(self._piece)
        if start < first:
            self._store_up_to(start + count)
            source, first = self._store, self._first
        samples = source[max(start - first, 0) : max(start + count - first, 0)]
        return samples if len(samples) == count else np.pad(samples, (count - len(samples), 0))

    def _store_up_to(self, end: int) -> None:
        if end <= self._stored_end:
            return
        first = min(max(self.needed_from, self._first), end)
        kept = self._store[first - self._first : self._stored_end - self._first]
        # Moving to the front while little is kept saves moving a burst, and stays in the cache.
        if end - self._first > len(self._store) or first - self._first > 4 * len(kept):
            if end - first > len(self._store) * 3 // 4:
                self._store = np.empty(2 * (end - first), np.complex64)
            self._store[: len(kept)], self._first = kept, first
        start, piece_start = max(first, self._stored_end), self.end - len(self._piece)
        added = self._piece[start - piece_start : end - piece_start]
        self._store[start - self._first : end - self._first], self._stored_end = added, end


class Conjugated(NamedTuple):
    """Undoes swapped I and Q, or an inverted spectrum, but for a phase."""

    source: Source

    def read(self, start: int, count: int) -> Waiting[Complex]:
        return (yield from self.source.read(start, count)).conj()


class Segment(NamedTuple):
    """The samples that are due from `first` to before `end` lie `shift` later."""

    first: int
    end: int
    shift: int


class Spliced(NamedTuple):
    """Each segment where it is due, less `dc`, and zeros between them."""

    source: Source
    segments: list[Segment]
    dc: complex

    def read(self, start: int, count: int) -> Waiting[Complex]:
        samples = np.zeros(count, np.complex64)
        for segment in self.segments:
            first, end = max(segment.first, start), min(segment.end, start + count)
            if first < end:
                found = yield from self.source.read(first + segment.shift, end - first)
                np.subtract(found, np.complex64(self.dc), out=samples[first - start : end - start])
        return samples
