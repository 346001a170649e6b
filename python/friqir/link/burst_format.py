# SPDX-License-Identifier: GPL-3.0-or-later
"""Between one burst's payload and its data symbols: header, CRC, coding and modulation."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from .._kernels import DataSymbols
from ..arrays import Array, Complex, as_complex, as_floats, decibels
from ..errors import InputError, SpoiledBurst
from ..waveform import Waveform, layout_of
from ..waveform.parameters import BITS_PER_SYMBOL
from ..waveform.sequences import Stream, random_bytes
from .coding import TAIL_BITS, ConvolutionalCode, shuffle_of
from .header import PEAK_REDUCED, PLAIN, SEQUENCE_NUMBERS, Header, HeaderCells, version_for
from .packets import CRC_BYTES, FRAGMENT_HEADER, crc32
from .peak_reduction import PeakReduction
from .qam import error_power


@dataclass(frozen=True)
class DecodedBurst:
    payload: bytes
    sequence: int
    evm_db: float


class SoftBurst(NamedTuple):
    """A byte for each bit of all data symbols, and their mean error power."""

    header: Header
    bits: Array
    error: float


class _Scheme:
    """Bursts of one modulation, code rate and number of PAPR candidates."""

    def __init__(self, wf: Waveform) -> None:
        self.wf = wf
        self.header = HeaderCells(wf, version_for(wf.papr_candidates))
        self._peaks = PeakReduction(wf, self.header.places)
        self._code, self._order = ConvolutionalCode(wf.code_rate), BITS_PER_SYMBOL[wf.modulation]
        fits = len(self.header.places) and self._peaks.candidates == wf.papr_candidates
        self._bits = self._code.bits_within(self._peaks.payload_cells * self._order) if fits else 0
        self.capacity = (self._bits - TAIL_BITS) // 8 - CRC_BYTES

    @cached_property
    def _codec(self) -> _kernels.PayloadCodec:
        peaks, span = self._peaks, self.header.span
        first = span - int(np.searchsorted(peaks.reserved, span))
        blocks = first, peaks.block, (peaks.payload_cells - first) % peaks.block
        return _kernels.PayloadCodec(
            self._code.kernel,
            self._order,
            layout_of(self.wf).data_per_burst,
            peaks.reserved,
            *(shuffle_of(cells * self._order) for cells in blocks),
        )

    def encode(self, payload: bytes, sequence: int) -> Complex:
        wf, checked = self.wf, np.frombuffer(payload + crc32(payload), np.uint8)
        # One bit more than fits fills what puncturing would leave of the last symbol.
        scrambled = random_bytes(Stream.SCRAMBLER, self._bits // 8 + 1, sequence)
        scrambled[: len(checked)] ^= checked
        scrambled[len(checked)] &= 0xFF >> TAIL_BITS
        data = self._codec.encode(np.unpackbits(scrambled))
        header = Header(wf.modulation, wf.code_rate, sequence, len(payload), wf.papr_candidates)
        self.header.write(header, data)
        self._peaks.select(data)
        return data

    def demap(self, header: Header, symbols: DataSymbols) -> SoftBurst:
        if header.length > self.capacity:
            raise SpoiledBurst("the header gives a length that the burst cannot hold")
        # The EVM covers the filling too, or a short packet would hide what happens late in a burst.
        bits, error = self._codec.demap(symbols, self.header.span)
        if self.header.span == len(symbols):
            error = error_power(*self._peaks.resolve(*symbols), header.modulation)
        return SoftBurst(header, bits, error)

    def decode(self, burst: SoftBurst) -> DecodedBurst:
        (header, soft, error), peaks = burst, self._peaks
        length = header.length + CRC_BYTES
        bits = 8 * length + TAIL_BITS
        scrambled = self._codec.decode(soft, peaks.patterns, peaks.choices(soft), bits)
        checked = scrambled[:length] ^ random_bytes(Stream.SCRAMBLER, length, header.sequence)
        payload = checked[: header.length].tobytes()
        if crc32(payload) != checked[header.length :].tobytes():
            raise SpoiledBurst("the payload's CRC is wrong")
        return DecodedBurst(payload, header.sequence, float(decibels(error)))


@lru_cache(maxsize=8)
def _scheme_of(wf: Waveform, modulation: str, code_rate: str, candidates: int) -> _Scheme:
    return _Scheme(
        wf.replace(modulation=modulation, code_rate=code_rate, papr_candidates=candidates)
    )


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
        return self._scheme_for(header).demap(header, symbols)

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
