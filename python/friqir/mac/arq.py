# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of a selective-repeat ARQ link: who the peer is, and when to answer it.

Each end has a random session number, and data is only ever addressed to a known one. So an end that
has restarted takes nothing that was meant for the one before it, and a radio knows its own packets.
"""

import math
import random
from collections import deque
from collections.abc import Callable
from typing import Any

from .. import checks
from ..link import BurstFormat
from ..waveform import Waveform
from .arq_receiver import ArqReceiver, Delivery
from .arq_sender import ArqSender, RoundTrip
from .formats import ForeignPacket, Segment

MOST_WAITING = 2**16
_MOST_WAITING_BYTES = 2**25

_SHORT_BITMAP = 64  # bits: an ack with no more rides on every packet, in case others are lost
_TIMEOUTS_TO_WARN = 12


def usual_window(wf: Waveform) -> int:
    """In bursts: 0.2 s of them, and at least 16."""
    return min(max(16, math.ceil(0.2 / wf.burst_time)), 4096)


class Arq:
    """Delivers packets in order and once each, over a link that loses some but never reorders.

    Call `poll` after `send` and `receive`, and at `deadline`, and transmit what it returns.

    Args:
        window: how many bursts' worth of packets may be in flight. None is 0.2 s, and at least 16.
        retries: how often a packet is sent again before it is given up.
        max_waiting: how many packets may wait, those in flight included.
        seed: for the session numbers. Two ends, or two runs, must not share one.
        warn: is told of what a user should know.

    Attributes:
        sender, receiver: the two halves, with their counters.
        dropped: the packets that `send` had no room for.
        foreign: the packets heard that were not of ARQ, or were this end's own.
        heard_at: when the peer was last heard.
    """

    def __init__(
        self,
        wf: Waveform,
        window: int | None = None,
        retries: int = 100,
        max_waiting: int = MOST_WAITING,
        seed: int | None = None,
        warn: Callable[[str], object] = lambda message: None,
    ) -> None:
        capacity, burst_time = BurstFormat(wf).capacity, wf.burst_time
        window = usual_window(wf) if window is None else window
        self._ack_delay = max(3 * burst_time, 0.01)
        self.sender = ArqSender(
            checks.integer("window", window, 1, 4096),
            capacity,
            checks.integer("retries", retries, 0, 10**9),
            RoundTrip(max(12 * burst_time, 0.25), self._ack_delay + burst_time),
        )
        self.receiver = ArqReceiver()
        self._max_waiting = checks.integer("max_waiting", max_waiting, 1, MOST_WAITING)
        self._random = random.Random(None if seed is None else checks.seed(seed))
        self._warn = warn
        self._session, self._peer, self._stranger = self._new_session(), 0, 0
        self._former_peers: deque[int] = deque(maxlen=64)
        # The first greeting is to anyone, so that an idle peer learns of a restart before it sends.
        self._ack_due, self._greeting_due = math.inf, -math.inf
        self.dropped = self.foreign = 0
        self.heard_at = -math.inf

    @property
    def deadline(self) -> float:
        """Infinite when there is nothing left to do."""
        return min(self.sender.deadline, self._ack_due, self._greeting_due)

    def send(self, packet: bytes) -> None:
        has_room = self.sender.waiting_bytes + len(packet) <= _MOST_WAITING_BYTES
        if has_room and len(self.sender) < self._max_waiting:
            self.sender.push(packet)
        else:
            self.dropped += 1
            self._warn(f"dropped a packet, as 32 MiB or {self._max_waiting:,} may wait at most")

    def receive(self, packet: bytes, now: float, metadata: Any = None) -> list[Delivery]:
        """The packets that this one makes ready for the application."""
        try:
            segment = Segment.unpack(packet)
            if segment.source == self._session:
                raise ForeignPacket("dropped this radio's own packet: ARQ needs a second radio")
        except ForeignPacket as reason:
            self.foreign += 1
            self._warn(str(reason))
            return []
        if segment.destination != self._session:
            self._greet(segment, now)
            return []
        if segment.source in self._former_peers:
            # What it was sent and what it delivered is forgotten, so both must begin again.
            self._session = self._new_session()
            self._former_peers.clear()
            self._greet(segment, now)
            return self._turn_to(0)

        ready = [] if segment.source == self._peer else self._turn_to(segment.source)
        self.heard_at = now
        if segment.ack is not None:
            self.sender.take(segment.ack, now)
        if segment.polls:
            self._ack_due = min(self._ack_due, now + self._delay_for(segment))
        return ready + self.receiver.take(segment, metadata)

    def poll(self, now: float) -> list[bytes]:
        """The packets to transmit now."""
        segments, given_up = [], self.sender.given_up
        if now >= self._greeting_due:
            segments.append(Segment(self._session, self._stranger, polls=True))
            self._greeting_due = math.inf

        transmissions = self.sender.poll(now, has_peer=bool(self._peer))
        ends, base = (self._session, self._peer), self.sender.base
        ack = self.receiver.ack if self._peer else None
        for number, sequence, data in transmissions:
            is_short = ack is not None and ack.held.bit_length() <= _SHORT_BITMAP
            riding = ack if is_short or self._ack_due < math.inf else None
            segments.append(Segment(*ends, True, number, base, sequence, data, riding))
            self._ack_due = math.inf
        if now >= self._ack_due:
            segments.append(Segment(*ends, base=base, ack=ack))
            self._ack_due = math.inf

        if self.sender.given_up > given_up:
            self._warn("gave up a packet, as its retries were used up")
        if self.sender.timeouts >= _TIMEOUTS_TO_WARN:
            self._warn("the peer does not answer: is it running, within reach, and using ARQ?")
        return [segment.pack() for segment in segments]

    def _new_session(self) -> int:
        return self._random.randrange(1, 2**32)

    def _greet(self, segment: Segment, now: float) -> None:
        """Tells the sender of a packet that was not addressed to this session who is here."""
        if segment.polls:
            self._stranger = segment.source
            self._greeting_due = min(self._greeting_due, now + self._delay_for(segment))

    def _delay_for(self, segment: Segment) -> float:
        """The answer to data waits, to cover more of it or to ride on a reply."""
        return 0.0 if segment.data is None else self._ack_delay

    def _turn_to(self, peer: int) -> list[Delivery]:
        if self._peer:
            self._warn("the peer has restarted: what it had not acknowledged is given up")
        if self._peer and peer:
            self._former_peers.append(self._peer)
        self._peer, self._ack_due = peer, math.inf
        self.sender.restart()
        return self.receiver.restart()
