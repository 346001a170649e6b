# SPDX-License-Identifier: GPL-3.0-or-later
"""Between one burst's payload and its data symbols: header, CRC, coding and modulation."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array, Complex, Floats, as_complex, as_floats, decibels
from ..errors import InputError, SpoiledBurst
from ..waveform import Waveform, layout_of
from ..waveform.parameters import BITS_PER_SYMBOL
from .coding import TAIL_BITS, ConvolutionalCode, deinterleave, interleave, scramble
from .header import PEAK_REDUCED, PLAIN, SEQUENCE_NUMBERS, Header, HeaderCells, version_for
from .packets import CRC_BYTES, FRAGMENT_HEADER, crc32
from .peak_reduction import PeakReduction
from .qam import demap_symbols, error_power, map_bits


@dataclass(frozen=True)
class DecodedBurst:
    payload: bytes
    sequence: int
    evm_db: float


class _Scheme:
    """Bursts of one modulation, code rate and number of PAPR candidates."""

    def __init__(self, wf: Waveform) -> None:
        self.wf = wf
        self.header = HeaderCells(wf, version_for(wf.papr_candidates))
        self.peaks = PeakReduction(wf, self.header.places)
        self._code, self._order = ConvolutionalCode(wf.code_rate), BITS_PER_SYMBOL[wf.modulation]
        self._first = self.header.span - int(np.searchsorted(self.peaks.reserved, self.header.span))
        fits = len(self.header.places) and self.peaks.candidates == wf.papr_candidates
        self._room = self.peaks.payload_cells * self._order if fits else 0
        self.capacity = (self._code.bits_within(self._room) - TAIL_BITS) // 8 - CRC_BYTES

    def encode(self, payload: bytes, sequence: int) -> Complex:
        wf, code, order = self.wf, self._code, self._order
        checked = np.frombuffer(payload + crc32(payload), np.uint8)
        bits = scramble(np.unpackbits(checked, count=code.bits_within(self._room) + 1), sequence)
        bits[8 * len(checked) :][:TAIL_BITS] = 0
        first, rest = np.split(code.encode(bits)[: self._room], [self._first * order])
        shuffled = interleave(first, max(len(first), 1)), interleave(rest, self.peaks.block * order)

        data = np.zeros(layout_of(wf).data_per_burst, np.complex64)
        data[self.peaks._is_payload()] = map_bits(np.concatenate(shuffled), wf.modulation)
        header = Header(wf.modulation, wf.code_rate, sequence, len(payload), wf.papr_candidates)
        self.header.write(header, data)
        self.peaks.select(data)
        return data

    def decode(self, header: Header, estimates: Complex, variance: Floats) -> DecodedBurst:
        if header.length > self.capacity:
            raise SpoiledBurst("the header gives a length that the burst cannot hold")
        x, v = self.peaks.resolve(estimates, variance)
        code, order = self._code, self._order
        first, rest = np.split(demap_symbols(x, v, header.modulation), [self._first * order])
        llrs: Array = np.append(
            deinterleave(first, max(len(first), 1)), deinterleave(rest, self.peaks.block * order)
        )
        coded_length = code.coded_length(8 * (header.length + CRC_BYTES) + TAIL_BITS)
        bits = scramble(code.decode(llrs[:coded_length])[:-TAIL_BITS], header.sequence)
        checked = np.packbits(bits).tobytes()
        payload = checked[: header.length]
        if crc32(payload) != checked[header.length :]:
            raise SpoiledBurst("the payload's CRC is wrong")
        # Over the filling too, or a short packet would hide what happens late in the burst.
        evm_db = float(decibels(error_power(x, v, header.modulation)))
        return DecodedBurst(payload, header.sequence, evm_db)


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
        x = checks.shaped("estimates", as_complex(estimates), (self._cells,))
        v = checks.shaped("variance", as_floats(variance), (self._cells,))
        header = self._read_header(x, v)
        scheme = _scheme_of(self._wf, header.modulation, header.code_rate, header.papr_candidates)
        return scheme.decode(header, x, v)

    def _read_header(self, estimates: Complex, variance: Floats) -> Header:
        try:
            return self._sent.header.read(estimates, variance)
        except SpoiledBurst:
            with suppress(SpoiledBurst):
                return self._other_header.read(estimates, variance)
            raise

    def modulation_of(self, estimates: Complex, variance: Floats) -> str | None:
        """What a burst's header names, if it can be read."""
        with suppress(SpoiledBurst):
            return self._read_header(estimates, variance).modulation
        return None


def can_carry_packets(wf: Waveform) -> bool:
    """Whether a burst has room for a header and some data. The radar needs none."""
    try:
        BurstFormat(wf)
    except InputError:
        return False
    return True
