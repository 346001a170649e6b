# SPDX-License-Identifier: GPL-3.0-or-later
"""The header, which tells a receiver how to decode the rest of a burst."""

from __future__ import annotations

import binascii
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Bits, Complex, Floats
from ..errors import SpoiledBurst
from ..waveform import Waveform, layout_of
from ..waveform.parameters import BITS_PER_SYMBOL, CODE_RATES, MAX_PAPR_CANDIDATES
from ..waveform.sequences import Stream, random_bits
from .coding import TAIL_BITS, ConvolutionalCode, deinterleave, interleave
from .qam import demap_symbols, map_bits

SEQUENCE_NUMBERS = 2**16

PLAIN, PEAK_REDUCED = 1, 2  # the versions of the format

_BYTES = {PLAIN: 8, PEAK_REDUCED: 9}
# A header keeps its signs, so it must be a small part of any symbol whose peak is to be reduced.
_THINNING = {PLAIN: 1, PEAK_REDUCED: 8}
_MODULATIONS = tuple(BITS_PER_SYMBOL)
_CODE = ConvolutionalCode("1/2")


def _crc(fields: bytes) -> bytes:
    return binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")


def version_for(papr_candidates: int) -> int:
    return PLAIN if papr_candidates == 1 else PEAK_REDUCED


@dataclass(frozen=True)
class Header:
    modulation: str
    code_rate: str
    sequence: int
    length: int
    papr_candidates: int = 1

    def pack(self) -> bytes:
        version = version_for(self.papr_candidates)
        scheme = _MODULATIONS.index(self.modulation) << 2 | CODE_RATES.index(self.code_rate)
        fields = bytes([version << 5 | scheme])
        fields += self.sequence.to_bytes(2, "big") + self.length.to_bytes(3, "big")
        if version == PEAK_REDUCED:
            fields += bytes([self.papr_candidates])
        return fields + _crc(fields)

    @classmethod
    def unpack(cls, packed: bytes) -> Header:
        if _crc(packed[:-2]) != packed[-2:]:
            raise SpoiledBurst("the header's CRC is wrong")
        version, modulation, code_rate = packed[0] >> 5, packed[0] >> 2 & 7, packed[0] & 3
        if _BYTES.get(version) != len(packed):
            raise SpoiledBurst(f"the burst has format version {version}, which is unknown")
        if modulation >= len(_MODULATIONS) or code_rate >= 3:
            raise SpoiledBurst("the header names an unknown modulation or code rate")
        candidates = packed[6] if version == PEAK_REDUCED else 1
        if version == PEAK_REDUCED and not 2 <= candidates <= MAX_PAPR_CANDIDATES:
            raise SpoiledBurst(f"the header names {candidates} PAPR candidates")
        sequence, length = (int.from_bytes(field, "big") for field in (packed[1:3], packed[3:6]))
        return cls(_MODULATIONS[modulation], CODE_RATES[code_rate], sequence, length, candidates)


class HeaderCells:
    """The header of one version among a burst's data symbols.

    Attributes:
        places: ascending, and spread so that no notch can take them all. Empty if they do not fit.
        span: they lie within so many first places, which make whole interleaver blocks.
    """

    def __init__(self, wf: Waveform, version: int) -> None:
        layout = layout_of(wf)
        cells, block = layout.data_per_burst, layout.data_per_symbol * wf.interleave_symbols
        self._bits = 8 * _BYTES[version] + TAIL_BITS  # QPSK at rate 1/2: one bit to a cell
        self._copies = min(max(cells // 1024, 1), 4)
        count = self._bits * self._copies if self._bits <= cells else 0
        self.span = min(-(-count * _THINNING[version] // block) * block, cells)
        self.places: Array = np.arange(count) * self.span // max(count, 1)
        self._whitening: Bits = random_bits(Stream.HEADER, 2 * count)

    def symbols(self, header: Header) -> Complex:
        """Those that go into `places`."""
        bits = np.unpackbits(np.frombuffer(header.pack(), np.uint8), count=self._bits)
        coded = np.tile(_CODE.encode(bits), self._copies)
        return map_bits(interleave(coded, len(coded)) ^ self._whitening, "qpsk")

    def read(self, estimates: Complex, variance: Floats) -> Header:
        if not len(self.places):
            raise SpoiledBurst("the burst has no room for a header")
        llrs = demap_symbols(estimates[self.places], variance[self.places], "qpsk")
        if not np.all(np.abs(llrs) < 1e37):
            raise SpoiledBurst("the header holds NaN or infinity")
        llrs = np.where(self._whitening, -llrs, llrs)
        combined = deinterleave(llrs, len(llrs)).reshape(self._copies, -1).sum(axis=0)
        return Header.unpack(np.packbits(_CODE.decode(combined)[:-TAIL_BITS]).tobytes())
