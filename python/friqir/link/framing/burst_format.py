# SPDX-License-Identifier: GPL-3.0-or-later
"""Between one burst's payload and its data symbols: header, CRC, coding and modulation."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ..._kernels import DataSymbols
from ...arrays import Array, Bits, Complex, as_complex, as_floats, decibels
from ...errors import InputError, SpoiledBurst
from ...waveform import Waveform, layout_of
from ...waveform.sequences import Stream, random_bytes
from ..fec.codec import Codec
from .fragments import CRC_BYTES, checked_starts, crc32, overhead_of
from .header import HEADER_BYTES, PACKET_NUMBERS, SEQUENCE_NUMBERS, Header, version_for
from .header_cells import header_cells_of
from .pointers import length_with_pointers, with_pointers, without_pointers


@dataclass(frozen=True)
class DecodedBurst:
    """`wf` is the receiver's waveform, with the settings that the burst's header named.

    Attributes:
        damage: why the payload is not whole. Only `BurstFormat.salvage` gives such a burst.
        known_starts: where fragments start in a damaged payload, as far as is known.
        choices: the SLM's pattern for each symbol, if all were heard beyond doubt.
    """

    payload: bytes
    header: Header
    evm_db: float
    wf: Waveform
    codewords: int = 1
    failed_codewords: int = 0
    damage: str = ""
    known_starts: Sequence[int] = ()
    choices: Bits | None = field(default=None, repr=False, compare=False)

    @property
    def sequence(self) -> int:
        return self.header.sequence

    def encode(self) -> Complex:
        """The data symbols that were sent."""
        scheme = _scheme_for(self.wf, self.header)
        return scheme.encode(self.payload, self.sequence, self.header.packets, self.choices)


class SoftBurst(NamedTuple):
    """A byte for each bit of all data symbols, and their mean error power."""

    header: Header
    bits: Array
    error: float


class _Scheme:
    """Bursts of one code, modulation, code rate and number of PAPR candidates."""

    def __init__(
        self, wf: Waveform, code: str, modulation: str, code_rate: str, candidates: int
    ) -> None:
        self._header = header = header_cells_of(wf, version_for(candidates, code))
        self.wf = wf.replace(
            code=code, modulation=modulation, code_rate=code_rate, papr_candidates=candidates
        )
        self.codec = codec = Codec(self.wf, header.places, header.span)
        self._is_ldpc, room = code == "ldpc", codec.bits // 8
        pointers = room // codec.word_bytes if self._is_ldpc else 0
        fits = len(header.places) and codec.slm.candidates == candidates
        self.capacity = room - pointers - CRC_BYTES if fits else -1
        self.holds_packets = self.capacity > overhead_of(self._is_ldpc)

    def encode(
        self, payload: bytes, sequence: int, packets: int, choices: Bits | None = None
    ) -> Complex:
        wf, message = self.wf, payload + crc32(payload)
        fields = sequence, len(payload), wf.papr_candidates, wf.code, packets
        header = self._header.symbols(Header(wf.modulation, wf.code_rate, *fields))
        if self._is_ldpc:
            message = with_pointers(message, checked_starts(payload), self.codec.word_bytes)
        filled = self._scrambled(message, self.codec.filled_bytes, sequence)
        return self.codec.encode(filled, 8 * len(message), header, choices)

    def decode(self, burst: SoftBurst) -> DecodedBurst:
        header, length, starts = burst.header, burst.header.length + CRC_BYTES, list[int]()
        if self._is_ldpc:
            length = length_with_pointers(length, self.codec.word_bytes)
        message, is_valid = self.codec.decode_words(burst.bits, 8 * length)
        message = self._scrambled(message, length, header.sequence)
        if self._is_ldpc:
            message, starts = without_pointers(message, is_valid)
        payload, crc = message[: header.length], message[header.length :][:CRC_BYTES]

        whole = payload, header, float(decibels(burst.error)), self.wf, len(is_valid)
        if crc32(payload) == crc:
            return DecodedBurst(*whole, choices=self.codec.slm.sure_choices(burst.bits))
        failed = int(np.count_nonzero(~is_valid))
        damage = "some codewords failed" if failed else "the payload's CRC is wrong"
        return DecodedBurst(*whole, max(failed, 1), damage, starts)

    def _scrambled(self, data: bytes, length: int, sequence: int) -> bytes:
        """With zeros after the data, up to that length."""
        result = random_bytes(Stream.SCRAMBLER.of_radar(self.wf.radar_id), length, sequence)
        result[: len(data)] ^= np.frombuffer(data, np.uint8)
        return result.tobytes()


_scheme_of = lru_cache(maxsize=48)(_Scheme)  # rate adaptation has 20 at each end


def _scheme_for(wf: Waveform, header: Header) -> _Scheme:
    return _scheme_of(wf, header.code, header.modulation, header.code_rate, header.papr_candidates)


class BurstFormat:
    """The coding of a waveform's bursts. It decodes those of either code, as their header says.

    Attributes:
        capacity: the most bytes that one carries.
        papr_candidates: the waveform's, or 1 if its symbols are too small to tell their choice.
    """

    def __init__(self, wf: Waveform) -> None:
        self._wf, self._cells = wf, layout_of(wf).data_per_burst
        scheme = wf.code, wf.modulation, wf.code_rate
        self._sent = _scheme_of(wf, *scheme, wf.papr_candidates)
        if not self._sent.holds_packets:
            self._sent = _scheme_of(wf, *scheme, 1)
        self.capacity, self.papr_candidates = self._sent.capacity, self._sent.wf.papr_candidates
        if not self._sent.holds_packets:
            raise InputError(
                f"wf has {self._cells} data symbols in a burst, too few for a header and a packet: "
                "it must have more symbols or subcarriers, or a higher modulation"
            )
        usual = version_for(self.papr_candidates, wf.code)
        versions = usual, *sorted(HEADER_BYTES.keys() - {usual})
        self._headers = [header_cells_of(wf, version) for version in versions]

    def encode(self, payload: bytes, sequence: int = 0, packets: int = 0) -> Complex:
        """The data symbols of a burst. Cells past the payload are filled, for the radar's sake.

        An LDPC header also tells how many `packets` were sent up to this burst's end.
        """
        if len(payload) > self.capacity:
            raise InputError(f"payload has {len(payload)} bytes, and a burst holds {self.capacity}")
        return self._sent.encode(payload, sequence % SEQUENCE_NUMBERS, packets % PACKET_NUMBERS)

    def decode(self, estimates: ArrayLike, variance: ArrayLike) -> DecodedBurst:
        """Decodes what `equalize` returns, as the burst's header says. Raises `SpoiledBurst`."""
        return self.decode_soft(self.demap(self.as_symbols(estimates, variance)))

    def as_symbols(self, estimates: ArrayLike, variance: ArrayLike) -> DataSymbols:
        x = checks.shaped("estimates", as_complex(estimates), (self._cells,))
        return DataSymbols(x, checks.shaped("variance", as_floats(variance), (self._cells,)))

    def demap(self, symbols: DataSymbols) -> SoftBurst:
        """Raises `SpoiledBurst`."""
        header = self._read_header(symbols)
        scheme = _scheme_for(self._wf, header)
        if header.length > scheme.capacity:
            raise SpoiledBurst("the header gives a length that the burst cannot hold")
        return SoftBurst(header, *scheme.codec.demap(symbols))

    def decode_soft(self, burst: SoftBurst) -> DecodedBurst:
        """Raises `SpoiledBurst`."""
        decoded = self.salvage(burst)
        if decoded.damage:
            raise SpoiledBurst(decoded.damage)
        return decoded

    def salvage(self, burst: SoftBurst) -> DecodedBurst:
        """The same, but a burst with `damage` is returned too. Its payload has wrong bytes."""
        return _scheme_for(self._wf, burst.header).decode(burst)

    def _read_header(self, symbols: DataSymbols) -> Header:
        usual, *others = self._headers
        try:
            return usual.read(symbols)
        except SpoiledBurst:
            for other in others:
                with suppress(SpoiledBurst):
                    return other.read(symbols)
            raise


def can_carry_packets(wf: Waveform) -> bool:
    """Whether a burst has room for a header and some data. The radar needs none."""
    try:
        BurstFormat(wf)
    except InputError:
        return False
    return True
