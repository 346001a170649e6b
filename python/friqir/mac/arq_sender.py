# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending half of ARQ: the queue, the window, and what to send again.

Every transmission has a number, and an ack echoes the latest that was heard. The link never
reorders, so a packet that went before that one and has not come is lost for certain. The echo also
times the round trip of a retransmission without ambiguity.
"""

import math
from collections import OrderedDict, deque
from dataclasses import dataclass
from typing import NamedTuple

from .formats import NUMBERS, SPAN, Ack, unwrap

_OVERHEAD = 40  # bytes of headers and checks that the layers below add to a packet, roughly
_BACKOFF = 1.5
_LONGEST_BACKOFF = 1.0  # seconds


class Transmission(NamedTuple):
    """With no `data` it is a probe, which only asks for an ack."""

    number: int
    sequence: int = 0
    data: bytes | None = None


@dataclass
class _Sent:
    data: bytes
    transmission: int = 0
    tries: int = 0


class RoundTrip:
    """The time-out is the smoothed round trip, four mean deviations, and `slack`."""

    def __init__(self, first_timeout: float, slack: float) -> None:
        self.timeout, self._slack = first_timeout, slack
        self.mean: float | None = None
        self._deviation = 0.0

    def add(self, seconds: float) -> None:
        if self.mean is None:
            self.mean, self._deviation = seconds, seconds / 2
        else:
            self._deviation += (abs(seconds - self.mean) - self._deviation) / 4
            self.mean += (seconds - self.mean) / 8
        self.timeout = self.mean + 4 * self._deviation + self._slack


class ArqSender:
    """Keeps `window` bursts of `capacity` bytes in flight.

    Attributes:
        deadline: when `poll` must be called, even if nothing has happened.
        timeouts: how many came in a row.
    """

    def __init__(self, window: int, capacity: int, retries: int, round_trip: RoundTrip) -> None:
        self._window, self.capacity, self._retries = window, capacity, retries
        self.round_trip = round_trip
        self._queue: deque[bytes] = deque()
        self.waiting_bytes = self.acknowledged = self.retransmitted = self.given_up = 0
        self._start_numbering()

    def _start_numbering(self) -> None:
        self._open: OrderedDict[int, _Sent] = OrderedDict()  # by sequence; in flight or lost
        self._flight: OrderedDict[int, int] = OrderedDict()  # their bytes, in the order sent
        self._lost: OrderedDict[int, None] = OrderedDict()
        self._held: set[int] = set()  # by the peer, behind a gap
        self._times: deque[tuple[int, float]] = deque(maxlen=2 * SPAN)
        self._confirmed = self._next = self._transmission = self._flight_bytes = self.timeouts = 0
        self.deadline = math.inf

    def __len__(self) -> int:
        """The packets that are neither acknowledged nor given up."""
        return len(self._queue) + len(self._open) + len(self._held)

    @property
    def base(self) -> int:
        """The first packet that may yet be sent."""
        return next(iter(self._open), self._next)

    def push(self, packet: bytes) -> None:
        self._queue.append(packet)
        self.waiting_bytes += len(packet)

    def restart(self) -> None:
        """For a new peer. The old one may have delivered what it was sent, so that is given up."""
        self.given_up += len(self._open) + len(self._held)
        self.waiting_bytes -= sum(len(sent.data) for sent in self._open.values())
        self._start_numbering()

    def take(self, ack: Ack, now: float) -> None:
        expected = unwrap(ack.expected, self._confirmed)
        if not self._confirmed <= expected <= self._next:
            return
        for sequence in range(self._confirmed, expected):
            self.acknowledged += sequence in self._open or sequence in self._held
            self._held.discard(sequence)
            self._close(sequence)
        self._confirmed = expected

        echo = self._transmission - (self._transmission - ack.echo) % NUMBERS
        while (
            self._flight and self._open[sequence := next(iter(self._flight))].transmission <= echo
        ):
            if ack.held >> (sequence - expected) & 1:
                self._held.add(sequence)
                self._close(sequence)
            else:
                self._note_loss(sequence)
        while self._times and self._times[0][0] <= echo:
            number, sent_at = self._times.popleft()
            if number == echo:
                self.round_trip.add(now - sent_at)
            self.timeouts, self.deadline = 0, math.inf

    def poll(self, now: float, has_peer: bool) -> list[Transmission]:
        """What to send now. Until it `has_peer`, that is only probes."""
        is_late = now >= self.deadline
        if is_late:
            self.timeouts, self.deadline = self.timeouts + 1, math.inf
            # The rest may still wait in the transmitter. The ack of one packet will tell.
            if self._flight and len(self._open[first := min(self._flight)].data) <= self.capacity:
                self._note_loss(first)

        sending = []
        while has_peer and (sequence := self._next_to_send()) is not None:
            sending.append(self._transmit(sequence, now))

        is_open = bool(self) or self._confirmed < self._next
        # With nothing in flight, the peer has yet to answer, or to hear what was given up.
        is_untold = not self._flight and self.deadline == math.inf
        if is_open and not sending and (is_late or is_untold):
            sending.append(Transmission(self._next_transmission(now)))
        if not is_open:
            self.deadline = math.inf
        elif self.deadline == math.inf:
            timeout = self.round_trip.timeout
            longest = max(_LONGEST_BACKOFF, 2 * timeout)
            self.deadline = now + min(timeout * _BACKOFF ** min(self.timeouts, 30), longest)
        return sending

    def _next_to_send(self) -> int | None:
        if self._flight_bytes >= self._window * self.capacity:
            return None
        if self._lost:
            self.retransmitted += 1
            return self._lost.popitem(last=False)[0]
        if not self._queue or self._next - self._confirmed >= SPAN:
            return None
        self._open[self._next] = _Sent(self._queue.popleft())
        self._next += 1
        return self._next - 1

    def _transmit(self, sequence: int, now: float) -> Transmission:
        sent = self._open[sequence]
        sent.transmission, sent.tries = self._next_transmission(now), sent.tries + 1
        self._flight[sequence] = len(sent.data) + _OVERHEAD
        self._flight_bytes += self._flight[sequence]
        return Transmission(sent.transmission, sequence, sent.data)

    def _next_transmission(self, now: float) -> int:
        self._transmission += 1
        self._times.append((self._transmission, now))
        return self._transmission

    def _note_loss(self, sequence: int) -> None:
        if self._open[sequence].tries > self._retries:
            self.given_up += 1
            self._close(sequence)
        else:
            self._flight_bytes -= self._flight.pop(sequence)
            self._lost[sequence] = None

    def _close(self, sequence: int) -> None:
        if sent := self._open.pop(sequence, None):
            self.waiting_bytes -= len(sent.data)
            self._flight_bytes -= self._flight.pop(sequence, 0)
            self._lost.pop(sequence, None)
