# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets into bursts and back: a large one is split, and small ones share a burst.

A packet that is split ends in a CRC of its own, so that parts of two never pass for one.
"""

from collections import deque
from collections.abc import Iterable

from ... import checks
from ...errors import InputError
from .fragments import CRC_BYTES, Fragment, crc32, overhead_of
from .header import SEQUENCE_NUMBERS

MAX_PACKET = 2**26


class Splitter:
    """A queue of packets, handed out one burst's payload at a time.

    Args:
        is_checked: each fragment gets a CRC, as in an LDPC burst.

    Attributes:
        sent: how many packets have been handed out to their end.
    """

    def __init__(self, capacity: int, is_checked: bool = False) -> None:
        self.capacity, self._is_checked = capacity, is_checked
        self._waiting: deque[bytes] = deque()
        self._sent_of_first = self.waiting_bytes = self.sent = 0

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def largest_whole(self) -> int:
        """The length of the longest packet that one burst holds."""
        return self.capacity - overhead_of(self._is_checked)

    def push(self, packet: bytes) -> None:
        try:
            packet = bytes(memoryview(packet))
        except TypeError:
            raise checks.refusal("packet", packet, "bytes") from None
        if len(packet) > MAX_PACKET:
            raise InputError(f"a packet has {len(packet)} bytes, and may have {MAX_PACKET}")
        self._waiting.append(packet)
        self.waiting_bytes += len(packet)

    def bursts_for(self, length: int) -> int:
        """How many bursts a packet of this length takes on its own."""
        room = self.largest_whole
        return 1 if length <= room else -(-(length + CRC_BYTES) // room)

    def next_payload(self) -> bytes:
        payload = bytearray()
        while self._waiting:
            packet, start = self._waiting[0], self._sent_of_first
            room = self.largest_whole - len(payload)
            if start == 0 and len(packet) > room:
                if payload and not self._is_worth_filling(room):
                    break
                self._waiting[0] = packet = packet + crc32(packet)
                self.waiting_bytes += CRC_BYTES
            data = packet[start : start + room]
            is_last = start + len(data) == len(packet)
            payload += Fragment(start == 0, is_last, data).pack(self._is_checked)
            self.waiting_bytes -= len(data)
            self._sent_of_first = 0 if is_last else start + len(data)
            if not is_last:
                break
            self._waiting.popleft()
            self.sent += 1
        return bytes(payload)

    def _is_worth_filling(self, room: int) -> bool:
        """A split packet is lost with either of its bursts, so a little room is left unused."""
        return self._is_checked and room > self.capacity // 16


class Joiner:
    """Rejoins packets. One that misses any part is dropped whole."""

    def __init__(self) -> None:
        self._partial: bytearray | None = None
        self._next_sequence = 0

    @property
    def is_within_a_packet(self) -> bool:
        return self._partial is not None

    def interrupt(self) -> None:
        """Notes that a burst, or a part of one, was lost."""
        self._partial = None

    def push(self, fragments: Iterable[Fragment | None], sequence: int) -> list[bytes | None]:
        """The packets that this burst completes, with `None` for one whose parts do not match.

        `None` among the fragments stands for some that were lost.
        """
        if sequence != self._next_sequence:
            self.interrupt()
        self._next_sequence = (sequence + 1) % SEQUENCE_NUMBERS

        packets = []
        for fragment in fragments:
            if fragment is None or fragment.is_first:
                self._partial = None if fragment is None else bytearray()
            if fragment is None or self._partial is None:
                continue
            self._partial += fragment.data
            if len(self._partial) > MAX_PACKET + CRC_BYTES:
                self._partial = None
            elif fragment.is_last:
                packet, self._partial = bytes(self._partial), None
                packets.append(packet if fragment.is_first else _without_crc(packet))
        return packets


def _without_crc(joined: bytes) -> bytes | None:
    packet = joined[:-CRC_BYTES]
    return packet if crc32(packet) == joined[-CRC_BYTES:] else None
