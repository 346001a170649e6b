# SPDX-License-Identifier: GPL-3.0-or-later
"""The recent past of a stream."""

from collections.abc import Generator
from typing import TypeVar

import numpy as np

from ..arrays import Complex

_T = TypeVar("_T")

Waiting = Generator[int, None, _T]
"""A computation on a stream. It yields how many samples must have come before it can go on, so its
result does not depend on the pieces in which they come."""


class SampleHistory:
    """Samples by their index in the stream. Those before its start are zeros."""

    def __init__(self) -> None:
        self._store = np.zeros(0, np.complex64)
        self._first = self._needed_from = self.end = 0

    def append(self, samples: Complex) -> None:
        if self.end + len(samples) - self._first > len(self._store):
            first = min(max(self._needed_from, self._first), self.end)
            kept = self._store[first - self._first : self.end - self._first]
            room = 2 * (len(kept) + len(samples))
            if room > len(self._store):
                self._store = np.empty(room, np.complex64)
            self._store[: len(kept)], self._first = kept, first
        self._store[self.end - self._first :][: len(samples)] = samples
        self.end += len(samples)

    def forget_before(self, index: int) -> None:
        self._needed_from = index

    def read(self, start: int, count: int) -> Waiting[Complex]:
        """A view, which is good until the next wait."""
        yield start + count
        samples = self._store[max(start - self._first, 0) : max(start + count - self._first, 0)]
        return samples if len(samples) == count else np.pad(samples, (count - len(samples), 0))
