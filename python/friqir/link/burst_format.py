# SPDX-License-Identifier: GPL-3.0-or-later
"""Between one burst's payload and its data symbols: header, CRC, coding and modulation."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import DataSymbols
from ..arrays import Array, Complex, as_complex, as_floats, decibels
from ..errors import InputError, SpoiledBurst
from ..waveform import Waveform, layout_of
from ..waveform.sequences import Stream, random_bytes
from .codec import Codec
from .header import PEAK_REDUCED, PLAIN, SEQUENCE_NUMBERS, Header, HeaderCells, version_for
from .packets import CRC_BYTES, FRAGMENT_HEADER, crc32


@dataclass(frozen=True)
class DecodedBurst:
    """`wf` is the receiver's waveform, with the settings that the burst's header named."""

    payload: bytes
    sequence: int
    evm_db: float
    wf: Waveform


class SoftBurst(NamedTuple):
    """A byte for each bit of all data symbols, and their mean error power."""

    header: Header
    bits: Array
    error: float


class _Scheme:
    """Bursts of one modulation, code rate and number of PAPR candidates."""

    def __init__(self, wf: Waveform, modulation: str, code_rate: str, candidates: int) -> None:
        wf = wf.replace(modulation=modulation, code_rate=code_rate, papr_candidates=candidates)
        self.wf, self.header = wf, HeaderCells(wf, version_for(candidates))
        self.codec = Codec(wf, self.header.places, self.header.span)
        fits = len(self.header.places) and self.codec.slm.candidates == candidates
        self.capacity = self.codec.bits // 8 - CRC_BYTES if fits else -1

    def encode(self, payload: bytes, sequence: int) -> Complex:
        wf, checked = self.wf, payload + crc32(payload)
        header = Header(wf.modulation, wf.code_rate, sequence, len(payload), wf.papr_candidates)
        filled = _scrambled(checked, self.codec.filled_bytes, sequence)
        return self.codec.encode(filled, 8 * len(checked), self.header.symbols(header))

    def decode(self, burst: SoftBurst) -> DecodedBurst:
        header, length = burst.header, burst.header.length + CRC_BYTES
        checked = _scrambled(self.codec.decode(burst.bits, 8 * length), length, header.sequence)
        payload = checked[:-CRC_BYTES]
        if crc32(payload) != checked[-CRC_BYTES:]:
            raise SpoiledBurst("the payload's CRC is wrong")
        return DecodedBurst(payload, header.sequence, float(decibels(burst.error)), self.wf)


def _scrambled(data: bytes, length: int, sequence: int) -> bytes:
    """With zeros after the data, up to that length."""
    result = random_bytes(Stream.SCRAMBLER, length, sequence)
    result[: len(data)] ^= np.frombuffer(data, np.uint8)
    return result.tobytes()


_scheme_of = lru_cache(maxsize=8)(_Scheme)


class BurstFormat:
    """The coding of a waveform's bursts.

    Attributes:
        capacity: the most bytes that one carries.
        papr_candidates: the waveform's, or 1 if its symbols are too small to tell their choice.
    """

    def __init__(self, wf: Waveform) -> None:
        self._wf, self._cells = wf, layout_of(wf).data_per_burst
        self._sent = _scheme_of(wf, wf.modulation, wf.code_rate, wf.papr_candidates)
        if self._sent.capacity <= FRAGMENT_HEADER:
            self._sent = _scheme_of(wf, wf.modulation, wf.code_rate, 1)
        self.capacity, self.papr_candidates = self._sent.capacity, self._sent.wf.papr_candidates
        if self.capacity <= FRAGMENT_HEADER:
            raise InputError(
                f"wf has {self._cells} data symbols in a burst, too few for a header and a packet: "
                "it must have more symbols or subcarriers, or a higher modulation"
            )
        self._other_header = HeaderCells(wf, PEAK_REDUCED if self.papr_candidates == 1 else PLAIN)

    def encode(self, payload: bytes, sequence: int = 0) -> Complex:
        """The data symbols of a burst. Cells past the payload are filled, for the radar's sake."""
        if len(payload) > self.capacity:
            raise InputError(f"payload has {len(payload)} bytes, and a burst holds {self.capacity}")
        return self._sent.encode(payload, sequence % SEQUENCE_NUMBERS)

    def decode(self, estimates: ArrayLike, variance: ArrayLike) -> DecodedBurst:
        """Decodes what `equalize` returns, as the burst's header says. Raises `SpoiledBurst`."""
        return self.decode_soft(self.demap(self.as_symbols(estimates, variance)))

    def as_symbols(self, estimates: ArrayLike, variance: ArrayLike) -> DataSymbols:
        x = checks.shaped("estimates", as_complex(estimates), (self._cells,))
        return DataSymbols(x, checks.shaped("variance", as_floats(variance), (self._cells,)))

    def demap(self, symbols: DataSymbols) -> SoftBurst:
        """Raises `SpoiledBurst`."""
        header = self._read_header(symbols)
        scheme = self._scheme_for(header)
        if header.length > scheme.capacity:
            raise SpoiledBurst("the header gives a length that the burst cannot hold")
        return SoftBurst(header, *scheme.codec.demap(symbols))

    def decode_soft(self, burst: SoftBurst) -> DecodedBurst:
        """Raises `SpoiledBurst`."""
        return self._scheme_for(burst.header).decode(burst)

    def _scheme_for(self, header: Header) -> _Scheme:
        return _scheme_of(self._wf, header.modulation, header.code_rate, header.papr_candidates)

    def _read_header(self, symbols: DataSymbols) -> Header:
        usual, other = self._sent.header, self._other_header
        try:
            return usual.read(*symbols.first(usual.span))
        except SpoiledBurst:
            with suppress(SpoiledBurst):
                return other.read(*symbols.first(other.span))
            raise


def can_carry_packets(wf: Waveform) -> bool:
    """Whether a burst has room for a header and some data. The radar needs none."""
    try:
        BurstFormat(wf)
    except InputError:
        return False
    return True
