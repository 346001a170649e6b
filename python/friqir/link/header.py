# SPDX-License-Identifier: GPL-3.0-or-later
"""The header, which tells a receiver how to decode the rest of a burst."""

from __future__ import annotations

import binascii
from dataclasses import dataclass

import numpy as np

from ..arrays import Bits, Complex, Floats
from ..errors import SpoiledBurst
from ..waveform.parameters import BITS_PER_SYMBOL, CODE_RATES
from ..waveform.sequences import Stream, random_bits
from .coding import TAIL_BITS, ConvolutionalCode, deinterleave, interleave
from .qam import demap_symbols, map_bits

FORMAT_VERSION = 1
SEQUENCE_NUMBERS = 2**16

CELLS_PER_COPY = 64 + TAIL_BITS  # QPSK at rate 1/2: one bit to a cell

_MODULATIONS = tuple(BITS_PER_SYMBOL)
_CODE = ConvolutionalCode("1/2")


def _crc(fields: bytes) -> bytes:
    return binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")


@dataclass(frozen=True)
class Header:
    modulation: str
    code_rate: str
    sequence: int
    length: int

    def pack(self) -> bytes:
        scheme = _MODULATIONS.index(self.modulation) << 2 | CODE_RATES.index(self.code_rate)
        fields = bytes([FORMAT_VERSION << 5 | scheme])
        fields += self.sequence.to_bytes(2, "big") + self.length.to_bytes(3, "big")
        return fields + _crc(fields)

    @classmethod
    def unpack(cls, packed: bytes) -> Header:
        if _crc(packed[:6]) != packed[6:]:
            raise SpoiledBurst("the header's CRC is wrong")
        version, modulation, code_rate = packed[0] >> 5, packed[0] >> 2 & 7, packed[0] & 3
        if version != FORMAT_VERSION:
            raise SpoiledBurst(f"the burst has format version {version}, which is unknown")
        if modulation >= len(_MODULATIONS) or code_rate >= len(CODE_RATES):
            raise SpoiledBurst("the header names an unknown modulation or code rate")
        sequence, length = (int.from_bytes(field, "big") for field in (packed[1:3], packed[3:6]))
        return cls(_MODULATIONS[modulation], CODE_RATES[code_rate], sequence, length)

    def encode(self, copies: int) -> Complex:
        bits = np.unpackbits(np.frombuffer(self.pack(), np.uint8), count=CELLS_PER_COPY)
        coded = np.tile(_CODE.encode(bits), copies)
        return map_bits(interleave(coded, len(coded)) ^ _whitening(len(coded)), "qpsk")

    @classmethod
    def decode(cls, estimates: Complex, variance: Floats) -> Header:
        llrs = demap_symbols(estimates, variance, "qpsk")
        if not np.all(np.abs(llrs) < 1e37):
            raise SpoiledBurst("the header holds NaN or infinity")
        llrs = np.where(_whitening(len(llrs)), -llrs, llrs)
        combined = deinterleave(llrs, len(llrs)).reshape(-1, 2 * CELLS_PER_COPY).sum(axis=0)
        return cls.unpack(np.packbits(_CODE.decode(combined)[:-TAIL_BITS]).tobytes())


def _whitening(count: int) -> Bits:
    return random_bits(Stream.HEADER, count)
