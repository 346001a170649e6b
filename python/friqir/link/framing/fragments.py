# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst's payload is a row of fragments: a byte of flags, three of length, and the data.

In an LDPC burst each also ends in a CRC, so that it can be trusted when its neighbours are lost.
"""

import zlib
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

CRC_BYTES = 4

_HEADER_BYTES = 4
_FIRST, _LAST = 2, 1


def crc32(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(CRC_BYTES, "big")


def overhead_of(is_checked: bool) -> int:
    """The bytes that a fragment has besides its data."""
    return _HEADER_BYTES + CRC_BYTES * is_checked


class Fragment(NamedTuple):
    """A packet, or a part of one."""

    is_first: bool
    is_last: bool
    data: bytes

    def pack(self, is_checked: bool) -> bytes:
        flags = _FIRST * self.is_first | _LAST * self.is_last
        packed = bytes([flags]) + len(self.data).to_bytes(3, "big") + self.data
        return packed + crc32(packed) if is_checked else packed


def _end_of(payload: bytes, start: int, is_checked: bool) -> int:
    length = int.from_bytes(payload[start + 1 : start + _HEADER_BYTES], "big")
    return start + length + overhead_of(is_checked)


def checked_starts(payload: bytes) -> Iterator[int]:
    """Where each fragment of an LDPC burst starts, by the lengths alone."""
    start = 0
    while start < len(payload):
        yield start
        start = _end_of(payload, start, is_checked=True)


def fragments_of(
    payload: bytes, is_checked: bool = False, known_starts: Sequence[int] = ()
) -> Iterator[Fragment | None]:
    """`None` stands for what is no fragment. Reading goes on at the next of the `known_starts`.

    It never searches, so a packet's own bytes cannot pass for a fragment.
    """
    start = 0
    while start < len(payload):
        flags, end = payload[start], _end_of(payload, start, is_checked)
        data_end = end - CRC_BYTES * is_checked
        fits = end <= len(payload) and flags <= _FIRST | _LAST
        if fits and (not is_checked or crc32(payload[start:data_end]) == payload[data_end:end]):
            data = payload[start + _HEADER_BYTES : data_end]
            yield Fragment(bool(flags & _FIRST), bool(flags & _LAST), data)
            start = end
        else:
            yield None
            later = bisect_right(known_starts, start)
            start = known_starts[later] if later < len(known_starts) else len(payload)
