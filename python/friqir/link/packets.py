# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets into bursts and back: a large one is split, and small ones share a burst.

A burst's payload is a row of fragments. Each has a byte of flags, three of length, and its data.
A packet that is split ends in a CRC of its own, so that parts of two never pass for one.
"""

import zlib
from collections import deque

from .. import checks
from ..errors import InputError, SpoiledBurst
from .header import SEQUENCE_NUMBERS

FRAGMENT_HEADER = 4
MAX_PACKET = 2**26

CRC_BYTES = 4

_FIRST, _LAST = 2, 1


def crc32(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(CRC_BYTES, "big")


class Splitter:
    """A queue of packets, handed out one burst's payload at a time."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._waiting: deque[bytes] = deque()
        self._sent_of_first = 0
        self.waiting_bytes = 0

    def __len__(self) -> int:
        return len(self._waiting)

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
        room = self.capacity - FRAGMENT_HEADER
        return 1 if length <= room else -(-(length + CRC_BYTES) // room)

    def next_payload(self) -> bytes:
        payload = bytearray()
        while self._waiting:
            packet, start = self._waiting[0], self._sent_of_first
            room = self.capacity - len(payload) - FRAGMENT_HEADER
            # Split only what no single burst could hold: one lost burst then costs fewer packets.
            if payload and len(packet) > room:
                break
            if start == 0 and len(packet) > room:
                self._waiting[0] = packet = packet + crc32(packet)
                self.waiting_bytes += CRC_BYTES
            data = packet[start : start + room]
            is_last = start + len(data) == len(packet)
            payload.append(_FIRST * (start == 0) | _LAST * is_last)
            payload += len(data).to_bytes(3, "big") + data
            self.waiting_bytes -= len(data)
            self._sent_of_first = 0 if is_last else start + len(data)
            if is_last:
                self._waiting.popleft()
        return bytes(payload)


def _fragments(payload: bytes) -> list[tuple[int, bytes]]:
    fragments, position = [], 0
    while position < len(payload):
        start = position + FRAGMENT_HEADER
        end = start + int.from_bytes(payload[position + 1 : start], "big")
        if end > len(payload) or payload[position] > _FIRST | _LAST:
            raise SpoiledBurst("the payload is not a row of fragments")
        fragments.append((payload[position], payload[start:end]))
        position = end
    return fragments


def _checked(joined: bytes) -> bytes:
    packet = joined[:-CRC_BYTES]
    if crc32(packet) != joined[-CRC_BYTES:]:
        raise SpoiledBurst("the burst ends another packet than the one begun")
    return packet


class Joiner:
    """Rejoins packets. One that misses any part is dropped whole."""

    def __init__(self) -> None:
        self._partial: bytearray | None = None
        self._next_sequence = 0

    @property
    def is_within_a_packet(self) -> bool:
        return self._partial is not None

    def interrupt(self) -> None:
        """Notes that a burst was lost."""
        self._partial = None

    def push(self, payload: bytes, sequence: int) -> list[bytes]:
        """The packets that this burst completes."""
        if sequence != self._next_sequence:
            self.interrupt()
        fragments = _fragments(payload)
        self._next_sequence = (sequence + 1) % SEQUENCE_NUMBERS

        packets = []
        for flags, data in fragments:
            if flags & _FIRST:
                self._partial = bytearray()
            if self._partial is None:
                continue
            self._partial += data
            if len(self._partial) > MAX_PACKET + CRC_BYTES:
                self._partial = None
            elif flags & _LAST:
                packet, self._partial = bytes(self._partial), None
                packets.append(packet if flags & _FIRST else _checked(packet))
        return packets
