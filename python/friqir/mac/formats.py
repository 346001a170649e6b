# SPDX-License-Identifier: GPL-3.0-or-later
"""The headers of ARQ and of rate adaptation, as docs/arq.md gives them."""

from __future__ import annotations

import binascii
import struct
from typing import NamedTuple

from ..waveform.parameters import BITS_PER_SYMBOL, CODE_RATES
from .schemes import Scheme

VERSION = 1
NUMBERS = 2**16
"""Sequence and transmission numbers are sent modulo this."""

COUNTS = 2**32
"""The rate adapter's count of packets is sent modulo this."""

SPAN = 2**13
"""No packet is sent this far past the first one that the peer is known to lack."""

_ARQ, _ADAPTER = 0xFA, 0xFB
_LAYERS = {_ARQ: "ARQ", _ADAPTER: "rate adaptation"}
_DATA, _ACK, _POLL = 1, 2, 4
_ARQ_HEADER, _ACK_HEADER = struct.Struct(">BBIIHHH"), struct.Struct(">HHH")
_ADAPTER_FIELDS = struct.Struct(">BBIBbI")
_SCHEMES = {
    m << 4 | r: Scheme(modulation, code_rate)
    for m, modulation in enumerate(BITS_PER_SYMBOL)
    for r, code_rate in enumerate(CODE_RATES)
}
_CODES = {scheme: code for code, scheme in _SCHEMES.items()}
_NO_SCHEME = 0xFF


class ForeignPacket(ValueError):
    """A packet is not of the expected format. The message gives the likely cause."""


def unwrap(number: int, near: int) -> int:
    """The integer nearest to `near` that is `number` modulo 2^16."""
    return near + (number - near + NUMBERS // 2) % NUMBERS - NUMBERS // 2


def _foreign(mark: int) -> ForeignPacket:
    name = _LAYERS[mark]
    return ForeignPacket(f"dropped a packet with no header of {name}: both ends must use {name}")


def _flags(packet: bytes, mark: int, least_bytes: int) -> int:
    if mark == _ARQ and packet.startswith(bytes([_ADAPTER])):
        raise ForeignPacket("dropped a packet of rate adaptation: both ends must use it, or none")
    if len(packet) < least_bytes or packet[0] != mark:
        raise _foreign(mark)
    if packet[1] >> 4 != VERSION:
        raise ForeignPacket(f"dropped a packet that is not of version {VERSION} of {_LAYERS[mark]}")
    return packet[1] & 15


class Ack(NamedTuple):
    """All before `expected` is done with. Bit i of `held` is set if `expected + i` has come.

    `echo` is the number of the latest poll that was heard.
    """

    expected: int
    echo: int
    held: int = 0


class Segment(NamedTuple):
    """An ARQ packet. One that `polls` asks for an ack, and has a `transmission` number of its own.

    Its sender will send nothing before `base` again. `sequence` numbers the `data`.
    """

    source: int
    destination: int
    polls: bool = False
    transmission: int = 0
    base: int = 0
    sequence: int = 0
    data: bytes | None = None
    ack: Ack | None = None

    def pack(self) -> bytes:
        flags = _DATA * (self.data is not None) | _ACK * (self.ack is not None) | _POLL * self.polls
        numbers = (number % NUMBERS for number in (self.transmission, self.base, self.sequence))
        head = _ARQ_HEADER.pack(_ARQ, VERSION << 4 | flags, self.source, self.destination, *numbers)
        if self.ack is not None:
            expected, echo, held = self.ack
            bitmap = held.to_bytes((held.bit_length() + 7) // 8, "little")
            head += _ACK_HEADER.pack(expected % NUMBERS, echo % NUMBERS, len(bitmap)) + bitmap
        return head + (self.data or b"")

    @classmethod
    def unpack(cls, packet: bytes) -> Segment:
        """Raises `ForeignPacket`."""
        flags = _flags(packet, _ARQ, end := _ARQ_HEADER.size)
        _, _, source, destination, transmission, base, sequence = _ARQ_HEADER.unpack_from(packet)
        ack = None
        if flags & _ACK:
            if len(packet) < (start := end + _ACK_HEADER.size):
                raise _foreign(_ARQ)
            expected, echo, length = _ACK_HEADER.unpack_from(packet, end)
            end = start + length
            ack = Ack(expected, echo, int.from_bytes(packet[start:end], "little"))
        data = packet[end:] if flags & _DATA else None
        if end + len(data or b"") != len(packet) or flags > _DATA | _ACK | _POLL or not source:
            raise _foreign(_ARQ)
        return cls(
            source, destination, bool(flags & _POLL), transmission, base, sequence, data, ack
        )


def _crc(fields: bytes) -> bytes:
    return binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")


class Feedback(NamedTuple):
    """A packet of rate adaptation: the scheme that its sender asks for, and the SNR that it hears.

    `scheme` is None, and `snr_db` means nothing, until the sender has heard a burst. `sent` counts
    the sender's packets with `data`, this one included.
    """

    source: int
    scheme: Scheme | None
    snr_db: float
    sent: int = 0
    data: bytes | None = None

    def pack(self) -> bytes:
        flags = VERSION << 4 | _DATA * (self.data is not None)
        code = _NO_SCHEME if self.scheme is None else _CODES[self.scheme]
        half_db = min(max(round(2 * self.snr_db), -128), 127)
        sent = self.sent % COUNTS
        fields = _ADAPTER_FIELDS.pack(_ADAPTER, flags, self.source, code, half_db, sent)
        return fields + _crc(fields) + (self.data or b"")

    @classmethod
    def unpack(cls, packet: bytes) -> Feedback:
        """Raises `ForeignPacket`."""
        size = _ADAPTER_FIELDS.size
        flags = _flags(packet, _ADAPTER, end := size + 2)
        _, _, source, code, half_db, sent = _ADAPTER_FIELDS.unpack_from(packet)
        is_whole = flags == _DATA or (not flags and len(packet) == end)
        if packet[size:end] != _crc(packet[:size]) or not is_whole:
            raise _foreign(_ADAPTER)
        return cls(source, _SCHEMES.get(code), half_db / 2, sent, packet[end:] if flags else None)
