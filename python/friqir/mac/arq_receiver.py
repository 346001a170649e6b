# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving half of ARQ: packets in order, each once."""

from typing import Any, NamedTuple

from .formats import SPAN, Ack, Segment, unwrap


class Delivery(NamedTuple):
    """A packet for the application, and whatever `metadata` it arrived with."""

    data: bytes
    metadata: Any = None


class ArqReceiver:
    """Holds the packets that are behind a gap, until that is filled or the sender gives it up."""

    def __init__(self) -> None:
        self.delivered = self.duplicates = self.skipped = 0
        self._held: dict[int, Delivery] = {}
        self._expected = self._echo = self._bitmap = 0

    @property
    def ack(self) -> Ack:
        return Ack(self._expected, self._echo, self._bitmap)

    def take(self, segment: Segment, metadata: Any) -> list[Delivery]:
        if segment.polls:
            self._echo = segment.transmission
        ready = self._release(unwrap(segment.base, self._expected))
        if segment.data is not None:
            sequence = unwrap(segment.sequence, self._expected)
            if sequence in self._held or not 0 <= sequence - self._expected < SPAN:
                self.duplicates += 1
            else:
                self._held[sequence] = Delivery(segment.data, metadata)
                self._bitmap |= 1 << (sequence - self._expected)
        return ready + self._release(self._expected)

    def restart(self) -> list[Delivery]:
        """For a new peer. Returns what was held, as its gaps will never be filled."""
        ready = self._release(max(self._held, default=0))
        self._expected = self._echo = 0
        return ready

    def _release(self, base: int) -> list[Delivery]:
        """All before `base`, and what then follows with no gap."""
        ready, first = [], self._expected
        while self._expected < base or self._expected in self._held:
            if self._expected in self._held:
                ready.append(self._held.pop(self._expected))
            self._expected += 1
        self._bitmap >>= self._expected - first
        self.delivered += len(ready)
        self.skipped += self._expected - first - len(ready)
        return ready
