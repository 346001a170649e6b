# SPDX-License-Identifier: GPL-3.0-or-later
"""The header, which tells a receiver how to decode the rest of a burst."""

from __future__ import annotations

import binascii
from dataclasses import dataclass

from ...errors import SpoiledBurst
from ...waveform.parameters import BITS_PER_SYMBOL, MAX_PAPR_CANDIDATES, RATES_OF_CODE
from .fragments import crc32

SEQUENCE_NUMBERS = 2**16
PACKET_NUMBERS = 2**24

PLAIN, PEAK_REDUCED, LDPC = 1, 2, 3  # the versions of the format
HEADER_BYTES = {PLAIN: 8, PEAK_REDUCED: 9, LDPC: 14}

_MODULATIONS = tuple(BITS_PER_SYMBOL)


def version_for(papr_candidates: int, code: str = "convolutional") -> int:
    return LDPC if code == "ldpc" else PLAIN if papr_candidates == 1 else PEAK_REDUCED


def _with_crc(fields: bytes, is_ldpc: bool) -> bytes:
    """An LDPC burst's header is tried in several ways, and counts are taken from it alone."""
    return fields + (
        crc32(fields) if is_ldpc else binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
    )


@dataclass(frozen=True)
class Header:
    """`packets` counts those that the sender has sent to their end, in LDPC bursts only."""

    modulation: str
    code_rate: str
    sequence: int
    length: int
    papr_candidates: int = 1
    code: str = "convolutional"
    packets: int = 0

    def pack(self) -> bytes:
        version, rates = version_for(self.papr_candidates, self.code), RATES_OF_CODE[self.code]
        scheme = _MODULATIONS.index(self.modulation) << 2 | rates.index(self.code_rate)
        fields = bytes([version << 5 | scheme])
        fields += self.sequence.to_bytes(2, "big") + self.length.to_bytes(3, "big")
        if version != PLAIN:
            fields += bytes([self.papr_candidates])
        if version == LDPC:
            fields += self.packets.to_bytes(3, "big")
        return _with_crc(fields, version == LDPC)

    @classmethod
    def unpack(cls, packed: bytes) -> Header:
        is_ldpc = len(packed) == HEADER_BYTES[LDPC]
        fields = packed[: -4 if is_ldpc else -2]
        if _with_crc(fields, is_ldpc) != packed:
            raise SpoiledBurst("the header's CRC is wrong")
        version, modulation, code_rate = fields[0] >> 5, fields[0] >> 2 & 7, fields[0] & 3
        if HEADER_BYTES.get(version) != len(packed):
            raise SpoiledBurst(f"the burst has format version {version}, which is unknown")
        code = "ldpc" if is_ldpc else "convolutional"
        if modulation >= len(_MODULATIONS) or code_rate >= len(RATES_OF_CODE[code]):
            raise SpoiledBurst("the header names an unknown modulation or code rate")
        candidates = 1 if version == PLAIN else fields[6]
        if not 1 <= candidates <= MAX_PAPR_CANDIDATES or version_for(candidates, code) != version:
            raise SpoiledBurst(f"the header names {candidates} PAPR candidates")
        numbers = fields[1:3], fields[3:6], fields[7:]
        sequence, length, packets = (int.from_bytes(field, "big") for field in numbers)
        scheme = _MODULATIONS[modulation], RATES_OF_CODE[code][code_rate]
        return cls(*scheme, sequence, length, candidates, code, packets)
